"""The files and folders that results go to."""

from __future__ import annotations

import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from chasepipe.errors import ChasepipeError, InputError
from chasepipe.files import locations


def format_of(path: str, given: str | None, formats: Collection[str], default: str) -> str:
    """The format that was asked for, or else the one that the path ends in."""
    if given is None:
        return next((each for each in formats if path.lower().rstrip("/").endswith(f".{each}")), default)
    if given not in formats:
        raise InputError(f"there is no format called {given!r}", f"Choose one of {', '.join(formats)}.")
    return given


def is_stream(path: str) -> bool:
    """A device or a pipe, which only this process can write to and which must not be replaced."""
    if locations.is_remote(path) or not locations.exists(path):
        return False
    local = locations.local_path(path)
    return not (local.is_file() or local.is_dir()) or locations.absolute(path).startswith("/dev/std")


@contextmanager
def replacing(path: str) -> Iterator[str]:
    """Where to write a file, so that `path` is never left with a part of it."""
    if locations.is_folder(path):
        raise InputError("this is a folder", "Name a file.", locations.redact(path))
    if is_stream(path):
        yield path
        return
    remote = locations.is_remote(path)
    final = path if remote else str(locations.local_path(path).resolve())
    draft = locations.join(locations.parent(final), f".{uuid.uuid4().hex}.tmp")
    try:
        yield draft
        if remote:
            locations.copy_file(draft, final)
        else:
            with locations.reporting("write", path):
                locations.local_path(draft).replace(final)
    except InputError as error:
        if error.file != locations.redact(draft):
            raise
        raise InputError(error.cause, error.fix, locations.redact(path)) from None
    finally:
        with suppress(ChasepipeError):
            locations.remove_file(draft)


@contextmanager
def new_file(path: str) -> Iterator[BinaryIO]:
    with replacing(path) as draft, locations.open_write(draft) as file:
        yield file


@contextmanager
def new_part(path: str) -> Iterator[BinaryIO]:
    """Like `new_file`, for tasks, which may run twice. An object store shows only whole files anyway."""
    with locations.open_write(path) if locations.is_remote(path) else new_file(path) as file:
        yield file


@contextmanager
def new_folder(path: str, is_ours: Collection[str] = ()) -> Iterator[str]:
    """A folder that was missing or empty. After a failure its parts, and the names `is_ours`, are removed."""
    folder, existed = locations.absolute(path), locations.exists(path)
    if existed and (not locations.is_folder(folder) or locations.list_names(folder)):
        fix = "Name a new or empty folder. Nothing was changed."
        raise InputError("this already exists and is not an empty folder", fix, locations.redact(path))
    locations.make_folder(folder)
    try:
        yield folder
    except BaseException:
        with suppress(ChasepipeError, OSError):
            for name in locations.list_names(folder):
                if name in is_ours or name.startswith("part-"):
                    each = locations.join(folder, name)
                    (locations.remove_folder if locations.is_folder(each) else locations.remove_file)(each)
            if not existed and not locations.is_remote(folder):
                locations.local_path(folder).rmdir()
        raise


def part_name(number: int, ending: str) -> str:
    return f"part-{number:05}.{ending}"


def require_written(arrived: bool, path: str) -> None:
    if not arrived:
        fix = "Name a place that the driver and all executors share, such as s3:// or hdfs://."
        raise InputError("the executors wrote where the driver cannot see it", fix, locations.redact(path))
