"""Data ranges as sets of cells, so that emptiness, inclusion and size are a matter of bits."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from itertools import product
from operator import or_

from chasepipe.logic.dataranges.cells import COUNTLESS, Cell, cells
from chasepipe.logic.dataranges.datatypes import REAL
from chasepipe.logic.dataranges.membership import in_leaf
from chasepipe.logic.dataranges.ranges import DataRange, leaves
from chasepipe.logic.literals import exact_number
from chasepipe.logic.terms import Constant

_MOST_OPEN_QUESTIONS = 10


class Partition:
    """A region is an int whose bits are parts of cells.

    A cell is one part, unless some leaves leave it open, as a pattern leaves "the other strings".
    Then it has a part for each way to answer, any of which may be empty. So a region without bits is
    surely empty, and one whose bits are among another's is surely included in it.
    """

    def __init__(self, data_ranges: Iterable[DataRange]) -> None:
        self._leaves = {leaf: 0 for each in data_ranges for leaf, _ in leaves(each)}
        # Each cell with all its parts, and with those that a region needs to be sure of its values.
        self._cells: list[tuple[Cell, int, int]] = []
        # False if there were too many open questions to keep apart. Regions then mean nothing.
        self.is_decided = True
        self._everything = 0
        # Enumerations can be many, and are looked up rather than tried on every cell.
        general = [leaf for leaf in self._leaves if leaf.kind != "one of"]
        for cell in cells(self._leaves):
            self._add(cell, general)
        parts_of = {cell.value.constant: parts for cell, parts, _ in self._cells}
        for leaf in self._leaves:
            if leaf.kind == "one of":
                self._leaves[leaf] = reduce(or_, (parts_of.get(value, 0) for value in leaf.values))

    def _add(self, cell: Cell, general: Iterable[DataRange]) -> None:
        verdicts = {leaf: in_leaf(cell.value, leaf) for leaf in general}
        undecided = [leaf for leaf, verdict in verdicts.items() if verdict is None]
        if len(undecided) > _MOST_OPEN_QUESTIONS:
            self.is_decided = False
            return
        parts = needed = 0
        for answers in product((True, False), repeat=len(undecided)):
            bit = self._everything + 1
            self._everything |= bit
            parts |= bit
            refused = [leaf for leaf, answer in zip(undecided, answers, strict=True) if not answer]
            # A datatype that is not in the map may be read as holding every value.
            if all(leaf.kind != "datatype" for leaf in refused):
                needed |= bit
            for leaf in undecided:
                self._leaves[leaf] |= 0 if leaf in refused else bit
        for leaf, verdict in verdicts.items():
            if verdict:
                self._leaves[leaf] |= parts
        self._cells.append((cell, parts, needed))

    def region(self, data_range: DataRange) -> int:
        if data_range.kind == "not":
            return self._everything & ~self.region(data_range.parts[0])
        if data_range.kind != "and":
            return self._leaves[data_range]
        region = self._everything
        for part in data_range.parts:
            region &= self.region(part)
        return region

    def at_least(self, region: int) -> int:
        """How many values the region surely has."""
        return sum(cell.least for cell, _, needed in self._cells if region & needed == needed)

    def at_most(self, region: int) -> int:
        return min(sum(cell.most for cell, parts, _ in self._cells if region & parts), COUNTLESS)

    def only_value(self, region: int) -> Constant | None:
        """The one value that the region can have, if there is just one."""
        touched = [cell for cell, parts, _ in self._cells if region & parts]
        return touched[0].value.constant if len(touched) == 1 else None

    def members(self, region: int, most: int) -> list[Constant] | None:
        """All values that the region can have, unless they are more than `most` or cannot be spelled."""
        if self.at_most(region) > most:
            return None
        found = []
        for cell, parts, _ in self._cells:
            if not region & parts:
                continue
            if cell.value.constant is not None:
                found.append(cell.value.constant)
            elif cell.value.space == REAL:  # finitely many, so integers
                found += [exact_number(int(cell.value.position) + step) for step in range(cell.most)]
            else:
                return None
        return found
