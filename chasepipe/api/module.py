from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from chasepipe.api.preparation import outputs_of, tbox_of
from chasepipe.errors import InputError
from chasepipe.files import locations
from chasepipe.job import make_job
from chasepipe.services.module import select_module
from chasepipe.services.module_text import dlgp, functional_syntax
from chasepipe.store.manifest import reasons

AXIOMS_FILE, RULES_FILE = "module.ofn", "module.dlgp"


@dataclass(frozen=True, slots=True)
class Module:
    axioms: str = field(repr=False)  # in functional syntax; empty if the TBox has no OWL
    rules: str = field(repr=False)  # in DLGP; empty if the module is all OWL
    kept: int  # axioms and statements
    total: int
    reasons: tuple[str, ...]  # what could not be read, and so is missing from the module

    @property
    def complete(self) -> bool:
        return not self.reasons


def module(
    job: str | os.PathLike[str] | None = None,
    *,
    signature: str | Sequence[str],
    output: str | os.PathLike[str] | None = None,
    constraints: bool = True,
    **settings: Any,
) -> Module:
    """The part of a TBox that has, on any data, its consistency and its answers over the signature.

    `output` is a file, or a folder if the module has both axioms and rules. Without `constraints` the
    module is smaller, and is good only for data that is consistent with the whole TBox.
    """
    tbox, config = tbox_of(make_job(job, settings))
    if not (names := [signature] if isinstance(signature, str) else list(signature)):
        raise InputError("the signature is empty", "Name at least one predicate with --signature.")
    wanted = outputs_of(replace(config, only=names), tbox.program, "--signature")
    axioms, statements, vocabulary, total = select_module(tbox, wanted, not config.unique_names, constraints)
    unread = reasons(tbox.ontology.gaps if tbox.ontology else (), tbox.names)
    notes = [f"Not read, and so not in this module: {each}" for each in unread]
    # The ontology stays even if empty, and @una even if alone: they decide whether names merge.
    has_rules = statements or tbox.program.unique_names or not tbox.ontology
    result = Module(
        functional_syntax(axioms, vocabulary, tbox.program, notes) if tbox.ontology else "",
        dlgp(statements, tbox.program) if has_rules else "",
        len(axioms) + len(statements),
        total,
        tuple(unread),
    )
    if output is not None:
        _write(result, os.fspath(output), list(tbox.fingerprints))
    return result


def _write(result: Module, output: str, inputs: Sequence[str]) -> None:
    is_folder = output.endswith("/") or locations.is_folder(output)
    if result.axioms and result.rules and not is_folder and "." in locations.name(output):
        fix = f"Give a folder as --output; it will hold {AXIOMS_FILE} and {RULES_FILE}."
        raise InputError("the module has both OWL axioms and rules, which no one file can hold", fix, output)
    files = {output: result.axioms or result.rules}
    if is_folder or (result.axioms and result.rules):
        # A part that is empty now must not stay behind from an earlier module.
        parts = {AXIOMS_FILE: result.axioms, RULES_FILE: result.rules}
        files = {locations.join(output, name): text for name, text in parts.items()}
    for each in set(map(locations.absolute, files)) & set(map(locations.absolute, inputs)):
        raise InputError("the module would overwrite this part of the TBox", "Choose another --output.", each)
    for location, text in files.items():
        if text:
            locations.write_bytes(location, text.encode(errors="backslashreplace"))
        else:
            locations.remove_file(location)
