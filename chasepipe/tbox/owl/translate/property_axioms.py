"""Axioms that relate properties to one another, and keys."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise, permutations

from chasepipe.logic.rules import NAMED, Call
from chasepipe.logic.terms import SAME, THING, Atom, Variable
from chasepipe.tbox.owl.model import Argument, Node
from chasepipe.tbox.owl.translate.clauses import Normaliser
from chasepipe.tbox.owl.translate.concepts import BOTTOM, Concept, Role
from chasepipe.tbox.owl.translate.expressions import TOP_DATA, TOP_OBJECT, Expressions
from chasepipe.tbox.owl.translate.output import Output, UnusableError, X, Y


def translate_property_axiom(axiom: Node, read: Expressions, rules: Normaliser, out: Output) -> bool:
    """False if the axiom is of another kind."""
    role = read.data_role if "Data" in axiom.kind else read.role

    def roles(arguments: Iterable[Argument]) -> list[Role]:
        return [role(argument) for argument in arguments]

    match axiom:
        case ("SubObjectPropertyOf", (Node("ObjectPropertyChain", links), sup)) if links:
            _include(roles(links), role(sup), out)
        case ("SubObjectPropertyOf" | "SubDataPropertyOf", (sub, sup)):
            _include([role(sub)], role(sup), out)
        case ("EquivalentObjectProperties" | "EquivalentDataProperties", members):
            for first, second in permutations(roles(members), 2):
                _include([first], second, out)
        case ("InverseObjectProperties", (one, other)):
            _include([role(one)], role(other).inverse, out)
            _include([role(other)], role(one).inverse, out)
        case ("SymmetricObjectProperty", (one,)):
            _include([role(one)], role(one).inverse, out)
        case ("TransitiveObjectProperty", (one,)):
            _include([role(one), role(one)], role(one), out)
        case ("AsymmetricObjectProperty", (one,)):
            out.rule((), without_top([role(one).atom(X, Y), role(one).atom(Y, X)]))
        case ("DisjointObjectProperties" | "DisjointDataProperties", members):
            for first, second in combinations(roles(members), 2):
                out.rule((), without_top([first.atom(X, Y), second.atom(X, Y)]))
        case ("HasKey", (owner, Node(_, object_keys), Node(_, data_keys))):
            _key(
                read.concept(owner),
                roles(object_keys) + [read.data_role(key) for key in data_keys],
                rules,
                out,
            )
        case _:
            return False
    return True


def without_top(body: Iterable[Atom]) -> tuple[Atom, ...]:
    """The same body without the universal property, which is never stored."""
    atoms = dict.fromkeys(body)
    if any(atom.predicate == TOP_DATA for atom in atoms):
        raise UnusableError("OWL 2 DL allows owl:topDataProperty only as a superproperty")
    kept = [atom for atom in atoms if atom.predicate != TOP_OBJECT]
    bound = {term for atom in kept for term in atom.terms}
    loose = dict.fromkeys(term for atom in atoms for term in atom.terms if term not in bound)
    return (*kept, *(Atom(THING, (term,)) for term in loose))


def _include(chain: Sequence[Role], sup: Role, out: Output) -> None:
    """R ∘ S ⊑ T gives `T(X,Y) :- R(X,Z1), S(Z1,Y)`."""
    if sup.predicate in (TOP_OBJECT, TOP_DATA) or list(chain) == [sup]:
        return
    stops = [X, *(Variable(f"Z{index}") for index in range(1, len(chain))), Y]
    path = [link.atom(*ends) for link, ends in zip(chain, pairwise(stops), strict=True)]
    out.rule((sup.atom(X, Y),), without_top(path))


def _key(owner: Concept, keys: Sequence[Role], rules: Normaliser, out: Output) -> None:
    """Named instances that agree on every key are the same. Shared individuals must be named too."""
    owner = rules.recognised(owner)
    if owner is BOTTOM:
        return
    body, individuals = [*rules.guard(owner, X), *rules.guard(owner, Y)], [X, Y]
    for index, key in enumerate(keys, 1):
        shared = Variable(f"Z{index}")
        body += [key.atom(X, shared), key.atom(Y, shared)]
        if not key.is_data:
            individuals.append(shared)
    atoms = without_top(body or [Atom(TOP_OBJECT, (X, Y))])
    out.rule((Atom(SAME, (X, Y)),), atoms, tuple(Call(NAMED, (each,)) for each in individuals))
