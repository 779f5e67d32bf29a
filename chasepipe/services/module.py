"""The statements of a TBox that matter for a signature.

Whatever derives a relevant predicate is kept, and what it reads becomes relevant. A dropped statement
derives only predicates that nothing kept reads, so it can change no fact of the signature.

With cases a fact also flows backwards: in `a(X) | b(X) :- c(X)`, whatever contradicts `b` derives `a`.
So a statement with a case reads all the constraints.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from chasepipe.logic.cases import relaxed
from chasepipe.logic.collector import collector_paused
from chasepipe.logic.rules import Case, Fact, FewValues, Origin, Program, Rule
from chasepipe.logic.terms import (
    DIFFERENT,
    EQUALITIES,
    NOTHING,
    SAME,
    THING,
    Atom,
    Constant,
    Predicate,
    helper,
)
from chasepipe.tbox.analysis.disjunctions import is_written
from chasepipe.tbox.analysis.graphs import derived, read_negatively
from chasepipe.tbox.domain import with_vocabulary
from chasepipe.tbox.owl.model import Argument, Axiom, Node
from chasepipe.tbox.owl.translate.translator import Translator, datatype_definitions
from chasepipe.tbox.reading import Tbox

# Effects that are no facts, as predicates, so that one search follows them all.
_ALWAYS = helper("module:always", 0)
_CONSISTENCY = helper("module:consistency", 0)
_BARE_NAME = helper("module:bare-name", 0)  # lets an equality merge text that it would else refuse
_CONSTRAINTS = (_CONSISTENCY, NOTHING, DIFFERENT)


@dataclass(slots=True)
class Statement:
    """What one statement of a rule file means."""

    origin: Origin
    rules: list[Rule] = field(default_factory=list)
    facts: list[Fact] = field(default_factory=list)
    cases: list[Case] = field(default_factory=list)

    def atoms(self) -> list[Atom]:
        ruled = [each for rule in self.rules for each in (*rule.head, *rule.body, *rule.negated)]
        return ruled + [fact.atom for fact in self.facts]


class Selection(NamedTuple):
    axioms: list[Node]
    statements: list[Statement]
    vocabulary: set[Predicate]  # what the module must declare
    total: int  # axioms and statements of the whole TBox


class _Effect(NamedTuple):
    reads: set[Predicate]
    derives: set[Predicate]


def select_module(
    tbox: Tbox, signature: Collection[Predicate], merges_names: bool, constraints: bool
) -> Selection:
    """Without `constraints`, the guarantee holds only for data that is consistent with the whole TBox."""
    program = tbox.program
    with collector_paused():
        written = tbox.ontology.axioms if tbox.ontology else ()
        axioms = list({each.node: each for each in written if not _only_declares(each.node)}.values())
        statements = _statements(program, {each.file for each in written})
        effects = [
            *_axiom_effects(axioms, tbox),
            *(_statement_effect(each, program, merges_names) for each in statements),
        ]
    # That a value has few cases follows from several axioms together, so no single one shows it.
    has_few_values = any(isinstance(case, FewValues) for case in program.cases)
    tests = _CONSTRAINTS if constraints or has_few_values else ()
    kept, relevant = _reach(effects, [*signature, _ALWAYS, *EQUALITIES, *tests])
    vocabulary = relevant.union(*(effects[at].derives for at in kept))
    if THING in relevant:  # the kind of a property says which terms of the data are individuals
        vocabulary.update(program.object_properties, program.data_properties, program.annotation_properties)
    return Selection(
        [each.node for at, each in enumerate(axioms) if at in kept],
        [each for at, each in enumerate(statements, len(axioms)) if at in kept],
        vocabulary,
        len(effects),
    )


def _reach(effects: Sequence[_Effect], wanted: Iterable[Predicate]) -> tuple[set[int], set[Predicate]]:
    producers: defaultdict[Predicate, list[int]] = defaultdict(list)
    for at, effect in enumerate(effects):
        for predicate in effect.derives:
            producers[predicate].append(at)
    kept: set[int] = set()
    relevant: set[Predicate] = set()
    pending = list(wanted)
    while pending:
        relevant.add(predicate := pending.pop())
        for at in set(producers.pop(predicate, ())) - kept:
            kept.add(at)
            pending += effects[at].reads
    return kept, relevant


def _only_declares(axiom: Node) -> bool:
    """Classes and properties are declared anew, as the module needs them."""
    match axiom:
        case ("Declaration", (Node(kind, _),)):
            return kind not in ("NamedIndividual", "Datatype")
    return False


def _statements(program: Program, owl_files: Collection[str]) -> list[Statement]:
    found: dict[Origin, Statement] = {}
    parts: list[Rule | Fact | Case] = [*program.rules, *program.facts, *program.cases]
    for part in parts:
        if part.origin.file and part.origin.file not in owl_files:
            statement = found.setdefault(part.origin, Statement(part.origin))
            if isinstance(part, Rule):
                statement.rules.append(part)
            elif isinstance(part, Fact):
                statement.facts.append(part)
            else:
                statement.cases.append(part)
    return sorted(found.values(), key=lambda each: (each.origin.file, each.origin.line))


def _effect(rules: Sequence[Rule], facts: Sequence[Fact], cases: Sequence[Case], program: Program) -> _Effect:
    """A statement defines its own helpers, so they link it to no other."""
    possible = relaxed(filter(is_written, cases))
    rules = [*rules, *possible]
    reads = {each.predicate for rule in rules for each in (*rule.body, *read_negatively(rule))}
    derives = {each.predicate for rule in rules for each in derived(rule)}
    derives.update(fact.atom.predicate for fact in facts)
    effect = _Effect(
        {each for each in reads if not each.is_helper},
        {each for each in derives if not each.is_helper or each in EQUALITIES},
    )
    if possible or DIFFERENT in reads:  # two individuals are the same or different
        effect.reads.update(_CONSTRAINTS)
    if not all(map(derived, rules)):
        effect.derives.add(_CONSISTENCY)
    if facts or _adds_individuals(rules, program):
        effect.derives.add(THING)
    return effect


def _adds_individuals(rules: Sequence[Rule], program: Program) -> bool:
    some, none = (with_vocabulary(program, each, always_thing=True) for each in (rules, ()))
    return len(some[0]) - len(rules) > len(none[0]) or len(some[1]) > len(none[1])


def _statement_effect(statement: Statement, program: Program, merges_names: bool) -> _Effect:
    effect = _effect(statement.rules, statement.facts, statement.cases, program)
    terms = (term for each in statement.atoms() for term in each.terms)
    if any(isinstance(term, Constant) and term.text in program.names for term in terms):
        effect.derives.add(_BARE_NAME)
    if merges_names and SAME in effect.derives:
        effect.reads.add(_BARE_NAME)
    return effect


def _axiom_effects(axioms: Sequence[Axiom], tbox: Tbox) -> Iterator[_Effect]:
    """Each is translated alone, since the whole translation credits a shared rule to one axiom only."""
    program, definitions = tbox.program, datatype_definitions(axioms)
    unused = {gap.origin.statement for gap in (*program.gaps, *tbox.query_gaps)}
    stated = {fact.origin.statement: fact.atom.predicate for fact in program.facts}
    for axiom in axioms:
        node = axiom.node
        if node.kind == "AnnotationAssertion" and node not in unused:
            yield _Effect(set(), {stated[node]} if node in stated else set())
        else:
            translator = Translator(definitions)
            translator.add([axiom])
            alone = translator.program()
            effect = _effect(alone.rules, alone.facts, alone.cases, program)
            if alone.gaps or node in unused or node.kind == "DatatypeDefinition":
                effect.derives.add(_ALWAYS)
                effect.reads.update(Predicate(name, arity) for name in _iris(node) for arity in (1, 2))
            if translator.data.limits:  # a data range is not only a constraint: it may fix an unknown value
                effect.derives.add(_ALWAYS)
            yield effect


def _iris(axiom: Node) -> Iterator[str]:
    pending: list[Argument] = [axiom]
    while pending:
        argument = pending.pop()
        if isinstance(argument, Node):
            pending += argument.args
        elif isinstance(argument, str):
            yield argument
