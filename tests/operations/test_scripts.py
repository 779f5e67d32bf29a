"""The submit script and the files of the image, as far as they go without a cluster or Docker."""

import shlex
import sys
import zipfile
from pathlib import Path

import pytest

from tests.operations.graphs import ROOT, entrypoint, finished, pairs, reached, spark_environment, write_job


@pytest.fixture
def submit(tmp_path):
    def run(*arguments):
        environment = spark_environment(CHASEPIPE_DIST=tmp_path / "dist")
        return finished(entrypoint("submit", "--dry-run", *arguments), env=environment, cwd=tmp_path)

    return run


def test_cluster_mode_sends_the_code_and_the_job_file(submit, tmp_path):
    job = ROOT / "conf/cluster.toml"
    options = ["--master", "yarn", "--deploy-mode", "cluster", "--files", "more.xml", "--queue", "a b"]
    line = shlex.split(submit(*options, "--", job, "--param", "day=1").stdout)
    assert line[line.index("--files") + 1] == f"more.xml,{job.as_uri()}"
    assert line[-6:] == ["--queue", "a b", str(ROOT / "jobs/materialize.py"), job.name, "--param", "day=1"]
    (code,) = (tmp_path / "dist").iterdir()
    assert line[line.index("--py-files") + 1] == code.as_uri()
    assert "chasepipe/cli/__init__.py" in zipfile.ZipFile(code).namelist()


@pytest.mark.parametrize(
    ("master", "message"), [("yarn", "mean nothing: edge.csv, store"), ("local", "only client mode")]
)
def test_cluster_mode_refuses_what_cannot_work(submit, tmp_path, master, message):
    result = submit("--master", master, "--deploy-mode=cluster", "--", write_job(tmp_path), "--tbox=/rules")
    assert (result.returncode, message in result.stdout) == (2, True), result.stdout


def test_the_entrypoint_runs_chasepipe(tmp_path):
    assert finished(entrypoint("run", write_job(tmp_path)), env=spark_environment()).returncode == 0
    assert reached(tmp_path / "store") == pairs(4)


def test_the_dockerfile_passes_hadolint():
    result = finished([Path(sys.executable).with_name("hadolint"), ROOT / "docker/Dockerfile"])
    assert result.returncode == 0, result.stdout
