"""Every format once on each engine, in as few scans as will do."""

import bz2
import gzip
from datetime import UTC, date, datetime
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from chasepipe.abox import scans
from chasepipe.errors import InputError
from chasepipe.logic.terms import RDF_TYPE


def test_all_formats_in_one_folder(engine, write, read_on):
    write("d/csv.csv", 'x;y\r\n007;"a\nb"\r\nü;\r\nragged\r\n'.encode("utf-16"))
    write("d/tsv.tsv.bz2", bz2.compress(b"x\ty\nk\t1.10\n"))
    write("d/json.jsonl.zst", pa.compress(b'{"x": "k", "y": 42.0}\n', "zstd", asbytes=True))
    write("d/a [1].nt.gz", gzip.compress(f'<e:a> <{RDF_TYPE}> <e:C> .\n_:b <e:p> "\\u00e9" . # c\n'.encode()))
    write("d/b.ttl", "@prefix e: <e:> . e:b e:p 01 .")
    write("d/c.dlgp", "wide(a, b, c, d, e, X). flag().")
    write("d/d.jsonld", '{"@id": "e:d", "@type": "e:C"}')
    write("d/sales/day=2024-02-29/_SUCCESS", "")
    pq.write_table(pa.table({"n": [17.5]}), "d/sales/day=2024-02-29/part-0.parquet")

    found = read_on(engine, ["d"])

    assert found.texts == [
        ("csv", "007", "a\nb"),
        ("csv", "ü", "?"),
        ("e:C", "e:a"),
        ("e:C", "e:d"),
        ("e:p", "?", "é"),
        ("e:p", "e:b", "1"),
        ("flag",),
        ("json", "k", "42"),
        ("sales", "17.5", "2024-02-29"),
        ("tsv", "k", "1.10"),
        ("wide", "a", "b", "c", "d", "e", "?"),
    ]
    assert found.error.startswith("d/csv.csv:5: the row has 1 cell, but the table has 2")


def test_a_file_in_spans_gives_each_row_once(engine, write, read_on, monkeypatch):
    monkeypatch.setattr(scans, "SPAN_BYTES", 1000)
    numbers = range(600)
    write("d/plain.csv", "x,y\n" + "".join(f'k{n},"{n}"\n' for n in numbers))
    write("d/long.csv", "x,y\n" + "".join(f'k{n},"\nfalse,fact\n"\n' for n in numbers))
    write("d/t.nt", "".join(f"_:b <e:p> <e:{n}> .\n" for n in numbers) + "<e:a> <e:b> .\n")
    pq.write_table(pa.table({"n": numbers}), "d/n.parquet", row_group_size=50)

    found = read_on(engine, ["d"])

    rows = [[("plain", f"k{n}", str(n)), ("long", f"k{n}", "\nfalse,fact\n")] for n in numbers]
    rows += [[("e:p", "?", f"e:{n}"), ("n", str(n))] for n in numbers]
    assert found.texts == sorted(row for pair in rows for row in pair)
    assert len({fact[1] for fact in found.facts if fact[0] == "e:p"}) == 1
    assert found.error.startswith("d/t.nt:601: not valid N-Triples")


def test_many_small_files_are_one_scan(engine, write, read_on):
    for number in range(300):
        write(f"d/v{number}.csv", f"a,{number}\n")
    found = read_on(engine, ["d"], header=False)
    assert len(found.facts) == 300
    assert len(found.abox.sources) <= 2
    assert all(len(list(source.frame.leaves())) == 1 for source in found.abox.sources)


def test_dataframes_by_name_and_as_a_source(engine, read_on):
    data = {"id": ["a", "b"], "n": [1.0, None]}
    frames = {
        "arrow": pa.table(data),
        "lazy": pl.LazyFrame(data),
        "pandas": pd.DataFrame(data).set_index("id"),
        "mapped": pl.DataFrame({"id": ["a b"], "tags": [["x", "y"]]}),
    }
    source = {"frame": "mapped", "subject": "e:{id}", "properties": {"tag": "tags"}}
    found = read_on(engine, frames=frames, sources=[source])
    unmapped = [(name, *row) for name in ("arrow", "lazy", "pandas") for row in (("a", "1"), ("b", "?"))]
    assert found.texts == [*unmapped, ("tag", "e:a%20b", "x"), ("tag", "e:a%20b", "y")]


@pytest.mark.spark
def test_what_spark_holds_and_writes_gives_the_same_terms(spark, read_on, read, tmp_path):
    from chasepipe.engines import open_engine

    row = ("k", Decimal("1.50"), date(2024, 2, 29), datetime(2024, 1, 2, 3, 4, 5, 60, UTC), 2e23, ["x"])
    schema = "`a.b` string, price decimal(9, 2), day date, at timestamp, big double, tags array<string>"
    data = spark.createDataFrame([row, (None, *row[1:])], schema).coalesce(1)
    data.createOrReplaceTempView("orders_of_a_test")
    data.write.parquet(str(tmp_path / "orders"))
    properties = {name: name for name in ("price", "day", "at", "big", "tags")}
    mapping = {"subject": "e:{a.b}", "properties": properties}

    with open_engine("spark") as engine:
        table = read_on(engine, sources=[{"table": "orders_of_a_test", **mapping}])
        with pytest.raises(InputError, match="catalog table missing"):
            read_on(engine, sources=[{"table": "missing"}])

    assert [fact[2] for fact in table.texts] == [
        "2024-01-02T03:04:05.00006Z",
        "2" + "0" * 23,
        "2024-02-29",
        "1.5",
        "x",
    ]
    assert table.error.startswith("table:orders_of_a_test: the subject needs 'a.b'")
    assert read(sources=[{"path": str(tmp_path / "orders"), **mapping}]).facts == table.facts
    assert read(sources=[{"frame": "f", **mapping}], frames={"f": data}).facts == table.facts
