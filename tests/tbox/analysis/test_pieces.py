from dataclasses import replace
from itertools import permutations

import pytest

from chasepipe.logic.homomorphisms import core
from chasepipe.logic.pieces import drop_implied, split_pieces
from chasepipe.logic.terms import Variable
from tests.tbox.analysis.oracle import query_of, rules_of


def test_heads_split_where_no_existential_variable_links_them():
    (rule,) = rules_of("p(X,E), a(X), s(F), q(X,G), r(E,F), a(X) :- b(X), not c(X).")
    pieces = split_pieces(rule)
    heads = ["p(X,E), s(F), r(E,F)", "a(X)", "q(X,G)"]
    assert pieces == rules_of(" ".join(f"{head} :- b(X), not c(X)." for head in heads))
    assert {piece.origin for piece in pieces} == {rule.origin}
    check = replace(rule, check=True)
    assert split_pieces(check) == [check]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p(X,E), a(X) :- p(X,Y).", "a(X) :- p(X,Y)."),
        ("p(X,E), a(E) :- p(X,Y).", "p(X,E), a(E) :- p(X,Y)."),
        ("p(Y,E) :- p(X,Y).", "p(Y,E) :- p(X,Y)."),
        ("n(B) :- n(A), B = A + 1.", "n(B) :- n(A), B = A + 1."),
        ("! :- p(X,X).", "! :- p(X,X)."),
        ("p(X,E), a(E) :- p(X,Y), a(Y).", None),
    ],
)
def test_only_whole_pieces_that_the_body_implies_are_dropped(text, expected):
    assert drop_implied(rules_of(text)[0]) == (expected and rules_of(expected)[0])


def test_a_piece_is_kept_if_the_search_is_too_long():
    """To see that a clique maps into no smaller one, the search would try every order of its nodes."""

    def clique(name, size):
        return ", ".join(f"p({name}{one},{name}{other})" for one, other in permutations(range(size), 2))

    (rule,) = rules_of(f"{clique('E', 14)}, p(X0,F) :- {clique('X', 13)}.")
    assert drop_implied(rule) == replace(rule, head=rule.head[:-1])


def test_a_core_keeps_the_fixed_variables():
    body = query_of("? :- p(X,Y), p(Y,Z), p(Z,Z).").body
    assert core(body, []) == body[2:]
    assert core(body, [Variable("Y")]) == body
