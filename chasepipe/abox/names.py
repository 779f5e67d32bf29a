"""Matching the names that people give to files and columns with those that the TBox and mappings use."""

from __future__ import annotations

import difflib
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property

from chasepipe.errors import InputError
from chasepipe.logic.terms import OWL, RDF, RDFS, XSD, Predicate, local_name

_STANDARD_PREFIXES = {"rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD}
# Comparing each of very many files with each of very many names would take longer than the run.
_MOST_COMPARISONS = 200_000

TRIPLE_COLUMNS = (("subject", "predicate", "object"), ("s", "p", "o"))
TRIPLE_EXTRAS = frozenset({"graph", "g", "datatype", "language", "lang"})


def fold(name: str) -> str:
    """What is left of a name without letter case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]+", "", name).casefold()


def triple_columns(columns: Sequence[str]) -> list[int] | None:
    """The positions of the subject, predicate and object, if the table is one of triples."""
    folded = [fold(name) for name in columns]
    for names in TRIPLE_COLUMNS:
        if sorted(name for name in folded if name not in TRIPLE_EXTRAS) == sorted(names):
            return [folded.index(name) for name in names]
    return None


def typed_arity(columns: Sequence[str]) -> int | None:
    """The arity, if the columns are those of a store or an export."""
    folded = [fold(name) for name in columns]
    own = sorted(name for name in folded if name not in ("predicate", "inferred", "arity"))
    arity = len(own) // 2
    wanted = sorted(f"arg{number}{suffix}" for number in range(1, arity + 1) for suffix in ("", "type"))
    return arity if own == wanted and (arity or "inferred" in folded) else None


def is_layout(columns: Sequence[str]) -> bool:
    return triple_columns(columns) is not None or typed_arity(columns) is not None


def find_column(name: str, columns: Sequence[str]) -> int | None:
    for same in (str, fold):
        found = [position for position, column in enumerate(columns) if same(column) == same(name)]
        if len(found) > 1:
            listed = ", ".join(f"{columns[position]!r} (column {position + 1})" for position in found)
            raise InputError(f"{name!r} may mean any of {listed}", "Give the columns distinct names.")
        if found:
            return found[0]
    return None


def closest(name: str, candidates: Iterable[str]) -> str | None:
    folded = {fold(candidate): candidate for candidate in sorted(candidates)}
    found = difflib.get_close_matches(fold(name), folded, n=1, cutoff=0.8)
    return folded[found[0]] if found else None


class Vocabulary:
    """The predicates of a TBox, by the names that a table may call them."""

    def __init__(self, predicates: Collection[Predicate], prefixes: Mapping[str, str]) -> None:
        self.predicates = frozenset(each for each in predicates if not each.is_helper)
        self._prefixes = {**_STANDARD_PREFIXES, **{key.rstrip(":"): iri for key, iri in prefixes.items()}}
        self._comparisons = 0

    @cached_property
    def _by_name(self) -> Mapping[str, list[Predicate]]:
        index = defaultdict(list)
        for predicate in sorted(self.predicates):
            for name in {predicate.name, local_name(predicate.name)}:
                index[name].append(predicate)
        return dict(index)

    @cached_property
    def _by_folded_name(self) -> Mapping[str, str]:
        return {fold(local_name(each.name)): local_name(each.name) for each in sorted(self.predicates)}

    def expand(self, name: str) -> str:
        """Without angle brackets, and with a known prefix written out."""
        if name.startswith("<") and name.endswith(">"):
            return name[1:-1]
        prefix, colon, rest = name.partition(":")
        if colon and prefix in self._prefixes and not rest.startswith("//"):
            return self._prefixes[prefix] + rest
        return name

    def arities(self, name: str) -> set[int]:
        return {each.arity for each in self._called(name)}

    def _called(self, name: str) -> list[Predicate]:
        return self._by_name.get(name) or self._by_name.get(self.expand(name), [])

    def resolve(self, name: str, arity: int) -> Predicate:
        """The TBox's predicate of this name or local name, or else a new one."""
        fitting = [each for each in self._called(name) if each.arity == arity]
        if len(fitting) > 1 and Predicate(name, arity) not in fitting:
            raise InputError(
                f"{name} may mean {' or '.join(each.name for each in fitting)}",
                'Write the one you mean in full, for a table as predicate = "..." in its [[source]].',
            )
        if len(fitting) == 1:
            return fitting[0]
        return Predicate(name if fitting else self.expand(name), arity)

    def unread(self, predicate: Predicate) -> str | None:
        """A warning, unless the TBox has the predicate."""
        if predicate in self.predicates:
            return None
        message, name = f"no rule reads {predicate}", local_name(predicate.name)
        near = self._by_folded_name.get(fold(name))
        if not near and self._comparisons < _MOST_COMPARISONS:
            self._comparisons += len(self._by_folded_name)
            near = closest(name, self._by_folded_name.values())
        return f"{message}; did you mean {self._by_name[near][0]}?" if near else message
