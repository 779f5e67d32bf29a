"""A job whose result is known without a reasoner: what reaches what along a path."""

import csv
import io
import os
import subprocess
import sys
from pathlib import Path

import chasepipe

ROOT = Path(__file__).parents[2]
RULES = """
reach(X, Y) :- edge(X, Y).
reach(X, Z) :- reach(X, Y), edge(Y, Z).
! :- reach(X, X).
"""
SHORT_LIVED = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"  # less work for a JVM that ends soon
REACH = "?(X, Y) :- reach(X, Y)."


def edges(nodes):
    return "from,to\n" + "".join(f"n{at},n{at + 1}\n" for at in range(nodes - 1))


def pairs(nodes):
    return sorted((f"n{low}", f"n{high}") for high in range(nodes) for low in range(high))


def write_job(folder, nodes=4, more=""):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "rules.dlgp").write_text(RULES)
    (folder / "edge.csv").write_text(edges(nodes))
    (folder / "job.toml").write_text(f'tbox = "rules.dlgp"\nabox = "edge.csv"\nout = "store"\n{more}')
    return folder / "job.toml"


def reached(store):
    with chasepipe.query(store, REACH, engine="polars") as answers:
        return sorted(answers.rows())


def command(*arguments, **options):
    line = [sys.executable, "-m", "chasepipe", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=600, **options)


def csv_rows(text):
    return sorted(map(tuple, list(csv.reader(io.StringIO(text)))[1:]))


def entrypoint(*arguments):
    return [str(ROOT / "docker" / "entrypoint.sh"), *map(str, arguments)]


def spark_environment(**more):
    """For processes that start a JVM: this environment's Spark, on loopback."""
    inherited = {name: value for name, value in os.environ.items() if "SPARK" not in name}
    return {
        **inherited,
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYSPARK_PYTHON": sys.executable,
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        **dict.fromkeys(["SPARK_SUBMIT_OPTS", "SPARK_DAEMON_JAVA_OPTS", "SPARK_LAUNCHER_OPTS"], SHORT_LIVED),
        **{name: str(value) for name, value in more.items()},
    }


def finished(line, **options):
    """With both streams in `stdout`, as spark-submit has them."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.run(list(map(str, line)), text=True, timeout=900, **streams, **options)
