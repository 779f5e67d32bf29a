import re

import pytest

from chasepipe.files.document import Document
from chasepipe.tbox.syntax.printing import show_atom, show_rule
from chasepipe.tbox.syntax.rules import parse_rules


def parse(text):
    return parse_rules(Document("rules.dlgp", text))


def shown(text):
    program = parse(text)
    lines = [show_atom(fact.atom) + "." for fact in program.facts] + list(map(show_rule, program.rules))
    lines += [" | ".join(map(show_atom, choice.heads)) + "." for choice in program.cases]
    return re.sub(r"<[^>]*(either|case):\w+>", r"\1", " ".join(lines))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a(X) | b(X) :- p(X, Y).", "either(X) :- p(X, Y). a(X) | b(X)."),
        (
            "a(X), b(X, N) | c(N) :- p(X).",
            "either(X) :- p(X). a(X), b(X, N) :- case(X). c(N) :- case(). case(X) | case().",
        ),
        ("X = Y | X = k :- p(X, Y).", "either(X, Y) :- p(X, Y). X = k :- case(X). X = Y | case(X)."),
        ("a(N), N = X | b(Y) :- p(X), X = Y.", "either(X) :- p(X). a(X) | b(X)."),
        (
            "a(Z) | b(X) :- p(X), not q(X), Z = X + 1.",
            "either(Z, X) :- p(X), Z = X + 1, not q(X). a(Z) | b(X).",
        ),
        ("a(x) | b.", "either(). a(x) :- case(). case() | b()."),
    ],
)
def test_alternatives_become_a_choice_between_atoms(text, expected):
    assert shown(text) == expected


def test_every_part_keeps_the_statement_and_its_names():
    program = parse("p(a).\n[colour] a(X, red) | b(X) :- p(X).")
    origins = {part.origin for part in (*program.rules, *program.cases)}
    assert origins == {("rules.dlgp", 2, "[colour] a(X, red) | b(X) :- p(X).", "colour")}
    assert program.names == {"a", "red"}


def test_different_statements_have_different_guards():
    program = parse("a(x) | b(x). a(y) | b(y). a(X) | b(X) :- p(X). a(X) | c(X) :- p(X).")
    assert len({choice.guard.predicate for choice in program.cases}) == 4
