"""From a derivation to the proof that a user reads: no helpers, the axioms as written, the files."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from chasepipe.engines.algebra import keys
from chasepipe.engines.algebra.expressions import ColumnType, col, lit
from chasepipe.engines.algebra.frames import union
from chasepipe.engines.tables import arguments
from chasepipe.errors import plural
from chasepipe.logic.cases import EVERY_CASE_FAILS
from chasepipe.logic.dataranges.ranges import IN_RANGE
from chasepipe.logic.rules import Call, Origin, Rule, substitute_call, substitute_expression
from chasepipe.logic.terms import NULL, Atom, Constant, Predicate, Term, Variable
from chasepipe.services.proofs.cache import constant_of
from chasepipe.services.proofs.closed import SHOWN_MATCHES
from chasepipe.services.proofs.derivations import Derivation, conclusions_first, is_hidden, match_of
from chasepipe.services.proofs.knowledge import Knowledge
from chasepipe.services.proofs.model import Axiom, Proof, Step
from chasepipe.services.proofs.rulebook import Clause, Credits
from chasepipe.services.proofs.witnesses import is_witness
from chasepipe.services.proofs.wording import Wording
from chasepipe.tbox.syntax.printing import show_expression, show_term


def axiom_of(origin: Origin) -> Axiom:
    return Axiom(origin.place, " ".join(line.strip() for line in str(origin.statement).splitlines()))


@dataclass(eq=False)
class _Node:
    step: Step
    premises: list[_Node] = field(default_factory=list)


class Presenter:
    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge, self._prefixes = knowledge, knowledge.program.prefixes
        self._names: dict[Term, Term] = {}
        self._wording = Wording(knowledge.program)

    @cached_property
    def credits(self) -> Credits:
        return Credits(self._knowledge.rules, self._knowledge.program.cases)

    @cached_property
    def stated(self) -> dict[Atom, Origin]:
        """The facts of the TBox, and after them those that OWL's vocabulary adds."""
        return dict(self._knowledge.facts)

    def is_axiom(self, given: Atom) -> bool:
        """Whether an input fact is none of the user's facts, but stands for an axiom."""
        return is_hidden(given.predicate) or (given in self.stated and not self.stated[given].file)

    def proofs(self, derivations: Sequence[Derivation], clashes: Sequence[bool] = ()) -> list[Proof]:
        """`clashes` marks the derivations of an equality that is a violation."""
        sources = self.sources(
            {each for root in derivations for each in root.given() if not self.is_axiom(each)}
        )
        marks = clashes or [False] * len(derivations)
        return [self._proof(root, clash, sources) for root, clash in zip(derivations, marks, strict=True)]

    def sources(self, facts: Iterable[Atom]) -> dict[Atom, tuple[str, ...]]:
        knowledge, by_arity = self._knowledge, defaultdict(list)
        for fact in facts:
            by_arity[fact.predicate.arity].append(fact)
        frames = []
        for arity, group in by_arity.items():
            columns = ["name", *arguments(arity)]
            rows = [(fact.predicate.name, *(keys.key_of(Constant(*t)) for t in fact.terms)) for fact in group]
            schema: dict[str, ColumnType] = dict.fromkeys(columns, "text")
            wanted = knowledge.engine.table(
                dict(zip(columns, zip(*rows, strict=True), strict=True)), **schema
            )
            among = {0: {Constant(*fact.terms[0]) for fact in group}} if arity else {}
            found = knowledge.asserted({fact.predicate for fact in group}, among).join(wanted, "semi")
            padding = dict.fromkeys(arguments(max(by_arity))[arity:], lit(""))
            frames.append(
                found.select(
                    source=col("source"),
                    arity=lit(arity, "id"),
                    **{name: col(name) for name in columns},
                    **padding,
                )
            )
        if not frames:
            return {}
        names: defaultdict[Atom, list[str]] = defaultdict(list)
        for source, arity, name, *terms in sorted(knowledge.engine.rows(union(frames).distinct())):
            fact = Atom(Predicate(name, arity), tuple(map(constant_of, terms[:arity])))
            origin, file = self.stated.get(fact, Origin()), knowledge.sources.get(source, "")
            names[fact] += [origin.place if file in ("", origin.file) else file]
        return {fact: tuple(dict.fromkeys(filter(None, found))) for fact, found in names.items()}

    def _proof(self, root: Derivation, clash: bool, sources: Mapping[Atom, tuple[str, ...]]) -> Proof:
        self._names = {}
        if root.rule is EVERY_CASE_FAILS:
            root = root.premises[0]
        if clash and root.atom:
            root = Derivation("clash", None, (root,))
        for part in root.parts():
            if part.rule and part.atom and part.atom == match_of(part.rule.body):
                self._wording.conjunctions[part.atom] = part.rule.body
        nodes: dict[Derivation, _Node] = {}
        leaves: dict[Step, _Node] = {}
        shown = conclusions_first(
            root, lambda each: [part for part in self._parts(each)[0] if isinstance(part, Derivation)]
        )
        for each in reversed(shown):
            parts, axioms = self._parts(each)
            premises = [
                nodes[part] if isinstance(part, Derivation) else leaves.setdefault(part, _Node(part))
                for part in parts
            ]
            node = _Node(self._step(each, axioms, sources), list(dict.fromkeys(premises)))
            if [premise.step.fact for premise in node.premises] == [node.step.fact] and _restates(
                each, axioms
            ):
                node = node.premises[0]
            nodes[each] = leaves.setdefault(node.step, node) if each.kind == "given" else node
        order = conclusions_first(nodes[root], lambda node: node.premises)
        numbers = {node: number for number, node in enumerate(order)}
        return Proof(
            tuple(
                replace(node.step, premises=tuple(numbers[each] for each in node.premises)) for node in order
            )
        )

    def _step(
        self, derivation: Derivation, axioms: tuple[Axiom, ...], sources: Mapping[Atom, tuple[str, ...]]
    ) -> Step:
        atom, rule, binding = derivation.atom, derivation.rule, derivation.binding
        if derivation.kind == "clash":
            unique = "" if self._knowledge.merges_names else "names are unique, and "
            return Step(
                "violation", "contradiction", note=f"these cannot be equal: {unique}two values differ"
            )
        if derivation.kind == "either":
            return Step("either", " or ".join(map(self._fact, derivation.alternatives)), axioms=axioms)
        if derivation.kind == "cases":
            return Step("cases", self._fact(atom) if atom else "contradiction", note="by cases")
        if not atom:
            return Step(
                "violation", "failed check" if rule and rule.check else "contradiction", axioms=axioms
            )
        fact = self._fact(atom)
        if derivation.kind in ("case", "assumed"):
            return Step("case" if derivation.kind == "case" else "assumed", fact)
        if derivation.kind == "given":
            return (
                Step("rule", fact, axioms=axioms)
                if self.is_axiom(atom)
                else Step("input", fact, sources=sources.get(atom, ()))
            )
        if not rule:
            return Step("equality", fact, axioms=axioms, note="by equality")
        invented = [
            self._text(binding[variable])
            for variable in rule.existentials
            if variable in binding and binding[variable] in atom.terms
        ]
        return Step("rule", fact, axioms=axioms, note=f"invents {', '.join(invented)}" if invented else "")

    def _parts(self, derivation: Derivation) -> tuple[list[Derivation | Step], tuple[Axiom, ...]]:
        """The premises and the axioms of a step, with those of the steps that are folded into it."""
        if derivation.kind in ("cases", "case"):
            return list(derivation.premises), ()
        parts: list[Derivation | Step] = []
        origins: list[Origin | None] = []
        pending: list[Derivation | Step] = [derivation]
        seen = set()
        path = derivation.rule if derivation.rule and Clause(derivation.rule).transitive else None
        while pending:
            if (each := pending.pop()) in seen:
                continue
            seen.add(each)
            if isinstance(each, Step) or not (each is derivation or self._is_folded(each, path)):
                parts.append(each)
            elif each.kind == "given" and each.atom:
                credited = self.is_axiom(each.atom) and not Credits.is_definition(each.atom)
                origins.append(self.stated.get(each.atom) if credited else None)
            else:
                origins.append(self.credits.of_rule(each.rule) if each.rule else None)
                pending += list(self._side_conditions(each))[::-1]
                pending += each.premises[::-1]
        return parts, tuple(dict.fromkeys(axiom_of(each) for each in origins if each and each.statement))

    @staticmethod
    def _is_folded(derivation: Derivation, path: Rule | None) -> bool:
        """A helper's step, or a further use of the same transitivity."""
        if derivation.kind in ("assumed", "cases"):
            return False
        return bool(derivation.atom and is_hidden(derivation.atom.predicate)) or (
            path is not None and derivation.rule is path
        )

    def _side_conditions(self, derivation: Derivation) -> Iterator[Step]:
        rule, binding, prefixes = derivation.rule, derivation.binding, self._prefixes
        if not (rule and rule.origin.file):
            return
        for variable, function, over in rule.aggregates:
            text = f"{self._text(binding[variable])} = {function}({', '.join(map(show_term, over))})"
            count = derivation.matches
            most = SHOWN_MATCHES if derivation.kind == "aggregate" else 1
            shown = f", of which {most} {plural(most, 'is', 'are')} shown" if count > most else ""
            yield Step("builtin", f"{text} over {count:,} {plural(count, 'match', 'matches')}{shown}")
        if rule.aggregates:
            return
        for variable, value in rule.assignments:
            computed = show_expression(substitute_expression(value, binding), prefixes)
            yield Step("builtin", f"{self._text(binding[variable])} = {computed}")
        for call in rule.conditions:
            yield Step(
                "builtin", show_condition(call, {k: self._named(v) for k, v in binding.items()}, prefixes)
            )
        absent: list[tuple[Atom, ...]] = [(atom,) for atom in rule.negated]
        if rule.check:
            absent.append(rule.head)
        for atoms in absent:
            yield Step("absent", ", ".join(self._fact(atom.substitute(binding)) for atom in atoms))

    def _named(self, term: Term) -> Term:
        if isinstance(term, Constant) and is_witness(term):
            return self._names.setdefault(term, Constant(f"new{len(self._names) + 1}", NULL))
        return term

    def _text(self, term: Term) -> str:
        return show_term(self._named(term), self._prefixes)

    def _fact(self, atom: Atom) -> str:
        return self._wording.show(Atom(atom.predicate, tuple(map(self._named, atom.terms))))


def _restates(derivation: Derivation, axioms: Sequence[Axiom]) -> bool:
    """For a step that reads like its one premise: a helper gives the alternative that it stands for."""
    return derivation.kind == "rule" and not axioms


def show_condition(call: Call, binding: Mapping[Variable, Term], prefixes: Mapping[str, str]) -> str:
    ground = substitute_call(call, binding)
    if call.function == IN_RANGE:
        return f"{show_expression(ground.args[0], prefixes)} passes the axiom's test of its value"
    return show_expression(ground, prefixes)
