import pytest

import chasepipe
from chasepipe.cli import main


@pytest.fixture
def store_of(tmp_path):
    """Makes a store on Polars from DLGP text. Either engine can read it."""

    def make(text, name="store", **settings):
        rules = tmp_path / f"{name}.dlgp"
        rules.write_text(text, encoding="utf-8")
        chasepipe.run(tbox=rules, out=tmp_path / name, **settings)
        return tmp_path / name

    return make


@pytest.fixture
def command(capfdbinary):
    """Runs the command line, and gives its status, output and messages."""

    def run(*words):
        status = main([str(each) for each in words])
        out, err = capfdbinary.readouterr()
        return status, out.decode(), err.decode()

    return run
