"""Expressions over merged individuals: equality is of the individual, and other functions read a name."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from chasepipe.engines.algebra.expressions import coalesce, col
from chasepipe.engines.renaming import rename
from chasepipe.logic.rules import Call, Expression
from chasepipe.logic.terms import IRI, STRING, Constant, Variable
from chasepipe.queries.doubts import ROWS_WITHHELD
from chasepipe.queries.sparql.algebra import descendants, mentioned
from chasepipe.queries.sparql.entailed import Entailed
from chasepipe.queries.sparql.expressions import Computation
from chasepipe.queries.sparql.solutions import Solutions, column, name_of, natural_join

_PASSING = ("coalesce", "if")
_OF_INDIVIDUALS = ("bound", "isblank", "isiri", "isliteral", "among", "&&", "||", "!", *_PASSING)
_RESULT = Variable(":result")


def with_names(entailed: Entailed, solutions: Solutions, variables: Iterable[Variable]) -> Solutions:
    """A row for each name of each variable, unless an earlier expression has chosen one."""
    same_as = entailed.saved.same_as
    assert same_as
    for variable in variables:
        name = name_of(variable)
        if variable in entailed.vocabulary:
            solutions = solutions.bind({name: solutions.key(variable)})
            continue
        pending = solutions.bind({_RESULT: solutions.key(variable)})
        names = same_as.select(term=col("kept"), kept=col("term"))
        pending = replace(pending, frame=rename(pending.frame, [column(_RESULT)], names).at_most(None))
        chosen = pending.bind({name: coalesce(pending.key(name), pending.key(_RESULT))})
        solutions = chosen.keep({*solutions.variables, name})
    return solutions


def filtered(entailed: Entailed, solutions: Solutions, condition: Expression, counting: bool) -> Solutions:
    return _computed(entailed, solutions, condition, None, counting)


def extended(
    entailed: Entailed, solutions: Solutions, variable: Variable, value: Expression, counting: bool
) -> Solutions:
    result = _computed(entailed, solutions, value, variable, counting)
    if isinstance(value, Call) and (same_as := entailed.saved.same_as):
        result = replace(result, frame=rename(result.frame, [column(variable)], same_as))
    if isinstance(value, Constant) or value in solutions.bound:
        result = replace(result, bound=result.bound | {variable})
    if solutions.optional.intersection(mentioned(value)):
        result = replace(result, optional=result.optional | {variable})
    return result


def _computed(
    entailed: Entailed, solutions: Solutions, expression: Expression, target: Variable | None, counting: bool
) -> Solutions:
    read = mentioned(expression)
    if entailed.saved.same_as:
        expression = _on_names(entailed, expression, reads_name=False)
    spelled = [each for each in read if name_of(each) in mentioned(expression)]
    if not (spelled and counting):
        named = with_names(entailed, solutions, spelled) if spelled else solutions
        return _applied(entailed, named, expression, target)
    # A row counts once, however many of its names pass.
    tags = {Variable(f":argument{at}"): solutions.tag(each) for at, each in enumerate(read)}
    tagged = solutions.bind(tags, always=True).materialized(entailed.engine)
    arguments = with_names(entailed, tagged.keep({*tags, *read}).distinct(), spelled)
    values = _applied(entailed, arguments, expression, target).keep({*tags, *filter(None, [target])})
    return natural_join(tagged, values.distinct()).keep({*solutions.variables, *filter(None, [target])})


def _applied(
    entailed: Entailed, solutions: Solutions, expression: Expression, target: Variable | None
) -> Solutions:
    functions = {each.function for each in descendants(expression) if isinstance(each, Call)}
    unsure: tuple[str, ...] = ()
    if functions & {"=", "sameterm"} and entailed.may_lack_merges:
        unsure = (IRI,) if entailed.saved.program.is_owl else (IRI, STRING)
        solutions = replace(solutions, lacking=True)
        if target or "!" in functions:
            entailed.doubt(ROWS_WITHHELD)
    computation = Computation(entailed.engine, solutions, unsure)
    value = computation.value(expression) if target else computation.truth(expression)
    solutions = replace(solutions, frame=computation.frame)
    return solutions.bind({target: value}) if target else solutions.where(value).keep(solutions.variables)


def _on_names(entailed: Entailed, expression: Expression, reads_name: bool) -> Expression:
    if isinstance(expression, Variable):
        return name_of(expression) if reads_name else expression
    if isinstance(expression, Constant):
        return expression if reads_name else entailed.representative(expression, ())
    function, arguments = expression
    if function == "among":
        return expression
    if function in ("=", "sameterm"):
        computed = any(isinstance(each, Call) and each.function not in _PASSING for each in arguments)
        reads_name = computed or not entailed.vocabulary.isdisjoint(arguments)
    elif function not in _PASSING:
        reads_name = function not in _OF_INDIVIDUALS
    return Call(function, tuple(_on_names(entailed, each, reads_name) for each in arguments))
