"""Entailment by refutation: a claim follows when every way for it to be false is inconsistent."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from chasepipe.logic.collector import collector_paused
from chasepipe.logic.rules import Gap, Origin, Program
from chasepipe.tbox.owl.model import Axiom, Node, Ontology
from chasepipe.tbox.owl.translate import anonymous
from chasepipe.tbox.owl.translate.negations import NON_LOGICAL, counterexamples
from chasepipe.tbox.owl.translate.output import TOO_DEEP, UnusableError
from chasepipe.tbox.owl.translate.translator import Translator, datatype_definitions


def refutations(claim: Ontology, premise: Ontology) -> list[Program]:
    """The claim is entailed exactly when `translate(premise)` + P is inconsistent for every program P.

    A P with gaps is weaker than it should be: inconsistency still counts, but consistency proves nothing.
    Each P has the rules for its data ranges to meet those of the premise.
    """
    refuter, stated = _Refuter(premise), {axiom.node for axiom in premise.axioms}
    logical = [axiom for axiom in claim.axioms if axiom.node.kind not in NON_LOGICAL]
    groups = anonymous.components(logical)
    settled = stated.union(axiom.node for group in groups for axiom in group)
    groups += [[axiom] for axiom in logical if axiom.node not in settled]
    programs = [Program(gaps=claim.gaps, is_owl=True)] if claim.gaps else []
    for group in groups:
        origin = Origin(group[0].file, group[0].line, group[0].node)
        try:
            programs.extend(refuter.refute([axiom.node for axiom in group], origin))
        except UnusableError as error:
            programs.append(Program(gaps=(Gap(str(error), origin),), is_owl=True))
        except RecursionError:
            programs.append(Program(gaps=(Gap(TOO_DEEP, origin._replace(statement="")),), is_owl=True))
    return programs


class _Refuter:
    def __init__(self, premise: Ontology) -> None:
        self._premise = premise
        self._definitions = datatype_definitions(premise.axioms)

    @cached_property
    def _translated_premise(self) -> Translator:
        translator = Translator(self._definitions)
        with collector_paused():
            translator.add(self._premise.axioms)
        return translator

    def refute(self, claims: Sequence[Node], origin: Origin) -> Iterator[Program]:
        """For one axiom, or for those that share anonymous individuals."""
        if not any(anonymous.anonymous_in(claims[0])):
            for counterexample in counterexamples(claims[0]):
                yield self._program(counterexample, origin)
        elif denial := anonymous.denial(claims):
            yield self._program([denial], origin)
        else:
            raise UnusableError("anonymous individuals are used in a way that no query expresses")

    def _program(self, axioms: Sequence[Node], origin: Origin) -> Program:
        translator = Translator(self._definitions)
        translator.add(Axiom(axiom, origin.file, origin.line) for axiom in axioms)
        return translator.program(self._translated_premise if translator.read.data_properties else None)
