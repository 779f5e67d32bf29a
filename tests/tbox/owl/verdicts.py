"""Consistency and entailment by translation and the naive chase: True, False, or None if undecided."""

from chasepipe.logic.rules import Program
from chasepipe.tbox.owl.claims import refutations
from chasepipe.tbox.owl.translate import FEW_VALUES, translate
from tests.tbox.owl.naive_chase import NaiveChase


def is_consistent(program, **bounds):
    """A chase that was cut counts as ended, so the bounds must be generous for the ontology."""
    if not NaiveChase(program, **bounds).consistent:
        return False
    return None if any(gap.reason != FEW_VALUES for gap in program.gaps) else True


def is_entailed(claim, premise, **bounds):
    program = translate(premise)
    verdicts = [
        is_consistent(Program.union([program, each]), **bounds) for each in refutations(claim, premise)
    ]
    return False if True in verdicts else None if None in verdicts else True
