"""An Airflow DAG for each job file in the folder $CHASEPIPE_JOBS, or else conf/. See docs/airflow.md.

wait_for_inputs > analyze > materialize > gate > publish > prune
"""

from __future__ import annotations

import os
import re
import tomllib
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator
from airflow.sdk import DAG, Asset, Context, CronDataIntervalTimetable, PokeReturnValue, task
from airflow.sdk.exceptions import AirflowException, AirflowFailException, AirflowSkipException
from jinja2 import TemplateError

import chasepipe
from chasepipe import ChasepipeError, InconsistentError, InputError, LimitError
from chasepipe.files import locations
from chasepipe.files.inputs import expand
from chasepipe.files.text import read_document
from chasepipe.job import Job, read_job
from chasepipe.store.pointer import is_store

ROOT = Path(__file__).resolve().parents[1]
# The keys of [airflow]: their types and defaults.
KEYS: dict[str, tuple[tuple[type, ...], Any]] = {
    "schedule": ((str,), "@daily"),
    "timezone": ((str,), "UTC"),
    "start_date": ((date, datetime), date(2000, 1, 1)),
    "params": ((dict,), {}),
    "wait_for": ((str, list), []),
    "wait_hours": ((int, float), 12),
    "require_complete": ((bool,), True),
    "max_violations": ((int,), 0),
    "retries": ((int,), 2),
    "retry_minutes": ((int, float), 5),
    "keep": ((int,), 7),
    "keep_days": ((int, float), 2),
    "spark": ((dict,), {}),
}
# Another try would end the same way.
FINAL = (InputError, InconsistentError, LimitError)


@dataclass(frozen=True)
class Scheduled:
    file: Path
    job: Job  # without a run's parameters
    settings: Mapping[str, Any]

    @property
    def store(self) -> str:
        return locations.absolute(self.job.out)

    def params(self, context: Context) -> list[str]:
        try:
            rendered = context["task"].render_template(self.settings["params"], context)
        except TemplateError as error:
            fix = "Correct [airflow.params]. A run that is triggered by hand needs a logical date."
            raise InputError(f"a template fails: {error}", fix, str(self.file)) from None
        return [*self.job.param, *(f"{name}={value}" for name, value in rendered.items())]

    def inputs(self, context: Context) -> list[str]:
        params = self.params(context)
        job, values = read_job(str(self.file), params), dict(each.split("=", 1) for each in params)
        wanted = self.settings["wait_for"]
        markers = [
            re.sub(r"\$\{(\w+)\}", lambda match: values.get(match[1], match[0]), each)
            for each in ([wanted] if isinstance(wanted, str) else wanted)
        ]
        paths = [each if re.match(r"[\w+.-]+:/", each) else str(self.file.parent / each) for each in markers]
        paths += [*job.abox, *(path for source in job.sources for path in source.paths)]
        if unknown := re.search(r"\$\{(\w+)\}", " ".join(paths)):
            raise InputError(f"{unknown[0]} has no value", "Give it in [airflow.params].", str(self.file))
        return paths

    def version_ids(self) -> set[str]:
        return {each.version for each in chasepipe.versions(self.store)} if is_store(self.store) else set()

    def staged(self, before: set[str], as_of: datetime) -> str:
        """The version that a run added. An incremental run adds none if no input changed."""
        found = chasepipe.versions(self.store)
        for each in reversed(found):
            if each.version not in before and each.manifest["as_of"] == as_of.isoformat():
                return each.version
        if self.job.incremental and found:
            raise AirflowSkipException("no input has changed")
        raise ChasepipeError(f"{locations.redact(self.store)}: the run ended, but left no new version here")


def read_scheduled(file: Path) -> Scheduled:
    job = read_job(str(file))
    if not job.out or "${" in str(tomllib.loads(text := read_document(str(file)).text)["out"]):
        raise InputError("a scheduled job needs one fixed store", 'Write out = "…".', str(file))
    given = tomllib.loads(text).get("airflow", {})
    if not isinstance(given, dict):
        raise InputError("airflow must be a table", "Write [airflow], and its keys below.", str(file))
    for key, value in given.items():
        if key not in KEYS:
            raise InputError(f"[airflow] has no key {key}", f"The keys are {', '.join(KEYS)}.", str(file))
        wrong = type(value) not in KEYS[key][0] or (isinstance(value, int | float) and not value >= 0)
        if wrong or (isinstance(value, list) and not all(isinstance(each, str) for each in value)):
            raise InputError(f"[airflow] {key} cannot be {value!r}", "Correct the value.", str(file))
    return Scheduled(file, job, {key: given.get(key, default) for key, (_, default) in KEYS.items()})


def as_of(context: Context) -> datetime:
    """The end of the data interval. A run without one stands for the time when it was triggered."""
    moment = context.get("data_interval_end") or context["dag_run"].run_after
    return datetime.fromisoformat(moment.isoformat()).astimezone(UTC)


@contextmanager
def without_useless_retries() -> Iterator[None]:
    try:
        yield
    except FINAL as error:
        raise AirflowFailException(str(error)) from None


class MaterializeOnSpark(SparkSubmitOperator):
    """Stages a version, and returns its id."""

    def __init__(self, *, scheduled: Scheduled, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.scheduled = scheduled

    @without_useless_retries()
    def execute(self, context: Context) -> str:
        scheduled, moment = self.scheduled, as_of(context)
        arguments = [str(scheduled.file)]
        if self._get_hook()._connection["deploy_mode"] == "cluster":
            # The driver gets a copy of the job file, and a relative store would be lost with its container.
            self.files = ",".join(filter(None, [self.files, scheduled.file.as_uri()]))
            arguments = [scheduled.file.name, f"--out={scheduled.store}"]
        arguments += ["--engine=spark", "--no-publish", f"--as-of={moment.isoformat()}"]
        arguments += [f"--param={each}" for each in scheduled.params(context)]
        self.application_args = [*arguments, *(self.application_args or ())]
        before = scheduled.version_ids()
        try:
            super().execute(context)
        except AirflowException as error:
            # The operator tells the exit status only in its message.
            statuses = re.findall(r"(?:Error|Kubernetes spark exit) code is: ([0-9]+)", str(error))
            if {*map(int, statuses)} & {each.exit_status for each in FINAL}:
                raise AirflowFailException(str(error)) from None
            raise
        return scheduled.staged(before, moment)


def add_tasks(scheduled: Scheduled, name: str) -> None:
    settings, store, file = scheduled.settings, scheduled.store, scheduled.file
    uri = locations.redact(store) if locations.is_remote(store) else Path(store).as_uri()

    @task.sensor(mode="reschedule", poke_interval=60, timeout=settings["wait_hours"] * 3600)
    @without_useless_retries()
    def wait_for_inputs(**context: Any) -> PokeReturnValue:
        paths = scheduled.inputs(context)
        try:
            expand(paths)
        except InputError as error:
            print(f"waiting for {error.file}: {error.cause}")
            return PokeReturnValue(is_done=False)
        return PokeReturnValue(is_done=True)

    @task
    @without_useless_retries()
    def analyze(**context: Any) -> None:
        analysis = chasepipe.analyze(file, param=scheduled.params(context))
        print(analysis)
        if settings["require_complete"] and not analysis.complete:
            raise incomplete("a run would not be", analysis.reasons)

    @task(task_id="materialize", max_active_tis_per_dag=1)
    @without_useless_retries()
    def materialize_here(**context: Any) -> str:
        before, moment = scheduled.version_ids(), as_of(context)
        chasepipe.run(file, engine="polars", publish=False, as_of=moment, param=scheduled.params(context))
        return scheduled.staged(before, moment)

    @task
    @without_useless_retries()
    def gate(version: str) -> str:
        staged = chasepipe.info(locations.join(store, "versions", version))
        if not staged.consistent and max(staged.manifest["violations"], 1) > settings["max_violations"]:
            raise InconsistentError(
                f"{locations.redact(staged.path)} is not published: it has {staged.manifest['violations']:,} "
                f"violations, and max_violations is {settings['max_violations']:,}"
            )
        if settings["require_complete"] and staged.reasons:
            raise incomplete(f"{locations.redact(staged.path)} is not", staged.reasons)
        return version

    @task(outlets=[asset := Asset(name=name, uri=uri)])
    @without_useless_retries()
    def publish(version: str, **context: Any) -> None:
        result = chasepipe.publish(store, version)
        if not result.published:  # a skipped task emits no event
            raise AirflowSkipException("a backfill: the published version has newer data")
        described = result.to_json()
        context["outlet_events"][asset].extra = {
            key: described[key] for key in ("id", "path", "as_of", "facts", "inferred", "complete")
        }

    @task(trigger_rule="none_failed")
    @without_useless_retries()
    def prune() -> list[str]:
        return chasepipe.prune(store, keep=settings["keep"], older_than=timedelta(settings["keep_days"]))

    if scheduled.job.engine == "spark" or (settings["spark"] and not scheduled.job.engine):
        # A retry submits again, and the run resumes from its work folder.
        defaults = {"application": str(ROOT / "jobs" / "materialize.py"), "name": name, "durable": False}
        staged = MaterializeOnSpark(
            task_id="materialize",
            max_active_tis_per_dag=1,
            scheduled=scheduled,
            **defaults | settings["spark"],
        ).output
    else:
        staged = materialize_here()
    wait_for_inputs() >> analyze() >> staged
    publish(gate(staged)) >> prune()


def incomplete(subject: str, reasons: tuple[str, ...]) -> LimitError:
    listed = "".join(f"\n  - {each}" for each in reasons[:10])
    fix = "Mend the cause, or set require_complete = false in [airflow]."
    return LimitError(f"{subject} certified complete:{listed}\n  Fix: {fix}")


def working_dag(file: Path, name: str) -> DAG:
    scheduled = read_scheduled(file)
    settings = scheduled.settings
    start = datetime.fromisoformat(settings["start_date"].isoformat())
    zone = ZoneInfo(settings["timezone"])
    with DAG(
        name,
        description=f"Materialize {file.name}",
        schedule=CronDataIntervalTimetable(settings["schedule"], timezone=zone.key),
        start_date=start.replace(tzinfo=start.tzinfo or zone).astimezone(UTC),
        catchup=False,
        max_active_runs=1,
        default_args={
            "retries": settings["retries"],
            "retry_delay": timedelta(minutes=settings["retry_minutes"]),
        },
        tags=["chasepipe"],
        auto_register=False,
    ) as dag:
        add_tasks(scheduled, name)
    dag.validate()
    return dag


def broken_dag(name: str, message: str) -> DAG:
    """It fails every day, so that a job that has stopped is noticed."""

    @task(retries=0)
    def read_job_file() -> None:
        raise AirflowFailException(message)

    start, tags = datetime(2000, 1, 1, tzinfo=UTC), ["chasepipe", "broken"]
    with DAG(name, schedule="@daily", start_date=start, catchup=False, tags=tags, auto_register=False) as dag:
        read_job_file()
    return dag


def dag_of(file: Path) -> DAG:
    name = "chasepipe_" + re.sub(r"[^A-Za-z0-9_-]", "_", file.stem)[:200]
    if name != f"chasepipe_{file.stem}":  # two files must not get one name
        name += f"_{zlib.crc32(os.fsencode(file.name)):08x}"
    try:
        return working_dag(file, name)
    except Exception as error:  # Airflow refuses bad arguments in many ways, and none may hide the other DAGs
        return broken_dag(name, str(error) if isinstance(error, ChasepipeError) else f"{file}: {error}")


for _file in sorted(Path(os.environ.get("CHASEPIPE_JOBS") or ROOT / "conf").absolute().iterdir()):
    if _file.suffix == ".toml" and not _file.name.startswith("."):
        _dag = dag_of(_file)
        globals()[f"dag_{_dag.dag_id}"] = _dag
