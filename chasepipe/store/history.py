"""Open, list, roll back and prune the versions of a store."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from chasepipe.errors import ChasepipeError, InputError
from chasepipe.files import locations
from chasepipe.files.locations import join, redact
from chasepipe.store import pointer as p
from chasepipe.store.lock import Lock, acquire
from chasepipe.store.pointer import DamagedError, Pointer
from chasepipe.store.verify import require_files
from chasepipe.store.version import Version

log = logging.getLogger(__name__)


def read_version(store: str, version_id: str, published: bool = False) -> Version:
    path = join(store, p.VERSIONS, version_id)
    location = join(path, p.MANIFEST)
    manifest = p.read_record(location)
    try:
        sound = p.is_time(manifest["created"]) and all(
            isinstance(entry[key], int) for entry in manifest["files"].values() for key in ("size", "checked")
        )
    except (KeyError, TypeError, AttributeError):
        sound = False
    if not sound or manifest["id"] != version_id:
        raise DamagedError("the store is damaged: this file has bad fields", p.REPAIR, redact(location))
    return Version(store, version_id, path, manifest, published)


def locate(location: str) -> tuple[str, str | None]:
    """The store that a location means, and the version if it names one."""
    location = locations.absolute(location)
    name, parent = locations.name(location), locations.parent(location)
    if name in (p.CURRENT, p.LATEST) and not p.is_store(location) and p.is_store(parent):
        return parent, None
    if p.ID.fullmatch(name) and locations.name(parent) == p.VERSIONS:
        return locations.parent(parent), name
    p.require_store(location)
    return location, None


def _sound_pointer(store: str) -> Pointer | None:
    """For the commands that must work on a damaged store, because they repair it."""
    with suppress(DamagedError):
        return p.read_pointer(store)
    return None


def _find(store: str, wanted: str) -> str:
    """The id of a version, given whole or as its sequence number."""
    for each in p.version_ids(store):
        if wanted == each or wanted.lstrip("0") == str(p.sequence(each)):
            return each
    raise InputError(f"there is no version {wanted!r}", "List them with `chasepipe versions`.", redact(store))


def open_version(store: str, id: str | None = None) -> Version:
    """The published version, or the one named by `id` or by the path of its folder."""
    store, named = locate(store)
    if wanted := id or named:
        found, pointer = _find(store, wanted), _sound_pointer(store)
        return read_version(store, found, pointer is not None and pointer.id == found)
    while pointer := p.read_pointer(store):
        try:
            return read_version(store, pointer.id, published=True)
        except ChasepipeError:
            if p.read_pointer(store) == pointer:  # else it was replaced and pruned as we looked
                raise
    fix = p.REPAIR if versions(store) else "Let a `chasepipe run` finish first."
    raise InputError("the store has no published version", fix, redact(store))


def versions(store: str) -> list[Version]:
    """Every finished version, published or not, oldest first."""
    store, _ = locate(store)
    pointer, found = _sound_pointer(store), []
    for each in p.version_ids(store):
        try:
            found.append(read_version(store, each, pointer is not None and pointer.id == each))
        except InputError as error:
            if _finished(store, each) or (pointer and pointer.id == each):
                log.warning("%s: %s", error.file, error.cause)
    return found


def _finished(store: str, version_id: str) -> bool:
    return locations.exists(join(store, p.VERSIONS, version_id, p.MANIFEST))


@contextmanager
def locked(store: str) -> Iterator[Lock]:
    p.require_store(store)
    lock = acquire(store)
    try:
        yield lock
    finally:
        lock.release()


def point_at(version: Version, earlier: tuple[str, ...], lock: Lock) -> Version:
    """Publish a version, unconditionally."""
    present = set(p.version_ids(version.store))
    earlier = tuple(each for each in earlier if each in present)
    lock.check()
    p.write_pointer(version.store, Pointer(version.id, version.manifest.get("as_of"), earlier))
    p.link_current(version.store, version.id)
    return replace(version, published=True)


def rollback(store: str, to: str | None = None) -> Version:
    """Publish the version `to`, or else the one that was published before the present one."""
    store, named = locate(store)
    if not to:
        to = named
    with locked(store) as lock:
        pointer = _sound_pointer(store)
        if pointer:
            with suppress(DamagedError):
                read_version(store, pointer.id)  # refuses a newer format
        line = (*pointer.earlier, pointer.id) if pointer else ()
        target = _find(store, to) if to else next((x for x in line[-2::-1] if _finished(store, x)), None)
        if target is None:
            fix = "Name a version that `chasepipe versions` lists."
            raise InputError("there is no earlier published version to roll back to", fix, redact(store))
        version = read_version(store, target)
        require_files(version)
        return point_at(version, line[: line.index(target)] if target in line else line, lock)


def prune(store: str, keep: int | None = None, older_than: timedelta | None = None) -> list[str]:
    """Remove what dead writers left, and the versions that no given limit protects. Returns their ids."""
    if (keep is not None and keep < 0) or (older_than is not None and older_than < timedelta(0)):
        raise InputError("the number and the age of versions to keep cannot be negative")
    store, _ = locate(store)
    with locked(store) as lock:
        pointer = p.read_pointer(store)
        if pointer or keep is not None or older_than is not None:
            # The other versions are all there is if the published one is not whole.
            require_files(open_version(store))
        removed = tidy(store, pointer, lock)
        if keep is None and older_than is None:
            return removed
        for version in versions(store)[: -keep if keep else None]:
            if not version.published and (not older_than or datetime.now(UTC) - version.created > older_than):
                lock.check()
                # The manifest goes first, so that half a version never passes for a whole one.
                locations.remove_file(join(version.path, p.MANIFEST))
                locations.sync(version.path)
                locations.remove_folder(version.path)
                removed.append(version.id)
        return removed


def tidy(store: str, pointer: Pointer | None, lock: Lock) -> list[str]:
    """Finish or remove what dead writers left. Returns the ids of their drafts."""
    if pointer:
        p.link_current(store, pointer.id)
    for name in locations.list_names(store):
        if name.startswith(f".{p.LATEST}.") and name.endswith(".tmp"):
            locations.remove_file(join(store, name))
    removed = []
    for each in p.version_ids(store):
        if not (pointer and pointer.id == each) and not _finished(store, each):
            lock.check()
            try:
                locations.remove_folder(join(store, p.VERSIONS, each))
                removed.append(each)
            except ChasepipeError as error:  # a dead driver's executors may still be writing there
                log.warning("an unfinished version stays for now: %s", error)
    return removed
