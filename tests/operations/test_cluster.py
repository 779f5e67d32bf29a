"""Real Spark processes on loopback: spark-submit, a standalone cluster and a Spark Connect server."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import sysconfig
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb
import pytest

import chasepipe
from tests.operations.graphs import (
    ROOT,
    SHORT_LIVED,
    command,
    csv_rows,
    entrypoint,
    finished,
    pairs,
    reached,
    spark_environment,
    write_job,
)

pytestmark = [pytest.mark.slow, pytest.mark.spark]
LAPTOP = ["--properties-file", ROOT / "conf/spark-laptop.conf"]
STAFF = 5000
RULES = """
manages(M, X), person(M) :- staff(X, T).
M = N :- manages(M, X), manages(N, X).
above(T, U) :- part(T, U).
above(T, V) :- above(T, U), part(U, V).
under(M, U) :- manages(M, X), staff(X, T), above(T, U).
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def server(line, log, ready, environment):
    with log.open("w") as output:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        process = subprocess.Popen(line, env=environment, cwd=log.parent, start_new_session=True, **streams)
    try:
        deadline = time.monotonic() + 300
        while ready not in log.read_text():
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # the group that was made for it above
        process.wait()


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """An environment whose Python has the dependencies but not chasepipe: -S ignores the editable install."""
    folder = tmp_path_factory.mktemp("bare")
    (python := folder / "python").write_text(
        f'#!/bin/sh\nPYTHONPATH="${{PYTHONPATH:+$PYTHONPATH:}}{sysconfig.get_path("purelib")}" '
        f'exec "{sys.executable}" -S "$@"\n'
    )
    python.chmod(0o755)
    environment = spark_environment(PYSPARK_PYTHON=python, SPARK_LOCAL_DIRS=folder, CHASEPIPE_DIST=folder)
    environment.pop("PYTHONPATH", None)
    assert finished([python, "-c", "import chasepipe"], env=environment, cwd=folder).returncode == 1
    return environment


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, bare):
    """The master's URL, and the workers. They start as they do in the image."""
    folder, port = tmp_path_factory.mktemp("cluster"), free_port()
    url, place = f"spark://127.0.0.1:{port}", ["--host", "127.0.0.1", "--webui-port", "0"]
    with ExitStack() as stack:
        master = entrypoint("master", *place, "--port", port)
        stack.enter_context(server(master, folder / "master.log", "I have been elected leader", bare))
        workers = []
        for name in ("a", "b"):
            line = entrypoint(
                "worker", *place, "--cores", 1, "--memory", "1g", "--work-dir", folder / name, url
            )
            workers.append(
                stack.enter_context(server(line, folder / f"{name}.log", "Successfully registered", bare))
            )
        yield url, workers


def facts(store):
    """Invented individuals have no fixed names, so each is known by the one that it manages."""
    pattern = f"{chasepipe.info(store).path}/facts/*/*.parquet"
    rows = duckdb.execute(
        "SELECT predicate, arg1, arg1_type, arg2, inferred FROM read_parquet(?, union_by_name = true)",
        [pattern],
    ).fetchall()
    managed = {row[1]: row[3] for row in rows if row[0] == "manages"}
    return sorted(
        (p, f"boss of {managed[x]}" if kind == "null" else x, y or "", i) for p, x, kind, y, i in rows
    )


def staff_job(folder, staff):
    """The arguments of a run that invents and merges, and the facts that Polars gives for it."""
    (data := folder / "data").mkdir()
    (folder / "rules.dlgp").write_text(RULES)
    (data / "staff.csv").write_text("x,t\n" + "".join(f"s{at},t{at % 3}\n" for at in range(staff)))
    (data / "part.csv").write_text("t,u\nt0,t1\nt1,t2\n")
    (data / "manages.csv").write_text("m,x\nann,s0\nbob,s0\n")
    inputs = ["--tbox", folder / "rules.dlgp", "--abox", data, "--no-unique-names"]
    assert command("run", *inputs, "--out", folder / "polars").returncode == 0
    expected = facts(folder / "polars")
    assert len(expected) > 3 * staff
    return inputs, expected


def test_a_cluster_that_loses_an_executor_gives_the_facts_of_polars(cluster, bare, tmp_path):
    (url, workers), (inputs, expected) = cluster, staff_job(tmp_path, STAFF)
    options = ["--master", url, "--conf", "spark.sql.shuffle.partitions=3", "--driver-memory", "1g"]
    options += ["--conf", f"spark.executor.extraJavaOptions={SHORT_LIVED}"]
    options += ["--conf", "spark.sql.adaptive.coalescePartitions.enabled=false", *LAPTOP]
    driver = [Path(__file__).with_name("cluster_driver.py"), workers[0].pid]
    environment = {**bare, "PYSPARK_DRIVER_PYTHON": sys.executable}
    line = ["spark-submit", *options, *driver, *inputs, "--out", tmp_path / "spark"]
    result = finished(line, env=environment, cwd=tmp_path)
    assert result.returncode == 0, result.stdout
    assert re.search(r"killed an executor\n.*round \d", result.stdout, re.DOTALL), result.stdout
    assert int(re.search(r"rows through the driver: (\d+)", result.stdout)[1]) < STAFF / 10
    assert facts(tmp_path / "spark") == expected


def test_spark_submit_from_a_checkout(bare, tmp_path):
    line = ["spark-submit", *LAPTOP, ROOT / "jobs/materialize.py", write_job(tmp_path, 3)]
    result = finished(line, env=bare, cwd=tmp_path)
    assert result.returncode == 0, result.stdout
    assert (chasepipe.info(tmp_path / "store").manifest["engine"], reached(tmp_path / "store")) == (
        "spark",
        pairs(3),
    )
    assert not re.search("INFO|WARN|Warning:", result.stdout.partition("Spark log level")[2]), result.stdout


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [([], 3, "the knowledge base is inconsistent"), (["--tbox", "absent.dlgp"], 2, "there is no such file")],
)
def test_py_files_and_exit_statuses(bare, tmp_path, arguments, status, message):
    job = write_job(tmp_path)
    (tmp_path / "edge.csv").write_text("from,to\nn0,n0\n")
    result = finished(entrypoint("submit", *LAPTOP, "--", job, *arguments), env=bare, cwd=tmp_path)
    assert result.returncode == status, result.stdout
    assert message in result.stdout
    assert not re.search("INFO|WARN |\tat ", result.stdout), result.stdout


def test_our_own_jvm_says_nothing_and_a_full_disk_takes_few_lines(tmp_path):
    """A limit on the size of files stands in for the disk."""
    job = write_job(tmp_path)
    (tmp_path / "edge.csv").write_text(
        "from,to\n" + "".join(f"{os.urandom(16).hex()},b\n" for _ in range(99_999))
    )
    limited = ["sh", "-c", 'ulimit -f 4096 && exec "$@"', "sh"]
    line = [
        *limited,
        shutil.which("chasepipe", path=Path(sys.executable).parent),
        "run",
        job,
        "--engine=spark",
    ]
    result = finished([*line, "--quiet"], env=spark_environment(), cwd=tmp_path)
    assert result.returncode == 1, result.stdout
    assert re.fullmatch(r"error: Spark failed: .*File too large.*\n  Fix: Free some space.*\n", result.stdout)
    assert not (tmp_path / "store").exists()


def test_spark_connect(bare, tmp_path):
    port, (inputs, expected) = free_port(), staff_job(tmp_path, 3)
    line = ["spark-submit", "--master", "local[2]", *map(str, LAPTOP)]
    line += ["--conf", "spark.connect.grpc.binding.address=127.0.0.1"]
    line += ["--conf", f"spark.connect.grpc.binding.port={port}"]
    line += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer"]
    client = spark_environment(SPARK_REMOTE=f"sc://127.0.0.1:{port}", no_grpc_proxy="127.0.0.1")
    with server(line, tmp_path / "server.log", "Spark Connect server started", bare):
        result = command("run", *inputs, "--out", tmp_path / "store", "--engine=spark", env=client)
        assert result.returncode == 0, result.stderr
        assert facts(tmp_path / "store") == expected
        query = ["?(X) :- manages(M, X), under(M, t2).", "--engine=spark", "--format=csv"]
        result = command("query", tmp_path / "store", *query, env=client)
        assert (result.returncode, csv_rows(result.stdout), result.stderr) == (0, [("s0",), ("s1",)], "")
