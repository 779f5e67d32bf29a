"""The report on one version of a store: an HTML page with no script, which loads nothing."""

from __future__ import annotations

import base64
import hashlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from importlib.resources import files

import jinja2
from markupsafe import Markup

from chasepipe.chase.violations import COLUMNS, Violation
from chasepipe.files import locations
from chasepipe.logic.cases import relaxed, splitting
from chasepipe.logic.collector import collector_paused
from chasepipe.logic.rules import Gap, Origin
from chasepipe.logic.terms import Predicate
from chasepipe.services.proofs.explaining import explain_violations
from chasepipe.services.reporting import graph, plot
from chasepipe.services.reporting.names import clip, label, shorten, split_place
from chasepipe.services.reporting.trees import proof_tree
from chasepipe.store.layout import VIOLATIONS
from chasepipe.store.reading import Saved
from chasepipe.tbox.analysis.disjunctions import conjoined
from chasepipe.tbox.analysis.monotonicity import WITHHELD
from chasepipe.tbox.analysis.report import needing_cases
from chasepipe.tbox.analysis.termination import Verdict, termination
from chasepipe.tbox.strategy import prepare

# Every list is cut, so that the page does not grow with the TBox or the data.
MOST_ROWS, MOST_REASONS, MOST_VIOLATIONS, MOST_PROOFS = 200, 20, 50, 10


def render_report(saved: Saved) -> str:
    manifest = saved.manifest
    predicates = sorted(manifest["predicates"], key=lambda each: -each["facts"])
    inferred = {Predicate(each["name"], each["arity"]): each["inferred"] for each in predicates}
    with collector_paused():
        verdict = _verdict(saved)
        drawing = graph.draw_dependencies(rules := conjoined(saved.program), verdict.cycle, inferred)
    style = (files(__package__) / "templates" / "report.css").read_text(encoding="utf-8")
    page = _templates(saved).get_template("report.html")
    return page.render(
        style=Markup(style),
        style_hash=base64.b64encode(hashlib.sha256(style.encode()).digest()).decode(),
        name=locations.name(saved.version.store),
        version=saved.version,
        manifest=manifest,
        costs=_costs(saved),
        rules=len(rules),
        cases=needing_cases(saved.program.cases),
        predicates=predicates,
        rounds=plot.plot_rounds(manifest["rounds"]),
        verdict=verdict,
        drawing=drawing,
        unused=_by_reason(saved.program.gaps),
        ignored=manifest.get("ignored", ()),
        violations=_violations(saved),
        proofs=explain_violations(saved, MOST_PROOFS),
    )


def _templates(saved: Saved) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number="{:,}".format,
        clip=clip,
        local_name=label,
        proof_tree=proof_tree,
        split_place=split_place,
        short=lambda text: shorten(str(text), saved.names),
    )
    environment.globals.update(MOST_ROWS=MOST_ROWS, MOST_REASONS=MOST_REASONS, graph=graph, plot=plot)
    return environment


def _verdict(saved: Saved) -> Verdict:
    """The manifest has it only as text, which a drawing cannot use."""
    if saved.manifest["termination"]["ends"]:
        return Verdict(())
    merges_names = saved.merges_names
    rules, _ = prepare(saved.program, merges_names, [Predicate(*each) for each in saved.index["only"]])
    return termination([*rules, *relaxed(splitting(saved.program.cases))], merges_names)


def _costs(saved: Saved) -> list[tuple[str, int]]:
    """The rules that come from one axiom count together."""
    costs: Counter[str] = Counter()
    for each in saved.manifest["costliest_rules"]:
        costs[each["rule"]] += each["rows_read"]
    return costs.most_common()


def _by_reason(gaps: Sequence[Gap]) -> list[tuple[str, list[Origin]]]:
    """The rules that were withheld first, and then the commonest reason."""
    found: defaultdict[str, dict[Origin, None]] = defaultdict(dict)
    for reason, origin, _ in gaps:
        found[reason].update({origin: None} if origin.statement else {})
    groups = [(reason, list(origins)) for reason, origins in found.items()]
    return sorted(groups, key=lambda group: (group[0] != WITHHELD, -len(group[1])))


def _violations(saved: Saved) -> list[Violation]:
    if saved.manifest["consistent"]:
        return []
    rows = saved.table(VIOLATIONS, COLUMNS).select(*COLUMNS).sort(list(COLUMNS)).limit(MOST_VIOLATIONS)
    return [Violation(*row) for row in saved.engine.rows(rows)]
