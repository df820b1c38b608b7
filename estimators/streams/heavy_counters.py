"""The counters behind frequent, lossy counting and space-saving.

All three count every key that they have room for, and now and then take 1 from every counter and
drop those at 0. Between two such cuts the order of the keys does not matter, so a whole stretch is
counted at once, and the state is exactly that of the one-at-a-time algorithm.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .keys import NO_KEYS, Keys

_LEAST_STRETCH = 256  # keys to look ahead, however few the counters


class HeavyCounters:
    """Cuts when a key finds no room, which drops that key too, and after `width` keys uncut."""

    def __init__(self, capacity: int, width: float = math.inf) -> None:
        self.capacity, self._width = capacity, width
        self.keys: Keys = NO_KEYS
        self.counts: NDArray[np.int64] = np.empty(0, np.int64)  # less the cuts
        self.cuts = 0  # no key has lost more than this
        self.peak = 0  # the most counters held
        self._cuts_at_entry: NDArray[np.int64] = np.empty(0, np.int64)
        self._uncut = 0

    def since_entry(self) -> NDArray[np.int64]:
        """How often each key came since it last got a counter."""
        return self.counts + self.cuts - self._cuts_at_entry

    def update(self, keys: Keys) -> None:
        old = len(self.keys)
        distinct, labels, previous = _labelled(np.append(self.keys, keys))
        held = labels[:old]
        counts, entries = np.zeros((2, len(distinct)), np.int64)
        counts[held], entries[held] = self.counts, self._cuts_at_entry
        start, reach = old, max(self.capacity + 1, _LEAST_STRETCH)
        while start < len(labels):
            stop = int(min(start + reach, start + self._width - self._uncut, len(labels)))
            stretch, room = labels[start:stop], self.capacity - len(held)
            new = np.flatnonzero((previous[start:stop] < start) & (counts[stretch] == 0))
            if full := len(new) > room:
                stretch, stop = stretch[: new[room]], start + int(new[room]) + 1
            entering = stretch[new[:room]]
            entries[entering] = self.cuts
            np.add.at(counts, stretch, 1)
            held = np.append(held, entering)
            self.peak = max(self.peak, len(held))
            self._uncut += stop - start
            start = stop
            if full or self._uncut == self._width:
                counts[held] -= 1
                held = held[counts[held] > 0]
                self.cuts, self._uncut = self.cuts + 1, 0
        self.keys, self.counts, self._cuts_at_entry = distinct[held], counts[held], entries[held]


def _labelled(keys: Keys) -> tuple[Keys, NDArray[np.intp], NDArray[np.intp]]:
    """The distinct keys, each key's place among them, and where it last came before, or -1."""
    # Keys are uniform, so their first bits nearly always order them, at a fraction of the cost.
    low = np.uint64((1 << len(keys).bit_length()) - 1)
    order = (np.sort(keys & ~low | np.arange(len(keys), dtype=np.uint64)) & low).astype(np.intp)
    rising = keys[order]
    if np.any(rising[1:] < rising[:-1]):
        order = np.argsort(keys, kind="stable")
        rising = keys[order]
    first = np.append(True, rising[1:] != rising[:-1])
    labels, previous = np.empty((2, len(keys)), np.intp)
    labels[order] = np.cumsum(first) - 1
    previous[order] = np.where(first, -1, np.roll(order, 1))
    return rising[first], labels, previous
