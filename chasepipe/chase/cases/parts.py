"""The task that decides parts: rows in, rows out. Parts that differ only in their names are decided once.

A row has its `part`, a `kind`, a predicate or role `p`, a number `n`, terms from `a0` on, and a `text`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from hashlib import blake2b
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from chasepipe.chase.cases import ANY_PREDICATE
from chasepipe.chase.cases.boundary import Setting
from chasepipe.chase.cases.deciding import Part, Profile, Verdict, decide
from chasepipe.engines.algebra.expressions import ColumnType
from chasepipe.engines.algebra.keys import key_of
from chasepipe.engines.tables import arguments
from chasepipe.logic.collector import collector_paused
from chasepipe.logic.terms import NULL, Constant

Integers: TypeAlias = NDArray[np.int64]
KIND, P, N, A0, A1 = range(5)
OWN_CLASSES = -1  # in place of a role
REFINEMENTS = 3
MOST_REMEMBERED = 100_000
# Each costs a whole budget, and the result is incomplete after the first.
MOST_GIVEN_UP = 3
SOMETHING = Constant("something", NULL)


class Given(IntEnum):
    FACT = 0  # of p, with n terms
    MEMBER = 1  # a0 has the profile a1
    PROFILE = 2  # the profile a0 has n neighbours over the role p with the classes a1
    CLASSES = 3  # the text lists the classes a0
    KEY = 4  # the text is the key of a0


class Found(IntEnum):
    FACT = 0  # of p, with n terms. Where a term is missing, `k0` and so on have its key.
    STUB_FACT = 1  # the neighbours of a0 over the role n with the classes a1 are in the class p
    CONTRADICTION = 2  # in every case for a0
    WANT = 3
    UNDECIDED = 4
    VARYING = 5
    CUT = 6


def result_schema(width: int) -> dict[str, ColumnType]:
    numbers: dict[str, ColumnType] = dict.fromkeys(["part", "kind", "p", "n", *arguments(width)], "int")
    return numbers | dict.fromkeys(key_columns(width), "text")


def key_columns(width: int) -> list[str]:
    return [f"k{place}" for place in range(width)]


def decide_parts(setting: Setting, width: int, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """The rows of a part must be adjacent."""
    verdicts: dict[bytes, Verdict] = {}
    notes: set[tuple[int, int]] = set()
    output, given_up = _Output(width), 0
    for name, rows, texts in _parts(batches, width):
        terms, renamed = _canonical(rows)
        digest = blake2b(
            renamed.tobytes() + repr(sorted(_keys(rows, texts, terms).items())).encode()
        ).digest()
        if (verdict := verdicts.get(digest)) is None:
            with collector_paused():
                verdict = decide(setting, _part(renamed, rows, texts, terms))
            if len(verdicts) < MOST_REMEMBERED:
                verdicts[digest] = verdict
            if verdict.ran_out:
                given_up += 1
            if verdict.is_cut:
                notes.add((Found.CUT, 0))
            notes.update((Found.WANT, want) for want in verdict.wants)
            notes.update((Found.UNDECIDED, predicate) for predicate in verdict.undecided)
            notes.update((Found.VARYING, predicate) for predicate in verdict.varying)
        output.add(name, verdict, terms.tolist())
        if output.is_full:
            yield output.take()
        # Large parts are not worth deciding when they are about to be cut anew.
        if given_up >= MOST_GIVEN_UP or (verdict.wants and len(terms) > 1 and not setting.is_final):
            notes.add((Found.UNDECIDED, ANY_PREDICATE))
            break
    for kind, predicate in sorted(notes):
        output.row(0, kind, predicate, 0, ())
    yield output.take()


def _parts(batches: Iterable[pa.RecordBatch], width: int) -> Iterator[tuple[int, Integers, list[str]]]:
    """Each part's name, its rows, and the texts of those that have one."""
    name, pieces, texts = 0, list[Integers](), list[str]()
    for batch in batches:
        names = batch["part"].to_numpy()
        rows = np.column_stack([batch[column].to_numpy() for column in ("kind", "p", "n", *arguments(width))])
        worded = np.flatnonzero(rows[:, KIND] >= Given.CLASSES)
        words = batch["text"].take(pa.array(worded)).to_pylist()
        cuts = [0, *(np.flatnonzero(names[1:] != names[:-1]) + 1).tolist(), len(names)]
        places = np.searchsorted(worded, cuts).tolist()
        for number in range(len(cuts) - 1 if len(names) else 0):
            if pieces and names[cuts[number]] != name:
                yield name, np.concatenate(pieces), texts
                pieces, texts = [], []
            name = int(names[cuts[number]])
            pieces.append(rows[cuts[number] : cuts[number + 1]])
            texts += words[places[number] : places[number + 1]]
    if pieces:
        yield name, np.concatenate(pieces), texts


def _canonical(rows: Integers) -> tuple[Integers, Integers]:
    """The terms in an order that follows from the shape of the part, and its rows renamed by that.

    Equal results mean equal parts. Equal parts nearly always give equal results, which is all that it takes.
    """
    named = rows[rows[:, KIND] <= Given.MEMBER]
    is_member = named[:, KIND] == Given.MEMBER
    arity = np.where(is_member, 1, named[:, N])
    is_term = np.arange(named.shape[1] - A0) < arity[:, None]
    terms, places = np.unique(named[:, A0:][is_term], return_inverse=True)
    renamed = named.copy()
    order = np.arange(len(terms))
    if len(terms) > 1:
        renamed[:, A0:][is_term] = 0
        order = np.argsort(_colours(renamed, is_term, places, len(terms)), kind="stable")
    renamed[:, A0:][is_term] = np.argsort(order)[places]
    return terms[order], renamed[np.lexsort(renamed.T[::-1])]


def _colours(
    nameless: Integers, is_term: NDArray[np.bool_], places: Integers, terms: int
) -> NDArray[np.uint64]:
    """Colour refinement: a term's colour sums up the rows that it is in, with their terms' colours."""
    weights = _mixed(np.arange(1, nameless.shape[1] + 1, dtype=np.uint64))
    row_of, column_of = np.nonzero(is_term)
    colours, table = np.zeros(terms, np.uint64), nameless.astype(np.uint64)
    for _ in range(REFINEMENTS):
        table[:, A0:][is_term] = colours[places]
        np.add.at(colours, places, _mixed(_mixed(table @ weights)[row_of] + weights[column_of]))
    return colours


def _mixed(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    spread = numbers * np.uint64(0x9E3779B97F4A7C15)
    spread ^= spread >> np.uint64(29)
    return spread * np.uint64(0xBF58476D1CE4E5B9)


def _worded(rows: Integers, texts: Sequence[str], kind: Given) -> dict[int, str]:
    described = rows[rows[:, KIND] >= Given.CLASSES][:, [KIND, A0]].tolist()
    return {subject: text for (found, subject), text in zip(described, texts, strict=True) if found == kind}


def _keys(rows: Integers, texts: Sequence[str], terms: Integers) -> dict[int, str]:
    if not (keys := _worded(rows, texts, Given.KEY)):
        return {}
    return {number: keys[term] for number, term in enumerate(terms.tolist()) if term in keys}


def _part(renamed: Integers, rows: Integers, texts: Sequence[str], terms: Integers) -> Part:
    own: dict[int, int] = {}
    stubs: dict[int, list[tuple[int, int, int]]] = {}
    for _, role, count, profile, classes, *_ in sorted(rows[rows[:, KIND] == Given.PROFILE].tolist()):
        if role == OWN_CLASSES:
            own[profile] = classes
        else:
            stubs.setdefault(profile, []).append((role, classes, count))
    facts, profiles = [], []
    for kind, predicate, arity, *values in renamed.tolist():
        if kind == Given.FACT:
            facts.append((predicate, tuple(values[:arity])))
        else:
            profiles.append(Profile(own[values[1]], stubs.get(values[1], [])))
    listed = _worded(rows, texts, Given.CLASSES)
    sets = {number: list(map(int, text.split(","))) for number, text in listed.items()}
    return Part(facts, _keys(rows, texts, terms), profiles, sets)


class _Output:
    MOST_ROWS = 100_000

    def __init__(self, width: int) -> None:
        self._width, self._rows = width, list[tuple[object, ...]]()

    @property
    def is_full(self) -> bool:
        return len(self._rows) >= self.MOST_ROWS

    def add(self, part: int, verdict: Verdict, terms: Sequence[int]) -> None:
        for predicate, references in verdict.facts:
            values = [terms[value] if isinstance(value, int) else value for value in references]
            self.row(part, Found.FACT, predicate, len(values), values)
        for own, (owner, role, classes) in verdict.stub_facts:
            self.row(part, Found.STUB_FACT, own, role, (terms[owner], classes))
        if verdict.is_inconsistent:
            self.row(
                part,
                Found.CONTRADICTION,
                0,
                1,
                [SOMETHING if verdict.culprit is None else terms[verdict.culprit]],
            )

    def row(
        self, part: int, kind: int, predicate: int, number: int, values: Sequence[int | Constant]
    ) -> None:
        padded = [*values, *[0] * (self._width - len(values))]
        ids = [value if isinstance(value, int) else None for value in padded]
        keys = ["" if isinstance(value, int) else key_of(value) for value in padded]
        self._rows.append((part, int(kind), predicate, number, *ids, *keys))

    def take(self) -> pa.RecordBatch:
        schema, rows, self._rows = result_schema(self._width), self._rows, []
        return pa.record_batch(
            {
                name: pa.array([row[place] for row in rows], pa.string() if kind == "text" else pa.int64())
                for place, (name, kind) in enumerate(schema.items())
            }
        )
