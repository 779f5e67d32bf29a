from __future__ import annotations

import argparse
import csv
import json
import logging
import sys
from itertools import islice

import chasepipe
from chasepipe.cli.arguments import Commands, add_command, certified
from chasepipe.cli.console import printable, show

SHOWN = 50


def add_commands(commands: Commands) -> None:
    parser = add_command(
        commands, "diff", "show the facts gained and lost between two versions", _diff, ["engine", "work_dir"]
    )
    parser.add_argument("store", metavar="STORE")
    parser.add_argument(
        "old",
        nargs="?",
        metavar="OLD",
        help="a version's number, id or path (default: the one before); or a newer store to compare with",
    )
    parser.add_argument("new", nargs="?", metavar="NEW", help="likewise (default: the published one)")
    parser.add_argument("--format", choices=list(_FORMATS), default="table", help="default: table")


def _diff(options: argparse.Namespace) -> int:
    with chasepipe.diff(
        options.store, options.old, options.new, engine=options.engine, work_dir=options.work_dir
    ) as found:
        _FORMATS[options.format](found)
    if any(found.with_nulls):
        message = "facts with nulls are not compared: %s in the old version, %s in the new"
        logging.getLogger(__name__).info(message, *(f"{each:,}" for each in found.with_nulls))
    certified("the old version is", found.old.reasons, strict=False)
    return certified("the new version is", found.new.reasons, strict=False)


def _table(found: chasepipe.Diff) -> None:
    from chasepipe.logic.terms import atom
    from chasepipe.tbox.syntax.printing import show_atom

    show(f"{found.old.version} -> {found.new.version}: {found.gained:,} gained, {found.lost:,} lost")
    if not found.counts:
        return
    show(f"\n{'gained':>12}{'lost':>12}  predicate")
    for name, arity, gained, lost in sorted(found.counts, key=lambda each: -each.gained - each.lost)[:SHOWN]:
        show(f"{gained:>12,}{lost:>12,}  {show_atom(atom(name), found.prefixes).removesuffix('()')}/{arity}")
    if len(found.counts) > SHOWN:
        show(f"and {len(found.counts) - SHOWN:,} more predicates")
    show("")
    for change, predicate, terms, inferred in islice(found.changes(), SHOWN):
        fact = show_atom(atom(predicate, *terms), found.prefixes)
        show(f"{'+' if change == 'gained' else '-'} {fact}{'' if inferred else '  (asserted)'}")
    if (more := found.gained + found.lost - SHOWN) > 0:
        show(f"and {more:,} more; --format csv or json lists them all")


def _csv(found: chasepipe.Diff) -> None:
    width = max((each.arity for each in found.counts), default=0)
    writer, on_terminal = csv.writer(sys.stdout), sys.stdout.isatty()
    arguments = [f"arg{at}{suffix}" for at in range(1, width + 1) for suffix in ("", "_type")]
    writer.writerow(["change", "predicate", "inferred", *arguments])
    for change, predicate, terms, inferred in found.changes():
        cells = [part for term in terms for part in term] + ["", ""] * (width - len(terms))
        row = [change, predicate, json.dumps(inferred), *cells]
        writer.writerow(map(printable, row) if on_terminal else row)


def _json(found: chasepipe.Diff) -> None:
    summary = {
        "old": found.old.version,
        "new": found.new.version,
        "gained": found.gained,
        "lost": found.lost,
        "with_nulls": dict(zip(("old", "new"), found.with_nulls, strict=True)),
        "predicates": [count._asdict() for count in found.counts],
    }
    # The changes are streamed, since there may be as many as facts.
    sys.stdout.write(json.dumps(summary, indent=2).removesuffix("\n}") + ',\n  "changes": [')
    for number, change in enumerate(found.changes()):
        row = {**change._asdict(), "terms": [term._asdict() for term in change.terms]}
        separator = "," if number else ""
        sys.stdout.write(f"{separator}\n    {json.dumps(row)}")
    sys.stdout.write("\n  ]\n}\n")


_FORMATS = {"table": _table, "csv": _csv, "json": _json}
