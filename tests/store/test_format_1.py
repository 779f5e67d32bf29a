"""Stores as the first release wrote them, from the files in format-1/inputs. Never write them anew.

Expected rows are model-labelled, from those inputs.
"""

import shutil
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet as pq
import pytest

import chasepipe

FIXTURES = Path(__file__).parent / "format-1"
EX = "http://example.org/"


class Case(NamedTuple):
    strategy: str
    query: str
    rows: set[str]
    fact: str
    cause: str
    add: str
    gained: set[str]
    remove: str
    lost: set[str]


CASES = {
    "chased": Case(
        "chase",
        "?(P) :- :reportsTo(P, L)",
        {"ada", "lovelace", "bo", "cy"},
        ":reportsTo(:ada, :dee)",
        "worksIn.csv",
        f"<{EX}mail>(<{EX}b2>, b). <{EX}mail>(<{EX}bo>, b).",
        {"b2"},
        f'<{EX}mail>(<{EX}ada>, "a@example.org").',
        {"ada"},
    ),
    "folded": Case(
        "fold",
        "?(X) :- :parent(X, Y), :parent(Y, Z), :Child(Z)",
        {"ann", "bob"},
        ":Child(:ann)",
        "folded.ofn:3",
        f"<{EX}Person>(<{EX}cy>).",
        {"cy"},
        f"<{EX}Person>(<{EX}ann>).",
        {"ann", "bob"},
    ),
    "rewritten": Case(
        "rewrite",
        "?(X) :- trip(X, Y, rail), trip(Y, Z, rail), trip(Z, U, rail)",
        {"oslo", "rome"},
        "served(rome, rail)",
        "rewritten.dlgp:1",
        "trip(bern, graz, rail).",
        {"bern", "graz"},
        "trip(oslo, rome, rail).",
        {"oslo", "rome"},
    ),
}


@pytest.fixture(params=CASES)
def store(request, tmp_path):
    return shutil.copytree(FIXTURES / request.param, tmp_path / request.param)


@pytest.fixture
def case(store):
    return CASES[store.name]


def names(store, query):
    with chasepipe.query(store, query) as answers:
        assert answers.complete, answers.reasons
        return {name.removeprefix(EX) for (name,) in answers.rows()}


def test_it_is_whole_and_answers(store, case):
    found = chasepipe.info(store, verify=True)
    assert (found.manifest["format_version"], found.manifest["strategy"]) == (1, case.strategy)
    assert names(store, case.query) == case.rows


def test_it_explains_and_reports(store, case):
    explanation = chasepipe.explain(store, case.fact)
    assert explanation.proof
    assert case.cause in str(explanation)
    assert chasepipe.info(store).version in chasepipe.report(store)


def test_it_exports(store, tmp_path):
    exported = chasepipe.export(store, tmp_path / "export")
    rows = sum(pq.read_metadata(each).num_rows for each in tmp_path.glob("export/*/*.parquet"))
    assert rows == exported.facts >= chasepipe.info(store).facts > 0


def test_it_updates(store, case, tmp_path):
    (tmp_path / "add.dlgp").write_text(case.add)
    (tmp_path / "remove.dlgp").write_text(case.remove)
    assert names(chasepipe.update(store, add=tmp_path / "add.dlgp"), case.query) == case.rows | case.gained
    chasepipe.update(store, remove=tmp_path / "remove.dlgp")
    assert names(chasepipe.info(store, verify=True), case.query) == case.rows - case.lost | case.gained


def test_a_named_table_is_kept_up_to_date(tmp_path):
    def reports(version):
        table = pq.read_table(Path(version.path) / "tables/reports")
        return sorted(tuple(each.removeprefix(EX) for each in row.values()) for row in table.to_pylist())

    store = shutil.copytree(FIXTURES / "chased", tmp_path / "store")
    assert reports(chasepipe.info(store)) == [("ada", "dee"), ("lovelace", "dee")]
    (tmp_path / "add.dlgp").write_text(f"<{EX}leads>(<{EX}eve>, <{EX}storage>).")
    updated = chasepipe.update(store, add=tmp_path / "add.dlgp")
    assert reports(updated) == [("ada", "dee"), ("bo", "eve"), ("lovelace", "dee")]
