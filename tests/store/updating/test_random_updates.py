"""Any sequence of updates gives the store of a fresh run."""

from collections import Counter
from random import Random

import duckdb
import pytest

import chasepipe
from chasepipe.engines.polars.engine import PolarsEngine
from tests import programs

NEGATION = "w(X) :- u(X), not v(X), #named(X).\n"


def named_facts(store):
    """With their flags, by plain SQL."""
    files = f"{store.path}/facts/*/*.parquet"
    rows = duckdb.execute("FROM read_parquet(?, union_by_name = true, hive_partitioning = false)", [files])
    names = [column[0] for column in rows.description]
    facts = [
        sorted((name, value) for name, value in zip(names, row, strict=True) if value is not None)
        for row in rows.fetchall()
    ]
    assert len(facts) == store.facts
    assert sum(("inferred", True) in each for each in facts) == store.inferred
    return sorted(each for each in facts if all(value != "null" for _, value in each))


def play(seed, folder, engine, steps):
    """Returns how each update was done."""
    random, done = Random(seed), []
    if seed % 4:
        arities, rules = (
            programs.ARITIES,
            [programs.random_rule(random, equality=seed % 4 == 1) for _ in range(5)],
        )
    else:
        arities, rules = (
            programs.DL_ARITIES,
            [programs.random_dl_rule(random, ["inverse", "chain"]) for _ in range(7)],
        )
    (folder / "rules.dlgp").write_text(programs.dlgp(rules) + NEGATION * (seed % 7 == 1))
    options = {"tbox": folder / "rules.dlgp", "unique_names": False, "max_depth": 3}

    def file(name, facts):
        (folder / name).write_text(programs.dlgp(facts=sorted(facts)) or "% none\n")
        return folder / name

    facts = set(programs.random_facts(random, 8, arities))
    try:
        chasepipe.run(abox=file("first.dlgp", facts), out=folder / "store", engine=engine, **options)
    except (chasepipe.InconsistentError, chasepipe.InputError):
        return done
    for _ in range(steps):
        added = set(programs.random_facts(random, random.randint(0, 3), arities))
        removed = set(random.sample(sorted(facts), min(len(facts), random.randint(0, 3))))
        changes = {
            "add": file("added.dlgp", added),
            "remove": file("removed.dlgp", removed),
            "engine": engine,
        }
        try:
            fresh = chasepipe.run(
                abox=file("all.dlgp", facts - removed | added), out=folder / "fresh", **options
            )
        except chasepipe.InconsistentError:
            with pytest.raises(chasepipe.InconsistentError):
                chasepipe.update(folder / "store", **changes)
            continue
        facts, updated = facts - removed | added, chasepipe.update(folder / "store", **changes)
        done.append(
            "recomputed"
            if updated.manifest["update"]["recomputed"]
            else "removed"
            if removed - added
            else "added"
        )
        if fresh.complete and updated.complete:
            assert named_facts(updated) == named_facts(fresh)
            for query in (programs.random_query(random, arities) for _ in range(3)):
                assert programs.ask(updated, *query) == programs.ask(fresh, *query)
    return done


@pytest.mark.parametrize("part_rows", [3, 250_000])
@pytest.mark.lengthy
def test_updates_give_the_store_of_a_fresh_run(tmp_path_factory, monkeypatch, part_rows):
    monkeypatch.setattr(PolarsEngine, "part_rows", part_rows)
    monkeypatch.setattr(PolarsEngine, "solo_rows", part_rows)
    done = Counter(
        how for seed in range(12) for how in play(seed, tmp_path_factory.mktemp("updates"), "polars", 3)
    )
    assert min(done[how] for how in ("added", "removed", "recomputed")) >= 3


@pytest.mark.spark
def test_spark_updates_too(spark, tmp_path):
    assert "removed" in play(2, tmp_path, "spark", 2)
