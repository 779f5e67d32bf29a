import shutil
from datetime import timedelta

import pytest

from chasepipe.errors import InputError
from chasepipe.files import locations as loc
from chasepipe.store import history, open_version, prune, rollback, versions
from tests.store.writers import FILES, read, write


def texts(store):
    return [version.manifest["text"] for version in versions(store)]


def test_every_way_to_name_a_version(store):
    first, second = write(store, "one"), write(store, "two")
    for name in store + "/", loc.join(store, "current"), loc.join(store, "_latest.json"), second.path:
        assert open_version(name) == second
    assert open_version(store, first.id) == open_version(store, "1") == open_version(first.path)
    assert [(v.id, v.published) for v in versions(store)] == [(first.id, False), (second.id, True)]
    for wrong in "3", "../..", "0":
        with pytest.raises(InputError, match="no version"):
            open_version(store, wrong)


@pytest.mark.parametrize("links", [True, False])
def test_a_store_works_after_it_was_copied(tmp_path, links):
    write(tmp_path / "old", "one")
    new = shutil.copytree(tmp_path / "old", tmp_path / "current", symlinks=links)
    shutil.rmtree(tmp_path / "old")
    assert read(new) == read(new / "current") == read(new.as_uri()) == "one"
    write(new, "two")
    assert (new / "current" / FILES[0]).read_text() == "two"


@pytest.mark.parametrize("action", [open_version, versions, rollback, prune])
def test_what_is_not_a_store(tmp_path, action):
    (tmp_path / "empty").mkdir()
    (tmp_path / "file").touch()
    for name, cause in ("absent", "no such store"), ("empty", "is empty"), ("file", "a file"), ("", "not a"):
        with pytest.raises(InputError, match=cause):
            action(str(tmp_path / name))
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["empty", "file"]


@pytest.mark.parametrize("file", ["_latest.json", "current/manifest.json"])
@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\xff",
        b"[]",
        b'{"format_version": 1, "id": "../.."}',
        b'{"format_version": 1, "id": "1-20260101T000000Z-0", "earlier": 1}',
        b'{"format_version": 1, "id": "1-20260101T000000Z-0", "as_of": "soon"}',
    ],
)
def test_rollback_repairs_a_damaged_store(tmp_path, file, content):
    store = str(tmp_path)
    first, _ = write(store, "one"), write(store, "two")
    (tmp_path / file).write_bytes(content)
    for action in open_version, lambda store: prune(store, keep=0):
        with pytest.raises(InputError, match="damaged"):
            action(store)
    assert texts(store)[0] == "one"
    rollback(store, first.id)
    assert read(store) == "one"


def test_prune_removes_nothing_when_the_pointer_is_lost(tmp_path):
    write(tmp_path, "one")
    (tmp_path / "_latest.json").unlink()
    with pytest.raises(InputError, match="no published version"):
        prune(str(tmp_path), keep=0)
    assert texts(str(tmp_path)) == ["one"]


def test_rollback_walks_back_through_what_was_published(store):
    write(store, "one")
    write(store, "never published", publish=False)
    write(store, "two")
    last = write(store, "three")
    assert [rollback(store).manifest["text"] for _ in range(2)] == ["two", "one"]
    with pytest.raises(InputError, match="no earlier"):
        rollback(store)
    assert rollback(store, last.id) == rollback(store, last.id) == open_version(store) == last
    assert rollback(store).manifest["text"] == "one"


def test_rollback_refuses_a_version_that_lacks_a_file(store):
    first, _ = write(store, "one"), write(store, "two")
    loc.remove_file(loc.join(first.path, FILES[0]))
    with pytest.raises(InputError, match="missing"):
        rollback(store)
    assert read(store) == "two"


def test_prune_keeps_the_published_the_newest_and_the_young(store):
    ids = [write(store, text).id for text in "abcd"]
    loc.write_bytes(loc.join(store, "versions/notes/mine.txt"), b"")
    rollback(store, ids[0])
    assert prune(store) == prune(store, keep=9) == prune(store, 1, timedelta(days=1)) == []
    assert prune(store, keep=2) == [ids[1]]
    assert prune(store, older_than=timedelta(0)) == ids[2:]
    assert loc.list_names(loc.join(store, "versions")) == [ids[0], "notes"]
    assert read(store) == "a"
    with pytest.raises(InputError, match="negative"):
        prune(store, keep=-1)


def test_a_remote_read_that_a_commit_cuts_short_is_repeated(s3, monkeypatch):
    version, real, lengths = write(s3, "one"), loc.read_bytes, iter([20, None, 20])
    monkeypatch.setattr(loc, "read_bytes", lambda location: real(location)[: next(lengths, None)])
    assert open_version(s3) == version


def test_a_reader_overtaken_by_a_commit_and_a_prune_gets_the_new_version(tmp_path, monkeypatch):
    store, real = str(tmp_path), history.read_version
    write(store, "one")

    def overtaken(*arguments, **options):
        monkeypatch.undo()
        write(store, "two")
        prune(store, keep=1)
        return real(*arguments, **options)

    monkeypatch.setattr(history, "read_version", overtaken)
    assert read(store) == "two"
