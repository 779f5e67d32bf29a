"""What a user is told when Spark fails."""

import shutil

import pyarrow as pa
import pytest

from chasepipe.engines import open_engine
from chasepipe.engines.readers import Task
from chasepipe.engines.spark import sharing
from chasepipe.errors import ChasepipeError, InputError, LimitError

pytestmark = pytest.mark.spark


@pytest.fixture
def failing(spark):
    def run(error):
        def task():
            raise error

        with open_engine("spark") as engine, pytest.raises(ChasepipeError) as caught:
            engine.materialize(engine.readers().scan([Task(task, 1)], None, x="id"))
        return caught.value

    return run


@pytest.mark.parametrize(
    "error", [InputError("no good:\n  Row: a,b", "Mend it.", "a.csv", 3), LimitError("too much")]
)
def test_our_error_on_an_executor_arrives_as_it_was(failing, error):
    arrived = failing(error)
    assert (type(arrived), str(arrived)) == (type(error), str(error))


def test_a_package_that_the_executors_lack(failing):
    lines = str(failing(ModuleNotFoundError("No module named 'pyoxigraph'"))).splitlines()
    assert lines[0] == "Spark failed: ModuleNotFoundError: No module named 'pyoxigraph'"
    assert "PYSPARK_PYTHON" in lines[1]


def test_a_lost_work_folder(spark, tmp_path):
    with open_engine("spark", work_dir=str(tmp_path / "work")) as engine:
        frame = engine.materialize(engine.table({"x": [1]}))
        shutil.rmtree(tmp_path / "work")
        with pytest.raises(
            ChasepipeError, match=r"\ASpark failed: .*/work/.*\n  Fix: Check that nothing.*\Z"
        ):
            engine.rows(frame)


def test_a_cluster_needs_a_work_folder(spark, monkeypatch, tmp_path):
    monkeypatch.setattr(sharing, "_is_local", lambda _: False)
    with open_engine("spark") as engine, pytest.raises(InputError, match="--work-dir"):
        engine.materialize(engine.table({"x": [1]}))


def test_rows_on_a_disk_that_the_driver_does_not_see(spark, monkeypatch, tmp_path):
    monkeypatch.setattr(sharing, "_is_local", lambda _: False)
    with open_engine("spark", work_dir=str(tmp_path / "work")) as engine:
        frame = engine.table({"x": pa.array([1, 2])})
        for _ in range(2):
            engine.write_parquet(frame, str(tmp_path / "shared"))
        monkeypatch.setattr("chasepipe.files.locations.for_spark", lambda path: f"file://{path}-elsewhere")
        with pytest.raises(InputError, match="the executors wrote 2 rows here, but the driver finds 0"):
            engine.write_parquet(frame, str(tmp_path / "store"))
        with pytest.raises(InputError, match="the executors wrote 2 rows here, but the driver finds 0"):
            engine.materialize(frame)
