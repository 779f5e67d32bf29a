"""Facts as text. A case that is a helper's fact is worded as the alternative that the user wrote."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

from chasepipe.errors import InputError
from chasepipe.files.document import Document
from chasepipe.logic.dataranges.ranges import DataRange, deserialise
from chasepipe.logic.rules import Choice, Origin, Program
from chasepipe.logic.terms import EQUALITIES, HELPER, IRI, SAME, Atom, Constant, Predicate, Term, local_name
from chasepipe.services.proofs.derivations import LIES_IN, is_hidden
from chasepipe.tbox.owl.read import read_ontology
from chasepipe.tbox.owl.translate import concepts
from chasepipe.tbox.owl.translate.clauses import Normaliser
from chasepipe.tbox.owl.translate.concepts import BOTTOM, TOP, Concept
from chasepipe.tbox.owl.translate.translator import Translator
from chasepipe.tbox.syntax.printing import show_atom, show_term


def show_fact(fact: Atom, prefixes: Mapping[str, str]) -> str:
    return show_atom(Atom(SAME, fact.terms) if fact.predicate in EQUALITIES else fact, prefixes)


class Wording:
    def __init__(self, program: Program) -> None:
        self._program, self._prefixes = program, program.prefixes
        self._meanings: dict[Predicate, Concept | None] = {}
        self.conjunctions: dict[Atom, Sequence[Atom]] = {}  # for which an atom stands

    def show(self, fact: Atom) -> str:
        predicate, terms = fact
        if not is_hidden(predicate):
            return show_fact(fact, self._prefixes)
        if fact in self.conjunctions:
            return ", ".join(map(self.show, self.conjunctions[fact]))
        if predicate == LIES_IN:
            return f"{self._term(terms[0])} in {self._range(deserialise(Constant(*terms[1]).text))}"
        for rule in self._program.rules if predicate.name.startswith(HELPER + "case:") else ():
            if [atom.predicate for atom in rule.body] == [predicate]:
                binding = dict(zip(rule.bound, terms, strict=True))
                return ", ".join(self.show(atom.substitute(binding)) for atom in rule.head)
        about = ", ".join(map(self._term, terms))
        if (concept := self._meaning(predicate)) and HELPER not in concept.key:
            if isinstance(concept, concepts.Nominal):
                return f"{about} = {self._term(concept.individual)}"
            return f"({self._concept(concept, False)})({about})"
        if predicate in self._choices:
            choice = self._choices[predicate]
            number = 1 + [head.predicate for head in choice.heads].index(predicate)
            return f"case {number} of the axiom at {choice.origin.place}, for {about}"
        return f"what the axiom asks of {about or 'the facts'}"

    @cached_property
    def _choices(self) -> dict[Predicate, Choice]:
        choices = (case for case in reversed(self._program.cases) if isinstance(case, Choice))
        return {head.predicate: choice for choice in choices for head in choice.heads}

    def _meaning(self, predicate: Predicate) -> Concept | None:
        if predicate not in self._meanings and predicate in self._choices:
            self._meanings.update(_meanings(self._choices[predicate].origin))
        return self._meanings.setdefault(predicate, None)

    def _term(self, term: Term) -> str:
        return show_term(term, self._prefixes)

    def _name(self, iri: str) -> str:
        return self._term(Constant(iri, IRI))

    def _concept(self, concept: Concept, nested: bool = True) -> str:
        """In Manchester syntax."""
        if concept is TOP or concept is BOTTOM:
            return "owl:Thing" if concept is TOP else "owl:Nothing"
        if isinstance(concept, concepts.Named):
            return self._name(concept.predicate.name)
        if isinstance(concept, concepts.Nominal):
            return f"{{{self._term(concept.individual)}}}"
        if isinstance(concept, concepts.Values):
            return self._range(concept.range)
        if isinstance(concept, concepts.Loop):
            text = f"{self._role(concept.role)} Self"
        elif isinstance(concept, concepts.And):
            text = " and ".join(map(self._concept, concept.parts))
        elif isinstance(concept, concepts.AtLeast):
            word = "some" if concept.count == 1 else f"min {concept.count}"
            text = self._restriction(concept.role, word, concept.filler)
        elif members := concepts.disjuncts(concept):
            text = " or ".join(map(self._concept, members))
        elif not isinstance(excess := concept.operand, concepts.AtLeast):
            text = f"not {self._concept(concept.operand)}"
        elif excess.count == 1 and excess.filler is not TOP:
            text = self._restriction(excess.role, "only", concepts.negation(excess.filler))
        else:
            text = self._restriction(excess.role, f"max {excess.count - 1}", excess.filler)
        return f"({text})" if nested else text

    def _restriction(self, role: concepts.Role, word: str, filler: Concept) -> str:
        shown = "rdfs:Literal" if role.is_data and filler is TOP else self._concept(filler)
        return f"{self._role(role)} {word} {shown}"

    def _role(self, role: concepts.Role) -> str:
        name = self._name(role.predicate.name)
        return f"inverse {name}" if role.inverted else name

    def _range(self, data_range: DataRange) -> str:
        kind, name, values, parts = data_range
        listed = ", ".join(map(self._term, values))
        if kind == "datatype":
            return self._name(name)
        if kind == "facet":
            return f"[{local_name(name)} {listed}]"
        if kind == "one of":
            return f"{{{listed}}}"
        if kind == "not":
            return f"(not {self._range(parts[0])})"
        return f"({' and '.join(map(self._range, parts))})" if parts else "rdfs:Literal"


class _Recorder(Normaliser):
    meanings: dict[Predicate, Concept]

    def subclass(self, concept: Concept) -> Predicate:
        self.meanings.setdefault(predicate := super().subclass(concept), concept)
        return predicate

    def recognised(self, concept: Concept, within: Concept = TOP) -> Concept:
        if isinstance(marked := super().recognised(concept, within), concepts.Named):
            self.meanings[marked.predicate] = concept
        return marked


def _meanings(origin: Origin) -> dict[Predicate, Concept]:
    """A helper's name is a digest of its meaning, so translating the axiom again tells which is which."""
    try:
        axioms = read_ontology(
            [Document("axiom.ofn", f"Ontology({origin.statement})")], lambda _: None
        ).axioms
    except InputError:
        return {}
    translator = Translator({})
    translator.rules = recorder = _Recorder(translator.out, translator.data)
    recorder.meanings = {}
    translator.add(axioms)
    return recorder.meanings
