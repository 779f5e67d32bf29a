"""What chasepipe is timed beside, each as a process: python -m benchmarks.peers NAME ARGUMENT..."""

import sys
from pathlib import Path


def nemo(program: str, out: str, *predicates: str) -> None:
    import nmo_python

    engine = nmo_python.NemoEngine(nmo_python.load_file(program))
    engine.reason()
    files = nmo_python.NemoOutputManager(out)
    for predicate in predicates:
        engine.write_result(predicate, files)


def reasonable(turtle: str, out: str) -> None:
    import reasonable as library

    reasoner = library.PyReasoner()
    reasoner.load_file(turtle)
    with Path(out).open("w") as file:
        file.writelines(" ".join(term.n3() for term in triple) + " .\n" for triple in reasoner.reason())


def spark_copy(folder: str, out: str) -> None:
    """Read N-Triples, drop the duplicates and write Parquet, in a session like ours."""
    from chasepipe.engines.spark.session import start_session

    lines = start_session()[0].read.text(folder).selectExpr("split(value, ' ', 3) AS parts")
    lines.selectExpr("parts[0] AS s", "parts[1] AS p", "parts[2] AS o").distinct().write.parquet(out)


def spark_start(out: str) -> None:
    from chasepipe.engines.spark.session import start_session

    start_session()[0].range(10).write.parquet(out)


def nemo_program(scenario: Path) -> tuple[str, list[str]]:
    """The scenario's rules, without those that equate, which Nemo lacks; and the predicates they derive."""
    from chasepipe.tbox.reading import read_tbox

    rules = [rule for rule in read_tbox([scenario / "dependencies"]).program.rules if not rule.equates]
    arities = {each.predicate.name: each.predicate.arity for rule in rules for each in rule.body}
    lines = [
        f'@import {file.stem} :- csv{{resource="{file.resolve()}", '
        f"format=({','.join(['string'] * arities[file.stem])})}} ."
        for file in (scenario / "data").iterdir()
        if file.stem in arities
    ]
    for rule in rules:
        marks = dict.fromkeys(rule.bound, "?") | dict.fromkeys(rule.existentials, "!")
        head, body = (
            ", ".join(
                f"{each.predicate.name}({','.join(marks[term] + term.name for term in each.terms)})"
                for each in atoms
            )
            for atoms in (rule.head, rule.body)
        )
        lines.append(f"{head} :- {body} .")
    derived = sorted({each.predicate.name for rule in rules for each in rule.head})
    return "\n".join([*lines, *(f"@export {name} :- csv{{}} ." for name in derived)]), derived


if __name__ == "__main__":
    {each.__name__: each for each in (nemo, reasonable, spark_copy, spark_start)}[sys.argv[1]](*sys.argv[2:])
