"""The versions of a store, and which of them is published."""

from __future__ import annotations

import logging
import os
from datetime import timedelta
from typing import Any

from chasepipe import store as stores
from chasepipe.api.info import StoreInfo, StorePath
from chasepipe.errors import InputError
from chasepipe.files.locations import redact
from chasepipe.job import default_engine
from chasepipe.store.history import locate

log = logging.getLogger(__name__)


def versions(store: StorePath) -> list[StoreInfo]:
    """Every finished version, oldest first, staged ones and backfills included."""
    return [StoreInfo.of(each) for each in stores.versions(os.fspath(store))]


def publish(
    store: StorePath, version: str | int | None = None, *, engine: str | None = None, spark: Any = None
) -> StoreInfo:
    """Publish a staged version: by default the one that `store` names, or else the newest.

    The result is not `published` if the store has newer data. Tables in a catalog follow only on Spark.
    """
    root, named = locate(os.fspath(store))
    wanted = named if version is None else str(version)
    if wanted is None:
        if not (finished := stores.versions(root)):
            fix = "Stage one with `chasepipe run --no-publish`."
            raise InputError("the store has no version to publish", fix, redact(root))
        wanted = finished[-1].id
    result = StoreInfo.of(stores.publish(root, _given(wanted)))
    if not result.published:
        log.warning("version %s is kept but not published: the published one has newer data", result.version)
    return _registered(result, engine, spark)


def rollback(
    store: StorePath, version: str | int | None = None, *, engine: str | None = None, spark: Any = None
) -> StoreInfo:
    """Publish `version` whatever its age, or else the one that was published before the present one."""
    restored = stores.rollback(os.fspath(store), None if version is None else _given(str(version)))
    return _registered(StoreInfo.of(restored), engine, spark)


def prune(store: StorePath, *, keep: int | None = None, older_than: timedelta | None = None) -> list[str]:
    """Remove unfinished versions, and return the ids of all that was removed.

    Given a limit, also remove each version that is not published, not among the newest `keep`
    and not younger than `older_than`.
    """
    return stores.prune(os.fspath(store), keep, older_than)


def _registered(version: StoreInfo, engine: str | None, spark: Any) -> StoreInfo:
    if version.manifest.get("catalog"):
        from chasepipe.api.tables import register_tables

        register_tables(version, engine or default_engine(spark), spark)
    return version


def _given(version: str) -> str:
    """An unset variable in a script must not mean the default."""
    if not version:
        raise InputError("the version is empty", "Give an id or a number that `chasepipe versions` lists.")
    return version
