import contextlib
import os
import pty
import re
import subprocess
import sys

import pytest

CHASEPIPE = [sys.executable, "-m", "chasepipe"]
RUN = [*CHASEPIPE, "run", "--tbox", "kb.dlgp", "--out", "store"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "kb.dlgp").write_text("p(a). r(X,Y) :- p(X). q(Y) :- r(X,Y).")
    monkeypatch.chdir(tmp_path)


def on_terminal(command, **variables):
    reader, writer = pty.openpty()
    kept = {name: value for name, value in os.environ.items() if not name.startswith("TTY_")}
    environment = {**kept, "TERM": "xterm", "COLUMNS": "100", **variables}
    with subprocess.Popen(command, stdin=writer, stdout=writer, stderr=writer, env=environment) as process:
        os.close(writer)
        written = b""
        with contextlib.suppress(OSError):  # how Linux ends a terminal
            while chunk := os.read(reader, 1 << 16):
                written += chunk
    os.close(reader)
    return process.returncode, written.decode()


@pytest.mark.parametrize("variables", [{}, {"PYTHONIOENCODING": "ascii"}], ids=["UTF-8", "ASCII"])
def test_a_terminal_gets_a_live_line_and_a_summary(variables):
    status, written = on_terminal(RUN, **variables)
    text = re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", written)
    assert status == 0
    assert re.search(r"\d:\d\d:\d\d chasing  round \d+, 2 new facts, 1 new nulls, null depth 1", text)
    assert "(existential)" not in text
    assert re.search(r"3 facts, 2 of them inferred, complete.*\n\d+ rounds, 2 new facts.*chase", text)
    assert written.rindex("\x1b[?25h") > written.rindex("\x1b[?25l")  # the cursor is back


def test_text_is_neither_markup_nor_an_escape(tmp_path):
    (tmp_path / "kb.dlgp").write_text('p("[bold]\\u001b]0;title\\u0007 :smile:"). ! :- p(X).')
    status, written = on_terminal(RUN)
    assert status == 3
    assert "[bold]" in written
    assert ":smile:" in written
    assert "\x1b]0" not in written


def test_results_on_a_terminal_hold_no_escape(tmp_path):
    (tmp_path / "kb.dlgp").write_text("p(Y,Z) :- p(X,Y), % \x1b]0;title\x07\n q(X).")
    for command in (["analyze"], ["module", "--signature", "p"]):
        status, written = on_terminal([*CHASEPIPE, *command, "--tbox", "kb.dlgp"])
        assert status == 0
        assert "\\x1b]0;title" in written
        assert "\x1b]0" not in written


def test_a_log_gets_one_plain_line_for_each_round():
    done = subprocess.run([sys.executable, "-X", "importtime", *RUN[1:]], capture_output=True, text=True)
    numbers = re.findall(r"^round (\d+) ", done.stderr, re.M)
    assert len(numbers) > 1
    assert numbers == [str(at + 1) for at in range(len(numbers))]
    assert "\x1b" not in done.stderr
    assert "rich.console" not in done.stderr


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *CHASEPIPE[1:], "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert imported.isdisjoint(
        {"polars", "pyspark", "pyarrow", "numpy", "rich", "jinja2", "rdflib", "pydantic"}
    )


def test_rows_on_a_terminal_hold_no_escape(tmp_path):
    (tmp_path / "kb.dlgp").write_text('<p\\u009b0m>("é\\u001b]0;title\\u0007"). q(X) :- <p\\u009b0m>(X).')
    subprocess.run(RUN, check=True)
    for command, escaped in [
        (["query", "store", "?(X) :- q(X)", "--format", "csv"], "é\\x1b]0;title"),
        (["classify", "--tbox", "kb.dlgp", "--format", "csv"], "p\\x9b0m,q"),
    ]:
        status, written = on_terminal([*CHASEPIPE, *command])
        assert status == 0
        assert escaped in written
        assert not {"\x07", "\x9b"} & set(written)
