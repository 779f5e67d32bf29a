"""One writer at a time: a file lock where there are any, else a lease."""

from __future__ import annotations

import errno
import fcntl
import os
import random
import socket
import threading
import time
import uuid
from contextlib import suppress
from typing import Protocol

from chasepipe.errors import ChasepipeError
from chasepipe.files import locations
from chasepipe.files.locations import join, redact
from chasepipe.store.pointer import MARK

LOCK = f"{MARK}lock"
LEASE = f"{MARK}lease-"
LEASE_SECONDS = 300.0
ATTEMPTS = 6


class ConflictError(ChasepipeError):
    """Another writer holds the store, or has changed it. Trying again later may succeed."""


class Lock(Protocol):
    def check(self) -> None:
        """Raise ConflictError unless the lock is still held."""

    def release(self) -> None: ...


def acquire(store: str) -> Lock:
    """Lock a store, whose folder is made if need be. Never waits for another writer."""
    if not locations.is_remote(store):
        with locations.reporting("lock the store", store):
            try:
                return FileLock(store)
            except OSError as error:
                if error.errno not in (errno.ENOLCK, errno.ENOTSUP, errno.ENOSYS):
                    raise
    return Lease(store)


def _holder() -> bytes:
    return f"process {os.getpid()} on {socket.gethostname()}".encode()


def _busy(store: str, holder: str, advice: str = "") -> ConflictError:
    who = f" ({holder})" if holder else ""
    return ConflictError(
        f"{redact(store)}: the store is locked by another writer{who}. Try again when it has ended.{advice}"
    )


def _lost(store: str) -> ConflictError:
    return ConflictError(f"{redact(store)}: this writer has lost its lock on the store. Run it again.")


class FileLock:
    """The kernel releases it when its holder dies."""

    def __init__(self, store: str) -> None:
        self._store, self._path = store, locations.local_path(store) / LOCK
        # A first run that fails removes the file, perhaps just as we open it.
        for _ in range(ATTEMPTS):
            locations.make_folder(store)
            with suppress(FileNotFoundError):
                if self._take():
                    return
        raise _busy(store, "")

    def _take(self) -> bool:
        self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
        held = False
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            held = self._in_place()
        except BlockingIOError:
            raise _busy(self._store, os.read(self._descriptor, 200).decode(errors="replace")) from None
        finally:
            if not held:
                os.close(self._descriptor)
        if held:
            with suppress(OSError):  # a full disk must not stop a prune
                os.ftruncate(self._descriptor, 0)
                os.write(self._descriptor, _holder())
        return held

    def _in_place(self) -> bool:
        try:
            return os.path.samestat(os.fstat(self._descriptor), self._path.stat())
        except OSError:
            return False

    def check(self) -> None:
        if not self._in_place():
            raise _lost(self._store)

    def release(self) -> None:
        with suppress(OSError):
            os.ftruncate(self._descriptor, 0)
            fcntl.flock(self._descriptor, fcntl.LOCK_UN)  # a forked child shares the descriptor
        os.close(self._descriptor)


class Lease:
    """Each writer makes a file of its own and then looks for others.

    Of two writers at least one sees the other, so this needs no conditional write, only listings that show
    every finished write. Ages come from the storage's clock, so the writers' clocks need not agree.
    """

    def __init__(self, store: str) -> None:
        self._store, self._location = store, join(store, LEASE + uuid.uuid4().hex)
        self._stop = threading.Event()
        self._expired = False
        self._heartbeat = threading.Thread(target=self._beat, name="store lease", daemon=True)
        try:
            self._take()
            if not locations.exists(join(store, LOCK)):
                locations.write_bytes(join(store, LOCK), b"")  # marks the store when the lease has gone
        except BaseException:
            self._remove()
            raise
        self._heartbeat.start()

    def _take(self) -> None:
        for attempt in range(ATTEMPTS):
            self._renewed = _clocks()
            locations.write_bytes(self._location, _holder())
            rival = self._rival()
            if rival is None:
                return
            locations.remove_file(self._location)
            # Two that came together both step back; chance lets one through.
            time.sleep(random.SystemRandom().uniform(0, 0.1 * (attempt + 1)))
        advice = f" If it has died, its lease ends within {LEASE_SECONDS:.0f} seconds."
        raise _busy(self._store, rival or "", advice)

    def _rival(self) -> str | None:
        """Who else has a live lease. Dead ones are removed."""
        now = locations.file_info(self._location).modified_ns
        for name in locations.list_names(self._store):
            location = join(self._store, name)
            if not name.startswith(LEASE) or location == self._location:
                continue
            try:
                if now - locations.file_info(location).modified_ns <= LEASE_SECONDS * 1e9:
                    return locations.read_bytes(location)[:200].decode(errors="replace")
            except ChasepipeError:  # its owner is rewriting or removing it
                if locations.exists(location):
                    return ""
            else:
                locations.remove_file(location)
        return None

    def _beat(self) -> None:
        while not self._stop.wait(LEASE_SECONDS / 10) and not self._expired:
            with suppress(ChasepipeError):  # the next beat may get through
                self.check()
                started = _clocks()
                locations.write_bytes(self._location, _holder())
                self.check()  # a write that came late must not revive the lease
                self._renewed = started

    def check(self) -> None:
        present = locations.exists(self._location)
        age = max(now - then for now, then in zip(_clocks(), self._renewed, strict=True))
        # Giving up at half time leaves the other half for a commit that is under way.
        if self._expired or not present or age > LEASE_SECONDS / 2:
            self._expired = True
            raise _lost(self._store)

    def release(self) -> None:
        self._stop.set()
        self._heartbeat.join()
        self._remove()

    def _remove(self) -> None:
        with suppress(ChasepipeError):  # it will expire
            locations.remove_file(self._location)


def _clocks() -> tuple[float, float]:
    """The first stands still while the machine sleeps, and the second can be set back."""
    return time.monotonic(), time.time()
