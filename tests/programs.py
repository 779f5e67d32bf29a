"""Random programs in the form of `tests.naive`, and running them through the product."""

import chasepipe
from tests.naive import is_variable

CONSTANTS = ["a", "b", "c", "d"]
ARITIES = {"u": 1, "v": 1, "p": 2, "q": 2, "t": 3}
CLASSES, ROLES = ["ca", "cb", "cc", "cd"], ["r", "s", "w"]


def show(atoms):
    return ", ".join(f"{a[1]} = {a[2]}" if a[0] == "=" else f"{a[0]}({', '.join(a[1:])})" for a in atoms)


def dlgp(rules=(), facts=()):
    return "".join(
        [
            *(f"{show(head) or '!'} :- {show(body)}.\n" for head, body in rules),
            *(f"{show([each])}.\n" for each in facts),
        ]
    )


def variables(atoms):
    return sorted({term for atom in atoms for term in atom[1:] if is_variable(term)})


def materialize(folder, rules, facts, **settings):
    (folder / "kb.dlgp").write_text(dlgp(rules, facts))
    return chasepipe.run(tbox=folder / "kb.dlgp", out=folder / "store", **settings)


def ask(store, selected, body, engine="polars"):
    """The rows, and whether they are certified. A Boolean query gives the empty row or none."""
    with chasepipe.query(store, f"?({', '.join(selected)}) :- {show(body)}.", engine=engine) as answers:
        rows = list(answers.rows())
        assert len(rows) == len(set(rows))
        return (set(rows) if selected else {() for row in rows if row == ("true",)}), answers.complete


def random_atom(random, terms, arities=ARITIES):
    name = random.choice(list(arities))
    return (
        name,
        *(random.choice(CONSTANTS if random.random() < 0.1 else terms) for _ in range(arities[name])),
    )


def random_facts(random, count, arities=ARITIES):
    return [random_atom(random, CONSTANTS, arities) for _ in range(count)]


def random_rule(random, equality=True, longest=3):
    """With constants and repeats anywhere, empty frontiers and cross products."""
    body = [random_atom(random, "XYZW") for _ in range(random.randint(1, longest))]
    bound, kind = variables(body) or CONSTANTS, random.random()
    if kind < 0.04:
        return [], body
    if kind < 0.2 and equality:
        return [("=", random.choice(bound), random.choice([*bound, *bound, "a"]))], body
    if kind < 0.26 and equality:
        name = random.choice("pq")
        return [("=", "Y", "Z")], [(name, "X", "Y"), (name, "X", "Z")]
    if kind < 0.33 and longest > 1:
        name = random.choice("pq")
        return [(name, "X", "Z")], [(name, "X", "Y"), (name, "Y", "Z")]
    terms = [*bound, *bound, "E", "F"] if kind < 0.65 else bound
    return [random_atom(random, terms) for _ in range(random.randint(1, 2))], body


def random_query(random, arities=ARITIES, longest=3):
    body = [random_atom(random, "XYZW", arities) for _ in range(random.randint(1, longest))]
    return [each for each in variables(body) if random.random() < 0.4], body


def whole_relations(arities=ARITIES):
    return [(list("XYZ"[:arity]), [(name, *"XYZ"[:arity])]) for name, arity in arities.items()]


DL_ARITIES = {**dict.fromkeys(CLASSES, 1), **dict.fromkeys(ROLES, 2)}


def random_dl_rule(random, features):
    """EL, and by `features`: inverse, chain, functional, nominal, self and edge (role conjunctions)."""

    def concept(term):
        return random.choice(CLASSES), term

    def role(start, end, name=None):
        ends = (end, start) if "inverse" in features and random.random() < 0.4 else (start, end)
        return name or random.choice(ROLES), *ends

    name, constant = random.choice(ROLES), random.choice(CONSTANTS[:2])
    first, filler = role("X", "Y"), random.choice(CLASSES)
    second = tuple("Z" if term == "Y" else term for term in first)
    shapes = {
        "el": [
            ([concept("X")], [concept("X")]),
            ([concept("X")], [concept("X"), concept("X")]),
            *[([role("X", "Y"), concept("Y")], [concept("X")]) for _ in range(4)],
            ([role("X", "Y"), role("Y", "Z"), concept("Z")], [concept("X")]),
            *[([concept("X")], [role("X", "Y"), concept("Y")]) for _ in range(3)],
            ([concept("X")], [concept("X"), role("X", "Y"), role("Y", "Z"), concept("Z")]),
            ([concept("Y")], [role("X", "Y")]),
            ([role("X", "Y")], [role("X", "Y")]),
            ([], [concept("X"), concept("X"), role("X", "Y"), concept("Y")]),
        ],
        "chain": [
            ([(name, "X", "Z")], [(name, "X", "Y"), (name, "Y", "Z")]),
            ([("w", "X", "Z")], [role("X", "Y"), role("Y", "Z")]),
            ([("w", "X", "Z")], [role("X", "Y", "r"), concept("Y"), role("Y", "Z", "s")]),
        ],
        "functional": [
            *[([("=", "Y", "Z")], [first, second])] * 2,
            ([("=", "Y", "Z")], [concept("X"), first, second, (filler, "Y"), (filler, "Z")]),
        ],
        "nominal": [
            ([role("X", constant)], [concept("X")]),
            ([concept("X")], [role("X", constant)]),
            ([("=", "X", constant)], [concept("X")]),
            ([concept(constant)], [concept("X")]),
        ],
        "self": [([(name, "X", "X")], [concept("X")]), ([concept("X")], [(name, "X", "X")])],
        "edge": [
            ([role("X", "Y")], [role("X", "Y"), concept("X"), concept("Y")]),
            ([concept("X")], [role("X", "Y"), role("X", "Y")]),
            ([concept("X")], [role("X", "Y"), role("Y", "Z"), role("X", "Z")]),
        ],
    }
    return random.choice(
        [shape for kind, some in shapes.items() if kind in ("el", *features) for shape in some]
    )
