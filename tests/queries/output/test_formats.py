import csv
import io
import json
import os
import threading

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chasepipe
from chasepipe.queries.output import formats, text
from tests.queries.output.texts import AWKWARD

CELLS = st.none() | st.sampled_from(AWKWARD) | st.text('ab",\r\n é', max_size=4)


def parsed(printed):
    return list(csv.reader(io.StringIO(printed, newline=""), strict=True))


@given(st.integers(1, 3).flatmap(lambda n: st.lists(st.lists(CELLS, min_size=n, max_size=n), min_size=2)))
def test_csv_reads_back(rows):
    names, file = [f'c,"{at}' for at in range(len(rows[0]))], io.BytesIO()
    columns = [pa.array(each, pa.string()) for each in zip(*rows, strict=True)]
    formats.write_csv(file, names, [[each[:1] for each in columns], [each[1:] for each in columns]])
    assert parsed(file.getvalue().decode()) == [names, *([cell or "" for cell in row] for row in rows)]


def test_awkward_text_in_every_format(store_of, engine_name, tmp_path):
    cells = sorted([*AWKWARD, ""])
    typed = pa.table({"arg1": cells, "arg1_type": ["string"] * len(cells)})
    store = store_of("q(X) :- p(X).", frames={"p": typed})
    with chasepipe.query(store, "?(X) :- q(X)", engine=engine_name) as answers:
        counts = [answers.write(tmp_path / f"a.{each}") for each in ("csv", "json", "parquet", "txt")]
    assert counts == [len(cells)] * 4
    header, *rows = parsed((tmp_path / "a.csv").read_bytes().decode())
    assert (header, sorted(rows)) == (["X"], [[each] for each in cells])
    assert sorted(row["X"] for row in json.loads((tmp_path / "a.json").read_bytes())) == cells
    assert sorted(pq.read_table(tmp_path / "a.parquet")["X"].to_pylist()) == cells
    table = (tmp_path / "a.txt").read_bytes().decode()
    assert len(table.splitlines()) == len(cells) + 2
    assert table.replace("\n", "").replace("\u200d", "").isprintable()


def test_json_keeps_types(store_of, command):
    terms = '42, "42", 1.5, true, 2.5e0, "INF"^^xsd:double, "chat"@fr, "2024-01-31"^^xsd:date, <http://a/b>'
    variables = ", ".join("ABCDEFGHI")
    _, out, _ = command(
        "query", store_of(f"p({terms})."), f"?({variables}) :- p({variables})", "--format=json"
    )
    xsd = "http://www.w3.org/2001/XMLSchema#"
    [row] = json.loads(out)
    assert [(type(each), each) for each in row.values()] == [
        *[(int, 42), (str, "42"), (float, 1.5), (bool, True), (float, 2.5)],
        (dict, {"value": "INF", "datatype": xsd + "double"}),
        (dict, {"value": "chat", "language": "fr"}),
        (dict, {"value": "2024-01-31", "datatype": xsd + "date"}),
        (str, "http://a/b"),
    ]


@pytest.mark.parametrize(
    ("query", "format", "printed"),
    [
        ("? :- p(a, 1)", "csv", "answer\r\ntrue\r\n"),
        ("? :- p(a, 2)", "csv", "answer\r\nfalse\r\n"),
        ("? :- p(a, 2)", "json", '[\n{"answer": false}\n]\n'),
        ("SELECT ?no { ?x <p> 1 OPTIONAL { ?x <p> ?no, 2 } }", "csv", 'no\r\n""\r\n'),
        ("SELECT ?no { ?x <p> 1 OPTIONAL { ?x <p> ?no, 2 } }", "json", '[\n{"no": null}\n]\n'),
        ("?(X) :- p(X, 2)", "csv", "X\r\n"),
        ("?(X) :- p(X, 2)", "json", "[\n]\n"),
        ("?(X) :- p(X, 2)", "table", "X\n-\n"),
        ("?(Who, N) :- p(Who, N)", "table", "Who  N\n---  -\na    1\n"),
    ],
)
def test_printed_exactly(store_of, command, query, format, printed):
    assert command("query", store_of("p(a, 1)."), query, "--format", format)[:2] == (0, printed)


@pytest.mark.parametrize(
    "engine_name",
    ["polars", pytest.param("spark", marks=[pytest.mark.spark, pytest.mark.slow])],
    indirect=True,
)
def test_a_file_keeps_the_order_and_unbound_values(store_of, engine_name, tmp_path, monkeypatch):
    if engine_name == "spark":
        for module in ("runner", "writers"):
            monkeypatch.setattr(f"chasepipe.engines.spark.{module}.ONE_TASK_ROWS", 0)
    store = store_of("".join(f"p({at})." for at in range(300)) + "q(299, 5).")
    query = "SELECT ?v ?n { ?n a <p> OPTIONAL { ?n <q> ?v } } ORDER BY DESC(?n)"
    with chasepipe.query(store, query, engine=engine_name) as answers:
        answers.write(tmp_path / "a.parquet")
    found = pq.read_table(tmp_path / "a.parquet").to_pydict()
    assert found == {"v": [5] + [None] * 299, "n": list(range(299, -1, -1))}


def test_wide_characters_keep_columns_aligned():
    assert (
        "".join(text.table_of("ab", [[["日本", "x"], ["1", "2"]]])) == "a     b\n----  -\n日本  1\nx     2\n"
    )


def test_output_replaces_a_file_but_no_folder_link_or_pipe(store_of, command, tmp_path):
    ask = ("query", store_of("p(a)."), "?(X) :- p(X)", "--format", "csv", "--output")
    (tmp_path / "old.csv").write_text("old")
    (tmp_path / "link.csv").symlink_to("old.csv")
    assert command(*ask, tmp_path / "link.csv")[:2] == (0, "")
    assert (tmp_path / "link.csv").is_symlink()
    assert (tmp_path / "old.csv").read_bytes() == b"X\r\na\r\n"
    assert command(*ask, tmp_path)[0] == 2
    assert command(*ask, f"{tmp_path}/parts/")[0] == 0
    assert (tmp_path / "parts/part-00000.csv").read_bytes() == b"X\r\na\r\n"
    os.mkfifo(pipe := tmp_path / "pipe")
    received = []
    reader = threading.Thread(target=lambda: received.append(pipe.read_bytes()), daemon=True)
    reader.start()
    assert command(*ask, pipe)[0] == 0
    reader.join(10)
    assert received == [b"X\r\na\r\n"]
    assert not list(tmp_path.glob(".*"))


def test_classify_in_every_format(command, tmp_path):
    (rules := tmp_path / "t.dlgp").write_text("<b,c>(X) :- a(X).")
    ask = ("classify", "--tbox", rules)
    assert command(*ask)[1] == "sub  super\n---  -----\na    b,c\n"
    assert command(*ask, "--format", "csv")[1] == 'sub,super\r\na,"b,c"\r\n'
    assert json.loads(command(*ask, "--format", "json")[1]) == [{"sub": "a", "super": "b,c"}]
    command(*ask, "--output", tmp_path / "c.parquet")
    assert pq.read_table(tmp_path / "c.parquet").to_pylist() == [{"sub": "a", "super": "b,c"}]
    rules.write_text("a(b).")
    assert [command(*ask, "--format", each)[1] for each in ("csv", "json")] == ["sub,super\r\n", "[\n]\n"]
