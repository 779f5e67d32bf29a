"""Write a new version and publish it."""

from __future__ import annotations

import json
import logging
import uuid
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import PurePosixPath
from typing import Any, Self

from chasepipe.errors import ChasepipeError, InputError
from chasepipe.files import locations
from chasepipe.files.locations import FileInfo, join, redact
from chasepipe.store import history
from chasepipe.store import pointer as p
from chasepipe.store.lock import LOCK, ConflictError, Lock, acquire
from chasepipe.store.pointer import DamagedError, Pointer
from chasepipe.store.verify import WHOLE_BYTES, Entry, describe, in_parallel, manifest_checksum, require_files
from chasepipe.store.version import Version

log = logging.getLogger(__name__)


class Draft:
    """A version being written, under the store's lock. Leaving it without a commit leaves no trace.

    `as_of` is the time that the data stands for: data older than the published data is never published.
    """

    id: str
    path: str
    previous: Version | None

    def __init__(self, store: str, as_of: datetime | str | None = None) -> None:
        self.store = locations.absolute(store)
        self._as_of = None if as_of is None else _instant(as_of).isoformat()
        self._kept: dict[FileInfo, Entry] = {}
        self._publishing = self._committed = False

    def __enter__(self) -> Self:
        self._made_folder = not locations.exists(self.store)
        _require_ours(self.store)
        with ExitStack() as stack:
            self._lock = acquire(self.store)
            stack.callback(self._lock.release)
            stack.callback(self._remove_unused_store)
            self._pointer = p.read_pointer(self.store)
            self.previous = self._read_previous()
            number = max(map(p.sequence, p.version_ids(self.store)), default=0) + 1
            history.tidy(self.store, self._pointer, self._lock)
            self.id = f"{number:06}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:6]}"
            self.path = join(self.store, p.VERSIONS, self.id)
            stack.callback(self._remove_draft)
            locations.make_folder(self.path)
            self._leave = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._leave.close()

    def _read_previous(self) -> Version | None:
        try:
            return history.read_version(self.store, self._pointer.id, True) if self._pointer else None
        except DamagedError as error:  # a new version is the cure
            log.warning("%s: %s", error.file, error.cause)
            return None

    def keep(self, version: Version, relative_paths: Iterable[str]) -> None:
        """Carry files, or folders of them, over from a version. They may be links: never write into them."""
        entries = version.manifest["files"]
        paths: set[str] = set()
        for wanted in relative_paths:
            folder = wanted.rstrip("/") + "/"
            found = [wanted] if wanted in entries else [path for path in entries if path.startswith(folder)]
            if not found or any(path.startswith("/") or ".." in path.split("/") for path in found):
                raise DamagedError(f"the version has no file {wanted}", p.REPAIR, redact(version.path))
            paths.update(found)
        require_files(version)
        in_parallel(lambda x: locations.link_or_copy(join(version.path, x), join(self.path, x)), paths)
        # They keep their checksums: that is cheap, and damage is not signed off as new content.
        copies = locations.list_files(self.path)
        self._kept |= {file: entries[file.relative] for file in copies if file.relative in paths}

    def commit(self, manifest: Mapping[str, Any], publish: bool = True, read_whole: bool = True) -> Version:
        """Finish the version. The result is not `published` if it was only staged, or is a backfill.

        Without `read_whole`, and on remote stores, only the end of each file is read for its checksum.
        """
        if self._committed:
            raise ValueError("the draft is already committed")
        self._lock.check()
        files = _without_litter(self.path)
        budget = WHOLE_BYTES if read_whole and not locations.is_remote(self.store) else 0
        entries = describe([file for file in files if file not in self._kept], budget)
        entries |= {file.relative: self._kept[file] for file in files if file in self._kept}
        self._sync(files)
        version = self._write_manifest(manifest, entries)
        if publish and _may_publish(version, pointer := p.read_pointer(self.store)):
            self._publishing = True
            version = _advance(version, pointer, self._lock)
        self._committed = True
        return version

    def _sync(self, files: list[FileInfo]) -> None:
        inner = {join(self.path, str(x)) for file in files for x in PurePosixPath(file.relative).parents}
        outer = (join(self.store, p.VERSIONS), self.store)
        in_parallel(locations.sync, [*(file.location for file in files), *inner, *outer])
        with suppress(InputError):  # the folder above the store may be closed to us
            locations.sync(locations.parent(self.store))

    def _write_manifest(self, content: Mapping[str, Any], entries: Mapping[str, Entry]) -> Version:
        parent = self._pointer
        inherited_as_of = parent.as_of if parent else None
        ours = {
            "format_version": p.FORMAT_VERSION,
            "id": self.id,
            "parent": parent.id if parent else None,
            "created": datetime.now(UTC).isoformat(),
            # Inherited, so that a run by hand does not open the way for an old backfill.
            "as_of": self._as_of or inherited_as_of,
        }
        manifest = json.loads(json.dumps({**ours, **content, **ours, "files": dict(sorted(entries.items()))}))
        manifest["crc32"] = manifest_checksum(manifest)
        self._lock.check()
        locations.replace_bytes(join(self.path, p.MANIFEST), json.dumps(manifest, indent=2).encode() + b"\n")
        return Version(self.store, self.id, self.path, manifest)

    def _remove_draft(self) -> None:
        if self._committed:
            return
        with suppress(ChasepipeError):  # the next writer removes it
            if self._publishing:
                # A commit that raised may have happened, and a request that timed out may happen yet.
                pointer = p.read_pointer(self.store)
                if locations.is_remote(self.store) or (pointer and pointer.id == self.id):
                    return
            locations.remove_file(join(self.path, p.MANIFEST))
            locations.remove_folder(self.path)

    def _remove_unused_store(self) -> None:
        with suppress(ChasepipeError, OSError):
            folder = join(self.store, p.VERSIONS)
            names = [name for name in p.contents(self.store) if not name.startswith(p.MARK)]
            if names not in ([], [p.VERSIONS]) or locations.list_names(folder):
                return
            self._lock.check()
            locations.remove_folder(folder)
            locations.remove_file(join(self.store, LOCK))
            if self._made_folder and locations.is_remote(self.store):
                locations.remove_folder(self.store)
            elif self._made_folder:
                locations.local_path(self.store).rmdir()


def publish(store: str, id: str) -> Version:
    """Publish a staged version. Doing so again changes nothing, even after later versions."""
    staged = history.open_version(store, id)
    with history.locked(staged.store) as lock:
        version, pointer = history.open_version(staged.store, staged.id), p.read_pointer(staged.store)
        if pointer and version.id in (*pointer.earlier, pointer.id):
            p.link_current(version.store, pointer.id)
            return version
        if not _may_publish(version, pointer):
            return version
        require_files(version)
        return _advance(version, pointer, lock)


def _may_publish(version: Version, pointer: Pointer | None) -> bool:
    """False for a backfill. Raises if publishing would undo what another writer did meanwhile."""
    as_of = version.manifest.get("as_of")
    if as_of and pointer and pointer.as_of and _instant(as_of) < _instant(pointer.as_of):
        return False
    if version.manifest.get("parent") != (pointer.id if pointer else None):
        raise ConflictError(
            f"{redact(version.store)}: version {version.id} is not published, because another writer "
            "changed the store after it was begun. Run it again."
        )
    return True


def _advance(version: Version, pointer: Pointer | None, lock: Lock) -> Version:
    return history.point_at(version, (*pointer.earlier, pointer.id) if pointer else (), lock)


def _require_ours(store: str) -> None:
    fix = "Choose a new or empty folder, or an existing store. Nothing was changed."
    if not locations.exists(store):
        return
    if not locations.is_folder(store):
        raise InputError("this is a file, not a store", fix, redact(store))
    names = p.contents(store)
    if names and not any(name.startswith(p.MARK) for name in names) and not p.is_store(store):
        raise InputError("this folder is not empty and is not a store", fix, redact(store))
    p.read_pointer(store)  # refuses a newer format before anything is written


def _without_litter(folder: str) -> list[FileInfo]:
    """Remove Hadoop's checksum and marker files, and list the rest."""
    files = []
    for file in locations.list_files(folder):
        name = file.relative.rpartition("/")[2]
        if name == "_SUCCESS" or (name.startswith(".") and name.endswith(".crc")):
            locations.remove_file(file.location)
        elif file.relative != p.MANIFEST:
            files.append(file)
    return files


def _instant(value: datetime | str) -> datetime:
    """A time without a zone is in UTC."""
    try:
        moment = datetime.fromisoformat(value if isinstance(value, str) else value.isoformat())
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError):
        raise InputError(f"{value!r} is not a time", "Write it like 2026-01-31T00:00:00Z.") from None
