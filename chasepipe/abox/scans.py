"""Readings, gathered into as few scans as suits the engine."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa

from chasepipe.abox.bad_rows import as_facts, bad_file, bad_row
from chasepipe.abox.columns import integers, repeated
from chasepipe.abox.model import BAD_ROW, BadRow, FactSource
from chasepipe.abox.rows import Facts, Reading, Rejected, Span, about
from chasepipe.engines.algebra.expressions import ColumnType
from chasepipe.engines.protocol import Engine
from chasepipe.engines.readers import Task
from chasepipe.errors import InputError, LimitError
from chasepipe.logic.terms import Predicate

SPAN_BYTES = 64 << 20
# From this size a relation's file has a scan of its own, where that is cheap.
SOLO_BYTES = 1 << 18
# Wider relations are scanned apart, so that classes and properties are not padded to their width.
NARROW = 4
_BAD_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True, slots=True)
class Job:
    number: int  # of the input
    name: str
    size: int
    reading: Reading


def schema_of(width: int, mixed: bool) -> dict[str, ColumnType]:
    schema: dict[str, ColumnType] = {f"a{position}": "text" for position in range(width)}
    return {**schema, "source": "id", "name": "text", "arity": "id"} if mixed else {**schema, "source": "id"}


def fact_sources(engine: Engine, jobs: Sequence[Job]) -> list[FactSource]:
    return _local_sources(engine, jobs) if engine.readers().in_process else _distributed_sources(engine, jobs)


def batches(job: Job, span: Span, width: int) -> Iterator[pa.RecordBatch]:
    """For a source of mixed predicates, with the bad rows among them."""
    for facts, _ in _checked(job, span):
        yield _batch(facts, job.number, width, mixed=True)


def _checked(job: Job, span: Span) -> Iterator[tuple[Facts, bool]]:
    """The facts, and whether they are bad rows. An error would not come back from an executor intact."""
    bad: list[BadRow] = []
    try:
        for item in job.reading.read(span):
            if isinstance(item, Rejected):
                bad.append(bad_row(job.name, job.reading.unit, span, item))
            elif item.rows:
                yield item, False
            if len(bad) == _BAD_ROWS_AT_ONCE:
                yield as_facts(bad), True
                bad = []
    except InputError as error:
        bad.append(bad_file(job.name, error))
    except LimitError as error:
        bad.append(bad_file(job.name, InputError(str(error).splitlines()[0], "Correct the value.")))
    if bad:
        yield as_facts(bad), True


def _batch(facts: Facts, number: int, width: int, mixed: bool) -> pa.RecordBatch:
    padding = [repeated("", facts.rows)] * (width - len(facts.terms)) if width > len(facts.terms) else []
    columns = [*facts.terms, *padding, integers(np.full(facts.rows, number))]
    if mixed:
        names = repeated(facts.name, facts.rows) if isinstance(facts.name, str) else facts.name
        columns += [names, integers(np.full(facts.rows, len(facts.terms)))]
    return pa.RecordBatch.from_arrays(columns, list(schema_of(width, mixed)))


def _rows(jobs: Iterable[Job]) -> int | None:
    bounds = [job.reading.rows for job in jobs]
    return None if None in bounds else sum((bound or 0) + 1 for bound in bounds)  # and a fault of the file


class _LocalJob:
    """Keeps its bad rows for a source of their own, so that its facts may have one predicate."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._bad: list[Facts] | None = None

    def facts(self, width: int, mixed: bool) -> Iterator[pa.RecordBatch]:
        return (_batch(facts, self.job.number, width, mixed) for facts in self._good())

    def _good(self) -> Iterator[Facts]:
        bad = []
        for facts, is_bad in _checked(self.job, Span()):
            if is_bad:
                bad.append(facts)
            else:
                yield facts
        self._bad = bad

    def bad_rows(self) -> Iterator[pa.RecordBatch]:
        if self._bad is None:  # they were asked for before the facts
            for _ in self._good():
                pass
        return (_batch(facts, self.job.number, BAD_ROW.arity, mixed=False) for facts in self._bad or ())


def _local_sources(engine: Engine, jobs: Sequence[Job]) -> list[FactSource]:
    groups: defaultdict[tuple[int, Predicate | None], list[_LocalJob]] = defaultdict(list)
    for job in jobs:
        with about(job.name):
            width = job.reading.width if isinstance(job.reading.width, int) else job.reading.width()
        groups[width, job.reading.predicate if job.size >= SOLO_BYTES else None].append(_LocalJob(job))
    sources, readers = [], engine.readers()
    for (width, predicate), group in groups.items():
        tasks = [Task(partial(each.facts, width, not predicate), each.job.size) for each in group]
        frame = readers.scan(tasks, _rows(each.job for each in group), **schema_of(width, not predicate))
        sources.append(FactSource(frame, width, predicate))
    if tasks := [Task(each.bad_rows, 0) for group in groups.values() for each in group]:
        frame = readers.scan(tasks, _rows(jobs), **schema_of(BAD_ROW.arity, mixed=False))
        sources.append(FactSource(frame, BAD_ROW.arity, BAD_ROW))
    return sources


def _distributed_sources(engine: Engine, jobs: Sequence[Job]) -> list[FactSource]:
    spans = [_spans(job) for job in jobs]
    questions = [
        (number, *question) for number, job in enumerate(jobs) for question in _questions(job, spans[number])
    ]
    answers = _survey(engine, questions)
    groups: defaultdict[bool, list[tuple[Job, int, list[Span]]]] = defaultdict(list)
    for number, job in enumerate(jobs):
        width = job.reading.width if isinstance(job.reading.width, int) else answers[number]
        groups[width > NARROW].append((job, width, [Span()] if answers.get(number) else spans[number]))
    sources = []
    for group in groups.values():
        width = max(BAD_ROW.arity, *(width for _, width, _ in group))
        tasks = [
            Task(partial(batches, job, span, width), job.size // len(parts))
            for job, _, parts in group
            for span in parts
        ]
        frame = engine.readers().scan(tasks, _rows(job for job, _, _ in group), **schema_of(width, True))
        sources.append(FactSource(frame, width))
    return sources


def _spans(job: Job) -> list[Span]:
    count = job.size // SPAN_BYTES if job.reading.division else 0
    if count < 2:
        return [Span()]
    starts = [job.size * part // count for part in range(count)]
    return [*(Span(start, end) for start, end in pairwise(starts)), Span(starts[-1])]


def _questions(job: Job, spans: Sequence[Span]) -> list[tuple[Callable[[], int], int]]:
    """What must be known before a job is planned, and how many bytes it takes to find out."""
    reading = job.reading
    if not isinstance(reading.width, int):
        return [(reading.width, job.size)]
    if len(spans) > 1 and reading.division and (test := reading.division.has_long_record):
        return [(partial(test, span), job.size // len(spans)) for span in spans]
    return []


def _survey(engine: Engine, questions: Sequence[tuple[int, Callable[[], int], int]]) -> dict[int, int]:
    """The greatest answer for each job, from one pass on the executors."""
    if not questions:
        return {}
    tasks = [Task(partial(_answer, at, question), size) for at, question, size in questions]
    return dict(sorted(engine.rows(engine.readers().scan(tasks, None, job="int", answer="int"))))


def _answer(at: int, question: Callable[[], int]) -> Iterator[pa.RecordBatch]:
    try:
        answer = int(question())
    except (InputError, LimitError):
        answer = 1  # the file is then read whole, which reports the fault
    yield pa.RecordBatch.from_arrays([integers(np.array([each])) for each in (at, answer)], ["job", "answer"])
