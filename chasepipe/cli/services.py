from __future__ import annotations

import argparse
from contextlib import nullcontext

import chasepipe
from chasepipe.cli.arguments import Commands, add_command, add_job, certified, settings_of
from chasepipe.cli.results import add_output, standard_output
from chasepipe.queries.output import FORMATS

_SETTINGS = (
    "tbox",
    "engine",
    "unique_names",
    "max_depth",
    "max_search",
    "max_facts",
    "timeout",
    "fetch_imports",
    "ignore_unused",
    "work_dir",
    "strict",
)


def add_commands(commands: Commands) -> None:
    classify = add_command(
        commands, "classify", "print the subsumptions between named classes", _classify, _SETTINGS
    )
    classify.add_argument(
        "--direct", action="store_true", help="leave out the pairs that have a class between them"
    )
    add_output(classify)
    add_job(classify)
    entails = add_command(
        commands,
        "entails",
        "decide whether a claim follows",
        _entails,
        [*_SETTINGS, "abox", "header", "strategy"],
    )
    add_job(entails)
    entails.add_argument("claim", metavar="CLAIM", help="a file of OWL axioms, or of DLGP facts and rules")


def _classify(options: argparse.Namespace) -> int:
    from chasepipe.queries.output.pairs import write_pairs
    from chasepipe.queries.output.targets import format_of, new_file

    path, format = options.output, format_of(options.output or "", options.format, FORMATS, "table")
    result = chasepipe.classify(options.job, direct=options.direct, **settings_of(options))
    with nullcontext(standard_output(format)) if path is None else new_file(path) as file:
        write_pairs(file, result.pairs, format)
    return certified("the classification is", result.reasons, options.strict)


def _entails(options: argparse.Namespace) -> int:
    result = chasepipe.entails(options.claim, options.job, **settings_of(options))
    print(result.verdict)
    return certified("the reasoning is", result.reasons, options.strict)
