"""A user's mistake ends in exit status 2 and a message that names it."""

import errno
import gzip
import os
import random
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import chasepipe
from chasepipe.cli import main

CHASEPIPE = [sys.executable, "-m", "chasepipe"]
FILES = {
    "kb.dlgp": "q(X) :- p(X). p(a).",
    "kb.ofn": "Prefix(:=<http://example.org/>) Ontology(SubClassOf(:A :B))",
    "mixed.dlgp": "@prefix : <http://example.org/>\n:B(X) :- p(X).",
    "query.dlgp": "?(X) :- q(X).",
    "data/p.csv": "x\nb\n",
    "empty": "",
    "page.owl": "<!DOCTYPE html><html><body>404</body></html>",
    "accents.dlgp": 'q("café").',
    "many.dlgp": "q(X,Y) :- p(X), p(Y). " + " ".join(f"p(name{at})." for at in range(200)),
    "endless.dlgp": "n(0). n(B) :- n(A), B = A + 1.",
}
BAD_PATHS = [
    "missing",
    "",
    "binary",
    "cut.gz",
    "folder",
    "loop",
    "kb.dlgp/x",
    "x" * 300,
    "ftp://x/y",
    "page.owl",
]
READERS = [
    "run --tbox @ --out out",
    "run --tbox kb.dlgp --abox @ --out out",
    "run @",
    "query @ query.dlgp",
    "query store @",
    "info @",
    "analyze --tbox @",
    "plan --tbox @",
    "classify --tbox @",
    "entails --tbox kb.dlgp @",
    "module --tbox @ --signature q",
    "diff store @",
    "report @",
]
MISTAKES = {
    "": "COMMAND",
    "run": "no store to write to",
    "run kb.dlgp": "not a TOML job file",
    "run --tbox kb.dlgp --out out --max-depth deep": "invalid int",
    "run --tbox kb.dlgp --out out --timeout nan": "cannot be nan",
    "run --tbox kb.dlgp --out out --engine duckdb": "invalid choice",
    "run --tbox kb.dlgp --out out --only nothing": "--only names nothing",
    "run --tbox kb.dlgp --out out --as-of yesterday": "yesterday",
    "run --tbox data/p.csv --abox kb.dlgp --out out": "p.csv",
    "run --tbox kb.dlgp --out empty": "empty",
    "run --tbox kb.dlgp --abox data --out data/store": "would lie in the input data",
    "run --tbox kb.dlgp --abox data --out data": "would lie in the input data",
    "run --tbox kb.dlgp --abox 'stor*' --out out": "store lies among the inputs",
    "run --tbox kb.dlgp --abox 'stor*/**/*.parquet' --out out": "store lies among the inputs",
    "run --tbox kb.dlgp --out caf\udce9": "not valid text",
    "query query.dlgp store": "not a store",
    "query store kb.dlgp": "Expected a query",
    "query store empty": "no query",
    "query store '?(X) :- q(X'": "Expected",
    "info data": "not a store",
    "analyze": "there is no TBox",
    "entails --tbox kb.dlgp": "CLAIM",
    "module --tbox kb.dlgp --signature nothing": "--signature names nothing",
    "module --tbox kb.dlgp --signature q --output kb.dlgp": "would overwrite",
    "module --tbox kb.ofn --tbox mixed.dlgp --signature B": "Name a folder",
    "module --tbox kb.ofn --tbox mixed.dlgp --signature B --output module.ofn": "Give a folder",
    "diff store": "no earlier version",
    "diff store 9": "no version '9'",
    "report store --output data": "not a folder",
}
BAD_JOBS = {
    "tbox = kb.dlgp": "job.toml:1:8",
    "tbox = 1": "must be text",
    "tbx = 'kb.dlgp'": "Did you mean tbox?",
    "strict = 'yes'": "true or false",
    'abox = "C:\\Users\\me"': "not a TOML job file",
    "source = 1": "source",
    "prefixes = 1": "table of text",
    "tbox = " + "[" * 2000: "not a TOML job file",
    "max_depth = " + "9" * 5000: "not a TOML job file",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("careless")
    for name in ("data", "folder"):
        (folder / name).mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    (folder / "binary").write_bytes(random.Random(1).randbytes(3000))
    (folder / "cut.gz").write_bytes(gzip.compress(b"p(a)." * 999)[:25])
    (folder / "loop").symlink_to("loop")
    for tbox, store in (("kb.dlgp", "store"), ("many.dlgp", "many"), ("accents.dlgp", "accents")):
        chasepipe.run(tbox=folder / tbox, out=folder / store)
    return folder


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


@pytest.fixture
def refusal(capsys):
    def refusal(arguments):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        assert (status, printed.out) == (2, ""), (arguments, printed.err)
        assert "Traceback" not in printed.err
        return printed.err

    return refusal


@pytest.mark.parametrize("command", READERS)
def test_bad_paths(command, refusal):
    for path in BAD_PATHS:
        assert "error: " in refusal([path if word == "@" else word for word in command.split()])


@pytest.mark.parametrize(("command", "message"), MISTAKES.items(), ids=map(ascii, MISTAKES))
def test_mistakes(command, message, refusal):
    assert message in refusal(shlex.split(command))
    assert [each.name for each in Path("data").iterdir()] == ["p.csv"]


@pytest.mark.parametrize(("text", "message"), BAD_JOBS.items(), ids=[each[:20] for each in BAD_JOBS])
def test_bad_job_files(text, message, refusal):
    Path("job.toml").write_text(text)
    assert message in refusal(["run", "job.toml"])


def test_a_file_name_that_is_not_text(refusal, tmp_path):
    (tmp_path / "caf\udce9.csv").write_text("x\nb\n")
    assert "Rename" in refusal(["run", "--tbox", "kb.dlgp", "--abox", str(tmp_path), "--out", "out"])


def test_an_unreadable_file(refusal, monkeypatch):
    def denied(*_, **__):  # no mode of a file would stop root
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "open", denied)
    assert "Check the permissions" in refusal(["analyze", "--tbox", "kb.dlgp"])


def start(command, **variables):
    return subprocess.Popen(
        [*CHASEPIPE, *shlex.split(command)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, "PYTHONUNBUFFERED": "", **variables},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    )


def test_ctrl_c():
    with start("run --tbox endless.dlgp --max-steps 1000000 --out stopped") as process:
        next(line for line in process.stderr if line.startswith(b"round 3 "))
        process.send_signal(signal.SIGINT)
        _, rest = process.communicate(timeout=60)
    assert process.returncode == 130
    assert rest.endswith(b"error: interrupted\n")
    assert b"Traceback" not in rest
    assert not Path("stopped/_latest.json").exists()


@pytest.mark.parametrize("command", ["query many '?(X,Y) :- q(X,Y).' --format csv", "info many", "--help"])
def test_a_closed_pipe(command):
    with start(command) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0


def test_a_closed_pipe_for_the_log():
    with start("run --tbox kb.dlgp --out unheard") as process:
        process.stderr.close()
        process.wait(timeout=60)
    assert process.returncode == 0


def test_no_standard_output(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert main(["info", "store"]) == 0


def test_an_ascii_locale():
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    with start("query accents query.dlgp --format csv", **locale) as process:
        assert process.stdout.read().split() == [b"X", "café".encode()]
    assert process.returncode == 0
