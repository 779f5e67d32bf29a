import json
from importlib import metadata
from pathlib import Path

import pytest

import chasepipe
from chasepipe.cli import main


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("kb.dlgp").write_text("p(a). q(X) :- p(X).")
    Path("claim.dlgp").write_text("q(a).")
    Path("job.toml").write_text('tbox = "kb.dlgp"\nout = "store"')
    chasepipe.run("job.toml")


def test_an_optional_argument_may_follow_a_flag(capsys):
    assert main(["explain", "store", "--json", "q(a)"]) == 0
    assert json.loads(capsys.readouterr().out)["holds"]
    assert main(["entails", "job.toml", "--engine", "polars", "claim.dlgp"]) == 0
    assert capsys.readouterr().out == "yes\n"


@pytest.mark.parametrize("surplus", [["q(a)", "p(a)"], ["--colour"]])
def test_surplus_arguments_are_refused(surplus, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["explain", "store", "--json", *surplus])
    assert f"unrecognized arguments: {surplus[-1]}" in capsys.readouterr().err


def test_classify_takes_a_job(capsys):
    assert main(["classify", "job.toml", "--format", "csv"]) == 0
    assert capsys.readouterr().out.split() == ["sub,super", "p,q"]


def test_update_refuses_what_it_would_ignore():
    with pytest.raises(chasepipe.InputError, match="no setting abox"):
        chasepipe.update("store", add="claim.dlgp", abox="claim.dlgp")


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"chasepipe {metadata.version('chasepipe')}\n"
