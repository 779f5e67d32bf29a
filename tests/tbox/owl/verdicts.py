"""Consistency and entailment by translation and the naive chase: True, False, or None if undecided."""

import chasepipe
from chasepipe.logic.cases import splitting, with_differences
from chasepipe.logic.rules import Program
from chasepipe.tbox.owl.claims import refutations
from chasepipe.tbox.owl.translate import FEW_VALUES, translate
from tests.tbox.owl.naive_chase import NaiveChase
from tests.tbox.owl.shorthand import document


def is_consistent(program, **bounds):
    """A chase that was cut counts as ended, so the bounds must be generous for the ontology."""
    if not NaiveChase(program, **bounds).consistent:
        return False
    if splitting(with_differences(program).cases):  # the Horn rules alone may be incomplete
        return None
    return None if any(gap.reason != FEW_VALUES for gap in program.gaps) else True


def is_entailed(claim, premise, **bounds):
    program = translate(premise)
    verdicts = [
        is_consistent(Program.union([program, each]), **bounds) for each in refutations(claim, premise)
    ]
    return False if True in verdicts else None if None in verdicts else True


def verdict_by_cases(kb, claim, premise):
    """What the whole reasoner says of two texts, for claims that the naive chase leaves undecided."""
    claim_file, tbox = kb.file("claim.ofn", document(claim)), kb.file("kb.ofn", document(premise))
    return chasepipe.entails(claim_file, tbox=tbox).verdict
