import csv
import re
import runpy
import shutil
from collections import defaultdict
from datetime import date
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest

import chasepipe

EXAMPLES = Path(__file__).parents[2] / "examples"
COMPANY, PART = "http://example.org/id/company/", "http://example.org/id/part/"


def test_quickstart(tmp_path):
    store = chasepipe.run(EXAMPLES / "quickstart/job.toml", out=tmp_path / "out")
    answers = chasepipe.query(store, EXAMPLES / "quickstart/query.rq")
    assert answers.complete
    assert sorted(answers.rows()) == [("ada", "dee"), ("ada", "eve"), ("bo", "eve")]
    assert ("cy",) in chasepipe.query(store, "SELECT ?person WHERE { ?person <reportsTo> ?lead }").rows()


@pytest.fixture
def example(tmp_path):
    ignored = shutil.ignore_patterns("data", "out")
    folder = shutil.copytree(EXAMPLES / "supplier-risk", tmp_path / "supplier-risk", ignore=ignored)
    runpy.run_path(folder / "make_data.py")["write"](folder / "data")
    return folder


def expected_tables(data):
    """From the input files, in plain Python."""
    with (data / "suppliers.csv").open(encoding="utf-8-sig", newline="") as file:
        companies = {row["Supplier ID"]: row for row in csv.DictReader(file, delimiter=";")}
    orders, makers = defaultdict(list), defaultdict(set)
    for order in pq.read_table(data / "orders").to_pylist():
        if order["placed"] >= date(2025, 1, 1) and order["status"] != "cancelled":
            orders[order["supplier"]].append(order)
            makers[order["part"]].add(order["supplier"])

    def restricted(key):
        return bool(key) and (companies[key]["Sanctioned"] == "yes" or restricted(companies[key]["Parent"]))

    exposure, risks = [], []
    for key, own in orders.items():
        company, spend = companies[key], sum(each["amount"] for each in own)
        last = max(each["placed"] for each in own)
        exposure.append((COMPANY + key, company["Name"], company["Country"], spend, len(own), last))
        found = {
            "restricted": restricted(key),
            "sole source": {key} in makers.values(),
            "audit overdue": spend > 100_000 and not company["Last audit"].endswith("2025"),
        }
        risks += [(COMPANY + key, risk) for risk, holds in found.items() if holds]
    stranded = [(PART + part,) for part, some in makers.items() if all(map(restricted, some))]
    assert stranded
    assert len({risk for _, risk in risks}) == 3
    return {"exposure": sorted(exposure), "risks": sorted(risks), "stranded_parts": sorted(stranded)}


def read_with_duckdb(example, name):
    files = f"{example}/out/current/tables/{name}/*.parquet"
    return duckdb.execute("SELECT * FROM read_parquet(?) ORDER BY ALL", [files]).fetchall()


def test_supplier_risk_in_duckdb(example, monkeypatch):
    assert chasepipe.run(example / "job.toml").complete
    expected = expected_tables(example / "data")
    assert {name: read_with_duckdb(example, name) for name in expected} == expected
    monkeypatch.chdir(example)
    [statement] = re.findall("```sql(.*?)```", (example / "README.md").read_text(), re.DOTALL)
    assert sum(row[1] for row in duckdb.sql(statement).fetchall()) == len(expected["risks"])


@pytest.mark.spark
@pytest.mark.parametrize("made_by", ["polars", pytest.param("spark", marks=pytest.mark.slow)])
def test_supplier_risk_in_spark(example, spark, made_by):
    chasepipe.run(example / "job.toml", engine=made_by)
    for name, rows in expected_tables(example / "data").items():
        assert sorted(spark.read.parquet(f"{example}/out/current/tables/{name}").collect()) == rows
        assert read_with_duckdb(example, name) == rows


def test_an_order_to_an_unlisted_supplier_stops_the_run(example):
    listed = example / "data/suppliers.csv"
    listed.write_bytes(b"".join(listed.read_bytes().splitlines(keepends=True)[:50]))
    with pytest.raises(chasepipe.InconsistentError, match="name"):
        chasepipe.run(example / "job.toml")
