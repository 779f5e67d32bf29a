"""Classification and entailment."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from chasepipe.abox.model import Abox
from chasepipe.api.preparation import abox_of, chase_options, tbox_of
from chasepipe.api.progress import Clock
from chasepipe.chase import violations
from chasepipe.chase.saturation import Saturation
from chasepipe.engines import open_engine
from chasepipe.engines.protocol import Engine
from chasepipe.errors import InconsistentError
from chasepipe.job import Job, make_job
from chasepipe.logic.collector import collector_paused
from chasepipe.logic.rules import Gap, Program
from chasepipe.logic.terms import NOTHING
from chasepipe.services import classification
from chasepipe.services.entailment import denials, supposing
from chasepipe.store.manifest import reasons
from chasepipe.tbox.reading import Tbox, read_documents
from chasepipe.tbox.strategy import Strategy, choose_strategy


@dataclass(frozen=True, slots=True)
class Classification:
    pairs: list[tuple[str, str]]  # sub and super, sorted
    reasons: tuple[str, ...]  # why pairs may be missing

    @property
    def complete(self) -> bool:
        return not self.reasons


@dataclass(frozen=True, slots=True)
class Entailment:
    verdict: Literal["yes", "no", "unknown"]
    reasons: tuple[str, ...] = ()  # why it is unknown

    @property
    def complete(self) -> bool:
        return not self.reasons

    def __bool__(self) -> bool:
        return self.verdict == "yes"


def classify(
    job: str | os.PathLike[str] | None = None, *, direct: bool = False, spark: Any = None, **settings: Any
) -> Classification:
    """Every entailed pair of named classes. An unsatisfiable class has the one pair with owl:Nothing."""
    with collector_paused():
        tbox, config, clock = _read(make_job(job, settings, spark))
        with _saturating(config, spark, clock, with_abox=False) as saturate:
            classifier = classification.Classifier(
                tbox.program, not config.unique_names, saturate, config.max_search
            )
            supers = classifier.superclasses()
            if found := classifier.contradiction:
                raise InconsistentError(
                    f"the TBox is inconsistent:\n{violations.summary(found, names=tbox.names)}"
                )
        supers = classification.direct(supers) if direct else supers
        pairs: list[tuple[str, str]] = []
        for name, entailed in supers.items():
            above = [NOTHING] if entailed is None else entailed
            pairs += sorted((name.name, superclass.name) for superclass in above if superclass != name)
    return Classification(pairs, tuple(reasons(list(classifier.gaps), tbox.names)))


def entails(
    claim: str | os.PathLike[str],
    job: str | os.PathLike[str] | None = None,
    *,
    spark: Any = None,
    **settings: Any,
) -> Entailment:
    """Whether the TBox and ABox entail a file of OWL axioms, or of DLGP facts and rules."""
    tbox, config, clock = _read(make_job(job, {**settings, "on_violation": "fail"}, spark))
    merges_names = not config.unique_names
    doubts: list[Gap] = []
    with _saturating(config, spark, clock, with_abox=True) as saturate:
        for denial in denials(read_documents([claim]), tbox):
            program = supposing(tbox.program, denial, merges_names)
            saturation = saturate(program, choose_strategy(program, merges_names, wanted=config.strategy))
            if not saturation.chase.violated():
                if not saturation.state.gaps:
                    return Entailment("no")
                doubts += saturation.state.gaps
    return Entailment("unknown", tuple(reasons(doubts, tbox.names))) if doubts else Entailment("yes")


def _read(job: Job) -> tuple[Tbox, Job, Clock]:
    clock = Clock(job.timeout)
    with clock.phase("tbox"):
        tbox, job = tbox_of(job)
    return tbox, job, clock


@contextmanager
def _saturating(job: Job, spark: Any, clock: Clock, with_abox: bool) -> Iterator[classification.Saturate]:
    """The engine starts when it is first needed."""
    with ExitStack() as stack:

        @cache
        def engine() -> Engine:
            return stack.enter_context(open_engine(job.engine, spark, job.work_dir or None))

        def saturate(program: Program, strategy: Strategy) -> Saturation:
            clock.engine = engine()
            with clock.phase("chase"):
                saturation = Saturation.begin(engine(), program, strategy, chase_options(job))
                saturation.warns = False
                abox = abox_of(engine(), job, program) if with_abox else Abox()
                saturation.load(abox, (), job.on_bad_row == "skip")
                saturation.review_input(dict(enumerate(abox.inputs)))
                saturation.run()
            return saturation

        with clock.phase("reasoning"):
            yield saturate
