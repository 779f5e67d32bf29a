import errno
import fcntl
import os
import signal
import subprocess
import time
from contextlib import ExitStack, contextmanager

import pytest

from chasepipe.errors import ChasepipeError
from chasepipe.files import locations as loc
from chasepipe.store import ConflictError, Draft, lock, pointer, prune, rollback, versions
from tests.store.writers import command, fill, read, write


@contextmanager
def child(*arguments):
    """A running writer, and the first line that it printed."""
    with subprocess.Popen(**command(*arguments), stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(lock, "ATTEMPTS", 1)


def age(store, monkeypatch):
    """Make the leases that exist now look an hour old."""
    real, old = loc.file_info, {loc.join(store, name) for name in loc.list_names(store)}

    def file_info(location):
        info = real(location)
        return loc.FileInfo(location, "", info.size, info.modified_ns - 3600 * 10**9 * (location in old))

    monkeypatch.setattr(loc, "file_info", file_info)


def test_others_are_told_while_a_writer_lives(store, impatient):
    write(store, "one")
    with child("hold", store, 300) as (process, _):
        for action in lambda s: write(s, "two"), lambda s: prune(s, keep=0), rollback:
            with pytest.raises(ConflictError, match=f"another writer .process {process.pid} "):
                action(store)
        assert read(store) == "one"
        process.communicate("\n")
    assert read(store) == "held"


def test_a_dead_writer_blocks_nobody(store, monkeypatch):
    with child("hold", store, 300) as (_, draft):
        assert pointer.version_ids(store) == [draft]
    age(store, monkeypatch)
    assert prune(store) == [draft]
    write(store, "next")
    assert read(store) == "next"
    assert not [name for name in loc.list_names(store) if name.startswith(lock.LEASE)]


def test_a_writer_that_slept_through_its_lease_is_told(s3, monkeypatch):
    write(s3, "one")
    with child("hold", s3, 300) as (process, _):
        process.send_signal(signal.SIGSTOP)
        age(s3, monkeypatch)
        write(s3, "two")
        process.send_signal(signal.SIGCONT)
        assert "lost its lock" in process.communicate("\n")[0]
    assert (read(s3), len(versions(s3))) == ("two", 2)


def test_a_lease_that_was_not_renewed_is_given_up(s3, monkeypatch):
    with Draft(s3) as draft:
        later = tuple(now + lock.LEASE_SECONDS for now in lock._clocks())
        monkeypatch.setattr(lock, "_clocks", lambda: later)
        with pytest.raises(ConflictError, match="lost its lock"):
            draft.commit({})


def test_a_lease_that_cannot_be_read_counts_as_held(s3, monkeypatch, impatient):
    def torn(location):
        raise ChasepipeError(f"{location}: cannot read")

    with Draft(s3):
        monkeypatch.setattr(loc, "read_bytes", torn)
        with pytest.raises(ConflictError, match="another writer"):
            lock.Lease(s3)


def test_the_heartbeat_renews_a_lease(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 1.0)
    monkeypatch.setattr(lock, "_clocks", lambda: (0.0, 0.0))
    lease = lock.Lease(str(tmp_path))
    (file,) = tmp_path.glob(f"{lock.LEASE}*")
    os.utime(file, (0, 0))
    for _ in range(3000):
        if file.stat().st_mtime:
            break
        time.sleep(0.01)
    assert file.stat().st_mtime
    lease.release()
    assert not file.exists()


def test_a_file_system_without_locks_gets_a_lease(tmp_path, monkeypatch, impatient):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    with Draft(str(tmp_path)), pytest.raises(ConflictError, match="its lease ends"):
        write(tmp_path, "two")
    assert write(tmp_path, "one").published


def test_removing_the_lock_file_does_not_let_two_commit(tmp_path):
    with Draft(str(tmp_path)) as draft:
        (tmp_path / lock.LOCK).unlink()
        (tmp_path / lock.LOCK).touch()
        write(tmp_path, "second")
        with pytest.raises(ConflictError, match="lost its lock"):
            draft.commit({})
    assert read(tmp_path) == "second"


def test_a_commit_checks_that_the_published_version_is_still_the_previous(store):
    first, _ = write(store, "one"), write(store, "two")
    with Draft(store) as draft:
        fill(draft, "three")
        pointer.write_pointer(store, pointer.Pointer(first.id, None, ()))
        with pytest.raises(ConflictError, match="changed the store"):
            draft.commit({"text": "three"})
    assert (read(store), len(versions(store))) == ("one", 2)


def test_racing_writers_lose_no_commit_and_readers_see_whole_versions(store):
    times, seen = 2 if loc.is_remote(store) else 15, []
    with ExitStack() as stack:
        racers = [stack.enter_context(child("count", store, times))[0] for _ in range(3)]
        for racer in racers:
            print(file=racer.stdin, flush=True)
        while any(racer.poll() is None for racer in racers):
            if loc.exists(loc.join(store, pointer.LATEST)):
                seen.append(int(read(store)))
            time.sleep(0.005)
        assert [(racer.returncode, racer.stdout.read()) for racer in racers] == [(0, "")] * 3
    assert seen == sorted(seen)
    assert [int(version.manifest["text"]) for version in versions(store)] == list(range(1, 3 * times + 1))
