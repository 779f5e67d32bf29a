"""Follow a page of the manual as its reader would.

| Fenced block | Is |
| after "Save this as `NAME`:" | a file |
| console | `$` commands, each with its output if any is shown; `...` matches any text |
| python | a script, whose output is the `text` block after it |
| sh | an installation, which only test_install.py runs |
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent


class Block(NamedTuple):
    file: str
    language: str
    text: str


def blocks(page):
    pattern = r"(?:Save this as `([^`]+)`:\n\n)?^```(\w*)\n(.*?)^```$"
    return [Block(*each) for each in re.findall(pattern, (ROOT / page).read_text(), re.M | re.S)]


def commands(block):
    """Pairs of a command and the output that is shown for it."""
    return [tuple(each.split("\n", 1)) for each in re.split(r"^\$ ", block.text, flags=re.M)[1:]]


def copy_of_checkout(folder):
    ignored = shutil.ignore_patterns("__pycache__", "out")
    for name in ("chasepipe", "conf", "examples", "jobs"):
        shutil.copytree(ROOT / name, folder / name, ignore=ignored)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    return folder


def shell(command, folder, bin=BIN):
    environment = {**os.environ, "PATH": f"{bin}{os.pathsep}{os.environ['PATH']}"}
    # A session that an earlier test started leaves these behind.
    for name in ("PYTHONPATH", "PYSPARK_GATEWAY_PORT", "PYSPARK_GATEWAY_SECRET"):
        environment.pop(name, None)
    return subprocess.run(
        ["bash", "-ec", command], cwd=folder, env=environment, capture_output=True, text=True, check=False
    )


def check(command, shown, folder, bin=BIN):
    done = shell(command, folder, bin)
    fails = shown.startswith("error:")
    assert bool(done.returncode) == fails, f"{command}\n{done.stdout}{done.stderr}"
    printed = done.stderr[done.stderr.index("error:") :] if fails else done.stdout
    # A line of dots may stand for no line at all.
    wanted = re.sub(r"^\.\.\.\n", "...", shown, flags=re.M)
    matches = doctest.OutputChecker().check_output(wanted, printed, doctest.ELLIPSIS)
    assert matches or not shown, f"{command}\n{printed}"


def follow(steps, folder, bin=BIN):
    """Returns how many commands and scripts were run."""
    done = 0
    for block, following in zip(steps, [*steps[1:], None], strict=True):
        if block.file:
            (folder / block.file).parent.mkdir(exist_ok=True)
            (folder / block.file).write_text(block.text)
        elif block.language == "console":
            for command, shown in commands(block):
                check(command, shown, folder, bin)
                done += 1
        elif block.language == "python":
            (folder / "script.py").write_text(block.text)
            check("python script.py", following.text, folder, bin)
            done += 1
        else:
            assert block.language in ("sh", "text"), f"no test runs this block:\n{block.text}"
    return done


def readme(spark):
    return [each for each in blocks("README.md") if ("spark" in each.text) == spark]
