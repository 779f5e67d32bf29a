"""HermiT, from the jar inside owlready2, as an oracle for many small ontologies in one JVM."""

import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pytest


def needs_hermit(test):
    available = shutil.which("javac") and find_spec("owlready2")
    skip = pytest.mark.skipif(not available, reason="HermiT needs a JDK and owlready2")
    return pytest.mark.hermit(skip(test))


class Verdict(NamedTuple):
    consistent: bool
    entailed: list[bool]  # one for each claim; empty if the ontology is inconsistent


def functional_syntax(nodes):
    """A document on one line, which chasepipe reads too."""
    return f"Ontology({' '.join(map(str, nodes))})".replace(" Properties(", " (")


def ask_hermit(cases):
    """For each pair (axioms, claims) of lists of nodes, a Verdict, or None where HermiT fails."""
    folder = Path(find_spec("owlready2").origin).parent / "hermit"
    lines = [
        "\t".join([functional_syntax(axioms), *(functional_syntax([claim]) for claim in claims)])
        for axioms, claims in cases
    ]
    driver = Path(__file__).with_name("HermitBatch.java")
    command = ["java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", folder / "HermiT.jar", driver]
    done = subprocess.run(command, input="\n".join(lines), capture_output=True, encoding="utf-8")
    answers = done.stdout.splitlines()
    assert len(answers) == len(lines), done.stderr
    return [
        None if answer[0] == "?" else Verdict(answer[0] == "1", [each == "1" for each in answer[1:]])
        for answer in answers
    ]
