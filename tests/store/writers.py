"""Writers for the store's tests, and the child processes that run them: `python -m tests.store.writers`."""

import itertools
import os
import resource
import shutil
import signal
import sys
import threading
from pathlib import Path

from chasepipe.errors import ChasepipeError
from chasepipe.files import locations as loc
from chasepipe.store import ConflictError, Draft, lock, open_version, prune, publish, rollback, verify

ROOT = Path(__file__).parents[2]
FILES = ["facts/arity=1/a", "_state/b"]
# Every call by which the store changes a disk.
EFFECTS = {"open", "write", "__exit__", "mkdir", "rmdir", "unlink", "replace", "link", "symlink", "ftruncate"}


def command(*arguments):
    return {"args": [sys.executable, "-m", __name__, *map(str, arguments)], "cwd": ROOT, "text": True}


def fill(draft, text):
    for name in FILES:
        loc.write_bytes(loc.join(draft.path, name), text.encode())


def write(store, text, as_of=None, publish=True):
    with Draft(str(store), as_of) as draft:
        fill(draft, text)
        return draft.commit({"text": text}, publish=publish)


def read(store):
    """The text of the published version, which must be whole."""
    version = open_version(str(store))
    assert verify(version) == []
    (text,) = {loc.read_bytes(loc.join(version.path, name)).decode() for name in FILES}
    assert text == version.manifest["text"]
    return text


def snapshot(folder):
    return {file.relative: loc.read_bytes(file.location) for file in loc.list_files(str(folder))}


def update(store):
    with Draft(store) as draft:
        draft.keep(draft.previous, ["_state"])
        loc.remove_folder(loc.join(draft.path, "_state"))
        fill(draft, "new")
        draft.commit({"text": "new"})


def abandon(store):
    with Draft(store) as draft:
        fill(draft, "new")


ACTIONS = {
    "write": lambda store: write(store, "new"),
    "update": update,
    "stage": lambda store: publish(store, write(store, "new", publish=False).id),
    "abandon": abandon,
    "rollback": rollback,
    "prune": lambda store: prune(store, keep=0),
}


def die_at(step):
    steps = itertools.count()

    def watch(frame, event, function):
        effect = event == "c_call" and function.__name__ in EFFECTS
        owner = type(getattr(function, "__self__", None)).__name__
        if effect and owner in ("module", "BufferedWriter") and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    threading.setprofile(watch)
    sys.setprofile(watch)


def kill_everywhere(action, start, folder):
    """Leave in folder/N what becomes of a copy of `start` when the action is killed before its Nth effect."""
    for step in itertools.count():
        store = f"{folder}/{step}"
        if Path(start).exists():
            shutil.copytree(start, store, symlinks=True)
        if not (child := os.fork()):
            die_at(step)
            ACTIONS[action](store)
            os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status != -signal.SIGKILL:
            print(step + 1)
            sys.exit(status)


def hold(store, lease_seconds):
    """Write a draft, and commit it when told to."""
    lock.LEASE_SECONDS = float(lease_seconds)
    with Draft(store) as draft:
        fill(draft, "held")
        print(draft.id, flush=True)
        input()
        draft.commit({"text": "held"})


def count(store, times):
    """Add one to the published number, so many times."""
    loc.exists(store)
    print("ready", flush=True)
    input()
    for _ in range(int(times)):
        while not _increment(store):
            pass


def _increment(store):
    try:
        with Draft(store) as draft:
            text = str(int(draft.previous.manifest["text"]) + 1 if draft.previous else 1)
            fill(draft, text)
            return draft.commit({"text": text})
    except ConflictError:
        threading.Event().wait(0.002)
        return None


def limited(store, size, rows):
    """Write with Polars while no file may grow beyond `size` bytes."""
    from chasepipe.engines import open_engine

    with open_engine("polars") as engine:
        frame = engine.table({"n": [hash((n, 1)) for n in range(int(rows))]}, n="int")
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), int(size)))
        with Draft(store) as draft:
            fill(draft, "new")
            if int(rows):
                engine.write_parquet(frame, loc.join(draft.path, "tables"))
            draft.commit({"text": "new"})


if __name__ == "__main__":
    try:
        {f.__name__: f for f in (kill_everywhere, hold, count, limited)}[sys.argv[1]](*sys.argv[2:])
    except ChasepipeError as error:
        print(f"{type(error).__name__}: {error}")
        sys.exit(error.exit_status)
