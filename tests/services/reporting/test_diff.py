import csv
import io
import itertools
import json
import random

import pytest

import chasepipe
from chasepipe.cli import main

SAME = "http://www.w3.org/2002/07/owl#sameAs"


@pytest.fixture
def run(tmp_path):
    def run(text, out="store", **settings):
        (tmp_path / "kb.dlgp").write_text(text)
        return chasepipe.run(tbox=tmp_path / "kb.dlgp", out=tmp_path / out, unique_names=False, **settings)

    return run


def changes(*arguments, **options):
    with chasepipe.diff(*arguments, **options) as found:
        return sorted(
            (each.change, each.predicate, *(term.text for term in each.terms)) for each in found.changes()
        )


def test_gains_and_losses_without_nulls_or_representatives(run, tmp_path, engine_name):
    rules = "q(X) :- p(X). r(X,Y) :- q(X). "
    run(rules + "p(b). p(c). q(d). v(1). b = e. flag().")
    run(rules + 'p(b). p(d). v("1"). b = e. a = b.')
    assert changes(tmp_path / "store", engine=engine_name) == [
        ("gained", SAME, "b", "a"),
        ("gained", SAME, "e", "a"),
        ("gained", "p", "d"),
        ("gained", "v", "1"),
        ("lost", "flag"),
        ("lost", "p", "c"),
        ("lost", "q", "c"),
        ("lost", "v", "1"),
    ]


def test_random_merges_against_the_definition(run):
    def version(rng):
        facts = {tuple(rng.choices("abcde", k=2)) for _ in range(4)}
        pairs = [rng.sample("abcde", 2) for _ in range(rng.randrange(3))]
        names = {each: {each} for each in "abcde"}
        for one, other in pairs:
            names.update(dict.fromkeys(names[one] | names[other], names[one] | names[other]))
        text = [f"p({one},{other})." for one, other in sorted(facts)] + [f"{a} = {b}." for a, b in pairs]
        spellings = [set(itertools.product(names[one], names[other])) for one, other in facts]
        return run(" ".join(text)), names, spellings

    for seed in range(10):
        rng = random.Random(seed)
        old, new = version(rng), version(rng)
        expected = set()
        for change, (_, names, facts), (_, others, held) in (("gained", new, old), ("lost", old, new)):
            expected |= {(change, "p", *min(each)) for each in facts if all(map(each.isdisjoint, held))}
            expected |= {
                (change, SAME, name, min(some))
                for name, some in names.items()
                if min(some) not in others[name]
            }
        assert changes(new[0], old[0], new[0]) == sorted(expected), seed


def test_which_versions_are_compared(run, tmp_path):
    store, first = tmp_path / "store", run("p(a).")
    run("p(b).", publish=False)
    run("p(c).")
    run("p(d).", out="other")

    def compared(*arguments):
        return "".join(each[2] for each in reversed(changes(*arguments)))

    assert compared(store) == "ac"  # a staged version was never the published one
    assert compared(store, 2) == "bc"
    assert compared(store, first) == "ac"
    assert compared(store, "3", first.version) == "ca"
    assert compared(store, tmp_path / "other") == "cd"
    with pytest.raises(chasepipe.InputError, match="no earlier version"):
        compared(tmp_path / "other")


def test_formats(run, tmp_path, capsys):
    run("p(a).")
    run('q(X) :- e(X,Y). n(Y) :- q(X). e("x,\\u001b", 2).')

    def printed(*arguments):
        assert main(["diff", str(tmp_path / "store"), *arguments]) == 0
        return capsys.readouterr()

    table = printed()
    assert "2 gained, 1 lost" in table.out
    assert "- p(a)  (asserted)" in table.out
    assert "0 in the old version, 1 in the new" in table.err
    assert list(csv.reader(io.StringIO(printed("--format", "csv").out))) == [
        ["change", "predicate", "inferred", "arg1", "arg1_type", "arg2", "arg2_type"],
        ["lost", "p", "false", "a", "string", "", ""],
        ["gained", "q", "true", "x,\x1b", "string", "", ""],
        ["gained", "e", "false", "x,\x1b", "string", "2", "http://www.w3.org/2001/XMLSchema#integer"],
    ]
    content = json.loads(printed("--format", "json").out)
    assert content["predicates"][1] == {"predicate": "p", "arity": 1, "gained": 0, "lost": 1}
    assert content["changes"][0]["terms"] == [{"text": "a", "type": "string"}]
    assert json.loads(printed("2", "2", "--format", "json").out)["changes"] == []
