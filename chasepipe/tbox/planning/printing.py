"""A plan as text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from chasepipe.logic.cases import splitting
from chasepipe.logic.rules import AtMost, Case, Choice, FewValues, Rule
from chasepipe.logic.terms import HELPER, Predicate
from chasepipe.tbox.planning.model import INTERNAL, Pattern, PieceGroup, Plan, RuleGroup, variable
from chasepipe.tbox.syntax.printing import show_expression

SHOWN_ROWS = 12


def show_plan(
    plan: Plan, prefixes: Mapping[str, str], everything: bool = False, cases: Sequence[Case] = ()
) -> str:
    printer = _Printer(plan, prefixes, None if everything else SHOWN_ROWS)
    return "\n".join([*printer.lines(), *printer.cases(cases)])


def _atoms(patterns: Sequence[Pattern], first: int = 0) -> list[str]:
    return [
        f"p{at}({', '.join(variable(each).name for each in pattern)})"
        for at, pattern in enumerate(patterns, first)
    ]


class _Printer:
    def __init__(self, plan: Plan, prefixes: Mapping[str, str], most: int | None) -> None:
        self._plan, self._most = plan, most
        self._prefixes = sorted(prefixes.items(), key=lambda pair: -len(pair[1]))
        self._constants = {each.predicate: "{" + each.terms[0][0] + "}" for each in plan.seeds if each.terms}

    def lines(self) -> Iterator[str]:
        plan, name = self._plan, self._name
        hierarchy = (
            (f"{name(source)} -> {name(target)}({', '.join(f'#{pick + 1}' for pick in picks)})", rule)
            for source, target, picks, rule in plan.projections
        )
        yield from self._section("Hierarchy, closed before the chase and applied in one step", hierarchy)
        yield from self._section(
            "Transitive closure, by doubling",
            ((name(number), rule) for number, rule in plan.transitive.items()),
        )
        for number, stratum in enumerate(plan.strata):
            for group in stratum.groups:
                yield from self._section(f"Stratum {number}, join: {self._shape(group)}", self._rows(group))
            aggregations = (
                (f"{name(step.matches)} -> {name(step.result)}", step.rule) for step in stratum.aggregations
            )
            yield from self._section(f"Stratum {number}, aggregate", aggregations)
        clashes = {
            number: plan.constraints[equality.clash].rule for number, equality in plan.equalities.items()
        }
        yield from self._section(
            "Keys, by grouping",
            ((f"{name(keyed)} -> {name(equal)}", clashes[equal]) for keyed, equal in plan.keys),
        )
        yield from self._section(
            "Merge, by connected components", ((name(number), rule) for number, rule in clashes.items())
        )
        for piece in plan.pieces:
            verb = "Invent to the depth bound" if piece.shape.bounded else "Invent"
            yield from self._section(
                f"{verb}: {self._piece(piece)}",
                self._rows(piece),
            )

    def cases(self, cases: Sequence[Case]) -> Iterator[str]:
        rows = (
            (f"{self._label(case.guard.predicate)} -> {self._case(case)}", case) for case in splitting(cases)
        )
        yield from self._section("Cases, decided once the rules add nothing", rows)

    def _case(self, case: Case) -> str:
        if isinstance(case, Choice):
            return " | ".join(self._label(head.predicate) for head in case.heads)
        if isinstance(case, AtMost):
            inverse = "" if case.edge.terms[0] in case.guard.terms else "inverse "
            filler = f" in {self._label(case.filler)}" if case.filler else ""
            return f"at most {case.number} of {inverse}{self._label(case.edge.predicate)}{filler}"
        assert isinstance(case, FewValues)
        return f"one of a few values of {self._label(case.property)}"

    def _section(self, title: str, rows: Iterable[tuple[str, Rule | Case]]) -> Iterator[str]:
        if not (listed := list(rows)):
            return
        yield f"{title}  [{len(listed):,}]"
        for text, rule in listed[: self._most]:
            yield f"    {text}" + (f"  % {rule.origin.place}" if rule.origin.file else "")
        if self._most and len(listed) > self._most:
            yield f"    and {len(listed) - self._most:,} more"
        yield ""

    def _rows(self, group: RuleGroup | PieceGroup) -> Iterator[tuple[str, Rule]]:
        for row, rule in zip(group.table.tolist(), group.rules, strict=True):
            yield " | ".join(map(self._name, row)), rule

    def _shape(self, group: RuleGroup) -> str:
        shape = group.shape
        *atoms, head = _atoms([*shape.body, *shape.negated, shape.head])
        parts = [*atoms[: len(shape.body)], *(f"not {each}" for each in atoms[len(shape.body) :])]
        parts += [f"{target} = {show_expression(value)}" for target, value in shape.assignments]
        return f"{', '.join([*parts, *map(show_expression, shape.conditions)])} -> {head}"

    def _piece(self, group: PieceGroup) -> str:
        *atoms, trigger = _atoms([*group.shape.atoms, tuple(range(group.shape.frontier))])
        return f"{', '.join(atoms)} <- {trigger}"

    def _name(self, number: int) -> str:
        return self._label(self._plan.vocabulary.predicates[number])

    def _label(self, predicate: Predicate) -> str:
        if predicate in self._constants:
            return self._constants[predicate]
        if predicate.is_helper:
            return "_" + predicate.name.removeprefix(INTERNAL).removeprefix(HELPER)
        short = (
            f"{prefix}:{predicate.name[len(iri) :]}"
            for prefix, iri in self._prefixes
            if predicate.name.startswith(iri)
        )
        return next(short, predicate.name)
