"""Resuming a run whose rounds are in files: after each, note where everything is."""

from __future__ import annotations

import json
import logging
from dataclasses import asdict
from functools import lru_cache
from typing import Any

from chasepipe.chase.loop import Round
from chasepipe.chase.saturation import Saturation
from chasepipe.engines.algebra.frames import Frame, Native
from chasepipe.engines.tables import Candidates
from chasepipe.files import locations
from chasepipe.logic.terms import Predicate

log = logging.getLogger(__name__)
CHECKPOINT = "checkpoint.json"


class Checkpoints:
    """`fingerprint` covers the inputs and settings. Without one, nothing is resumed."""

    def __init__(self, saturation: Saturation, folder: str, fingerprint: str) -> None:
        self._saturation, self._file = saturation, locations.join(folder, CHECKPOINT)
        plan = saturation.state.plan
        # A generative rule's bound counts rounds, which are not noted for each rule.
        generative = any(group.shape.generative for stratum in plan.strata for group in stratum.groups)
        usable = fingerprint and saturation.state.engine.durable and not generative
        self._fingerprint = f"{fingerprint}:{plan.digest}" if usable else ""

    def note(self) -> None:
        if not self._fingerprint:
            return
        state, chase = self._saturation.state, self._saturation.chase
        dictionary, counters = state.terms.snapshot()
        content = {
            "fingerprint": self._fingerprint,
            "predicates": state.plan.vocabulary.predicates,
            "terms": [_place(each) for each in dictionary],
            "counters": counters,
            "asserted": [[_place(frame), sorted(some)] for frame, some in state.asserted],
            "generations": [
                [[_place(each.frame), list(each.counts.items())] for each in segments]
                for segments in state.tables.generations
            ],
            "aliases": state.aliases and _place(state.aliases),
            "has_merged": state.has_merged,
            "marks": chase.marks(),
            "rounds": [asdict(each) for each in chase.rounds],
        }
        locations.replace_bytes(self._file, json.dumps(content).encode())

    def resume(self) -> bool:
        """Whether there was a round to go on from."""
        if not (self._fingerprint and locations.exists(self._file)):
            return False
        content = json.loads(locations.read_bytes(self._file))
        places = [
            *content["terms"],
            *(each[0] for some in (content["asserted"], *content["generations"]) for each in some),
        ]
        places += [content["aliases"]] if content["aliases"] else []
        if content["fingerprint"] != self._fingerprint or not all(_is_whole(*each) for each in places):
            log.info("not resuming the run that was cut short: its inputs or work files have changed")
            return False
        state, chase = self._saturation.state, self._saturation.chase
        for each in content["predicates"]:
            state.plan.vocabulary.id(Predicate(*each))
        state.terms.restore([self._open(*each) for each in content["terms"]], content["counters"])
        state.asserted = [Candidates(self._open(*place), some) for place, some in content["asserted"]]
        for segments in content["generations"]:
            state.tables.adopt([(self._open(*place), dict(counts)) for place, counts in segments])
        state.aliases = content["aliases"] and self._open(*content["aliases"])
        state.has_merged = content["has_merged"]
        chase.rounds = [Round(**each) for each in content["rounds"]]
        chase.set_marks(content["marks"])
        log.info("resuming after round %d of an earlier run", len(chase.rounds))
        return True

    def _open(self, paths: list[str], columns: list[str], rows: int, _: int) -> Frame:
        return self._saturation.state.engine.read_parquet(
            paths, rows, **{name: "text" if name == "key" else "id" for name in columns}
        )


def _place(frame: Frame) -> list[Any]:
    assert isinstance(frame, Native)
    return [frame.paths, frame.columns, frame.rows, sum(map(_written_size, frame.paths))]


@lru_cache(maxsize=4096)
def _written_size(folder: str) -> int:
    return _size(folder)


def _size(folder: str) -> int:
    return sum(each.size for each in locations.list_files(folder) if each.relative.endswith(".parquet"))


def _is_whole(paths: list[str], _: list[str], __: int, size: int) -> bool:
    return sum(map(_size, paths)) == size
