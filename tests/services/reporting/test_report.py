import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

import chasepipe
from chasepipe.cli import main

MARKUP = "</code></title><script>document.title='ran'</script><img src=x>"
ENDLESS = "edge(Y,Z) :- edge(X,Y). far(X,Y) :- edge(X,Y). edge(a,b)."


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def count(self, kind):
        return sum(set(kind.split()) <= set(each.get("class", "").split()) for _, each in self.tags)


@pytest.fixture
def report(tmp_path):
    def report(text, **settings):
        (tmp_path / "kb").write_text(text)
        store = chasepipe.run(tbox=tmp_path / "kb", out=tmp_path / "store", on_violation="report", **settings)
        return chasepipe.report(store, tmp_path / "page.html")

    return report


def test_verdicts_come_before_counts_and_rules(report):
    page = Page(report("p(a). p(b). q(a). q(X) :- p(X)."))
    assert re.search(r"Consistent.*Complete.*Terminates.*Asserted3\s*Inferred1\b", page.text, re.S)
    assert "q(X) :- p(X)." in page.text
    assert (page.count("box"), page.count("arrow"), page.count("dangerous arrow")) == (2, 1, 0)


def test_a_dangerous_cycle_is_marked(report):
    page = Page(report(ENDLESS, strategy="chase", max_depth=3))
    assert "No contradiction found" in page.text
    assert "Bounded chase" in page.text
    assert (page.count("dangerous box"), page.count("dangerous arrow invents")) == (1, 1)
    assert page.count("depth-line")


def test_unused_axioms_are_listed_and_helpers_hidden(report):
    axioms = unusable = "SubClassOf(:A DataSomeValuesFrom(owl:topDataProperty xsd:integer))"
    axioms += " SubClassOf(:A ObjectSomeValuesFrom(:r ObjectSomeValuesFrom(:s :A)))"
    html = report(f"Prefix(:=<http://example.org/>) Ontology({axioms} ClassAssertion(:A :a))")
    assert unusable in Page(html).text.partition("Unused axioms")[2]
    assert "urn:chasepipe" not in html


def test_users_text_stays_text(report):
    page = Page(report(f'p("{MARKUP}"). q(X, "{MARKUP}") :- p(X). ! :- q(X,X).'))
    assert "Inconsistent" in page.text
    assert MARKUP in page.text
    assert {"script", "img", "link"}.isdisjoint(tag for tag, _ in page.tags)
    assert all(each["href"].startswith("#") for _, each in page.tags if "href" in each)


def test_the_page_stays_small(report):
    rules = [f"c{at // 3}(X) :- c{at}(X). c{at}(i{at})." for at in range(1, 2000)]
    rules += ["n(0). n(B) :- n(A), B = A + 1."]
    html = report("\n".join(rules), max_steps=170)
    assert len(html) < 150_000
    assert "3 rounds to a bar" in html
    assert "compute values from their own results" in html


def test_an_empty_store_and_the_default_file(report, tmp_path, monkeypatch):
    html = report("")
    monkeypatch.chdir(tmp_path)
    assert main(["report", "store"]) == 0
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == html
    assert "The store has no facts." in html


@pytest.mark.slow
def test_chromium_accepts_the_style_and_runs_nothing(report, tmp_path):
    html = report(f'{ENDLESS} p("{MARKUP}"). ! :- p(X).', strategy="chase", max_depth=3)

    def render(text):
        (tmp_path / "page.html").write_text(text, encoding="utf-8")
        flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
        flags += " disable-component-update disable-sync enable-logging=stderr dump-dom"
        flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
        command = [shutil.which("chromium") or "chromium", *(f"--{each}" for each in flags.split())]
        command += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "page.html").as_uri()]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
        return Page(done.stdout), [line for line in done.stderr.splitlines() if "CONSOLE" in line]

    page, messages = render(html)
    assert messages == []
    assert "store · chasepipe report" in page.text
    assert MARKUP in page.text
    assert page.count("dangerous arrow")
    # The policy is a second line of defence, should some text ever go unescaped.
    page, messages = render(html.replace("<main>", "<script>document.title='ran'</script><main>"))
    assert "store · chasepipe report" in page.text
    assert "Content Security Policy" in messages[0]


def test_a_violation_is_proved_down_to_its_input(report, engine_name, tmp_path):
    report("p(a). q(X) :- p(X). r(X) :- q(X). ! :- r(X), p(X).")
    proof = Page(chasepipe.report(tmp_path / "store", engine=engine_name)).text.partition("Proofs")[2]
    assert re.search(r"r\(a\).*by r\(X\) :- q\(X\).*q\(a\).*p\(a\)\s*input\s*kb", proof, re.S)
