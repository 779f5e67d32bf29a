"""In new environments, which pip fills from the package index."""

import shlex
import shutil
import sys

import pytest

from tests.docs.pages import check, copy_of_checkout, follow, readme, shell

pytestmark = pytest.mark.slow


def test_the_readme_installs(tmp_path):
    install, *steps = readme(spark=False)
    check(install.text, "", copy_of_checkout(tmp_path))
    assert follow(steps, tmp_path, tmp_path / ".venv/bin") >= 2


def test_the_wheel_works_without_the_checkout_or_spark(tmp_path):
    source, bin = copy_of_checkout(tmp_path / "source"), tmp_path / "venv/bin"
    check(f"{shlex.quote(sys.executable)} -m venv venv", "", tmp_path)
    check("pip wheel --no-deps ./source && pip install chasepipe-*.whl", "", tmp_path, bin)
    example = shutil.move(source / "examples/supplier-risk", tmp_path)
    shutil.rmtree(source)

    check("python make_data.py && chasepipe run job.toml && chasepipe info out --verify", "", example, bin)
    check("chasepipe report out --output -", "...</html>...", example, bin)
    check("chasepipe query out 'ASK { ?s :risk ?r }' --format csv", "answer\ntrue\n", example, bin)
    assert list(tmp_path.glob("venv/lib/*/site-packages/chasepipe/py.typed"))

    refused = shell("chasepipe run job.toml --engine spark", example, bin)
    assert refused.returncode == 2
    assert "`spark` extra" in refused.stderr
