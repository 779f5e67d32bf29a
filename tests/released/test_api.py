"""The Python API of the first release. It may grow, but nothing that is listed here may go or change."""

import inspect
from inspect import Parameter

import pyarrow as pa
import pytest

import chasepipe
from chasepipe.job import SETTINGS

WHERE = "engine=None, spark=None, work_dir=None"
FUNCTIONS = {
    "analyze": "job=None, **settings",
    "classify": "job=None, *, direct=False, spark=None, **settings",
    "diff": f"store, old=None, new=None, *, {WHERE}",
    "entails": "claim, job=None, *, spark=None, **settings",
    "explain": f"store, fact, *, minimal=False, {WHERE}",
    "explain_violations": f"store, *, limit=10, minimal=False, {WHERE}",
    "export": f"store, dest, format=None, *, inferred_only=False, base='urn:chasepipe:name:', {WHERE}",
    "facts": f"store, predicate, arity=None, *, with_unknown=False, {WHERE}",
    "info": "store, *, verify=False",
    "module": "job=None, *, signature, output=None, constraints=True, **settings",
    "plan": "job=None, *, everything=False, **settings",
    "prune": "store, *, keep=None, older_than=None",
    "publish": "store, version=None, *, engine=None, spark=None",
    "query": f"store, query, *, {WHERE}",
    "repair": f"store, output=None, *, {WHERE}",
    "report": f"store, output=None, *, {WHERE}",
    "rollback": "store, version=None, *, engine=None, spark=None",
    "run": "job=None, *, frames=None, spark=None, **settings",
    "update": "store, *, add=(), remove=(), spark=None, **settings",
    "versions": "store",
}
METHODS = {"Analysis.to_dot": "self, graph", "Answers.write": "self, to, format=None"}
# A method that needs no argument ends in ().
RESULTS = {
    "Analysis": "classes strategy complete reasons to_json() to_dot",
    "Answers": "columns complete reasons rows() to_arrow() to_polars() to_spark write close()",
    "Classification": "pairs complete reasons",
    "Diff": "gained lost counts changes()",
    "Entailment": "verdict complete reasons",
    "Explanation": "holds to_json()",
    "Export": "path facts tables complete reasons",
    "Module": "axioms rules kept total complete reasons",
    "Repair": "facts sources minimal reasons",
    "StoreInfo": "path version published complete consistent reasons facts inferred manifest",
    "Violations": "to_json()",
}
ERRORS = {"ChasepipeError": 1, "InputError": 2, "InconsistentError": 3, "LimitError": 4}
KEYWORDS = """
    tbox abox header on_bad_row fetch_imports param unique_names strategy chase only on_violation max_depth
    max_steps max_facts timeout out strict incremental publish as_of catalog engine work_dir
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """One of each kind, since some attributes are only on instances."""
    folder = tmp_path_factory.mktemp("api")
    tbox, store = folder / "rules.dlgp", folder / "store"
    tbox.write_text("person(X) :- adult(X). adult(X) :- age(X, A), A >= 18. ! :- adult(X), minor(X).")
    (folder / "more.dlgp").write_text("adult(cy).")
    chasepipe.run(
        tbox=tbox,
        frames={"ages": pa.table({"who": ["ann", "bob"], "years": [12, 41]})},
        source=[{"frame": "ages", "predicate": "age"}],
        tables={"adults": "?(Who) :- adult(Who)"},
        prefixes={"ex": "http://example.org/"},
        out=store,
    )
    updated = chasepipe.update(store, add=folder / "more.dlgp")
    with chasepipe.query(store, "?(X) :- person(X)") as answers, chasepipe.diff(store) as diff:
        made = [
            updated,
            answers,
            diff,
            chasepipe.analyze(tbox=tbox),
            chasepipe.classify(tbox=tbox),
            chasepipe.entails(folder / "more.dlgp", tbox=tbox),
            chasepipe.explain(store, "person(bob)"),
            chasepipe.explain_violations(store),
            chasepipe.export(store, folder / "export"),
            chasepipe.module(tbox=tbox, signature=["person"]),
            chasepipe.repair(store),
        ]
        yield {type(each): each for each in made}


def test_every_name_is_still_public():
    assert {*FUNCTIONS, *RESULTS, *ERRORS} <= set(chasepipe.__all__)


@pytest.mark.parametrize(("name", "parameters"), (FUNCTIONS | METHODS).items(), ids=[*FUNCTIONS, *METHODS])
def test_a_released_call_means_the_same(name, parameters):
    released = inspect.signature(eval(f"lambda {parameters}: None")).parameters
    current = inspect.signature(eval(f"chasepipe.{name}")).parameters
    for at, old in enumerate(released.values()):
        new = current[old.name]
        assert old.default in (Parameter.empty, new.default), old.name
        if old.kind is Parameter.KEYWORD_ONLY:
            assert new.kind in (old.kind, Parameter.POSITIONAL_OR_KEYWORD), old.name
        else:
            assert new.kind is old.kind, old.name
            assert old.kind is Parameter.VAR_KEYWORD or list(current).index(old.name) == at, old.name
    added = [each for each in current.values() if each.name not in released]
    assert [each for each in added if each.default is each.empty and each.kind is not each.VAR_KEYWORD] == []


def test_every_setting_is_still_a_keyword():
    assert set(KEYWORDS.split()) <= set(SETTINGS)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_has_what_was_documented(results, name):
    result = results[getattr(chasepipe, name)]
    for attribute in RESULTS[name].split():
        assert hasattr(result, attribute.removesuffix("()")), attribute
        if attribute.endswith("()"):
            getattr(result, attribute.removesuffix("()"))()


@pytest.mark.parametrize(("name", "status"), ERRORS.items())
def test_an_error_keeps_its_base_and_exit_status(name, status):
    error = getattr(chasepipe, name)
    assert (issubclass(error, chasepipe.ChasepipeError), error.exit_status) == (True, status)
