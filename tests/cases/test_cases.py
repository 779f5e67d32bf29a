"""Each folder with a case.json is a test: inputs, and the answers that must come out exactly."""

import csv
import json
from pathlib import Path

import pytest

import chasepipe

HERE = Path(__file__).parent
CASES = sorted(each.parent for each in HERE.glob("*/*/case.json"))
# A round on Spark takes a second, so `make test` runs one case of each kind there.
QUICK_ON_SPARK = {"key-merge", "comparisons", "negation-after-nulls", "el-parts", "union-domain"}


def runs():
    for case in CASES:
        name = f"{case.parent.name}/{case.name}"
        yield pytest.param(case, "polars", id=f"{name}-polars")
        marks = [pytest.mark.spark] + [pytest.mark.slow] * (case.name not in QUICK_ON_SPARK)
        yield pytest.param(case, "spark", id=f"{name}-spark", marks=marks)


def rows(path):
    return sorted(tuple(row) for row in csv.reader(path.read_text().splitlines()) if row)


@pytest.mark.parametrize(("case", "engine_name"), list(runs()), indirect=["engine_name"])
def test_case(case, engine_name, tmp_path):
    spec = json.loads((case / "case.json").read_text())
    settings = {"tbox": [case / each for each in spec["tbox"]], "engine": engine_name}
    settings["unique_names"] = False if "--no-unique-names" in spec.get("options", ()) else None
    complete = spec.get("complete", True)
    assert spec.get("analysis", {}).items() <= chasepipe.analyze(**settings).classes.items()
    if "classification" in spec:
        result = chasepipe.classify(**settings)
        assert (result.pairs, result.complete) == (rows(case / spec["classification"]), complete)
    for claim in spec.get("entails", ()):
        verdict = chasepipe.entails(case / claim["file"], **settings).verdict
        assert verdict == ("yes" if claim["holds"] else "no")
    if not spec.get("consistent", True):
        with pytest.raises(chasepipe.InconsistentError):
            chasepipe.run(out=tmp_path / "store", **settings)
        assert not (tmp_path / "store").exists()
        return
    store = chasepipe.run(out=tmp_path / "store", **settings)
    assert store.complete == complete
    for query in spec.get("queries", ()):
        with chasepipe.query(store, case / query["file"], engine=engine_name) as answers:
            assert (sorted(answers.rows()), answers.complete) == (rows(case / query["answers"]), complete)
