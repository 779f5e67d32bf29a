import json

import pyarrow.parquet as pq
import pytest

import chasepipe
from chasepipe.cli import main
from chasepipe.engines import open_engine
from chasepipe.services.proofs import cache, explaining
from chasepipe.services.proofs.prover import Limits
from chasepipe.store import open_version
from chasepipe.store.reading import Saved
from chasepipe.tbox.syntax.rules import parse_fact

FAMILY = """Prefix(:=<http://e/>)
Ontology(
SubClassOf(:Other ObjectSomeValuesFrom(:parent ObjectIntersectionOf(:Person :Adult)))
SubClassOf(:Person ObjectSomeValuesFrom(:parent ObjectIntersectionOf(:Person :Adult)))
SubClassOf(ObjectIntersectionOf(:Young ObjectSomeValuesFrom(:parent :Adult)) :Child)
InverseFunctionalObjectProperty(:mail)
DisjointClasses(:Child :Robot)
)
"""
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
PEOPLE = f"""<http://e/ann> {TYPE} <http://e/Person> .
<http://e/a1> {TYPE} <http://e/Young> .
<http://e/ann> <http://e/mail> <http://e/m> .
<http://e/a1> <http://e/mail> <http://e/m> .
<http://e/bob> {TYPE} <http://e/Person> .
"""


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Runs on a TBox and on ABox files by name, where `_` stands for the dot."""
    monkeypatch.chdir(tmp_path)

    def run(tbox, on_violation="report", engine="polars", **files):
        name = "kb.ofn" if "Ontology(" in tbox else "kb.dlgp"
        abox = {".".join(each.rsplit("_", 1)): text for each, text in files.items()}
        for each, text in {name: tbox, **abox}.items():
            (tmp_path / each).write_text(text)
        options = {"on_violation": on_violation, "engine": engine, "header": False}
        return chasepipe.run(tbox=name, abox=list(abox), out="store", **options)

    return run


def leaves(result):
    return sorted(step.fact for step in result.proof.steps if not step.premises)


def test_a_proof_through_a_merge_and_an_unstored_individual(build, tmp_path):
    store = build(FAMILY, people_nt=PEOPLE)
    assert store.manifest["strategy"] == "fold"
    for each in ("kb.ofn", "people.nt"):
        (tmp_path / each).unlink()
    result = chasepipe.explain(store, f"<http://e/a1> {TYPE} <http://e/Child>", minimal=True)
    assert result.minimal
    assert leaves(result) == [":Person(:ann)", ":Young(:a1)", ":mail(:a1, :m)", ":mail(:ann, :m)"]
    assert {step.sources for step in result.proof.inputs} == {("people.nt",)}
    # Line 3 has the same class expression, and so defines its helper.
    assert sorted(each.source for each in result.proof.axioms) == ["kb.ofn:4", "kb.ofn:5", "kb.ofn:6"]
    assert "helper" not in str(result)
    assert leaves(chasepipe.explain(store, ":a1 = :ann")) == [":mail(:a1, :m)", ":mail(:ann, :m)"]


def test_why_not_names_the_missing_premise_and_sees_unstored_individuals(build):
    [candidate] = chasepipe.explain(build(FAMILY, people_nt=PEOPLE), ":Child(:bob)").candidates
    assert (candidate.axiom.source, candidate.missing) == ("kb.ofn:5", (":Young(:bob)",))
    assert len(candidate.holding) == 2


@pytest.mark.parametrize(
    ("fact", "expected"),
    [
        ("ok(a)", ["21 >= 18", "age(a, 21)", "banned(a, _1)"]),
        ("next(a, 22)", ["22 = 21 + 1", "age(a, 21)"]),
        ("total(41)", ["41 = sum(A, X) over 3 matches", "age(a, 21)", "age(b, 1)", "age(c, 19)"]),
        ("total(0)", ["banned(c, x)"]),
        ("many(yes)", ["3 = count(X) over 3 matches", "3 > 2", "age(a, 21)", "age(b, 1)", "age(c, 19)"]),
        ("ok(b)", ["1 >= 18"]),
        ("ok(c)", ["not banned(c, _1)"]),
        ("ok(d)", ["age(d, A)"]),
        ("next(a, 5)", ["5 = 21 + 1"]),
        ("total(7)", ["7 = sum(A, X), which is 41"]),
    ],
)
def test_negation_built_ins_and_aggregates(build, fact, expected):
    store = build(
        """age(a, 21). age(b, 1). age(c, 19). banned(c, x).
        ok(X) :- age(X, A), A >= 18, not banned(X, _).
        next(X, B) :- age(X, A), B = A + 1.
        total(S) :- age(X, A), S = sum(A, X).
        total(0) :- banned(X, Y).
        many(yes) :- age(X, A), N = count(X), N > 2."""
    )
    result = chasepipe.explain(store, fact)
    assert (leaves(result) if result.holds else list(result.candidates[0].missing)) == expected


def test_a_merged_null_is_not_taken_for_absent(build):
    store = build(
        "id(_:x, 1). id(c, 1). p(_:x). p(d). q(c). X = Y :- id(X, K), id(Y, K). r(ok) :- p(X), not q(X)."
    )
    assert leaves(chasepipe.explain(store, "r(ok)")) == ["p(d)", "q(d)"]


def test_a_stored_null_is_traced_to_its_own_parent(build):
    store = build("p(a). p(b). r(X, Y), q(Y) :- p(X).")
    rows = pq.read_table(f"{store.path}/facts/arity=2").to_pylist()
    assert len(rows) == 2
    for row in rows:
        assert leaves(chasepipe.explain(store, f"q(_:{row['arg2']})")) == [f"p({row['arg1']})"]


def test_minimal_drops_what_a_shallow_proof_uses(build):
    store = build("a(x). b(x).\nc(X) :- b(X).\nd(X) :- a(X).\nb(X), e(X) :- d(X).\ng(X) :- c(X), e(X).")
    assert leaves(chasepipe.explain(store, "g(x)")) == ["a(x)", "b(x)"]
    assert leaves(chasepipe.explain(store, "g(x)", minimal=True)) == ["a(x)"]


def test_a_long_path_is_one_step_and_linear_work(build):
    store = build("t(X, Z) :- t(X, Y), t(Y, Z).", t_csv="".join(f"n{at},n{at + 1}\n" for at in range(300)))
    assert len(within(store, "t(n0, n300)", Limits(steps=6000)).proof.steps[0].premises) == 300


def test_a_proof_deeper_than_the_stack_is_printed(build):
    store = build("c0(a).\n" + "".join(f"c{at + 1}(X) :- c{at}(X).\n" for at in range(1200)))
    deep = chasepipe.explain(store, "c1200(a)")
    assert len(json.loads(json.dumps(deep.to_json()))["proof"]["axioms"]) == 1200
    assert max(map(len, str(deep).splitlines())) < 120
    assert str(deep).count(" by ") == 1200


@pytest.mark.parametrize("test", ["s(Y)", "v(Y, V), V > 5998"])
def test_the_one_match_behind_a_hub_is_found_in_few_steps(build, monkeypatch, test):
    monkeypatch.setattr(cache, "ROWS_PER_SCAN", 100)
    monkeypatch.setattr(cache, "ROWS_PER_TERM", 100)
    store = build(
        f"q(X) :- r(X, Y), {test}.",
        r_csv="".join(f"hub,y{at}\n" for at in range(6000)),
        s_csv="".join(f"y{at}\n" for at in range(5999, 9000)),
        v_csv="".join(f"y{at},{at}\n" for at in range(6000)),
    )
    assert "r(hub, y5999)" in leaves(within(store, "q(hub)", Limits(steps=3000, scans=12)))


def within(store, fact, limits):
    with open_engine("polars") as engine:
        return explaining.explain_fact(
            Saved(open_version(store.path), engine), parse_fact(fact, {}), False, limits
        )


def test_a_search_that_gives_up_says_so(build):
    result = within(build("a(x). b(X) :- a(X). c(X) :- b(X)."), "c(x)", Limits(steps=3))
    assert (result.holds, result.proof) == (True, None)
    assert "no proof was found within 3 steps" in str(result)


def test_why_not_says_that_the_store_is_incomplete(build):
    store = build("n(0). n(Y) :- n(X), Y = X + 1.")
    assert "not certified complete" in str(chasepipe.explain(store, "n(100000)"))


def test_a_failed_run_names_the_conflict(build, engine_name):
    robots = f"<http://e/a1> {TYPE} <http://e/Robot> .\n"
    with pytest.raises(chasepipe.InconsistentError) as error:
        build(
            "@prefix : <http://e/>\n:A(Y), :r(X, Y) :- :Young(X).\n! :- :Robot(X), :r(X, Y).",
            "fail",
            engine_name,
            people_nt=PEOPLE,
            robots_nt=robots,
        )
    for line in (":Young(:a1)   [input: people.nt]", ":Robot(:a1)   [input: robots.nt]", "by kb.dlgp:2"):
        assert line in str(error.value)


def test_a_failure_to_explain_keeps_the_verdict(build, monkeypatch):
    monkeypatch.setattr(explaining, "conflicts_of_run", lambda *_: 1 / 0)
    with pytest.raises(chasepipe.InconsistentError):
        build("p(a). ! :- p(X).", "fail")


def test_a_failed_check_shows_what_is_missing_in_a_folded_store(build):
    store = build("p(a). s(b). s(a). r(X, Y), p(Y) :- p(X). @check r(X, Y) :- s(X).")
    [violation] = chasepipe.explain_violations(store).explained
    assert (store.manifest["strategy"], violation.kind) == ("fold", "check")
    assert [(each.kind, each.fact) for each in violation.proof.steps[1:]] == [
        ("input", "s(b)"),
        ("absent", "r(b, Y)"),
    ]


def test_update_takes_a_repair_with_nulls_and_odd_text(build):
    triples = '_:b <http://e/p> "a \\"b\\"\\n% c"@en .\n<http://e/x> <http://e/ok> "1" .\n'
    store = build(
        "! :- <http://e/p>(X, Y). ! :- t(X, Y), u(X). u(k). v(1).", data_nt=triples, t_csv="k,\nk,007\nj,1\n"
    )
    assert len(chasepipe.repair(store, "fix.dlgp").facts) == 3
    repaired = chasepipe.update("store", remove="fix.dlgp")
    assert (repaired.consistent, repaired.facts) == (True, store.facts - 3)
    assert not chasepipe.repair("store").facts


def test_a_repair_ends_every_proof_and_what_its_removals_cause(build):
    store = build(
        "c(X) :- a(X). c(X) :- b(X). ! :- c(X). @check a(X) :- d(X).", a_csv="x\n", b_csv="x\n", d_csv="x\n"
    )
    assert chasepipe.repair(store).facts == ("a(x)", "b(x)", "d(x)")


def test_a_repair_keeps_one_of_the_many_values_of_a_key(build):
    store = build("X = Y :- k(X, K), k(Y, K).", k_csv="".join(f"x{at},1\n" for at in range(70)))
    assert len(chasepipe.repair(store).facts) == 69


def test_a_repair_blames_the_tbox(build):
    store = build("Ontology(SubClassOf(owl:Thing <urn:A>) SubClassOf(<urn:A> owl:Nothing))", data_nt=PEOPLE)
    with pytest.raises(chasepipe.InconsistentError, match="TBox itself is at fault"):
        chasepipe.repair(store)


@pytest.mark.spark
def test_violations_and_a_repair_on_spark(build, spark):
    store = build("X = Y :- m(X, K), m(Y, K).", m_csv="a,1\nb,1\n")
    assert chasepipe.explain_violations(store, engine="spark") == chasepipe.explain_violations(store)
    assert chasepipe.repair(store, engine="spark").facts == ("m(a, 1)",)


def test_the_commands(build, capsys):
    build("p(a).\nq(X) :- p(X).\n! :- q(X).")
    assert main(["explain", "store", "q(a)"]) == 0
    assert capsys.readouterr().out == "q(a)\n|  by kb.dlgp:2: q(X) :- p(X).\n`- p(a)   [input: kb.dlgp:1]\n"
    assert main(["explain", "store", "--violations", "--minimal", "--json"]) == 0
    [violation] = json.loads(capsys.readouterr().out)["violations"]
    assert violation["proof"]["facts"] == [{"fact": "p(a)", "sources": ["kb.dlgp:1"]}]
    assert main(["repair", "store"]) == 0
    assert capsys.readouterr().out.splitlines()[1:] == ["p(a).  % kb.dlgp:1"]


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["p(a)", "--violations"],
        ["p(X)"],
        ["p(a"],
        ["<urn:a> <urn:b>"],
        [""],
        ["--violations", "--limit", "0"],
    ],
)
def test_bad_usage(build, arguments):
    build("p(a).")
    assert main(["explain", "store", *arguments]) == 2
