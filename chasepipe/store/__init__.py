"""The store: immutable versions, of which one is published. See docs/versions.md."""

from chasepipe.store.commit import Draft, publish
from chasepipe.store.history import open_version, prune, rollback, versions
from chasepipe.store.lock import ConflictError
from chasepipe.store.pointer import FORMAT_VERSION
from chasepipe.store.verify import Problem, verify
from chasepipe.store.version import Version

__all__ = [
    "FORMAT_VERSION",
    "ConflictError",
    "Draft",
    "Problem",
    "Version",
    "open_version",
    "prune",
    "publish",
    "rollback",
    "verify",
    "versions",
]
