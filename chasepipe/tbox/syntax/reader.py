"""What the readers of DLGP and ChaseBench have in common."""

from __future__ import annotations

from chasepipe.errors import InputError
from chasepipe.logic.terms import IRI, RDF_TYPE, STRING, Atom, Predicate, Term, Variable
from chasepipe.tbox.syntax.limits import MAX_ARITY
from chasepipe.tbox.syntax.statements import Refusal
from chasepipe.tbox.syntax.tokens import Tokens


def checked_atom(tokens: Tokens, first: int, name: str, terms: list[Term]) -> Atom:
    """`rdf:type(X, C)` is `C(X)`. The atom was written from token `first` on."""
    if len(terms) > MAX_ARITY:
        cause = f"This atom has {len(terms):,} terms; the limit is {MAX_ARITY}."
        raise tokens.error(cause, "Split the relation into several that share a key.", first)
    if name == RDF_TYPE and len(terms) == 2:
        kind = terms[1]
        if isinstance(kind, Variable) or kind.type not in (IRI, STRING):
            fix = "Name the class, as in ex:Person(X). To ask for the classes of an individual, use SPARQL."
            raise tokens.error("The class in rdf:type must be a name, not a variable or a value.", fix, first)
        return Atom(Predicate(kind.text, 1), (terms[0],))
    return Atom(Predicate(name, len(terms)), tuple(terms))


def located(tokens: Tokens, first: int, refusal: Refusal) -> InputError:
    """At the last mention of the variable to blame in the statement just read, or else at its start."""
    spellings = (f"{refusal.variable}", f"?{refusal.variable}") if refusal.variable else ()
    at = next((at for at in reversed(range(first, tokens.at)) if tokens.items[at] in spellings), first)
    return tokens.error(refusal.cause, refusal.fix, at)


def end_statement(tokens: Tokens, wanted: str, dot_optional: bool) -> None:
    if not tokens.accept(".") and not (dot_optional and tokens.finished()):
        raise tokens.unexpected(wanted, "Separate atoms with ',' and end each statement with '.'.")
