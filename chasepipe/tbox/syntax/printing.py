"""Terms, atoms, rules and queries as DLGP that parses back to them under the same prefixes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from chasepipe.logic.literals import BOOLEAN, DECIMAL, DOUBLE, INTEGER, cell
from chasepipe.logic.rules import Call, Expression, Origin, Query, Rule
from chasepipe.logic.terms import IRI, NULL, SAME, STRING, Atom, Term, Variable, variables_of
from chasepipe.tbox.syntax.dlgp_expressions import COMPARISONS, PRECEDENCE
from chasepipe.tbox.syntax.dlgp_terms import IRI_CHARACTER, PREFIX, STANDARD_PREFIXES

Prefixes = Mapping[str, str] | None

_BARE = re.compile(r"(?!(?:true|false|not)\Z)[a-z]\w*", re.ASCII)
_VARIABLE = re.compile(r"[A-Z]\w*|_\w+", re.ASCII)
_LOCAL = re.compile(r"\w(?:[\w.\-]*[\w\-])?")
_DOUBLE = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(e[+-][0-9]+)?")
_IRI_CHARACTER = re.compile(IRI_CHARACTER)
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}


def show_term(term: Term, prefixes: Prefixes = None) -> str:
    if isinstance(term, Variable):
        if _VARIABLE.fullmatch(term.name):
            return term.name
        return "?" + (term.name if re.fullmatch(r"\w+", term.name) else _quoted(term.name))
    text, kind = term
    if kind == IRI:
        return _iri(text, prefixes)
    if kind == STRING:
        return text if _BARE.fullmatch(text) else _quoted(text)
    if kind == NULL:
        return "_:" + (text if _LOCAL.fullmatch(text) else _quoted(text))
    if kind.startswith("@"):
        return _quoted(text) + kind
    if kind in (INTEGER, DECIMAL, BOOLEAN) and cell(text) == term:
        return text
    if kind == DOUBLE and (match := _DOUBLE.fullmatch(text)):
        return text if match[1] else text + "e0"
    return f"{_quoted(text)}^^{_iri(kind, prefixes)}"


def show_atom(atom: Atom, prefixes: Prefixes = None) -> str:
    return _atom(atom, [show_term(term, prefixes) for term in atom.terms], prefixes)


def show_expression(expression: Expression, prefixes: Prefixes = None, weakest: int = 0) -> str:
    """In brackets if its operator binds less tightly than `weakest`."""
    if not isinstance(expression, Call):
        return show_term(expression, prefixes)
    function, arguments = expression
    if function not in COMPARISONS and function not in PRECEDENCE:
        return f"{function}({', '.join(show_expression(each, prefixes) for each in arguments)})"
    strength = PRECEDENCE.get(function, 0)
    left = show_expression(arguments[0], prefixes, max(strength, 1))
    right = show_expression(arguments[1], prefixes, strength + 1)
    text = f"{left} {'==' if function == '=' else function} {right}"
    return f"({text})" if strength < weakest else text


def show_rule(rule: Rule, prefixes: Prefixes = None) -> str:
    head = ", ".join(show_atom(atom, prefixes) for atom in rule.head) or "!"
    marker = "@check " if rule.check else ""
    return f"{marker}{_label(rule.origin)}{head} :- {_body(rule, prefixes)}."


def show_disjunction(options: Sequence[Rule], prefixes: Prefixes = None) -> str:
    """The rules have one body, and each an alternative as its head."""
    head = " | ".join(", ".join(show_atom(atom, prefixes) for atom in rule.head) for rule in options)
    body = _body(options[0], prefixes)
    return f"{_label(options[0].origin)}{head}{f' :- {body}' if body else ''}."


def show_query(query: Query, prefixes: Prefixes = None) -> str:
    answer = ", ".join(show_term(term, prefixes) for term in query.answer)
    return f"{_label(query.origin)}?{f'({answer})' if answer else ''} :- {_body(query, prefixes)}."


def _label(origin: Origin) -> str:
    return (
        f"[{origin.label}] "
        if origin.label and origin.label.isprintable() and "]" not in origin.label
        else ""
    )


def _body(rule: Rule | Query, prefixes: Prefixes) -> str:
    bound = {*variables_of(rule.body), *(each.variable for each in rule.assignments)}
    uses = Counter(term for each in rule.negated for term in each.terms)
    wildcards = {term for term in variables_of(rule.negated) if term not in bound and uses[term] == 1}

    def listed(terms: Iterable[Term]) -> list[str]:
        return ["_" if term in wildcards else show_term(term, prefixes) for term in terms]

    parts = [show_atom(each, prefixes) for each in rule.body]
    parts += [
        f"{show_term(name)} = {show_expression(value, prefixes, 1)}" for name, value in rule.assignments
    ]
    for condition in rule.conditions:
        text = show_expression(condition, prefixes)
        parts.append(text if condition.function in COMPARISONS else "#" + text)
    parts += [f"not {_atom(each, listed(each.terms), prefixes)}" for each in rule.negated]
    for name, function, over in rule.aggregates:
        ranged = over[:1] if function in ("min", "max") else over
        parts.append(f"{show_term(name)} = {function}({', '.join(listed(ranged))})")
    return ", ".join(parts)


def _atom(atom: Atom, terms: list[str], prefixes: Prefixes) -> str:
    if atom.predicate == SAME:
        return " = ".join(terms)
    name = atom.predicate.name
    return f"{name if _BARE.fullmatch(name) else _iri(name, prefixes)}({', '.join(terms)})"


def _code(character: str) -> str:
    return f"\\u{ord(character):04X}" if ord(character) <= 0xFFFF else f"\\U{ord(character):08X}"


def _quoted(text: str) -> str:
    return (
        '"'
        + "".join(_ESCAPES.get(each) or (each if each.isprintable() else _code(each)) for each in text)
        + '"'
    )


def _iri(text: str, prefixes: Prefixes) -> str:
    names = [
        f"{prefix}:{text[len(namespace) :]}"
        for prefix, namespace in {**STANDARD_PREFIXES, **(prefixes or {})}.items()
        if text.startswith(namespace)
        and _LOCAL.fullmatch(text, len(namespace))
        and re.fullmatch(PREFIX, prefix)
        and (not prefix or prefix[0].isalpha())
    ]
    if names:
        return min(names, key=lambda name: (len(name), name))
    inside = "".join(
        each if each.isprintable() and _IRI_CHARACTER.match(each) else _code(each) for each in text
    )
    return f"<{_code('=') + inside[1:] if inside[:1] == '=' else inside}>"  # <= is a comparison
