"""What an axiom that cannot be used could have derived, which is all that its gap can affect.

Those are the names that it concludes, or negates in a premise: a model of the other axioms becomes a
model of this one too by gaining only such facts, unless something contradicts.
"""

from __future__ import annotations

from collections.abc import Sequence

from chasepipe.logic.gaps import equated_at
from chasepipe.logic.terms import DIFFERENT, NOTHING, OWL, SAME, SAME_VALUE, THING, Predicate
from chasepipe.tbox.owl.model import Argument, Node
from chasepipe.tbox.owl.translate.concepts import Role
from chasepipe.tbox.owl.translate.expressions import Expressions, as_node, malformed
from chasepipe.tbox.owl.translate.output import UnusableError

Position = tuple[Predicate, int]


def derivable(axiom: Node, read: Expressions) -> frozenset[Predicate] | None:
    """None if the axiom is too malformed to tell."""
    conclusions = _Conclusions(read)
    try:
        conclusions.add_axiom(axiom)
    except (UnusableError, RecursionError):
        return None
    return conclusions.predicates()


class _Conclusions:
    def __init__(self, read: Expressions) -> None:
        self._read = read
        self._derived: set[Predicate] = set()
        self._equated: dict[Predicate, list[Position | None]] = {SAME: [], SAME_VALUE: []}  # None: anywhere

    def predicates(self) -> frozenset[Predicate]:
        found = set(self._derived)
        for equality, positions in self._equated.items():
            if positions:
                found.add(equality)
            # OWL's own classes and properties hold of more than is stored.
            stored = [position for position in positions if position and not position[0].name.startswith(OWL)]
            if stored == positions:
                found.update(equated_at(equality, position) for position in stored)
        return frozenset(found)

    def add_axiom(self, axiom: Node) -> None:
        match axiom:
            case ("DLSafeRule", (Node("Body", body), Node("Head", head))):
                self._add_rule(*([as_node(atom, "an atom") for atom in part] for part in (body, head)))
                return
            case ("SubClassOf", (sub, sup)):
                self._add_class(sub, holds=False)
                self._add_class(sup, holds=True)
            case ("EquivalentClasses" | "DisjointUnion", members):
                for member in members:
                    self._add_class(member, holds=False)
                    self._add_class(member, holds=True)
            case ("DisjointClasses", members):
                for member in members:
                    self._add_class(member, holds=False)
            case ("ObjectPropertyDomain" | "ObjectPropertyRange" | "DataPropertyDomain", (_, concept)):
                self._add_class(concept, holds=True)
            case ("DataPropertyRange", arguments):
                self._add_class(Node("DataAllValuesFrom", arguments), holds=True)
            case ("ClassAssertion", (concept, individual)):
                self._read.individual(individual)
                self._add_class(concept, holds=True)
            case ("HasKey", (owner, _, _)):
                self._add_class(owner, holds=False)
                self._equated[SAME].append((Predicate(owner, 1), 0) if isinstance(owner, str) else None)
            case ("DatatypeDefinition", _):
                pass  # each axiom that uses the datatype has a gap of its own
            case _:
                raise malformed(axiom, "an axiom")
        self._derived.add(NOTHING)

    def _add_class(self, concept: Argument, holds: bool) -> None:
        """What it takes to make the class hold of an individual, or else to make it fail."""
        if isinstance(concept, str):
            self._read.concept(concept)
            if holds and concept != THING.name:
                self._derived.add(Predicate(concept, 1))
            return
        self._derived.add(NOTHING)
        match as_node(concept, "a class"):
            case ("ObjectIntersectionOf" | "ObjectUnionOf", parts):
                for part in parts:
                    self._add_class(part, holds)
            case ("ObjectComplementOf", (operand,)):
                self._add_class(operand, not holds)
            case ("ObjectOneOf", members):
                for member in members:
                    self._read.individual(member)
                if holds:
                    self._equated[SAME].append(None)
            case ("ObjectHasValue" | "ObjectHasSelf", (role, *values)):
                for value in values:
                    self._read.individual(value)
                if holds:
                    self._derived.add(self._read.role(role).predicate)
            case ("ObjectSomeValuesFrom" | "DataSomeValuesFrom" | "DataHasValue" as kind, (role, filler)):
                self._add_minimum(1, self._role(kind, role), filler, holds)
            case ("ObjectAllValuesFrom" | "DataAllValuesFrom" as kind, (role, filler)):
                self._add_minimum(1, self._role(kind, role), Node("ObjectComplementOf", (filler,)), not holds)
            case (kind, (int(count), role, *fillers)) if kind.endswith("Cardinality"):
                filler = fillers[0] if fillers else THING.name
                if "Max" not in kind:
                    self._add_minimum(count, self._role(kind, role), filler, holds)
                if "Min" not in kind:
                    self._add_minimum(count + 1, self._role(kind, role), filler, not holds)
            case _:
                raise malformed(concept, "a class")

    def _role(self, kind: str, name: Argument) -> Role:
        return self._read.data_role(name) if kind.startswith("Data") else self._read.role(name)

    def _add_minimum(self, count: int, role: Role, filler: Argument, holds: bool) -> None:
        """≥n R.C"""
        if holds:
            self._derived.add(role.predicate)
        if role.is_data:
            if not holds:  # a value that is not known may be narrowed down, even to one
                self._equated[SAME_VALUE].append((role.predicate, 1))
            return
        self._add_class(filler, holds)
        if holds:
            self._derived.add(THING)
        elif count > 1:
            self._equated[SAME].append((role.predicate, 0 if role.inverted else 1))

    def _add_rule(self, body: Sequence[Node], head: Sequence[Node]) -> None:
        places: dict[Argument, Position] = {}
        for atom in body:
            for term, position in self._places(atom):
                if _is_variable(term):
                    places.setdefault(term, position)
        for atom in body:
            if atom.kind == "ClassAtom":
                self._add_class(atom.args[0], holds=False)
            elif atom.kind == "DifferentIndividualsAtom":  # the head holds, or else they are the same
                self._equated[SAME] += map(places.get, atom.args)
        if not head:
            self._derived.add(NOTHING)
        for atom in head:
            self._add_conclusion(atom, places)
        bound = {term for atom in body if atom.kind != "BuiltInAtom" for term in _individuals(atom)}
        for term in (term for atom in (*body, *head) for term in _individuals(atom)):
            if not _is_variable(term):
                self._read.individual(term)
            elif term not in bound:  # a built-in may make a new individual
                self._derived.add(THING)

    def _places(self, atom: Node) -> list[tuple[Argument, Position]]:
        match atom:
            case ("ClassAtom", (str(name), term)):
                return [(term, (Predicate(name, 1), 0))]
            case ("ObjectPropertyAtom" | "DataPropertyAtom" as kind, (name, source, target)):
                role = self._role(kind, name)
                ends = (target, source) if role.inverted else (source, target)
                return [(term, (role.predicate, place)) for place, term in enumerate(ends)]
        return []

    def _add_conclusion(self, atom: Node, places: dict[Argument, Position]) -> None:
        match atom:
            case ("ClassAtom", (concept, _)):
                self._add_class(concept, holds=True)
            case ("ObjectPropertyAtom" | "DataPropertyAtom" as kind, (name, _, _)):
                self._derived.add(self._role(kind, name).predicate)
            case ("SameIndividualAtom", terms):
                self._equated[SAME] += map(places.get, terms)
            case ("DifferentIndividualsAtom", _):
                self._derived.add(DIFFERENT)
            case ("BuiltInAtom" | "DataRangeAtom", _):
                self._derived.add(NOTHING)
            case _:
                raise malformed(atom, "an atom")


def _is_variable(term: Argument) -> bool:
    return isinstance(term, Node) and term.kind == "Variable"


def _individuals(atom: Node) -> Sequence[Argument]:
    match atom.kind:
        case "ClassAtom" | "DataPropertyAtom":
            return atom.args[1:2]
        case "ObjectPropertyAtom":
            return atom.args[1:]
        case "SameIndividualAtom" | "DifferentIndividualsAtom":
            return atom.args
    return ()
