from __future__ import annotations

import argparse
import json
import logging

import chasepipe
from chasepipe.cli.arguments import Commands, add_command, certified, settings_of
from chasepipe.cli.console import show
from chasepipe.errors import InputError, LimitError

log = logging.getLogger(__name__)


def add_commands(commands: Commands) -> None:
    settings = ["engine", "work_dir"]
    parser = add_command(
        commands,
        "explain",
        "show why a fact holds or does not, or why there are violations",
        _explain,
        settings,
    )
    parser.add_argument("store", metavar="STORE")
    parser.add_argument(
        "fact", nargs="?", metavar="FACT", help="as in 'ex:Person(ex:ann)' or 'a = b', or a line of N-Triples"
    )
    parser.add_argument("--violations", action="store_true", help="explain the store's violations")
    parser.add_argument(
        "--limit", type=int, default=10, metavar="N", help="explain at most N violations (default 10)"
    )
    parser.add_argument("--minimal", action="store_true", help="use no axiom or fact that could be left out")
    parser.add_argument("--json", action="store_true", help="print JSON")

    parser = add_command(
        commands, "repair", "propose input facts whose removal ends all violations", _repair, settings
    )
    parser.add_argument("store", metavar="STORE")
    parser.add_argument("--output", metavar="PATH", help="a .dlgp file, which `update --remove` takes")


def _explain(options: argparse.Namespace) -> int:
    if options.violations == (options.fact is not None):
        raise InputError("explain takes either a FACT or --violations", "Give one of the two.")
    settings = {"minimal": options.minimal, **settings_of(options)}
    result: chasepipe.Explanation | chasepipe.Violations
    if options.violations:
        result = chasepipe.explain_violations(options.store, limit=options.limit, **settings)
        gave_up = any(not each.proof for each in result.explained)
    else:
        result = chasepipe.explain(options.store, options.fact, **settings)
        gave_up = result.holds and not result.proof
    if options.json:
        print(json.dumps(result.to_json(), indent=2))
    else:
        show(str(result))
    return LimitError.exit_status if gave_up else 0


def _repair(options: argparse.Namespace) -> int:
    result = chasepipe.repair(options.store, options.output, **settings_of(options))
    if options.output is None:
        show(str(result))
    if result.facts:
        log.info("the violations end without %s of the input facts", f"{len(result.facts):,}")
    else:
        log.info("the store has no violations")
    if not result.minimal:
        log.warning("there were too many facts to check that each of them must go")
    return certified("the check of what remains is", result.reasons, False)
