"""A folder name for each predicate."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from hashlib import blake2b

from chasepipe.logic.terms import Predicate, local_name

LONGEST = 48  # characters, of up to four bytes each
_DEVICES = re.compile(r"con|prn|aux|nul|(?:com|lpt)[0-9]", re.IGNORECASE)  # of Windows


def table_names(predicates: Iterable[Predicate]) -> dict[Predicate, str]:
    """The local name, with a hash where two would be one on a file system that ignores case or accents."""
    plain = {each: _plain(each.name) for each in predicates}
    uses = Counter(map(_folded, plain.values()))
    return {
        each: name if uses[_folded(name)] == 1 and not _DEVICES.fullmatch(name) else f"{name}-{_hash(each)}"
        for each, name in plain.items()
    }


def _plain(name: str) -> str:
    """Without a hyphen, so unlike any hashed name. Spark passes over what starts with an underscore."""
    local = unicodedata.normalize("NFKC", local_name(name.rstrip("#/:")))
    return re.sub(r"\W+", "_", local).strip("_")[:LONGEST] or "predicate"


def _folded(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.upper().casefold())
    return "".join(each for each in letters if not unicodedata.combining(each))


def _hash(predicate: Predicate) -> str:
    return blake2b(ascii(tuple(predicate)).encode(), digest_size=8).hexdigest()
