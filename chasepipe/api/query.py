from __future__ import annotations

import logging
import os
from contextlib import ExitStack
from typing import Any

from chasepipe.api.answers import Answers
from chasepipe.api.info import StorePath
from chasepipe.engines import open_engine
from chasepipe.engines.algebra.expressions import COUNT, col, when
from chasepipe.files.document import Document
from chasepipe.job import default_engine
from chasepipe.queries.certain import certain_answers
from chasepipe.queries.doubts import most_urgent_first
from chasepipe.queries.text import is_sparql, query_document, unknown_predicates
from chasepipe.store import open_version
from chasepipe.store.reading import Saved
from chasepipe.store.verify import require_files
from chasepipe.tbox.syntax.printing import show_rule
from chasepipe.tbox.syntax.rules import parse_query

log = logging.getLogger(__name__)


def query(
    store: StorePath,
    query: str | os.PathLike[str],
    *,
    engine: str | None = None,
    spark: Any = None,
    work_dir: str | None = None,
) -> Answers:
    """The certain answers to a query in SPARQL, DLGP or ChaseBench syntax, given as text or as a file."""
    version, document = open_version(os.fspath(store)), query_document(query)
    require_files(version)
    with ExitStack() as stack:
        opened = stack.enter_context(open_engine(engine or default_engine(spark), spark, work_dir))
        answers = answer(Saved(version, opened), document)
        stack.pop_all()
    return answers


def answer(saved: Saved, document: Document) -> Answers:
    if is_sparql(document):
        from chasepipe.queries.sparql.results import sparql_answers

        found, columns, predicates = sparql_answers(saved, document)
    else:
        parsed = parse_query(document, saved.prefixes)
        found, columns = certain_answers(saved, parsed), parsed.columns
        predicates = [each.predicate for each in (*parsed.body, *parsed.negated)]
    for warning in unknown_predicates(saved, predicates):
        log.warning("%s", warning)
    frame = found.frame
    if not columns:
        frame = (
            frame.limit(1)
            .group_by([], rows=COUNT)
            .select(a0=when((col("rows") > 0, "true"), otherwise="false"))
        )
    explanation = "\n".join(show_rule(each, saved.prefixes) for each in found.rules)
    return Answers(
        saved.engine, frame, columns or ["answer"], most_urgent_first(saved, found.reasons), explanation
    )
