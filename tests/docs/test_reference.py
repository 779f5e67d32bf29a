import inspect
import re

import pytest

import chasepipe
from chasepipe.cli import main
from chasepipe.job import SETTINGS, read_job
from tests.docs.pages import ROOT, blocks

MANUAL = sorted(ROOT.glob("docs/*.md"))
PAGES = [ROOT / "README.md", *MANUAL, *sorted(ROOT.glob("examples/*/README.md"))]


def prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def links(page):
    return re.findall(r"\]\((?!\w+://)([^)#\s]*)(?:#([^)\s]+))?\)", prose(page))


def help_of(capsys, *command):
    with pytest.raises(SystemExit):
        main([*command, "--help"])
    return capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_resolve(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert set(MANUAL) <= {ROOT / path for path, _ in links(ROOT / "README.md")}


def test_the_settings_are_those_documented():
    assert set(re.findall(r"^\| `(\w+)` \|", prose(ROOT / "docs/job-file.md"), re.M)) == set(SETTINGS)


def test_the_example_job_is_valid(tmp_path):
    (tmp_path / "job.toml").write_text(blocks("docs/job-file.md")[0].text)
    assert read_job(str(tmp_path / "job.toml")).abox == [str(tmp_path / "snapshots/day=2026-01-31")]


def test_every_command_and_flag_is_documented(capsys):
    commands = re.findall(r"^    (\w+) ", help_of(capsys), re.M)
    assert "run" in commands
    assert [each for each in commands if f"`{each} " not in prose(ROOT / "docs/job-file.md")] == []
    flags = {flag for each in commands for flag in re.findall(r"--[a-z-]+", help_of(capsys, each))}
    of_settings = {f"--{no}{name.replace('_', '-')}" for name in SETTINGS for no in ("", "no-")}
    documented = set(re.findall(r"--[a-z-]+", "".join(page.read_text() for page in MANUAL)))
    assert flags - of_settings - documented == set()


@pytest.mark.parametrize("name", chasepipe.__all__)
def test_every_public_name_is_documented(name):
    text, public = prose(ROOT / "docs/python.md"), getattr(chasepipe, name)
    if inspect.isclass(public):
        assert f"`{name}`" in text
    else:
        shown = re.findall(r"(\w+)(?:=[^,]*)?(?:,|$)", re.search(rf"`{name}\((.*?)\)`", text)[1])
        common = {"engine", "spark", "work_dir"}
        assert shown == [each for each in inspect.signature(public).parameters if each not in common]
