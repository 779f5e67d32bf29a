"""A module as documents: functional syntax for its axioms, and DLGP for its rules."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from chasepipe.errors import InputError
from chasepipe.files.document import Document
from chasepipe.logic.rules import Program, Rule
from chasepipe.logic.terms import IRI, NULL, STRING, XSD, Atom, Constant, Predicate, Term, Variable
from chasepipe.services.module import Statement
from chasepipe.tbox.analysis.disjunctions import disjunctions, is_scaffolding
from chasepipe.tbox.owl.model import Argument, Node, render
from chasepipe.tbox.syntax.dlgp import read_dlgp
from chasepipe.tbox.syntax.printing import show_atom, show_disjunction, show_rule, show_term

_PREFIX = re.compile(r"(?:[A-Za-z](?:[\w\-]{0,62}\w)?)?", re.ASCII)
_NAMESPACE = re.compile(r'[A-Za-z][\w+.\-]*:[^\s<>"{}|^`\\]*')
_LOCAL_NAME = re.compile(r"(.*[#/:])(\w[\w\-]*)")


def functional_syntax(
    axioms: Sequence[Node], vocabulary: Collection[Predicate], program: Program, notes: Sequence[str]
) -> str:
    kinds = {
        "Class": program.classes,
        "ObjectProperty": program.object_properties,
        "DataProperty": program.data_properties,
        "AnnotationProperty": program.annotation_properties,
    }
    declarations = [
        Node("Declaration", (Node(kind, (each.name,)),))
        for kind, known in kinds.items()
        for each in sorted(known.intersection(vocabulary))
    ]
    prefixes = _writable(program.prefixes)
    names = {namespace: name for name, namespace in prefixes.items()}
    anonymous: dict[Constant, int] = {}

    def show(argument: Argument) -> str:
        if isinstance(argument, Node):
            kind = "" if argument.kind == "Properties" else argument.kind
            return f"{kind}({' '.join(map(show, argument.args))})"
        if isinstance(argument, Constant) and argument.type == NULL:
            return f"_:b{anonymous.setdefault(argument, len(anonymous))}"
        if isinstance(argument, str) and (parts := _LOCAL_NAME.fullmatch(argument)) and parts[1] in names:
            return f"{names[parts[1]]}:{parts[2]}"
        return render(argument)

    lines = [f"Prefix({name}:=<{namespace}>)" for name, namespace in prefixes.items()]
    lines += ["Ontology(", *(f"# {each}" for each in notes), *map(show, [*declarations, *axioms]), ")"]
    return "\n".join(lines) + "\n"


def dlgp(statements: Sequence[Statement], program: Program) -> str:
    prefixes = _writable(program.prefixes)
    lines = [f"@prefix {name}: <{namespace}>" for name, namespace in prefixes.items()]
    if program.unique_names:
        lines.append("@una")
    lines.append("@rules")
    for statement in statements:
        verbatim = _means_the_same(statement, prefixes)
        lines += (
            [str(statement.origin.statement)] if verbatim else _printed(statement, prefixes, program.names)
        )
    return "\n".join(lines) + "\n"


def _writable(prefixes: Mapping[str, str]) -> dict[str, str]:
    return {
        name: namespace
        for name, namespace in sorted(prefixes.items())
        if _PREFIX.fullmatch(name) and _NAMESPACE.fullmatch(namespace)
    }


def _means_the_same(statement: Statement, prefixes: Mapping[str, str]) -> bool:
    """Not if it is ChaseBench syntax, or relies on its file's @base, @top, prefixes or blank nodes."""
    text = str(statement.origin.statement)
    try:
        again = read_dlgp(Document("", text), prefixes, dot_optional=False)
    except InputError:
        return False
    shares_nulls = bool(statement.facts) and "_:" in text
    return not shares_nulls and _names(_content(again)) == _names(_content(statement))


def _content(said: Program | Statement) -> tuple[list[Rule], list[list[Rule]], list[Atom]]:
    """The rules, the rules with alternatives and the facts, as they were written."""
    return (
        [rule for rule in said.rules if not is_scaffolding((*rule.head, *rule.body))],
        disjunctions(said.rules, said.cases),
        [fact.atom for fact in said.facts if not is_scaffolding([fact.atom])],
    )


def _names(part: object) -> object:
    """The same structure without its variables and nulls, whose names depend on the rest of the file."""
    if isinstance(part, Variable) or (isinstance(part, Constant) and part.type == NULL):
        return None
    if isinstance(part, Rule):
        return _names((part.head, part.body, part.negated, part.conditions, part.assignments))
    return list(map(_names, part)) if isinstance(part, list | tuple) else part


def _printed(statement: Statement, prefixes: Mapping[str, str], names: Collection[str]) -> list[str]:
    def spelled(term: Term) -> Term:
        """A name may be merged and a string may not, so each must stay what it was."""
        if isinstance(term, Variable) or term.type != STRING:
            return term
        if (term.text in names) == (show_term(term) == term.text):
            return term
        return Constant(term.text, IRI if term.text in names else XSD + "string")

    def atoms(some: Sequence[Atom]) -> tuple[Atom, ...]:
        return tuple(Atom(predicate, tuple(map(spelled, terms))) for predicate, terms in some)

    def respelled(rule: Rule) -> Rule:
        return replace(rule, head=atoms(rule.head), body=atoms(rule.body))

    rules, choices, facts = _content(statement)
    return [
        *(show_rule(respelled(rule), prefixes) for rule in rules),
        *(show_disjunction(list(map(respelled, options)), prefixes) for options in choices),
        *(f"{show_atom(fact, prefixes)}." for fact in atoms(facts)),
    ]
