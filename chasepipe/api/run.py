from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from typing import Any

from chasepipe.analysis.relevance import upstream
from chasepipe.api.info import StoreInfo
from chasepipe.api.running import (
    Clock,
    abox_of,
    chase_options,
    listed,
    log_round,
    outputs_of,
    strategy_of,
    tbox_of,
)
from chasepipe.chase.loop import Round
from chasepipe.engines import open_engine
from chasepipe.errors import InconsistentError, InputError, LimitError
from chasepipe.files import locations
from chasepipe.job import Job, make_job
from chasepipe.reasoning import violations
from chasepipe.reasoning.saturation import Saturation
from chasepipe.reasoning.strategy import GUARANTEES
from chasepipe.reasoning.tbox import Tbox
from chasepipe.saved import VIOLATIONS
from chasepipe.saved.manifest import describe_run, reasons, write_index
from chasepipe.saved.writing import FactWriter
from chasepipe.sources.model import Input
from chasepipe.store import Draft

log = logging.getLogger(__name__)
RECORDED = (
    "header",
    "unique_names",
    "chase",
    "strategy",
    "max_depth",
    "max_steps",
    "only",
    "on_violation",
    "on_bad_row",
)


def run(
    job: str | os.PathLike[str] | None = None,
    *,
    frames: Mapping[str, Any] | None = None,
    spark: Any = None,
    **settings: Any,
) -> StoreInfo:
    """Saturate an ABox under a TBox, and publish the result as a new version of the store `out`.

    `settings` are the keys of a job file, and override those of `job`. `frames` are DataFrames
    by name, and `spark` is a SparkSession to run on.
    """
    config = make_job(job, settings, spark)
    if not config.out:
        raise InputError("there is no store to write to", "Name one with --out.")
    clock = Clock(config.timeout)
    with clock.phase("tbox"):
        tbox, config = tbox_of(config)
        strategy = strategy_of(config, tbox.program)
    log.info("%s", strategy.verdict)
    if strategy.kind != "chase":
        log.log(
            logging.WARNING if strategy.kind == "bounded" else logging.INFO, "%s", GUARANTEES[strategy.kind]
        )
    if config.strict and strategy.gaps:
        raise LimitError(
            f"the store could not be complete, so nothing was published:{listed(reasons(strategy.gaps))}"
        )
    with Draft(config.out, config.as_of or None) as draft:
        work = config.work_dir or locations.join(draft.path, "_work")
        with open_engine(config.engine, spark, work) as clock.engine:
            with clock.phase("load"):
                saturation = Saturation.begin(clock.engine, tbox.program, strategy, chase_options(config))
                abox = abox_of(clock.engine, config, tbox.program, frames)
                saturation.load(abox, tbox.fingerprints, config.on_bad_row == "skip")
            chase(saturation, config, clock)
            with clock.phase("write"):
                manifest = write(draft.path, saturation, tbox, config, abox.inputs)
        locations.remove_folder(locations.join(draft.path, "_work"))
        return commit(draft, {**manifest, "seconds": clock.seconds}, config)


def chase(saturation: Saturation, job: Job, clock: Clock, since: int = 0) -> None:
    """Raises unless the result may be published."""

    def report(each: Round) -> None:
        log_round(each)
        clock.check()

    with clock.phase("chase"):
        saturation.run(report, since)
    if violated := saturation.chase.violated():
        message = f"the knowledge base is inconsistent:\n{violations.summary(saturation.state, violated)}"
        if job.on_violation == "fail":
            raise InconsistentError(
                f"{message}\n  Nothing was published. --on-violation report publishes all violations."
            )
        log.warning("%s", message)
    if job.strict and (why := reasons(saturation.state.gaps) or ["it is inconsistent"] * bool(violated)):
        raise LimitError(f"the store is not certified complete, so nothing was published:{listed(why)}")


def write(
    version: str, saturation: Saturation, tbox: Tbox, job: Job, inputs: Sequence[Input]
) -> dict[str, Any]:
    """Fill a version's folder, and return its manifest."""
    state, rules = saturation.state, saturation.strategy.rules
    writer = FactWriter(state, version)
    writer.write()
    rows = violations.violation_rows(state, saturation.chase.violated())
    state.engine.write_parquet(rows, locations.join(version, VIOLATIONS))
    outputs = outputs_of(job, tbox.program)
    feeding = {
        each.predicate for at in upstream(rules, outputs) for each in (*rules[at].body, *rules[at].negated)
    }
    write_index(
        version, saturation, writer, tbox, {"only": outputs, "saturated": sorted({*outputs, *feeding})}
    )
    return {
        **describe_run(saturation, writer, tbox, inputs),
        "options": {name: getattr(job, name) for name in RECORDED},
    }


def commit(draft: Draft, manifest: Mapping[str, Any], job: Job) -> StoreInfo:
    result = StoreInfo.of(draft.commit(manifest, job.publish, read_whole=job.engine == "polars"))
    if not result.complete:
        log.warning("the store is not certified complete:%s", listed(result.reasons))
    if job.publish and not result.published:
        log.warning("version %s is kept but not published: the published one has newer data", result.version)
    return result
