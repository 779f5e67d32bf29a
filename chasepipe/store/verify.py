"""The manifest's list of files, and checking a version against it.

Each entry has the file's size and the CRC-32 of its last `checked` bytes: all of them where reading is cheap,
else the end, which for Parquet is the footer.
"""

from __future__ import annotations

import json
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from chasepipe.errors import ChasepipeError
from chasepipe.files import locations
from chasepipe.files.locations import FileInfo, redact
from chasepipe.store.pointer import MANIFEST, REPAIR, DamagedError
from chasepipe.store.version import Version

TAIL_BYTES = 64 << 10
WHOLE_BYTES = 1 << 30  # about a second of reading

Entry = dict[str, Any]
T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True, order=True)
class Problem:
    path: str  # within the version
    kind: Literal["missing", "surplus", "damaged"]
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.path}: {self.kind}" + (f" ({self.detail})" if self.detail else "")


def in_parallel(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """For work that mostly waits for a disk or a network."""
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(function, items))


def describe(files: Sequence[FileInfo], budget: int) -> dict[str, Entry]:
    """Entries for new files. The smallest are read whole, up to `budget` bytes in all."""
    checked = {}
    for file in sorted(files, key=lambda file: file.size):
        budget -= file.size
        checked[file] = file.size if budget >= 0 else min(file.size, TAIL_BYTES)

    def entry(file: FileInfo) -> tuple[str, Entry]:
        crc, end = _read_tail(file, checked[file])
        if file.relative.endswith(".parquet") and end not in (b"PAR1", b"PARE"):
            raise ChasepipeError(f"{redact(file.location)}: the file was not written to its end")
        return file.relative, {"size": file.size, "checked": checked[file], "crc32": crc}

    return dict(in_parallel(entry, files))


def _read_tail(file: FileInfo, length: int) -> tuple[str, bytes]:
    """The checksum of the last `length` bytes, and the last four of them."""
    crc, end = 0, b""
    with locations.open_read(file.location) as reader:
        reader.seek(max(file.size - length, 0))
        while block := reader.read(1 << 22):
            crc, end = zlib.crc32(block, crc), (end + block[-4:])[-4:]
    return f"{crc:08x}", end


def manifest_checksum(manifest: Mapping[str, Any]) -> str:
    text = json.dumps({key: value for key, value in manifest.items() if key != "crc32"}, sort_keys=True)
    return f"{zlib.crc32(text.encode()):08x}"


def _compare_listing(version: Version) -> tuple[list[Problem], list[FileInfo]]:
    """The problems that a listing shows, and the files that have none."""
    entries = version.manifest["files"]
    found = {file.relative: file for file in locations.list_files(version.path)}
    problems = [Problem(path, "missing") for path in {*entries, MANIFEST} - found.keys()]
    problems += [Problem(path, "surplus") for path in found.keys() - {*entries, MANIFEST}]
    plausible = []
    for path in found.keys() & entries.keys():
        size, expected = found[path].size, entries[path]["size"]
        if size == expected:
            plausible.append(found[path])
        else:
            problems.append(Problem(path, "damaged", f"{size} bytes instead of {expected}"))
    return sorted(problems), plausible


def require_files(version: Version) -> None:
    """Raise if a file is missing or has the wrong size. Costs one listing."""
    if problems := [each for each in _compare_listing(version)[0] if each.kind != "surplus"]:
        more = f", and {len(problems) - 1} more" if len(problems) > 1 else ""
        raise DamagedError(f"the version is damaged: {problems[0]}{more}", REPAIR, redact(version.path))


def verify(version: Version) -> list[Problem]:
    """Every missing, surplus or damaged file. Reads the whole version."""
    problems, plausible = _compare_listing(version)
    if version.manifest.get("crc32") != manifest_checksum(version.manifest):
        problems.append(Problem(MANIFEST, "damaged", "wrong checksum"))
    damage = in_parallel(lambda file: _damage(file, version.manifest["files"][file.relative]), plausible)
    problems += [Problem(x.relative, "damaged", why) for x, why in zip(plausible, damage, strict=True) if why]
    return sorted(problems)


def _damage(file: FileInfo, entry: Entry) -> str:
    if _read_tail(file, entry["checked"])[0] != entry.get("crc32"):
        return "wrong checksum"
    if entry["checked"] < file.size and file.relative.endswith(".parquet"):
        return _page_damage(file)
    return ""


def _page_damage(file: FileInfo) -> str:
    """Decode every page, checking those that carry a checksum, as Spark's do."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with locations.open_read(file.location) as reader:
        try:
            for batch in pq.ParquetFile(reader, page_checksum_verification=True).iter_batches():
                batch.validate(full=True)
        except (OSError, pa.ArrowException) as error:
            return redact(" ".join(str(error).split()))
    return ""
