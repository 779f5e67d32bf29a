from __future__ import annotations

import argparse
import logging

import chasepipe
from chasepipe.cli.arguments import Commands, add_command, add_job, certified, settings_of
from chasepipe.cli.console import show
from chasepipe.errors import InputError


def add_commands(commands: Commands) -> None:
    parser = add_command(
        commands,
        "module",
        "write the part of a TBox that matters for some predicates",
        _module,
        ["tbox", "unique_names", "fetch_imports", "strict"],
    )
    add_job(parser)
    parser.add_argument(
        "--signature",
        required=True,
        action="extend",
        nargs="+",
        metavar="PREDICATE",
        help="a name, a prefixed name or an IRI",
    )
    parser.add_argument("--output", metavar="PATH", help="a file, or a folder for axioms and rules together")
    parser.add_argument(
        "--no-constraints",
        dest="constraints",
        action="store_false",
        help="leave out what only finds contradictions: smaller, and right for consistent data",
    )


def _module(options: argparse.Namespace) -> int:
    result = chasepipe.module(
        options.job,
        signature=options.signature,
        output=options.output,
        constraints=options.constraints,
        **settings_of(options),
    )
    if options.output is None:
        if result.axioms and result.rules:
            cause = "the module has both OWL axioms and rules, which no one file can hold"
            raise InputError(cause, "Name a folder for the two with --output.")
        show((result.axioms or result.rules).removesuffix("\n"))
    logging.getLogger(__name__).info("kept %s of %s statements", f"{result.kept:,}", f"{result.total:,}")
    return certified("the module is", result.reasons, options.strict)
