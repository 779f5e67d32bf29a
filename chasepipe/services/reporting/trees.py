"""A proof as a tree of bounded size."""

from __future__ import annotations

from typing import NamedTuple

from chasepipe.services.proofs.model import Proof, Step

MOST_STEPS = 30


class Branch(NamedTuple):
    step: Step
    premises: list[Branch]


class Tree(NamedTuple):
    root: Branch
    left_out: int  # steps


def proof_tree(proof: Proof) -> Tree:
    """Breadth first, so that the deepest steps are cut. A step that is used again is not proved again."""
    root = Branch(proof.steps[0], [])
    pending, shown = [root], {0}
    for branch in pending:
        if len(shown) >= MOST_STEPS:
            break
        for number in branch.step.premises:
            premise = Branch(proof.steps[number], [])
            branch.premises.append(premise)
            if number not in shown:
                pending.append(premise)
            shown.add(number)
    return Tree(root, len(proof.steps) - len(shown))
