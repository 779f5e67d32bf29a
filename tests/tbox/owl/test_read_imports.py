import pytest

from chasepipe.files.document import Document
from chasepipe.logic.terms import OWL
from chasepipe.tbox.owl.read import read_ontology


def ontology(name, *imports):
    listed = "".join(f"Import(<http://e/{each}>)" for each in imports)
    return f"Ontology(<http://e/{name}> <http://e/{name}/1> {listed} Declaration(Class(<{name}>)))"


def catalog(**locations):
    entries = "".join(f'<uri name="http://e/{name}" uri="{uri}"/>' for name, uri in locations.items())
    namespace = "urn:oasis:names:tc:entity:xmlns:xml:catalog"
    return f'<catalog xmlns="{namespace}"><group xml:base="">{entries}</group></catalog>'


def read(files, *given, fetch=False):
    """The names of the ontologies read, the gaps, and the places that were opened."""
    asked = []

    def load(name):
        asked.append(name)
        return Document(name, files[name]) if name in files else None

    result = read_ontology([Document(name, files[name]) for name in given], load, fetch)
    return [each.node.args[0].args[0] for each in result.axioms], list(map(str, result.gaps)), asked


@pytest.mark.parametrize("target", ["b", "b/1", "b#"])
def test_imports_resolve_among_the_given_files(target):
    assert read({"a": ontology("a", target), "b": ontology("b", "a")}, "a", "b") == (["a", "b"], [], [])


def test_a_relative_import_names_a_given_file():
    assert read({"in/a": f"<> <{OWL}imports> <../b> .", "b": ontology("b")}, "in/a", "b")[:2] == (["b"], [])


@pytest.mark.parametrize("given", [["in/a"], ["in/a", "in/catalog-v001.xml"]])
def test_a_catalog_serves_the_whole_closure(given):
    files = {
        "in/a": ontology("a", "b"),
        "in/catalog-v001.xml": catalog(b="sub/b%20b.owl", c="file:///c.owl"),
        "in/sub/b b.owl": ontology("b", "c", "a"),
        "/c.owl": ontology("c", "b"),
    }
    assert read(files, *given)[:2] == (["a", "b", "c"], [])


def test_the_network_is_used_only_when_asked():
    files = {
        "a": ontology("a", "b", "c"),
        "catalog-v001.xml": catalog(c="https://mirror.example/c"),
        "http://e/b": ontology("b"),
        "https://mirror.example/c": ontology("c"),
    }
    names, gaps, asked = read(files, "a")
    assert (names, len(gaps), asked) == (["a"], 2, ["catalog-v001.xml"])
    assert gaps[0].startswith("a: Import(<http://e/b>)")
    assert read(files, "a", fetch=True)[:2] == (["a", "b", "c"], [])
