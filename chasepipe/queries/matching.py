"""Conjunctive queries as joins over the stored text, which needs no dictionary and no loading."""

from __future__ import annotations

from collections.abc import Sequence

from chasepipe.engines.algebra import keys
from chasepipe.engines.algebra.expressions import Expr, all_of, col, lit, when
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.engines.joins import conjoin
from chasepipe.engines.tables import arguments
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import (
    IRI,
    RDF_TYPE,
    STRING,
    Atom,
    Constant,
    Predicate,
    Term,
    Variable,
    helper,
    variables_of,
)
from chasepipe.store.reading import Saved
from chasepipe.tbox.planning.constants import renamable, renamed

# Facts seen as RDF, for a class or a property that is a variable.
TYPE = Predicate(RDF_TYPE, 2)
TRIPLE = helper("triple", 3)
# A guess at how much a constant narrows an atom down, for the join order only.
SELECTIVITY = 1000


def match(saved: Saved, answer: Sequence[Term], body: Sequence[Atom]) -> Frame:
    """The keys of the answer terms, as `a0`, `a1` and so on, for every match. Nulls are among them."""
    names = {variable: f"v{at}" for at, variable in enumerate(variables_of(body))}
    keep = {names[term] + suffix for term in answer if isinstance(term, Variable) for suffix in ("", "_type")}
    operands = [_bind(saved, each, names) for each in body] or [saved.engine.table({"always": [0]})]
    sizes = [
        (frame.rows or 0) / SELECTIVITY ** _constants(each)
        for frame, each in zip(operands, body, strict=False)
    ]
    matches = conjoin(operands, keep, sizes=sizes or None).distinct()
    terms = [
        keys.term_key(col(names[term]), col(f"{names[term]}_type"))
        if isinstance(term, Variable)
        else lit(keys.key_of(term))
        for term in answer
    ]
    return matches.select(**dict(zip(arguments(len(terms)), terms, strict=True)) or {"always": lit(True)})


def _constants(atom: Atom) -> int:
    return sum(isinstance(term, Constant) for term in atom.terms)


def _bind(saved: Saved, atom: Atom, names: dict[Variable, str]) -> Frame:
    columns: dict[str, Expr] = {}
    tests = []
    for at, term in enumerate(atom.terms, 1):
        for suffix, part in (("", 0), ("_type", 1)):
            value = col(f"arg{at}{suffix}")
            if isinstance(term, Constant):
                tests.append(value.eq(term[part]))
            elif (first := columns.setdefault(names[term] + suffix, value)) is not value:
                tests.append(value.eq(first))
    facts = relation(saved, atom.predicate)
    return (facts.filter(all_of(tests)) if tests else facts).select(**columns or {"always": lit(True)})


def relation(saved: Saved, predicate: Predicate) -> Frame:
    """With the store's columns for its terms."""
    if predicate == TYPE:
        classes = saved.facts(1).select("arg1", "arg1_type", **_name_as("arg2"))
        return union([classes, saved.facts(2, [TYPE]).select(*classes.columns)])
    if predicate == TRIPLE:
        types = saved.facts(1).select(
            "arg1", "arg1_type", arg2=lit(RDF_TYPE), arg2_type=lit(IRI), **_name_as("arg3")
        )
        edges = saved.facts(2).select(
            "arg1", "arg1_type", **_name_as("arg2"), arg3=col("arg2"), arg3_type=col("arg2_type")
        )
        return union([types, edges])
    return saved.facts(predicate.arity, [predicate])


def _name_as(column: str) -> dict[str, Expr]:
    is_iri = col("predicate").matches(r"[A-Za-z][A-Za-z0-9+.\-]*:[\s\S]*")
    return {column: col("predicate"), f"{column}_type": when((is_iri, IRI), otherwise=STRING)}


def with_representatives(saved: Saved, rules: Sequence[Rule]) -> Sequence[Rule]:
    """The store's facts name a merged individual by one of its names."""
    if not saved.same_as:
        return rules
    kept = saved.representatives(each for rule in rules for each in renamable(rule))
    return [renamed(rule, kept) for rule in rules]
