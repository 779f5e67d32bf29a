from __future__ import annotations

import argparse
import json

import chasepipe
from chasepipe.cli.arguments import Commands, add_command, add_job, certified, settings_of
from chasepipe.cli.console import show

_SETTINGS = ("tbox", "unique_names", "only", "strategy", "timeout", "fetch_imports", "engine")


def add_commands(commands: Commands) -> None:
    analyze = add_command(
        commands,
        "analyze",
        "classify the rules, and say what a run will guarantee",
        _analyze,
        [*_SETTINGS, "strict"],
    )
    formats = analyze.add_mutually_exclusive_group()
    formats.add_argument("--json", action="store_true", help="print everything, as JSON")
    formats.add_argument(
        "--dot", choices=["positions", "dependencies"], help="print this graph, for Graphviz"
    )
    plan = add_command(commands, "plan", "print the plan of the chase", _plan, _SETTINGS)
    plan.add_argument("--all", action="store_true", help="list every rule of each shape")
    for parser in (analyze, plan):
        add_job(parser)


def _analyze(options: argparse.Namespace) -> int:
    analysis = chasepipe.analyze(options.job, **settings_of(options))
    show(
        analysis.to_dot(options.dot)
        if options.dot
        else json.dumps(analysis.to_json(), indent=2)
        if options.json
        else analysis
    )
    return certified("a run would be", analysis.reasons, strict=True) if options.strict else 0


def _plan(options: argparse.Namespace) -> int:
    show(chasepipe.plan(options.job, everything=options.all, **settings_of(options)))
    return 0
