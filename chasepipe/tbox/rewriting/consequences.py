"""Datalog rules that derive what existential rules entail about the individuals already there.

The atomic query of each head predicate is rewritten, but Datalog may recurse, so an atom that shares no
unknown individual with another is not rewritten in place. It becomes a goal of its own, such as "X has
some father", which a helper predicate stands for. That keeps the result for linear rules of bounded arity
proportional to their number, where full rewritings would grow with its square.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from urllib.parse import quote

from chasepipe.logic.budget import Budget, OutOfBudget
from chasepipe.logic.rules import Origin, Rule
from chasepipe.logic.terms import STRING, Atom, Constant, Predicate, Term, Variable, helper, variables_of
from chasepipe.tbox.rewriting.cover import Conjunction, Cover, normalize
from chasepipe.tbox.rewriting.steps import Rewriter

# What a head atom may yield before `limit` starts to count: a property has that many kinds of goal.
_RULES_PER_HEAD_ATOM = 8
_BASE_STEPS = 200_000
_STEPS_PER_RULE = 200

# The argument of a helper that would otherwise have none.
_HOLDS = Constant("holds", STRING)


def named_consequences(rules: Sequence[Rule], limit: int) -> tuple[list[Rule], bool]:
    """The Datalog rules, and whether they derive every entailed fact over the terms of their input.

    They are sound even if cut, which happens at `limit` rules beyond a few for each given head atom.
    """
    allowed = limit + _RULES_PER_HEAD_ATOM * sum(len(rule.head) for rule in rules)
    budget = Budget(_BASE_STEPS + _STEPS_PER_RULE * allowed)
    rewriter = Rewriter(rules, budget)
    # Datalog rules need no rewriting to be sound, so a cut must not lose them.
    fallback = [
        rule for rule in rules if rule.head and rule.is_plain and not rule.equates and not rule.existentials
    ]
    found: list[Rule] = []
    try:
        for rule in _datalog(rewriter, budget):
            if len(found) == allowed:
                raise OutOfBudget
            found.append(rule)
    except OutOfBudget:
        return [*found, *fallback], False
    return found, rewriter.uses_every_rule


def _datalog(rewriter: Rewriter, budget: Budget) -> Iterator[Rule]:
    goals = [_atomic_query(predicate) for predicate in rewriter.producers]
    known = set(goals)
    for goal in goals:  # grows as it is read
        for query, origin in _rewritings(goal, rewriter, budget):
            body = list(query.body)
            for each in _isolated(query):
                shown = tuple(variable for variable in variables_of([each]) if variable in query.named)
                if each.predicate not in rewriter.producers or len(shown) == len(variables_of([each])):
                    continue
                subgoal = normalize(Conjunction(shown, (each,)), budget)
                body[body.index(each)] = _standing_for(subgoal, shown)
                if subgoal not in known:
                    known.add(subgoal)
                    goals.append(subgoal)
                    yield Rule((_standing_for(subgoal, subgoal.answer),), subgoal.body, origin)
            yield Rule((_standing_for(goal, query.answer),), tuple(body), origin)


def _rewritings(goal: Conjunction, rewriter: Rewriter, budget: Budget) -> list[tuple[Conjunction, Origin]]:
    """Each with the origin of the rule that derives the goal's atom."""
    cover = Cover(budget)
    cover.add(goal)
    origins: dict[Conjunction, Origin] = {}
    pending = deque([goal])
    while pending:
        query = pending.popleft()
        if query not in cover:
            continue
        for found, rule in rewriter.steps(query, () if query is goal else _isolated(query)):
            if cover.add(found):
                origins[found] = origins.get(query, rule.origin)
                pending.append(found)
    return [(query, origins[query]) for query in cover if query in origins]


def _isolated(query: Conjunction) -> list[Atom]:
    """The atoms that share only answer variables with the others."""
    named = query.named
    holders: Counter[Term] = Counter(
        term
        for each in query.body
        for term in set(each.terms)
        if isinstance(term, Variable) and term not in named
    )
    return [each for each in query.body if all(holders[term] <= 1 for term in each.terms)]


def _atomic_query(predicate: Predicate) -> Conjunction:
    variables = tuple(Variable(f"V{number}") for number in range(predicate.arity))
    return Conjunction(variables, (Atom(predicate, variables),))


def _standing_for(goal: Conjunction, answer: tuple[Term, ...]) -> Atom:
    """The atom that says that the goal has this answer."""
    predicate, terms = goal.body[0]
    if terms == goal.answer:
        return Atom(predicate, answer)
    pattern = ",".join("@".join(quote(part, safe="") for part in term) for term in terms)
    arguments = answer or (_HOLDS,)
    return Atom(helper(f"some:{len(answer)}:{pattern}:{predicate.name}", len(arguments)), arguments)
