import pytest

import chasepipe

PREFIX = "@prefix : <http://e/>\n"


@pytest.fixture(scope="session")
def store_of(tmp_path_factory):
    """The store of a text, made once."""
    made = {}

    def make(text, suffix="dlgp", **settings):
        key = (text, *settings.items())
        if key not in made:
            folder = tmp_path_factory.mktemp("sparql")
            (folder / f"kb.{suffix}").write_text(PREFIX + text if suffix == "dlgp" else text, "utf-8")
            chasepipe.run(tbox=[str(folder / f"kb.{suffix}")], out=str(folder / "store"), **settings)
            made[key] = folder / "store"
        return made[key]

    return make
