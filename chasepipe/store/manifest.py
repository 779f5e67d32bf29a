"""What a version says about itself: the manifest, and the private index beside it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from chasepipe.abox.model import BAD_ROW, Input
from chasepipe.chase.saturation import Saturation
from chasepipe.files import locations
from chasepipe.logic.rules import Gap
from chasepipe.store.layout import HIDDEN_FACTS, INDEX, PROGRAM
from chasepipe.store.program import dump_program
from chasepipe.store.writing import FactWriter, is_public
from chasepipe.tbox.analysis.wording import describe
from chasepipe.tbox.reading import Tbox
from chasepipe.tbox.strategy import GUARANTEES

LISTED_RULES = 50


def reasons(gaps: Sequence[Gap]) -> list[str]:
    return list(dict.fromkeys(" ".join(str(gap).split()) for gap in gaps))


def describe_run(
    saturation: Saturation, writer: FactWriter, tbox: Tbox, inputs: Sequence[Input]
) -> dict[str, Any]:
    state, strategy = saturation.state, saturation.strategy
    vocabulary, counts = state.plan.vocabulary, state.tables.counts
    public = sorted(
        (vocabulary.predicates[number], number)
        for number in counts
        if is_public(vocabulary.predicates[number])
    )
    predicates = [
        {
            "name": name,
            "arity": arity,
            "facts": counts[number],
            "inferred": counts[number] - writer.asserted[number],
        }
        for (name, arity), number in public
    ]
    violations = sum(counts[number] for number in saturation.chase.violated())
    why_not = reasons(state.gaps)
    if violations:
        why_not.append("the knowledge base is inconsistent")
    return {
        "complete": not why_not,
        "reasons": why_not,
        "consistent": not violations,
        "violations": violations,
        "facts": sum(counts[number] for _, number in public),
        "inferred": sum(counts[number] - writer.asserted[number] for _, number in public),
        "merged_names": writer.merged_names,
        "bad_rows": counts[vocabulary.id(BAD_ROW)],
        "engine": state.engine.name,
        "strategy": strategy.kind,
        "guarantee": GUARANTEES[strategy.kind],
        "termination": {"ends": strategy.verdict.ends, "verdict": str(strategy.verdict)},
        "tbox": [{"name": name, "fingerprint": digest} for name, digest in tbox.fingerprints.items()],
        "inputs": [asdict(given) for given in inputs],
        "rounds": [asdict(round_) for round_ in saturation.chase.rounds],
        "dropped_rules": sum(id(rule) in saturation.chase.dropped for rule in saturation.program.rules),
        "costliest_rules": _costliest(saturation),
        "predicates": predicates,
    }


def _costliest(saturation: Saturation) -> list[dict[str, object]]:
    """Rules of one shape share a plan and so a clock; what tells them apart is the rows they read."""
    costs = sorted(saturation.chase.rows_read(), key=lambda pair: -pair[1])[:LISTED_RULES]
    return [{"rule": describe(rule), "rows_read": rows} for rule, rows in costs]


def write_index(
    version: str, saturation: Saturation, writer: FactWriter, tbox: Tbox, more: Mapping[str, Any]
) -> None:
    state, program = saturation.state, saturation.program
    predicates, counts = state.plan.vocabulary.predicates, state.tables.counts
    hidden = [each for each in counts if (writer.folder_of(each) or "").startswith(HIDDEN_FACTS)]
    index = {
        "hidden": [[*predicates[each], counts[each]] for each in hidden],
        "empty": sorted(
            each
            for each in program.predicates()
            if is_public(each) and not counts[state.plan.vocabulary.ids.get(each, -1)]
        ),
        "prefixes": dict(program.prefixes),
        "query_gaps": [[reasons([gap])[0], sorted(gap.predicates or ())] for gap in tbox.query_gaps],
        "violated": {
            predicates[each].name: describe(state.plan.constraints[each].rule)
            for each in saturation.chase.violated()
        },
        "tbox_gaps": len(program.gaps),
        "was_cut": saturation.chase.was_cut,
        **more,
    }
    locations.write_bytes(locations.join(version, INDEX), json.dumps(index).encode())
    # With the gaps that the run found, which decide what a query may negate.
    locations.write_bytes(
        locations.join(version, PROGRAM), dump_program(replace(program, gaps=tuple(state.gaps)))
    )
