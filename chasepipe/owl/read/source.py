"""What every syntax's reader hands over."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from chasepipe.errors import InputError
from chasepipe.logic.rules import Gap
from chasepipe.owl.model import Axiom
from chasepipe.owl.read.vocabulary import Vocabulary

MAX_NESTING = 100

Reading: TypeAlias = tuple[list[Axiom], list[Gap]]


@dataclass(slots=True)
class Source:
    """A parsed document. RDF and Manchester syntax yield axioms only once all declarations are known."""

    name: str
    survey: Callable[[Vocabulary], None]  # adds what the document says about the sorts of its names
    read: Callable[[Vocabulary], Reading]
    iris: list[str] = field(default_factory=list)  # the ontology IRI and the version IRI
    imports: list[str] = field(default_factory=list)
    prefixes: dict[str, str] = field(default_factory=dict)


def too_deep(file: str, line: int = 0, column: int = 0) -> InputError:
    cause = f"a class expression or data range is nested more than {MAX_NESTING} deep"
    return InputError(cause, "Give the inner parts names of their own.", file, line, column)
