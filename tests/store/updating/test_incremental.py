import logging
import os

import pytest

import chasepipe
from chasepipe.api.publication import Publication
from chasepipe.engines.polars.engine import PolarsEngine

RULES = "path(X,Y) :- edge(X,Y).\npath(X,Z) :- path(X,Y), edge(Y,Z).\nexit(X,E) :- path(X,d).\n"
PATHS = "?(X,Y) :- path(X,Y)."


def edges(kb, name, *pairs):
    return kb.file(f"data/{name}.dlgp", "".join(f"edge({a},{b}).\n" for a, b in pairs))


def test_new_changed_and_removed_files_are_found(kb):
    one, _ = edges(kb, "one", "ab", "bc"), edges(kb, "two", "bc", "cd")

    def run():
        return kb.run(RULES, abox=kb.folder / "data", incremental=True)

    first = run()
    assert run() == first
    one.unlink()
    assert run().manifest["update"] == {"recomputed": False, "reason": ""}
    assert kb.rows(PATHS) == ["b,c", "b,d", "c,d"]
    edges(kb, "two", "cd")
    edges(kb, "three", "de")
    assert [os.path.basename(each["name"]) for each in run().manifest["inputs"]] == ["three.dlgp", "two.dlgp"]  # noqa: PTH119
    assert kb.rows(PATHS) == ["c,d", "c,e", "d,e"]
    assert kb.rows("?(X) :- exit(X,E).") == ["c"]


def test_an_update_needs_neither_the_tbox_nor_the_old_input(kb):
    old = edges(kb, "old", "ab")
    kb.run(RULES + "edge(b,c).", abox=old)
    old.unlink()
    (kb.folder / "kb.txt").unlink()
    kb.store = kb.store.rename(kb.folder / "moved")
    chasepipe.update(kb.store, add=edges(kb, "new", "cd"), remove=edges(kb, "gone", "bc"))
    assert kb.rows(PATHS) == ["a,b", "c,d"]
    updated = chasepipe.update(kb.store, max_depth=3)
    assert updated.manifest["update"]["reason"] == "the setting max_depth has changed"
    assert kb.rows(PATHS) == ["a,b", "c,d"]


def test_a_changed_tbox_recomputes_from_the_stored_input(kb):
    kb.run(RULES, abox=edges(kb, "old", "ab", "bc"))
    updated = chasepipe.update(kb.store, tbox=kb.file("other.dlgp", "path(Y,X) :- edge(X,Y)."))
    assert updated.manifest["update"] == {"recomputed": True, "reason": "the TBox has changed"}
    assert kb.rows(PATHS) == ["b,a", "c,b"]


def test_an_inferred_fact_cannot_be_removed(kb, caplog):
    kb.run(RULES, abox=edges(kb, "old", "ab"))
    chasepipe.update(kb.store, remove=kb.file("gone.dlgp", "path(a,b)."))
    assert "1 of the facts to remove are not among the input" in caplog.text
    assert kb.rows(PATHS) == ["a,b"]


def test_untouched_parts_are_shared_between_versions(kb, monkeypatch):
    monkeypatch.setattr(PolarsEngine, "part_rows", 2)
    first = kb.run(RULES, abox=edges(kb, "old", "ab", "cd", "ef", "gh"))
    second = chasepipe.update(kb.store, add=edges(kb, "new", "xy"))
    old, new = (
        {each for each in version.manifest["files"] if each.startswith("facts/")}
        for version in (first, second)
    )
    assert old < new


@pytest.mark.spark
def test_each_engine_updates_the_store_of_the_other(spark, kb):
    kb.run(RULES, abox=edges(kb, "old", "ab", "bc"))
    for engine, changes in (
        ("spark", {"add": edges(kb, "new", "cd")}),
        ("polars", {"remove": edges(kb, "gone", "ab")}),
    ):
        assert chasepipe.update(kb.store, engine=engine, **changes).manifest["update"]["recomputed"]
    assert kb.rows(PATHS) == ["b,c", "b,d", "c,d"]


@pytest.mark.spark
@pytest.mark.parametrize("changed", [False, True])
def test_spark_resumes_only_if_the_input_is_unchanged(spark, kb, monkeypatch, caplog, changed):
    def crash(_, each):
        if each.number == 2:
            raise KeyboardInterrupt

    abox = edges(kb, "old", "ab", "bc", "cd")
    with monkeypatch.context() as patch:
        patch.setattr(Publication, "report", crash)
        with pytest.raises(KeyboardInterrupt):
            kb.run(RULES, abox=abox, engine="spark")
    if changed:
        edges(kb, "old", "cd")
    with caplog.at_level(logging.INFO, "chasepipe"):
        kb.run(RULES, abox=abox, engine="spark")
    assert ("resuming after round 2" in caplog.text) == ("round 1 " not in caplog.text) == (not changed)
    assert kb.rows("?(X) :- exit(X,E).") == (["c"] if changed else ["a", "b", "c"])
    assert not (kb.store / "_work").exists()


@pytest.mark.parametrize(
    ("first", "second", "text", "paths"),
    [
        ("part-1", "part-0", "to,from\nx,y\n", ["b,a", "x,y"]),  # the first file orders the columns
        ("more", "path", "from,to\nx,y\n", ["x,y"]),  # the folder is no longer one relation
    ],
)
def test_a_file_is_read_again_when_a_new_one_changes_its_meaning(kb, first, second, text, paths):
    (kb.folder / "data").mkdir()
    kb.file(f"data/edge/{first}.csv", "from,to\na,b\n")
    kb.run(RULES, abox=kb.folder / "data")
    added = kb.file(f"data/edge/{second}.csv", text)
    for incremental in (True, False):
        kb.run(RULES, abox=kb.folder / "data", incremental=incremental)
        assert kb.rows(PATHS) == paths
    added.unlink()
    kb.run(RULES, abox=kb.folder / "data", incremental=True)
    assert kb.rows(PATHS) == ["a,b"]


@pytest.mark.lengthy
def test_a_very_wide_relation_is_merged_and_recomputed(kb):
    variables = ",".join(f"X{at}" for at in range(256))
    wide = kb.file("wide.csv", variables.lower())
    rules = f"last(X255) :- wide({variables}). X = Y :- last(X), other(Y). other(a)."
    kb.run(rules, abox=wide, header=False, unique_names=False)
    assert chasepipe.update(kb.store, max_depth=3).manifest["update"]["recomputed"]
    assert kb.rows("?(X) :- last(X).") == ["a", "x255"]


def test_the_next_update_does_not_inherit_no_header(kb):
    kb.run(RULES, abox=edges(kb, "old", "ab"))
    chasepipe.update(kb.store, add=kb.file("bare/edge.csv", "x,y\n"), header=False)
    chasepipe.update(kb.store, add=kb.file("titled/edge.csv", "from,to\nu,v\n"))
    assert kb.rows(PATHS) == ["a,b", "u,v", "x,y"]
