import math
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq

import chasepipe


def moments(*texts, kind="dateTime"):
    return [f'"{each}"^^xsd:{kind}' for each in texts]


# Two terms, the type of a column that holds them, and its values.
CASES = [
    ([-(2**63), 2**63 - 1], pa.int64(), [-(2**63), 2**63 - 1]),
    ([1, 2**63], pa.decimal128(38, 0), [Decimal(1), Decimal(2**63)]),
    ([1, 10**38], pa.string(), ["1", str(10**38)]),
    (["-0.00000001", 20], pa.decimal128(38, 8), [Decimal("-1e-8"), Decimal(20)]),
    (["0." + "1" * 20, 10**18], pa.string(), ["0." + "1" * 20, str(10**18)]),
    (["1e21", '"-INF"^^xsd:double'], pa.float64(), [1e21, -math.inf]),
    (["5e-324", 3], pa.float64(), [5e-324, 3.0]),
    (["0.5e0", 2**53 + 1], pa.string(), ["0.5", str(2**53 + 1)]),
    (["true", "false"], pa.bool_(), [True, False]),
    (["true", 1], pa.string(), ["true", "1"]),
    ([1, '"2"'], pa.string(), ["1", "2"]),
    ([1, '"1.0"^^xsd:integer'], pa.string(), ["1", "1.0"]),
    ([1, '"1/3"^^owl:rational'], pa.string(), ["1", "1/3"]),
    (moments("0001-01-01", "2000-02-29", kind="date"), pa.date32(), [date.min, date(2000, 2, 29)]),
    (moments("1900-02-29", "2024-01-01", kind="date"), pa.string(), ["1900-02-29", "2024-01-01"]),
    (moments("2024-01-01Z", "2024-01-02", kind="date"), pa.string(), ["2024-01-01Z", "2024-01-02"]),
    (
        moments("1500-01-01T01:00:00+01:00", "9999-12-31T23:59:59.999999Z"),
        pa.timestamp("us", "UTC"),
        [datetime(1500, 1, 1, tzinfo=UTC), datetime.max.replace(tzinfo=UTC)],
    ),
    (
        moments("2024-03-31T02:30:00", "2024-01-01T00:00:00.5"),
        pa.timestamp("us"),
        [datetime(2024, 3, 31, 2, 30), datetime(2024, 1, 1, 0, 0, 0, 500_000)],
    ),
    (moments(*(mixed := ["2024-01-01T00:00:00Z", "2024-01-01T00:00:00"])), pa.string(), mixed),
    (moments(*(fine := ["2024-01-01T00:00:00.1234567", "2024-01-01T00:00:00"])), pa.string(), fine),
]
FACTS = "".join(f"p({row}, {', '.join(str(terms[row]) for terms, _, _ in CASES)}).\n" for row in (0, 1))


def test_a_column_gets_the_type_that_loses_nothing(store_of, engine_name, tmp_path):
    with chasepipe.facts(store_of(FACTS), "p", engine=engine_name) as answers:
        answers.write(tmp_path / "p.parquet")
        tables = [pq.read_table(tmp_path / "p.parquet"), answers.to_arrow()]
        native = answers.to_spark() if engine_name == "spark" else answers.to_polars()
    tables.append(native.toArrow() if engine_name == "spark" else native.collect().to_arrow())
    assert tables[0].schema.types[1:] == tables[1].schema.types[1:] == [kind for _, kind, _ in CASES]
    for table in tables:
        assert [each.to_pylist() for each in table.sort_by("arg1").columns[1:]] == [v for _, _, v in CASES]


def test_no_rows_still_have_a_schema(store_of, engine_name, tmp_path):
    with chasepipe.query(store_of("p(1)."), "?(X) :- p(X), p(2)", engine=engine_name) as answers:
        assert answers.write(tmp_path / "one.parquet") == answers.write(f"{tmp_path}/parts/") == 0
    for each in ("one.parquet", "parts"):
        assert pq.read_table(tmp_path / each).schema == pa.schema({"X": pa.string()})
