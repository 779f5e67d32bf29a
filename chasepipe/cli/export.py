from __future__ import annotations

import argparse
import logging

import chasepipe
from chasepipe.cli.arguments import Commands, add_command, certified
from chasepipe.queries.output import DEFAULT_BASE, EXPORT_FORMATS


def add_commands(commands: Commands) -> None:
    parser = add_command(
        commands,
        "export",
        "write the facts as a table for each predicate, or as RDF",
        _export,
        ["engine", "strict", "work_dir"],
    )
    parser.add_argument("store", metavar="STORE")
    parser.add_argument("dest", metavar="DEST", help="a new or empty folder, or a new .nt or .ttl file")
    parser.add_argument("--format", choices=EXPORT_FORMATS, help="default: as DEST ends, or else parquet")
    parser.add_argument("--inferred-only", action="store_true", help="leave out the facts of the input")
    parser.add_argument(
        "--base",
        metavar="IRI",
        default=DEFAULT_BASE,
        help="for RDF: what bare names and literal subjects are appended to (default: %(default)s)",
    )


def _export(options: argparse.Namespace) -> int:
    result = chasepipe.export(
        options.store,
        options.dest,
        options.format,
        inferred_only=options.inferred_only,
        base=options.base,
        engine=options.engine,
        work_dir=options.work_dir,
    )
    tables = f" in {len(result.tables):,} tables" if result.tables else ""
    logging.getLogger(__name__).info("exported %s facts%s to %s", f"{result.facts:,}", tables, result.path)
    return certified("the export is", result.reasons, options.strict)
