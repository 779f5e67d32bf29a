"""Each workload yields rows of the table: what was run, our result, the comparison and the ratio."""

import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from benchmarks import generators, peers
from benchmarks.measure import CHASEPIPE, PEER, Bench, Timing, timed

Row = tuple[str, object, object, str]
SPARK = ("--engine", "spark")


def _universities(bench: Bench, options: Namespace, count: int, first: int = 0) -> Path:
    """A folder of links to so many files of the data."""
    source = options.universities or generators.campuses(options.data / "campuses", first + count)
    files = sorted(source.iterdir(), key=lambda file: int(re.findall(r"\d+", file.name)[-1]))
    (folder := bench.fresh(f"universities-{first}-{count}")).mkdir()
    for file in files[first : first + count]:
        (folder / file.name).symlink_to(file.resolve())
    return folder


def _faster(ours: Timing, theirs: Timing) -> str:
    return f"{theirs.seconds / ours.seconds:.1f}x as fast"


def _times(ours: Timing, theirs: Timing) -> str:
    return f"{ours.seconds / theirs.seconds:.2f}x the time"


def nemo(bench: Bench, options: Namespace) -> Iterator[Row]:
    own = (make(options.data / make.__name__) for make in (generators.reachability, generators.exchange))
    for folder in options.scenario or own:
        program, derived = peers.nemo_program(folder)
        (file := bench.scratch / "program.rls").write_text(program)
        theirs, ours = bench.median(
            lambda file=file, derived=derived: timed(*PEER, "nemo", file, bench.fresh("nemo"), *derived),
            lambda folder=folder: bench.scenario(folder),
        )
        yield (
            f"{folder.name}, {bench.manifest()['facts']:,} facts",
            ours,
            f"Nemo: {theirs}",
            _faster(ours, theirs),
        )


def reasonable(bench: Bench, options: Namespace) -> Iterator[Row]:
    import rdflib

    data, triples = _universities(bench, options, 20), bench.scratch / "everything.ttl"
    # reasonable takes one Turtle file, which N-Triples is too.
    schema = rdflib.Graph().parse(options.ontology).serialize(format="nt")
    triples.write_text(schema + "".join(file.read_text() for file in data.iterdir()))
    theirs, ours = bench.median(
        lambda: timed(*PEER, "reasonable", triples, bench.scratch / "closure.nt"),
        lambda: bench.run(options.ontology, data),
    )
    yield "20 universities, N-Triples", ours, f"reasonable: {theirs}", _faster(ours, theirs)


def growth(bench: Bench, options: Namespace) -> Iterator[Row]:
    if options.growth:
        small, large = (bench.scenario(each) for each in options.growth)
    else:
        small, large = (bench.run(options.ontology, _universities(bench, options, n)) for n in (100, 1000))
    yield (
        f"ten times the input, {bench.manifest()['facts']:,} facts",
        large,
        f"a tenth: {small}",
        _times(large, small),
    )


def spark(bench: Bench, options: Namespace) -> Iterator[Row]:
    one, ten, hundred = (_universities(bench, options, count) for count in (1, 10, 100))
    start, ours = bench.median(
        lambda: timed(*PEER, "spark_start", bench.fresh("tiny")),
        lambda: bench.run(options.ontology, one, *SPARK),
    )
    yield "1 university on Spark", ours, f"start and one tiny write: {start}", _times(ours, start)
    ours, work = bench.spark_log(lambda: bench.run(options.ontology, ten, *SPARK))
    yield f"10 universities on Spark, {_rounds(bench)}, {work}", ours, "", ""
    copy = timed(*PEER, "spark_copy", hundred, bench.fresh("copy"))
    ours, work = bench.spark_log(lambda: bench.run(options.ontology, hundred, *SPARK))
    yield (
        f"100 universities on Spark, {_rounds(bench)}, {work}",
        ours,
        f"read, deduplicate, write: {copy}",
        _times(ours, copy),
    )


def _rounds(bench: Bench) -> str:
    return f"{len(bench.manifest()['rounds'])} rounds"


def transitivity(bench: Bench, options: Namespace) -> Iterator[Row]:
    for nodes in (3000, 6000):
        [ours] = bench.median(
            lambda nodes=nodes: bench.scenario(generators.path(options.data / "path", nodes))
        )
        yield f"a path of {nodes:,} nodes, {bench.manifest()['facts']:,} facts", ours, _rounds(bench), ""


def equality(bench: Bench, options: Namespace) -> Iterator[Row]:
    for engine in ("polars", "spark"):
        small, large = (
            bench.scenario(
                generators.one_key(options.data / "key", count), "--no-unique-names", "--engine", engine
            )
            for count in (100_000, 1_000_000)
        )
        yield f"1,000,000 equal through one key, {engine}", large, f"100,000: {small}", _times(large, small)


def taxonomy(bench: Bench, options: Namespace) -> Iterator[Row]:
    for classes, depth in ((500, 3), (50_000, 30)):
        folder = generators.taxonomy(options.data / "taxonomy", classes, depth, 100_000)
        yield f"{classes:,} classes, {depth} deep", bench.scenario(folder), _rounds(bench), ""
        ours, work = bench.spark_log(lambda folder=folder: bench.scenario(folder, *SPARK))
        yield "the same on Spark", ours, f"{_rounds(bench)}, {work}", ""


def store(bench: Bench, options: Namespace) -> Iterator[Row]:
    data, extra = _universities(bench, options, 100), _universities(bench, options, 1, first=100)
    [whole] = bench.median(lambda: bench.run(options.ontology, data))
    yield f"100 universities, N-Triples, {bench.manifest()['facts']:,} facts", whole, "", ""
    query, usage, added, removed = bench.median(
        lambda: timed(*CHASEPIPE, "query", bench.store, options.query, "--format", "csv"),
        lambda: timed(*CHASEPIPE, "--help"),
        lambda: timed(*CHASEPIPE, "update", bench.store, "--add", extra),
        lambda: timed(*CHASEPIPE, "update", bench.store, "--remove", extra),
    )
    yield "a selective query on that store", query, "", ""
    yield "`chasepipe --help`", usage, "", ""
    yield "adding one university", added, "the full run", _times(added, whole)
    yield "removing one", removed, "the full run", _times(removed, whole)


def cases(bench: Bench, options: Namespace) -> Iterator[Row]:
    import chasepipe

    data = generators.campuses(options.data / f"cases-{options.campuses}", options.campuses)
    sizes = generators.debates(data, options.campuses)
    horn, ours = bench.median(
        lambda: bench.run(generators.CAMPUS, data),
        lambda: bench.run(generators.CAMPUS, data, "--tbox", str(generators.CAMPUS_CASES), "--strict"),
    )
    for name, size in sizes.items():
        with chasepipe.query(bench.store, generators.count_query(name)) as answers:
            if (rows := list(answers.rows())) != [(str(size),)] or not answers.complete:
                sys.exit(f"{name} should have {size} certified members, but the count gave {rows}")
    yield (
        f"{options.campuses} campuses by cases, {bench.manifest()['facts']:,} facts",
        ours,
        f"without those axioms: {horn}",
        _times(ours, horn),
    )


def classification(bench: Bench, options: Namespace) -> Iterator[Row]:
    from chasepipe.tbox.reading import read_tbox

    file = options.classify or generators.anatomy(options.data / "anatomy.ofn")
    # Konclude reads functional syntax, and no compressed files.
    functional = bench.scratch / "ontology.ofn"
    axioms = "\n".join(str(each.node) for each in read_tbox([file]).ontology.axioms)
    functional.write_text(f"Ontology(\n{axioms}\n)\n")
    ours, theirs = bench.median(
        lambda: timed(*CHASEPIPE, "classify", "--tbox", file, "--format", "csv", "--strict"),
        lambda: timed(
            "Konclude", "classification", "-w", "AUTO", "-i", functional, "-o", bench.scratch / "classes.xml"
        ),
    )
    yield f"classifying {file.name}", ours, f"Konclude: {theirs}", _times(ours, theirs)


WORKLOADS = {
    each.__name__: each
    for each in (
        nemo,
        reasonable,
        store,
        transitivity,
        equality,
        taxonomy,
        cases,
        classification,
        spark,
        growth,
    )
}
