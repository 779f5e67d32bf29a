import json
from pathlib import Path

import pytest

import chasepipe
from chasepipe.cli import main
from tests.operations.graphs import REACH, pairs, reached, write_job


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        return main(list(map(str, arguments))), *capsys.readouterr()

    return run


@pytest.fixture
def store(tmp_path):
    """Three versions, of 2, 3 and 4 nodes."""
    for nodes in (2, 3, 4):
        chasepipe.run(write_job(tmp_path, nodes), as_of=f"2026-01-0{nodes}")
    return tmp_path / "store"


def test_versions_are_listed_oldest_first(cli, store):
    listed = json.loads(cli("versions", store, "--json")[1])
    assert [(each["facts"], each["published"]) for each in listed] == [(2, False), (5, False), (9, True)]
    lines = cli("versions", store)[1].splitlines()[1:]
    assert [line[:8] for line in lines] == ["  000001", "  000002", "* 000003"]


def test_rollback_goes_back_and_forth(cli, store):
    assert cli("rollback", store)[0] == 0
    assert reached(store) == pairs(3)
    assert chasepipe.rollback(store, 3).published
    assert reached(store) == pairs(4)


def test_a_staged_version_is_seen_only_once_published(cli, store):
    assert cli("run", write_job(store.parent, 5), "--no-publish")[0] == 0
    assert reached(store) == pairs(4)
    for _ in range(2):
        assert cli("publish", store)[0] == 0
        assert reached(store) == pairs(5)


def test_a_staged_backfill_is_not_published(cli, store):
    staged = chasepipe.run(write_job(store.parent, 5), publish=False, as_of="2026-01-01")
    status, _, log = cli("publish", staged.path)
    assert (status, reached(store)) == (0, pairs(4))
    assert "the published one has newer data" in log


def test_prune_spares_what_a_limit_protects(cli, store):
    first, second, third = (each.version for each in chasepipe.versions(store))
    assert cli("prune", store)[:2] == (0, "")
    assert cli("prune", store, "--keep", 0, "--older-than", "1d")[:2] == (0, "")
    assert cli("prune", store, "--keep", 2)[:2] == (0, f"{first}\n")
    assert cli("prune", store, "--older-than", "0s")[:2] == (0, f"{second}\n")
    assert [each.version for each in chasepipe.versions(store)] == [third]


@pytest.mark.parametrize(
    "arguments",
    [("rollback", "9"), ("rollback", ""), ("publish", "9"), ("publish", ""), ("prune", "--keep=-1")],
)
def test_bad_arguments_change_nothing(cli, store, arguments):
    assert cli(arguments[0], store, arguments[1])[0] == 2
    assert [each.published for each in chasepipe.versions(store)] == [False, False, True]


def test_verify_names_a_damaged_and_a_missing_file(cli, store):
    assert cli("info", store, "--verify")[0] == 0
    version = Path(chasepipe.info(store).path)
    file = next(version.glob("facts/*/*.parquet"))
    data = file.read_bytes()
    file.write_bytes(data[:9] + bytes([data[9] ^ 1]) + data[10:])
    status, _, log = cli("info", store, "--verify")
    assert status == 2
    assert f"{file.relative_to(version)}: damaged" in log
    file.unlink()
    for arguments in (("info", store, "--verify"), ("query", store, REACH)):
        status, out, log = cli(*arguments)
        assert (status, out) == (2, "")
        assert f"{file.relative_to(version)}: missing" in log
