import re
import sqlite3
import tomllib

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chasepipe.abox.settings.filters import parse_filter
from chasepipe.abox.settings.schema import parse_sources
from chasepipe.errors import InputError
from chasepipe.logic.literals import cell, literal
from chasepipe.logic.terms import XSD, Constant

JOB = """
[[source]]
path = "suppliers.csv"
subject = "ex:s/{id}"
classes = ["Supplier"]
where = "status != 'closed'"
decimal_comma = true

[source.properties]
name = [{ column = "full_name", language = "DE" }, { column = "id", type = "string" }]
rating = { column = "rating", type = "decimal" }
since = { column = "since", type = "date", date_format = "%d.%m.%Y" }
tag = { iri = "ex:t/{tags}", separator = "|" }

[source.relations]
rated = ["ex:s/{id}", "rating", { iri = "ex:agency" }]
"""
SUPPLIERS = """Suppliers 2024
ID; Full Name ;Status;Rating;Since;Tags
7;Müller;open;1,50;01.02.2020;a b| é/
8;;open;;;
9;Gone;closed;x;x;x
10;Bad;open;2;2020-13-01;
;Nobody;open;;;
"""


def test_a_mapping_from_a_job_file(read, write):
    write("suppliers.csv", SUPPLIERS)
    sources = tomllib.loads(JOB)["source"]
    found = read(
        ["."], "e:Supplier/1 name/2 rating/2 since/2 tags/2 rated/3", True, sources, prefixes={"ex": "e:"}
    )

    seven, eight, agency = cell("e:s/7"), cell("e:s/8"), cell("e:agency")
    (null,) = (term for fact in found.facts for term in fact[1:] if term.type == "null")
    assert set(found.facts) == {
        ("e:Supplier", seven),
        ("e:Supplier", eight),
        ("name", seven, Constant("Müller", "@de")),
        ("name", seven, literal("7")),
        ("name", eight, literal("8")),
        ("rating", seven, cell("1.5")),
        ("since", seven, literal("2020-02-01", XSD + "date")),
        ("tag", seven, cell("e:t/a%20b")),
        ("tag", seven, cell("e:t/é%2F")),
        ("rated", seven, cell("1.50"), agency),
        ("rated", eight, null, agency),
    }
    assert [row.cause.partition("\n")[0] for row in found.bad] == [
        "'2020-13-01' in the column 'since' is no date",
        "the subject needs 'id', which is empty",
    ]
    assert re.match(r"suppliers.csv:6: (?s:.*)date_format", found.error)
    assert "source[1]: no rule reads tag/2; did you mean tags/2?" in found.abox.warnings


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("decimal", ["1.50", "+01.5", " 15e-1 ", "1.5.0", "1,5"], "1.5"),
        ("integer", ["100", "100.00", "1E2", "1.5", "NA"], "100"),
        ("boolean", ["true", "TRUE", "1", "yes", "2"], "true"),
        ("iri", ["e:a", " e:a", "e:a ", "a", "e:a b"], "e:a"),
        ("date", ["2024-02-29", "2024-02-29 00:00:00", "2024-02-29 ", "2023-02-29", "45000"], "2024-02-29"),
        (
            "dateTime",
            ["2024-01-31 10:00:00.000", "2024-01-31T10:00", "2024-01-31T10:00:00", "10:00", "2024-01-31.0"],
            "2024-01-31T10:00:00",
        ),
    ],
)
def test_three_spellings_of_a_value_and_two_bad_cells(read, name, cells, expected):
    source = {"frame": "f", "relations": {"r": [{"column": "c", "type": name}]}}
    found = read(frames={"f": pa.table({"c": cells})}, sources=[source])
    assert found.texts == [("r", expected)] * 3
    assert [row.row for row in found.bad] == [f"row 4: {cells[3]}", f"row 5: {cells[4]}"]


def test_lists_and_structs(read):
    frame = pa.table({"k": ["a", "b", "c"], "n": [[1, None, 2], [], None], "at": [{"city": "X"}, None, {}]})
    source = {"frame": "f", "subject": "{k}", "properties": {"p": "n", "q": "at.city"}}
    found = read(frames={"f": frame}, sources=[{**source, "relations": {"r": ["k", "n"]}}])
    expected = ["p a 1", "p a 2", "q a X", "r a 1", "r a 2", "r a ?", "r c ?"]
    assert [" ".join(fact) for fact in found.texts] == expected
    assert "holds lists" in read(frames={"f": frame}).error


def test_a_filter_sees_partitions_and_reports_what_it_cannot_compare(read, write):
    write("t/year=2023/part-0.csv", "k,n\nragged\n")
    write("t/year=2024/part-0.csv", "k,n\na,10\nb,9\nc,many\nd,\n")
    found = read(sources=[{"path": "t", "predicate": "big", "where": "year > 2023 and n > 9.5"}])
    assert found.texts == [("big", "a", "10", "2024")]
    assert len(found.bad) == 1
    assert found.error.startswith("t/year=2024/part-0.csv:4: the filter compares 'many' with a number")


def test_a_missing_column_is_named_before_any_row_is_read(read, write):
    source = {"path": write("t.csv", "supplier_id\nk\n"), "relations": {"r": ["suplier_id"]}}
    with pytest.raises(InputError, match=r"t.csv: source\[1\] reads the column(?s:.*)mean 'supplier_id'"):
        read(sources=[source])


TESTS = ["n < 10", "n >= m", "n in (2, 10)", "n not between 2 and 9", "m is null", '"t" is not null']
TESTS += ["t = 'a''b'", "t <> 'x'", "t like 'a_%'", "t not in ('x', '*')", "t > 'b'"]
FILTERS = st.recursive(
    st.sampled_from(TESTS),
    lambda part: st.builds(
        str.format, st.sampled_from(["{} and {}", "{} OR {}", "not ({})", "not {}"]), part, part
    ),
    max_leaves=6,
)
NUMBERS = st.sampled_from([None, 2, 9.5, 10])


@settings(max_examples=200)
@given(FILTERS, NUMBERS, NUMBERS, st.sampled_from([None, "x", "a'b", "*"]))
def test_filters_agree_with_sql(text, n, m, t):
    query = f"SELECT {text} FROM (SELECT ? AS n, ? AS m, ? AS t)"
    ((expected,),) = sqlite3.connect(":memory:").execute(query, (n, m, t))
    assert parse_filter(text).holds({"n": n and str(n), "m": m and str(m), "t": t}) == expected


def test_a_filter_compares_moments_by_value():
    holds = parse_filter("at <= '2024-01-01 12:00'").holds
    assert [holds({"at": each}) for each in ("2024-01-01T12:00:00Z", "2024-01-01T12:00:00.5Z")] == [
        True,
        False,
    ]
    with pytest.raises(ValueError, match="with a date"):
        holds({"at": "01/02/2024"})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"clases": []}, "source[1].clases: there is no such key\n  Fix: Did you mean classes?"),
        ({"table": "t"}, "source[1]: needs exactly one of path, table and frame"),
        ({"header": "no"}, "source[1].header: must be true or false"),
        ({"delimiter": ";;"}, "source[1].delimiter: must be one character"),
        ({"encoding": "klingon"}, "source[1].encoding: unknown encoding"),
        ({"date_format": "dd/MM/yyyy"}, "source[1].date_format: has no field"),
        ({"classes": ["C"]}, "source[1].subject: is missing"),
        ({"subject": "e:{id", "classes": "C"}, "source[1].subject: '{' has no partner"),
        ({"where": "a = 1; drop"}, "source[1].where: expected and, or, or the end at character 6"),
        ({"where": "(" * 999}, "source[1].where: the filter is nested more than 50 deep"),
        ({"relations": {"r": ["a", {"column": "b", "type": "intger"}]}}, "source[1].relations.r[2].type: "),
        (
            {"properties": {"p": {"iri": "e:{a}", "language": "en"}}},
            "source[1].properties.p.language: cannot",
        ),
    ],
)
def test_a_mistake_is_reported_with_its_key(keys, message):
    with pytest.raises(InputError) as caught:
        parse_sources([{"path": "t.csv", **keys}], "job.toml")
    assert str(caught.value).startswith(f"job.toml: {message}")


def test_paths_start_from_the_job_file():
    (source,) = parse_sources([{"path": ["t.csv", "/t.csv", "s3://bucket/t"]}], base="conf")
    assert source.paths == ("conf/t.csv", "/t.csv", "s3://bucket/t")
