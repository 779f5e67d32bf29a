from __future__ import annotations

import argparse
import json
import logging
import re
from datetime import timedelta

import chasepipe
from chasepipe.cli.arguments import Commands, add_command
from chasepipe.job import SETTINGS

log = logging.getLogger(__name__)
_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days", "w": "weeks"}


def add_commands(commands: Commands) -> None:
    versions = add_command(commands, "versions", "list the versions of a store", _versions)
    publish = add_command(commands, "publish", "publish a version that run --no-publish staged", _publish)
    rollback = add_command(commands, "rollback", "publish an earlier version again", _rollback)
    prune = add_command(commands, "prune", "remove unfinished and old versions", _prune)
    for parser in (versions, publish, rollback, prune):
        parser.add_argument("store", metavar="STORE")
    versions.add_argument("--json", action="store_true", help="print a JSON list")
    for parser, default in ((publish, "the newest"), (rollback, "the one that was published before")):
        parser.add_argument(
            "version", nargs="?", metavar="VERSION", help=f"an id or its number (default: {default})"
        )
        parser.add_argument(
            "--engine", choices=SETTINGS["engine"].choices, help="spark also moves the tables of a catalog"
        )
    prune.add_argument("--keep", type=int, metavar="N", help="spare the newest N, and the published one")
    prune.add_argument(
        "--older-than", type=_age, metavar="AGE", help="spare those younger than this, such as 12h or 30d"
    )


def _age(text: str) -> timedelta:
    if not (match := re.fullmatch(r"([0-9]{1,8})([smhdw])", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not an age: write it like 90m, 12h, 30d or 4w")
    return timedelta(**{_UNITS[match[2]]: int(match[1])})


def _versions(options: argparse.Namespace) -> int:
    found = chasepipe.versions(options.store)
    if options.json:
        names = ("id", "path", "published", "created", "as_of", "facts", "inferred", "complete", "consistent")
        described = [each.to_json() for each in found]
        print(json.dumps([{name: each[name] for name in names} for each in described], indent=2))
        return 0
    print(f"  {'version':<32}{'as of':<26}{'facts':>14}  verdict")
    for each in found:
        verdict = "inconsistent" if not each.consistent else "complete" if each.complete else "not certified"
        as_of = each.manifest["as_of"] or "-"
        print(f"{'*' if each.published else ' '} {each.version:<32}{as_of:<25} {each.facts:>14,}  {verdict}")
    return 0


def _publish(options: argparse.Namespace) -> int:
    if (result := chasepipe.publish(options.store, options.version, engine=options.engine)).published:
        log.info("published %s", result.path)
    return 0


def _rollback(options: argparse.Namespace) -> int:
    log.info("published %s", chasepipe.rollback(options.store, options.version, engine=options.engine).path)
    return 0


def _prune(options: argparse.Namespace) -> int:
    removed = chasepipe.prune(options.store, keep=options.keep, older_than=options.older_than)
    for each in removed:
        print(each)
    limited = options.keep is not None or options.older_than is not None
    hint = "" if limited else "; finished ones go only with --keep or --older-than"
    log.info("versions removed: %d%s", len(removed), hint)
    return 0
