"""All that can be said of rules without data, as JSON and as text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from chasepipe.logic.cases import splitting
from chasepipe.logic.rules import AtMost, Case, Choice, Origin, Rule
from chasepipe.tbox.analysis.classes import Membership, rule_classes
from chasepipe.tbox.analysis.components import Component, components
from chasepipe.tbox.analysis.disjunctions import is_written
from chasepipe.tbox.analysis.termination import Verdict, termination
from chasepipe.tbox.analysis.wording import describe

# The text shows this many components, and this many lines of a witness. The JSON has them all.
_SHOWN = 8


@dataclass(frozen=True, slots=True)
class RuleAnalysis:
    classes: Mapping[str, Membership]
    termination: Verdict
    components: tuple[Component, ...]

    def to_json(self) -> dict[str, object]:
        verdict = self.termination
        return {
            "classes": {name: each.holds for name, each in self.classes.items()},
            "witnesses": {
                name: {"reason": each.reason, "witness": list(each.witness)}
                for name, each in self.classes.items()
            },
            "termination": {
                "ends": verdict.ends,
                "tests": list(verdict.tests),
                "cycle": [str(step) for step in verdict.cycle],
                "unbounded": _described(verdict.unbounded),
                "generative": _described(verdict.generative),
            },
            "components": [
                {
                    "rules": _described(each.rules),
                    "finite_expansion": each.finite_expansion,
                    "finite_unification": each.finite_unification or None,
                }
                for each in self.components
            ],
        }

    def __str__(self) -> str:
        return "\n".join([*self._class_lines(), "", str(self.termination), *self._component_lines()])

    def _class_lines(self) -> Iterator[str]:
        yield "Rule classes"
        for name, each in self.classes.items():
            answer = {True: "yes", False: "no", None: "unknown"}[each.holds]
            yield f"  {name:<18}{answer:<9}{each.reason}"
            yield from _indented(each.witness)

    def _component_lines(self) -> Iterator[str]:
        if not self.components:
            return
        yield f"\nCycles of rule dependencies: {len(self.components)}"
        for each in sorted(self.components, key=lambda each: each.finite_expansion)[:_SHOWN]:
            expansion = "finite expansion" + ("" if each.finite_expansion else " not proved")
            unification = f"({each.finite_unification})" if each.finite_unification else "not proved"
            yield f"  {expansion}, finite unification {unification}"
            yield from _indented(_described(each.rules))
        if len(self.components) > _SHOWN:
            yield f"  and {len(self.components) - _SHOWN} more"


def analyze_rules(
    rules: Sequence[Rule], merges_names: bool = True, cases: Sequence[Case] = ()
) -> RuleAnalysis:
    """The rules must have the cases among them, as `conjoined` gives them."""
    verdict, classes = termination(rules, merges_names), rule_classes(rules)
    disjunctive = [case for case in cases if isinstance(case, Choice | AtMost) and is_written(case)]
    if disjunctive and classes["datalog"].holds:
        witness = describe(Rule((), (disjunctive[0].guard,), disjunctive[0].origin))
        classes["datalog"] = Membership(False, "the conclusion is one of several", (witness,))
    return RuleAnalysis(classes, verdict, tuple(components(rules, verdict, merges_names)))


def needing_cases(cases: Iterable[Case]) -> list[Origin]:
    """The statements that can ask for a case split."""
    return list(dict.fromkeys(case.origin for case in splitting(cases)))


def _described(rules: Iterable[Rule]) -> list[str]:
    """Once for each statement, however many rules came from it."""
    return list(dict.fromkeys(map(describe, rules)))


def _indented(lines: Sequence[str]) -> Iterator[str]:
    for line in lines[:_SHOWN]:
        yield f"      {line}"
    if len(lines) > _SHOWN:
        yield f"      and {len(lines) - _SHOWN} more"
