"""The DAGs, through the real `airflow dags test` in Airflow's own environment.

Each test runs on the DAG file and job of the checkout, and on the released ones, which users have copied.
"""

import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import chasepipe
from tests.operations.graphs import (
    ROOT,
    RULES,
    edges,
    entrypoint,
    finished,
    pairs,
    reached,
    spark_environment,
)

pytestmark = pytest.mark.slow
DAG_FOLDERS = {"current": ROOT / "airflow_dags", "released": ROOT / "tests/released/airflow_dags"}
TASKS = ["wait_for_inputs", "analyze", "materialize", "gate", "publish", "prune"]
JOB = """
tbox = "rules.dlgp"
abox = "{name}/${{day}}"
out = "{name}/store"
{job}
[airflow]
retry_minutes = 0
wait_hours = 0
keep = 2
keep_days = 0
params = {{ day = "{{{{ data_interval_start | ds }}}}" }}
{airflow}
"""


class Airflow:
    def __init__(self, home, dags):
        self.home, self.dags, self.jobs = home, dags, home / "jobs"
        self.venv = Path(os.environ.get("CHASEPIPE_AIRFLOW_VENV") or ROOT / ".venv-airflow")
        assert (self.venv / "bin" / "airflow").exists(), "`make test-all` builds the environment of Airflow"
        inherited = {
            name: value for name, value in spark_environment().items() if not name.startswith("AIRFLOW")
        }
        self.environment = {
            **inherited,
            "AIRFLOW_HOME": str(home),
            "AIRFLOW__CORE__DAGS_FOLDER": str(dags),
            "CHASEPIPE_AIRFLOW_VENV": str(self.venv),
            "CHASEPIPE_JOBS": str(self.jobs),
            "AIRFLOW_CONN_SPARK_DEFAULT": json.dumps({"conn_type": "spark", "host": "local[1]"}),
            "AIRFLOW__USAGE_DATA_COLLECTION__ENABLED": "false",
            "AIRFLOW__METRICS__OTEL_ON": "false",
            "AIRFLOW__TRACES__OTEL_ON": "false",
            "AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT": "300",
            "SCARF_ANALYTICS": "false",
            "DO_NOT_TRACK": "1",
        }

    def command(self, *arguments):
        return finished(entrypoint("airflow", *arguments), env=self.environment, cwd=self.home)

    def job(self, name, job="", airflow=""):
        (self.jobs / f"{name}.toml").write_text(JOB.format(name=name, job=job, airflow=airflow))
        return self.jobs / name / "store"

    def night(self, name, day, facts=None):
        """Run the interval that begins on a day of January: each task's state and tries, and the log."""
        if facts is not None:
            (folder := self.jobs / name / f"2026-01-{day:02}").mkdir(parents=True, exist_ok=True)
            (folder / "edge.csv").write_text(facts)
        log = self.command("dags", "test", f"chasepipe_{name}", f"2026-01-{day + 1:02}").stdout
        rows = self.rows(
            "SELECT task_id, state, try_number FROM task_instance WHERE dag_id = ?1 AND run_id = "
            "(SELECT run_id FROM dag_run WHERE dag_id = ?1 ORDER BY id DESC LIMIT 1)",
            f"chasepipe_{name}",
        )
        return {task: (state, tries) for task, state, tries in rows}, log

    def events(self, name):
        rows = self.rows(
            "SELECT extra FROM asset_event WHERE source_dag_id = ? ORDER BY id", f"chasepipe_{name}"
        )
        return [json.loads(extra) for (extra,) in rows]

    def rows(self, text, *parameters):
        with closing(sqlite3.connect(self.home / "airflow.db")) as database:
            return database.execute(text, parameters).fetchall()


@pytest.fixture(scope="module", params=DAG_FOLDERS)
def airflow(request, tmp_path_factory):
    made = Airflow(tmp_path_factory.mktemp("airflow"), DAG_FOLDERS[request.param])
    made.jobs.mkdir()
    (made.jobs / "rules.dlgp").write_text(RULES)
    (made.jobs / "not toml.toml").write_text("out = ")
    made.job("bad_schedule", airflow='schedule = "nightly"')
    made.job("bad_key", airflow="kepe = 3")
    migrated = made.command("db", "migrate")
    assert migrated.returncode == 0, migrated.stdout
    return made


def test_broken_files_hide_no_dag_and_parsing_imports_no_engine(airflow, tmp_path):
    for file in (*airflow.jobs.glob("*bad_*"), *airflow.jobs.glob("not *"), *ROOT.glob("conf/*.toml")):
        shutil.copy(file, tmp_path)
    shutil.copy(ROOT / "docker/jobs/quickstart.toml", tmp_path)
    line = [airflow.venv / "bin/python", Path(__file__).with_name("parse_dags.py")]
    environment = {**airflow.environment, "CHASEPIPE_JOBS": str(tmp_path)}
    output = finished([*line, airflow.dags / "chasepipe_dags.py"], env=environment).stdout
    assert output.endswith("}\n"), output
    parsed = json.loads(output.splitlines()[-1])
    working = {name for name, tasks in parsed["tasks"].items() if tasks == TASKS}
    assert working == {"chasepipe_laptop", "chasepipe_cluster", "chasepipe_quickstart"}
    assert list(parsed["tasks"].values()).count(["read_job_file"]) == 3
    assert parsed["engines"] == []


def test_a_night_its_repeat_a_backfill_and_violations_on_polars(airflow):
    store = airflow.job("nightly", job='on_violation = "report"\nincremental = true')
    states, log = airflow.night("nightly", 10, edges(4))
    assert states == dict.fromkeys(TASKS, ("success", 1)), log
    assert reached(store) == pairs(4)
    published, events = chasepipe.info(store), airflow.events("nightly")
    assert (events[-1]["id"], events[-1]["as_of"]) == (published.version, "2026-01-11T00:00:00+00:00")

    states, log = airflow.night("nightly", 10)
    assert (states["materialize"][0], states["prune"][0]) == ("skipped", "success"), log
    assert chasepipe.versions(store) == [published]

    states, log = airflow.night("nightly", 5, edges(3))
    assert (states["publish"][0], states["prune"][0]) == ("skipped", "success"), log
    assert [(each.published, each.facts) for each in chasepipe.versions(store)] == [(True, 9), (False, 5)]

    states, log = airflow.night("nightly", 11, edges(3) + "n2,n0\n")
    assert (states["gate"], states["publish"][0]) == (("failed", 1), "upstream_failed"), log
    assert chasepipe.info(store) == published
    assert all(each in events for each in airflow.events("nightly"))


def test_missing_and_bad_input_are_not_retried(airflow):
    store = airflow.job("faulty")
    states, log = airflow.night("faulty", 1)
    assert states["wait_for_inputs"] == ("failed", 1), log
    assert "2026-01-01: there is no such file or folder" in log
    states, log = airflow.night("faulty", 2, edges(3) + "one,too,many\n")
    assert states["materialize"] == ("failed", 1), log
    assert not store.exists()


def test_spark_submit_publishes_and_a_contradiction_is_not_retried(airflow):
    properties = f"properties_file = {json.dumps(str(ROOT / 'conf/spark-laptop.conf'))}"
    store = airflow.job("spark", airflow=f"[airflow.spark]\n{properties}")
    states, log = airflow.night("spark", 1, edges(3))
    assert states == dict.fromkeys(TASKS, ("success", 1)), log
    assert (chasepipe.info(store).manifest["engine"], reached(store)) == ("spark", pairs(3))
    assert str(airflow.dags.parent / "jobs/materialize.py") in log
    states, log = airflow.night("spark", 2, "from,to\nn0,n0\n")
    assert states["materialize"] == ("failed", 1), log
    assert "the knowledge base is inconsistent" in log
    assert (reached(store), len(airflow.events("spark"))) == (pairs(3), 1)
