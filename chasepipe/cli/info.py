from __future__ import annotations

import argparse
import json
import logging

import chasepipe
from chasepipe.cli.arguments import Commands, add_command
from chasepipe.cli.console import show

SHOWN_PREDICATES = 20


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "info", "describe the published version of a store", _info)
    parser.add_argument("store", metavar="STORE")
    parser.add_argument("--json", action="store_true", help="print the whole manifest")
    parser.add_argument(
        "--verify", action="store_true", help="read every file, and exit 2 if one is missing or damaged"
    )


def _info(options: argparse.Namespace) -> int:
    found = chasepipe.info(options.store, verify=options.verify)
    if options.verify:
        logging.getLogger(__name__).info("all %d files are whole", len(found.manifest["files"]))
    show(json.dumps(found.to_json(), indent=2) if options.json else _text(found))
    return 0


def _text(found: chasepipe.StoreInfo) -> str:
    manifest = found.to_json()
    rows = {
        "path": manifest["path"],
        "created": f"{manifest['created']} on {manifest['engine']}, format {manifest['format_version']}",
        "consistent": "yes" if found.consistent else f"no: {manifest['violations']:,} violations",
        "complete": "yes" if found.complete else "\n              - ".join(["no", *found.reasons]),
        "ignored": "\n            ".join(manifest.get("ignored", ())),
        "strategy": f"{manifest['strategy']}, {len(manifest['rounds'])} rounds",
        "facts": f"{found.facts:,}, of which {found.inferred:,} inferred",
        "merged": f"{manifest['merged_names']:,} names" if manifest["merged_names"] else "",
        "only": ", ".join(manifest["options"]["only"]),
    }
    lines = [f"{name:<12}{value}" for name, value in rows.items() if value]
    predicates = sorted(manifest["predicates"], key=lambda entry: -entry["facts"])
    lines += ["", f"{'facts':>14}{'inferred':>14}  predicate"]
    lines += [
        f"{entry['facts']:>14,}{entry['inferred']:>14,}  {entry['name']}/{entry['arity']}"
        for entry in predicates[:SHOWN_PREDICATES]
    ]
    if len(predicates) > SHOWN_PREDICATES:
        lines.append(f"and {len(predicates) - SHOWN_PREDICATES:,} more predicates")
    return "\n".join(lines)
