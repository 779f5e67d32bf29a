"""What must not grow with the size of the rules or the length of a recursion: rounds and jobs."""

from random import Random

import pytest
import rustworkx

TRANSITIVE = "p(X,Z) :- p(X,Y), p(Y,Z).\n"


def table(kb, name, rows):
    return kb.file(f"data/{name}.csv", "".join(",".join(map(str, row)) + "\n" for row in rows)).parent


def test_a_long_path_closes_in_few_rounds(kb):
    store = kb.run(TRANSITIVE, abox=table(kb, "p", [(n, n + 1) for n in range(500)]), header=False)
    assert store.facts == 501 * 500 // 2
    assert len(store.manifest["rounds"]) < 15


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_closure_agrees_with_graph_search_when_edges_arrive_late(kb, seed, symmetric):
    random = Random(seed)
    edges = [
        (n, random.choice([n + 1, n + 1, n + 2, random.randrange(62)]))
        for n in range(60)
        if random.random() < 0.9
    ]
    for name, part in (("p", edges[::3]), ("second", edges[1::3]), ("third", edges[2::3])):
        abox = table(kb, name, part)
    late = "one(E) :- p(X,Y).\np(X,Y), two(E) :- second(X,Y), one(F).\np(X,Y) :- third(X,Y), two(E).\n"
    kb.run(TRANSITIVE + late + "p(Y,X) :- p(X,Y)." * symmetric, abox=abox, header=False)
    graph = rustworkx.PyDiGraph()
    graph.extend_from_edge_list(edges + [edge[::-1] for edge in edges] * symmetric)
    paths = {
        (start, end)
        for start, step in graph.edge_list()
        for end in {step, *rustworkx.descendants(graph, step)}
    }
    assert kb.rows("?(X,Y) :- p(X,Y).") == sorted(f"{start},{end}" for start, end in paths)


def test_a_deep_taxonomy_takes_one_round(kb):
    store = kb.run("".join(f"c{n + 1}(X) :- c{n}(X).\n" for n in range(300)) + "c0(a). c150(b).")
    assert (store.inferred, len(store.manifest["rounds"])) == (450, 1)


def test_a_chain_of_equalities_is_one_merge(kb):
    names = Random(1).sample(range(2000), 2000)
    abox = table(
        kb, "key", [(f"k{at + side}", f"n{name}") for at, name in enumerate(names) for side in (0, 1)]
    )
    store = kb.run("X = Y :- key(K,X), key(K,Y).", abox=abox, header=False, unique_names=False)
    assert store.manifest["merged_names"] == 2000
    assert [each["merged"] for each in store.manifest["rounds"] if each["merged"]] == [1999]


@pytest.mark.spark
def test_spark_jobs_follow_the_shapes_and_not_the_rules(spark, kb):
    def jobs_per_round(count):
        rules = "".join(f"c{n}(X) :- r{n}(X,Y), a{n}(Y). r{n}(x,y). a{n}(y).\n" for n in range(count))
        spark.sparkContext.setJobGroup(group := f"rules-{count}", "counted by a test")
        try:
            store = kb.run(rules, engine="spark")
        finally:
            spark.sparkContext.setLocalProperty("spark.jobGroup.id", None)
        assert store.inferred == count
        return len(spark.sparkContext.statusTracker().getJobIdsForGroup(group)) / len(
            store.manifest["rounds"]
        )

    few, many = jobs_per_round(10), jobs_per_round(1100)
    assert 0 < many <= 1.2 * few
