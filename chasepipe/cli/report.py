from __future__ import annotations

import argparse
import logging

import chasepipe
from chasepipe.cli.arguments import Commands, add_command
from chasepipe.cli.console import show


def add_commands(commands: Commands) -> None:
    parser = add_command(
        commands, "report", "write an HTML page about a store and its run", _report, ["engine", "work_dir"]
    )
    parser.add_argument("store", metavar="STORE")
    parser.add_argument(
        "--output", default="report.html", metavar="PATH", help="default: report.html; - is standard output"
    )


def _report(options: argparse.Namespace) -> int:
    output = None if options.output == "-" else options.output
    page = chasepipe.report(options.store, output, engine=options.engine, work_dir=options.work_dir)
    if output is None:
        show(page)
    else:
        logging.getLogger(__name__).info("wrote %s", output)
    return 0
