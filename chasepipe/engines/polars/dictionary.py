"""Dense numbers for strings, assigned as batches stream past, so that each is held only once."""

from __future__ import annotations

import numpy as np
import polars as pl
from numpy.typing import NDArray

EMPTY = np.uint32(0xFFFFFFFF)


class Dictionary:
    """An open-addressing table over 64-bit hashes, probed a whole batch at a time.

    Every hit is compared with the string itself. One that only shares a hash tries the next seed.
    """

    def __init__(self) -> None:
        self.strings = pl.Series(dtype=pl.String)
        self._hashes = np.zeros(1024, np.uint64)  # by number
        self._slots = np.full(2048, EMPTY)

    def numbers(self, strings: pl.Series, seed: int = 0) -> NDArray[np.uint32]:
        hashes = self._hash(strings, seed)
        # Sorted and grouped input repeats itself, and comparing neighbours is cheaper than probing.
        starts = np.ones(len(hashes), bool)
        np.not_equal(hashes[1:], hashes[:-1], out=starts[1:])
        rows = np.flatnonzero(starts)
        numbers = self._find_or_add(hashes[rows], rows, strings)
        if len(rows) < len(hashes):
            numbers = np.repeat(numbers, np.diff(rows, append=len(hashes)))
        collided = (self.strings.gather(numbers) != strings).arg_true()
        if len(collided):
            numbers[collided.to_numpy()] = self.numbers(strings.gather(collided), seed + 1)
        return numbers

    def restore(self, strings: pl.Series) -> None:
        """Give distinct strings their positions as numbers. The dictionary must be empty."""
        self.strings = strings.rechunk()
        hashes, seed = self._hash(self.strings, 0).copy(), 0
        while not np.diff(pl.Series(hashes).sort().to_numpy()).all():
            seed, later = seed + 1, (~pl.Series(hashes).is_first_distinct()).arg_true()
            hashes[later.to_numpy()] = self._hash(self.strings.gather(later), seed)
        self._hashes = hashes
        self._reserve(len(hashes) + 1)

    @staticmethod
    def _hash(strings: pl.Series, seed: int) -> NDArray[np.uint64]:
        return strings.hash(seed).to_numpy()

    def _find_or_add(
        self, hashes: NDArray[np.uint64], rows: NDArray[np.intp], strings: pl.Series
    ) -> NDArray[np.uint32]:
        size = len(self.strings)
        self._reserve(size + len(hashes))
        mask = len(self._slots) - 1
        numbers = np.empty(len(hashes), np.uint32)
        pending, slots = np.arange(len(hashes)), (hashes & np.uint64(mask)).view(np.int64)
        added = []
        while len(pending):
            found = self._slots.take(slots)
            free = np.flatnonzero(found == EMPTY).astype(np.uint32)
            if len(free):
                contested = slots.take(free)
                self._slots[contested] = free
                winners = free[self._slots.take(contested) == free]
                self._slots[slots.take(winners)] = np.arange(size, size + len(winners), dtype=np.uint32)
                self._hashes[size : size + len(winners)] = hashes.take(winners)
                size += len(winners)
                added.append(rows.take(pending.take(winners)))
                found[free] = self._slots.take(contested)
            numbers[pending] = found
            missed = np.flatnonzero(self._hashes.take(found) != hashes)
            pending, hashes, slots = (
                pending.take(missed),
                hashes.take(missed),
                (slots.take(missed) + 1) & mask,
            )
        if added:
            # Gathered strings would keep the whole batch's buffers alive; concatenation copies them.
            new = strings.gather(np.concatenate(added)) + ""
            self._append(new)
        return numbers

    def _append(self, new: pl.Series) -> None:
        """Gathering is quick from a few chunks, and joining them all for each batch would be quadratic."""
        chunks = [*self.strings.get_chunks(), new.rechunk()]
        while len(chunks) > 1 and (len(chunks) > 2 or len(chunks[-2]) < 4 * len(chunks[-1])):
            chunks[-2:] = [pl.concat(chunks[-2:], rechunk=True)]
        self.strings = pl.concat(chunks, rechunk=False)

    def _reserve(self, size: int) -> None:
        if size <= len(self._hashes):
            return
        used = len(self.strings)
        capacity = 1 << size.bit_length()
        if size < 1 << 21:  # grow faster while that costs little memory
            capacity *= 2
        self._hashes = np.concatenate([self._hashes[:used], np.zeros(capacity - used, np.uint64)])
        self._slots = np.full(2 * capacity, EMPTY)
        mask = 2 * capacity - 1
        pending = np.arange(used, dtype=np.uint32)
        slots = (self._hashes[:used] & np.uint64(mask)).view(np.int64)
        while len(pending):
            free = self._slots.take(slots) == EMPTY
            self._slots[slots[free]] = pending[free]
            missed = self._slots.take(slots) != pending
            pending, slots = pending[missed], (slots[missed] + 1) & mask
