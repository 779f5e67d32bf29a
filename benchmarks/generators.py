"""Seeded inputs. A scenario is a folder with `dependencies/` and headerless CSV in `data/`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, permutations
from pathlib import Path
from random import Random

TERMS = "http://campus.example/terms#"
CAMPUS, CAMPUS_CASES = (Path(__file__).with_name(name) for name in ("campus.ttl", "campus-cases.ofn"))
DEBATES_PER_CAMPUS = 100
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
SELECTIVE_QUERY = (
    f"SELECT ?x {{ ?x a <{TERMS}Learner> ; <{TERMS}attends> <http://campus.example/0/0/course0> }}"
)


def campuses(folder: Path, count: int) -> Path:
    """A file of about 100,000 triples for each campus."""
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(count):
        if not (file := folder / f"campus{number}.nt").exists():
            file.write_text("".join(_triple(*each) for each in _campus(number)))
    return folder


def _triple(subject: str, predicate: str, value: str) -> str:
    if predicate == "a":
        return f"<{subject}> {TYPE} <{TERMS}{value}> .\n"
    return f"<{subject}> <{TERMS}{predicate}> " + (
        f"<{value}> .\n" if value.startswith("http:") else f'"{value}" .\n'
    )


def _campus(number: int) -> Iterator[tuple[str, str, str]]:
    random, campus = Random(number), f"http://campus.example/{number}"
    yield campus, "a", "Campus"
    for institute in (f"{campus}/{at}" for at in range(18)):
        yield from ((institute, "a", "Institute"), (institute, "partOf", campus))
        for lab in (f"{institute}/lab{at}" for at in range(15)):
            yield from ((lab, "a", "Lab"), (lab, "partOf", institute))
        teachers = [f"{institute}/teacher{at}" for at in range(40)]
        courses = [f"{institute}/course{at}" for at in range(100)]
        yield teachers[0], "directs", institute
        yield from ((each, "employedBy", institute) for each in teachers)
        yield from ((random.choice(teachers), "gives", each) for each in courses)
        for at in range(600):
            person = f"{institute}/learner{at}"
            yield from ((person, "a", "Learner" if at % 4 else "Candidate"), (person, "belongsTo", institute))
            yield from ((person, "title", f"Learner {at}"), (person, "mail", f"{at}@{institute[7:]}"))
            yield from ((person, "attends", each) for each in random.sample(courses, random.randint(1, 4)))
            if at % 8 == 0:
                yield person, "supervisor", random.choice(teachers)
        for at in range(450):
            yield f"{institute}/paper{at}", "title", f"Paper {at}"
            yield from ((f"{institute}/paper{at}", "writtenBy", each) for each in random.sample(teachers, 2))


def debates(folder: Path, count: int) -> dict[str, int]:
    """Debates for so many campuses. Returns the sizes that campus-cases.ofn gives its classes on both."""
    folder.mkdir(parents=True, exist_ok=True)
    sizes = {"Insured": 0, "Citable": 0, "Unruly": 0}
    for number in range(count):
        random, facts, triples = Random(f"debates {number}"), list(_campus(number)), []
        learners = [subject for subject, predicate, _ in facts if predicate == "belongsTo"]
        sizes["Insured"] += len(learners)
        sizes["Citable"] += len({subject for subject, predicate, _ in facts if predicate == "writtenBy"})
        waiting = iter(random.sample(learners, len(learners)))
        for index in range(DEBATES_PER_CAMPUS):
            debate = f"http://campus.example/{number}/debate{index}"
            # Each is a random graph of its own, so deciding one says nothing about the others.
            speakers = list(islice(waiting, random.randint(8, 20)))
            rebuttals = random.sample(list(permutations(speakers, 2)), len(speakers))
            triples += [(debate, "hasSpeaker", speaker) for speaker in speakers]
            triples += [(speaker, "rebuts", other) for speaker, other in rebuttals]
            if _has_odd_cycle(rebuttals):
                sizes["Unruly"] += 1
        (folder / f"debates{number}.nt").write_text("".join(_triple(*triple) for triple in triples))
    return sizes


def _has_odd_cycle(edges: Iterable[tuple[str, str]]) -> bool:
    """Whatever the direction of the edges."""
    neighbours = defaultdict(list)
    for one, other in edges:
        neighbours[one].append(other)
        neighbours[other].append(one)
    sides: dict[str, bool] = {}
    for start in neighbours:
        pending = [(start, sides.get(start, True))]
        while pending:
            node, side = pending.pop()
            if node not in sides:
                sides[node] = side
                pending += [(neighbour, not side) for neighbour in neighbours[node]]
            elif sides[node] != side:
                return True
    return False


def count_query(name: str) -> str:
    return f"SELECT (COUNT(?x) AS ?n) {{ ?x a <{TERMS}{name}> }}"


def scenario(folder: Path, rules: Iterable[str], **tables: Iterable[Sequence[object]]) -> Path:
    for name in ("dependencies", "data"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    (folder / "dependencies" / "rules.txt").write_text("".join(f"{each} .\n" for each in rules))
    for name, rows in tables.items():
        (folder / "data" / f"{name}.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return folder


def reachability(folder: Path, nodes: int = 4000) -> Path:
    random = Random(1)
    edges = [[f"n{random.randrange(nodes)}" for _ in range(2)] for _ in range(2 * nodes)]
    return scenario(
        folder, ["edge(?x,?y) -> path(?x,?y)", "path(?x,?y), edge(?y,?z) -> path(?x,?z)"], edge=edges
    )


def exchange(folder: Path, orders: int = 1_000_000) -> Path:
    """Data exchange: joins whose heads have unknown values."""
    random, clients = Random(1), orders // 100
    rules = [
        "sale(?o,?c,?item), client(?c,?name,?city) -> invoice(?o,?name,?item,?Number)",
        "sale(?o,?c,?item), client(?c,?name,?city) -> account(?c,?city,?Manager), staff(?Manager,?Office)",
    ]
    sales = ((at, random.randrange(clients), f"item{random.randrange(5000)}") for at in range(orders))
    return scenario(
        folder, rules, sale=sales, client=((at, f"client{at}", f"city{at % 300}") for at in range(clients))
    )


def path(folder: Path, nodes: int) -> Path:
    return scenario(
        folder, ["p(?x,?y), p(?y,?z) -> p(?x,?z)"], p=((f"n{at}", f"n{at + 1}") for at in range(nodes - 1))
    )


def one_key(folder: Path, individuals: int) -> Path:
    rows = ((f"person{at}", "shared") for at in range(individuals))
    return scenario(folder, ["key(?x,?k), key(?y,?k) -> ?x = ?y"], key=rows)


def taxonomy(folder: Path, classes: int, depth: int, individuals: int) -> Path:
    """Classes in `depth` layers, each below one of the layer before; the individuals are triples."""
    random, width = Random(1), classes // depth
    parents = {at: (at // width - 1) * width + random.randrange(width) for at in range(width, classes)}
    scenario(folder, (f"<{TERMS}C{parent}>(X) :- <{TERMS}C{at}>(X)" for at, parent in parents.items()))
    members = (
        _triple(f"http://campus.example/{at}", "a", f"C{random.randrange(classes)}")
        for at in range(individuals)
    )
    (folder / "data" / "members.nt").write_text("".join(members))
    return folder


def anatomy(file: Path, classes: int = 20_000) -> Path:
    """An EL ontology with a cyclic, transitive part-of and defined classes, in functional syntax."""
    random, axioms = Random(1), ["TransitiveObjectProperty(:r0)", "SubObjectPropertyOf(:r1 :r0)"]
    for at in range(1, classes):
        parent, role, other = random.randrange(at // 3, at), random.randrange(30), random.randrange(classes)
        kind = "EquivalentClasses" if at % 4 == 0 else "SubClassOf"
        some = f"ObjectSomeValuesFrom(:r{role} :C{other})"
        axioms.append(f"{kind}(:C{at} ObjectIntersectionOf(:C{parent} {some}))")
    declared = [f"Declaration(Class(:C{at}))" for at in range(classes)]
    declared += [f"Declaration(ObjectProperty(:r{at}))" for at in range(30)]
    file.write_text("\n".join([f"Prefix(:=<{TERMS}>)", "Ontology(", *declared, *axioms, ")"]))
    return file
