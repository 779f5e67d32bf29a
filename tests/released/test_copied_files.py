"""Users have copied the first release's DAG file and Spark job, which are kept here as they were.

tests/operations/test_airflow.py runs the two under Airflow and spark-submit.
"""

import ast
import hashlib
import inspect
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.operations.graphs import finished, pairs, reached, spark_environment, write_job

DAGS = Path(__file__).parent / "airflow_dags/chasepipe_dags.py"
MATERIALIZE = Path(__file__).parent / "jobs/materialize.py"
SHA256 = {
    DAGS: "d1ae07aad5140762825df7fe0e939e453cecbfcc54433570b55f1574e3e30698",
    MATERIALIZE: "b772f53abe06fb6064815615ac9250719e971f4d244936b9dbd024aa116da852",
}
AS_OF = datetime(2026, 1, 11, tzinfo=UTC)
NODES = list(ast.walk(ast.parse(DAGS.read_bytes())))


@pytest.fixture(scope="module")
def imported():
    """What the DAG file's own import statements give it of chasepipe."""
    names = {}
    for node in NODES:
        if isinstance(node, ast.Import | ast.ImportFrom) and "chasepipe" in ast.unparse(node):
            exec(ast.unparse(node), {}, names)
    return SimpleNamespace(**names)


@pytest.fixture
def job(tmp_path):
    file = write_job(tmp_path, more='param = ["name=absent"]\n[[source]]\npath = "${name}.csv"\n')
    file.write_text(file.read_text() + 'predicate = "edge"\n[airflow]\nkeep = 2\n')
    return file


@pytest.mark.parametrize("file", SHA256, ids=lambda file: file.name)
def test_the_copy_is_verbatim(file):
    assert hashlib.sha256(file.read_bytes()).hexdigest() == SHA256[file]


def test_the_job_stages_a_version_with_the_flags_that_the_dag_gives(imported, job):
    flags = [f"--out={job.parent / 'other'}", "--no-publish", f"--as-of={AS_OF.isoformat()}"]
    line = [sys.executable, MATERIALIZE, job.name, *flags, "--engine=polars", "--param=name=edge"]
    done = finished(line, env=spark_environment(), cwd=job.parent)
    assert done.returncode == 0, done.stdout
    (staged,) = imported.chasepipe.versions(job.parent / "other")
    assert (staged.published, staged.manifest["as_of"]) == (False, AS_OF.isoformat())
    assert reached(staged) == pairs(4)


def test_the_job_exits_with_a_status_that_the_dag_does_not_retry(imported, job):
    done = finished([sys.executable, MATERIALIZE, job], env=spark_environment())
    assert (done.returncode, "absent.csv" in done.stdout) == (2, True), done.stdout
    final = (imported.InputError, imported.InconsistentError, imported.LimitError)
    assert [each.exit_status for each in final] == [2, 3, 4]


def test_every_call_of_chasepipe_in_the_dag_file_fits_its_signature(imported):
    checked = set()
    for call in (node for node in NODES if isinstance(node, ast.Call)):
        name = ast.unparse(call.func)
        if name.split(".")[0] in vars(imported):
            called = eval(name, {}, vars(imported))
            if inspect.isclass(called):  # an error, which may have no signature to inspect
                assert "text" in str(called(*["text"] * len(call.args)))
            else:
                inspect.signature(called).bind(*call.args, **{each.arg: each for each in call.keywords})
            checked.add(name)
    assert checked >= {"chasepipe.run", "locations.redact", "read_job", "is_store", "expand", "InputError"}


def test_what_the_dag_reads_of_a_job_file_and_its_inputs(imported, job):
    read = imported.read_job(str(job))
    assert isinstance(read, imported.Job)
    assert (list(read.param), bool(read.engine), read.incremental) == (["name=absent"], False, False)
    assert imported.locations.absolute(read.out) == str(job.parent / "store")
    assert imported.read_document(str(job)).text == job.read_text()

    read = imported.read_job(str(job), ["name=edge"])
    paths = [*read.abox, *(path for source in read.sources for path in source.paths)]
    assert paths == [str(job.parent / "edge.csv")] * 2
    imported.expand(paths)
    with pytest.raises(imported.InputError) as caught:
        imported.expand([absent := str(job.parent / "absent")])
    assert (caught.value.file, caught.value.cause) == (absent, "there is no such file or folder")

    assert [imported.locations.is_remote(each) for each in ("s3://bucket/store", absent)] == [True, False]
    assert "secret" not in imported.locations.redact("s3://key:secret@bucket/store")


def test_what_the_dag_reads_of_the_results_of_a_night(imported, job):
    chasepipe, store = imported.chasepipe, str(job.parent / "store")
    analysis = chasepipe.analyze(job, param=["name=edge"])
    assert (analysis.complete, analysis.reasons) == (True, ())
    assert not imported.is_store(store)

    chasepipe.run(job, engine="polars", publish=False, as_of=AS_OF, param=["name=edge"])
    assert imported.is_store(store)
    (found,) = chasepipe.versions(store)
    assert found.manifest["as_of"] == AS_OF.isoformat()
    staged = chasepipe.info(imported.locations.join(store, "versions", found.version))
    assert (staged.consistent, staged.manifest["violations"], staged.reasons) == (True, 0, ())

    result = chasepipe.publish(store, found.version)
    assert result.published
    event = {"id": found.version, "path": staged.path, "as_of": AS_OF.isoformat()}
    assert result.to_json().items() >= (event | {"facts": 9, "inferred": 6, "complete": True}).items()
    assert chasepipe.prune(store, keep=7, older_than=timedelta(2)) == []
