"""Write the example's input: python make_data.py [FOLDER]. The same seed gives the same rows."""

import csv
import random
import sys
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

SEED = 7
SUPPLIERS, PARTS, ORDERS = 120, 60, 3000
COUNTRIES = ["DE", "FR", "JP", "MX", "NO", "US", "VN"]
NAMES = ["Alder", "Brück", "Cobalt", "Dune", "Élan", "Fjord", "Granite", "O'Hara"]
TRADES = ["Castings", "Circuits, Inc.", "Polymers", "Tool & Die"]


def suppliers(rng):
    for number in range(SUPPLIERS):
        audited = date(2024, 1, 1) + timedelta(rng.randrange(700))
        yield {
            "Supplier ID": f"S{number:03}",
            "Name": f"{rng.choice(NAMES)} {rng.choice(TRADES)} {number}",
            "Country": rng.choice(COUNTRIES),
            "Parent": f"S{rng.randrange(number):03}" if number and rng.random() < 0.5 else "",
            "Last audit": f"{audited:%d.%m.%Y}" if rng.random() < 0.7 else "",
            "Sanctioned": "yes" if number % 20 == 3 else "no",
        }


def orders(rng):
    makers = [rng.sample(range(SUPPLIERS), rng.choice([1, 1, 2, 3, 5])) for _ in range(PARTS)]
    for number in range(ORDERS):
        part, placed = rng.randrange(PARTS), date(2024, 1, 1) + timedelta(rng.randrange(730))
        yield {
            "order_id": number,
            "supplier": f"S{rng.choice(makers[part]):03}",
            "part": f"P{part:03}",
            "amount": Decimal(rng.randrange(5_000, 900_000)).scaleb(-2),
            "placed": placed,
            "status": rng.choices(["delivered", "open", "cancelled"], [8, 1, 1])[0],
            "year": placed.year,
        }


def write(folder):
    rng = random.Random(SEED)
    folder.mkdir(parents=True, exist_ok=True)
    rows = list(suppliers(rng))
    # As a spreadsheet saves it: a byte-order mark, semicolons and local dates.
    with (folder / "suppliers.csv").open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter=";")
        writer.writeheader()
        writer.writerows(rows)
    pq.write_to_dataset(
        pa.Table.from_pylist(list(orders(rng))),
        folder / "orders",
        partition_cols=["year"],
        basename_template="part-{i}.parquet",
        existing_data_behavior="overwrite_or_ignore",
    )


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "data")
