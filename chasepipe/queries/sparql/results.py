"""The answers to a SPARQL query."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from chasepipe.engines.algebra import keys
from chasepipe.engines.algebra.expressions import all_of, coalesce, col, lit, when
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.engines.tables import arguments
from chasepipe.files.document import Document
from chasepipe.logic.terms import IRI, NULL, STRING, Predicate, Variable
from chasepipe.queries.certain import Matches
from chasepipe.queries.sparql.algebra import Select, Triple, mentioned
from chasepipe.queries.sparql.entailed import Entailed, Need
from chasepipe.queries.sparql.evaluation import Demand, Evaluator
from chasepipe.queries.sparql.naming import with_names
from chasepipe.queries.sparql.outline import deep_calls
from chasepipe.queries.sparql.reading import read_query
from chasepipe.queries.sparql.selection import needs_of, ordered
from chasepipe.queries.sparql.solutions import Solutions, name_of, texts
from chasepipe.store.reading import Saved


class Result(NamedTuple):
    matches: Matches
    columns: Sequence[str]  # none for a Boolean query, which is true if there is a row
    predicates: Sequence[Predicate]  # those that the query names


def sparql_answers(saved: Saved, document: Document) -> Result:
    with deep_calls():
        query = read_query(document, saved.prefixes)
        select, template = query
        entailed = Entailed(saved, query)
        if template is None:
            found = _selected(entailed, select, select.variables)
            values = dict(
                zip(arguments(len(select.variables)), map(found.key, select.variables), strict=True)
            )
            frame = found.frame.select(**values or {"always": lit(True)})
        else:
            frame = _constructed(entailed, select, template)
    predicates = [each.predicate for each in entailed.atoms]
    return Result(
        Matches(frame, list(entailed.reasons), list(dict.fromkeys(entailed.rules))), query.columns, predicates
    )


def _selected(entailed: Entailed, select: Select, required: Sequence[Variable]) -> Solutions:
    """Distinct rows with every name. A null removes the row if its variable is required, else the cell."""
    variables = select.variables
    needs = {**needs_of(select), **{each: Need.SEEN for each in variables if each not in required}}
    needs |= dict.fromkeys(map(name_of, variables), Need.NAMED)
    found = Evaluator(entailed).solutions(select.pattern, Demand(needs)).padded(variables)
    is_null = {each: coalesce(keys.is_null(found.key(each)), False) for each in variables}
    strict = [each for each in required if each not in found.optional]
    found = found.where(all_of(~is_null[each] for each in strict))
    found = found.bind(
        {
            each: when((is_null[each], None), otherwise=found.key(each))
            for each in variables
            if each not in strict
        }
    )
    if entailed.saved.same_as:
        found = with_names(entailed, found, variables)
        found = found.bind({each: found.key(name_of(each)) for each in variables})
    return ordered(entailed, found, replace(select, distinct=True))


def _constructed(entailed: Entailed, select: Select, template: Sequence[Triple]) -> Frame:
    used = mentioned(template)
    if not select.is_sliced:
        select = Select(select.pattern, tuple(used))
    required = [each for each in used if all(each in row for row in template)]
    found = _selected(entailed, select, required).materialized(entailed.engine)
    columns = arguments(3)
    triples = [entailed.engine.table({name: [] for name in columns}, **texts(columns))]
    for row in template:
        terms = (found.key(each) if isinstance(each, Variable) else lit(keys.key_of(each)) for each in row)
        triples.append(found.frame.select(**dict(zip(columns, terms, strict=True))))
    subject, verb, value = map(col, columns)
    is_subject = ~subject.is_missing() if _has_bare_names(entailed.saved) else keys.type_of(subject).eq(IRI)
    is_triple = is_subject & keys.type_of(verb).is_in([IRI, STRING]) & ~value.is_missing()
    return union(triples).filter(is_triple).distinct()


def _has_bare_names(saved: Saved) -> bool:
    """Then a literal may name an individual, and so be a subject."""
    arities = sorted({each.arity for each in saved.public} - {0}) or [1]
    types = union([saved.facts(arity).select("arg1_type") for arity in arities])
    return bool(saved.engine.rows(types.filter(~col("arg1_type").is_in([IRI, NULL])).limit(1)))
