"""Backward chaining with existential rules, for those whose chase does not end."""

from chasepipe.tbox.rewriting.consequences import named_consequences
from chasepipe.tbox.rewriting.queries import Rewriting, rewrite

__all__ = ["Rewriting", "named_consequences", "rewrite"]
