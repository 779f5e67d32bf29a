"""An export as one RDF graph."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from chasepipe.engines.algebra.expressions import any_of, col, lit
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.files import locations
from chasepipe.logic.terms import IRI, NULL, OWL, RDF, RDFS, XSD
from chasepipe.queries.output import targets
from chasepipe.queries.output.selection import Selection
from chasepipe.queries.output.triples import TripleWriter, usable_prefixes

BLANK_NODES = "blank-nodes"


def export_graph(selection: Selection, path: str, is_folder: bool, format: str, base: str) -> Counter[str]:
    """Counts the `facts`, those `renamed` because a term or predicate needed an IRI, and those `reified`."""
    saved = selection.saved
    known = {"rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD, **saved.prefixes}
    writer = TripleWriter(path, is_folder, format, base, usable_prefixes(known) if format == "ttl" else {})
    facts, writers = _facts(selection), saved.engine.writers()
    if not facts:
        parts = []
    elif is_folder and saved.engine.costly_rounds:
        # A blank node belongs to its file, so one task writes all the facts that have a null.
        types = (name for name in facts.columns if name.endswith("_type"))
        has_null = any_of(col(name).eq(NULL) for name in types)
        shared = replace(writer, path=locations.join(path, f"{BLANK_NODES}.{format}"), is_folder=False)
        parts = writers.consume(facts.filter(~has_null), writer)
        parts += writers.consume(facts.filter(has_null), shared, whole=True)
    else:
        parts = writers.consume(facts, writer, whole=True)
    if not parts:
        parts = [writer(0, iter([]))]
    arrived = len(locations.list_names(path)) if is_folder else locations.exists(path)
    targets.require_written(arrived >= len(parts), path)
    return sum(map(Counter, parts), Counter[str]())


def _facts(selection: Selection) -> Frame | None:
    """All arities in one frame, as `TripleWriter` takes it."""
    width = max((each.arity for each in selection.predicates), default=0)
    subjects, frames = _literal_subjects(selection), []
    for group in selection.groups():
        arity = group[0].arity
        facts = selection.facts(group).select("predicate", *_columns(0, arity), arity=lit(str(arity)))
        for at in range(1, width + 1):
            name = f"arg{at}"
            if at > arity:
                facts = facts.with_columns(**dict.fromkeys(_columns(at - 1, at), lit("")))
            if at == 1 and arity <= 2:
                facts = facts.with_columns(arg1_subject=lit(""))
            elif at > arity or not subjects:
                facts = facts.with_columns(**{f"{name}_subject": lit(None)})
            else:
                marks = {name: col("arg1"), f"{name}_type": col("arg1_type"), f"{name}_subject": lit("")}
                facts = facts.join(subjects.select(**marks), "left").at_most(facts.rows)
        frames.append(facts)
    return union(frames) if frames else None


def _columns(start: int, end: int) -> list[str]:
    return [f"arg{at + 1}{suffix}" for at in range(start, end) for suffix in ("", "_type")]


def _literal_subjects(selection: Selection) -> Frame | None:
    """They need an IRI, and get the same one as objects, or the graph would lose its joins."""
    saved = selection.saved
    frames = [
        each.select("arg1", "arg1_type") for each in (saved.facts(1), saved.facts(2), *selection.merges())
    ]
    subjects = union(frames).filter(~col("arg1_type").is_in([IRI, NULL])).distinct()
    return subjects if saved.engine.rows(subjects.limit(1)) else None
