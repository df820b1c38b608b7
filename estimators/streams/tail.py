"""Sample-and-hold in a fixed space: an account is counted from its first edge with a low coin."""

import numpy as np
from numpy.typing import NDArray

from .keys import KEY_RANGE, NO_KEYS, Keys, matches


class Tail:
    """Keeps the `capacity` counters with the lowest coins. The first one left out is the rate.

    When the rate falls below the coin that let an account in, its count must start at a later
    edge. Only an edge with a lower coin than all the account's earlier ones can be that edge, so
    each of those starts a counter too. Most accounts have one.

    Without `counting`, it only samples, keeps each account once, and can be merged.
    """

    def __init__(self, capacity: int, counting: bool = True) -> None:
        self.capacity, self.counting = capacity, counting
        self.limit = KEY_RANGE  # coins under it are sampled
        # By key, and within a key in the stream's order, which is that of falling coins.
        self.keys: Keys = NO_KEYS
        self._coins: Keys = NO_KEYS
        self._counts: NDArray[np.int64] = np.empty(0, np.int64)

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def rate(self) -> float:
        return self.limit / KEY_RANGE

    def counters(self) -> tuple[Keys, NDArray[np.int64]]:
        """Each held account, and its edges since the first whose coin is under the rate."""
        first = _starts(self.keys)
        return self.keys[first], self._counts[first]

    def update(self, keys: Keys, coins: Keys) -> None:
        sampled = np.flatnonzero(coins <= np.uint64(self.limit - 1))
        # A counter that was already running starts at the chunk's first place.
        starts = np.append(np.zeros(len(self), np.intp), sampled)
        starts = starts[self._admit(keys[sampled], coins[sampled])]
        if self.counting and len(self):
            self._count(keys, starts)

    def merge(self, other: "Tail") -> None:
        self.limit = min(self.limit, other.limit)
        self._admit(other.keys, other._coins)

    def _admit(self, keys: Keys, coins: Keys) -> NDArray[np.intp]:
        """Adds counters at 0, and tells which of the old ones and then the new ones stay."""
        counts = np.append(self._counts, np.zeros(len(keys), np.int64))
        keys, coins = np.append(self.keys, keys), np.append(self._coins, coins)
        kept = np.argsort(keys, kind="stable")
        kept = kept[_lowest_so_far(keys[kept], coins[kept])]
        if not self.counting:
            kept = kept[_starts(keys[kept][::-1])[::-1]]
        if len(kept) > self.capacity:
            left_out = np.partition(coins[kept], self.capacity)[self.capacity]
            self.limit = min(self.limit, int(left_out))
        kept = kept[coins[kept] <= np.uint64(self.limit - 1)]
        self.keys, self._coins, self._counts = keys[kept], coins[kept], counts[kept]
        return kept

    def _count(self, keys: Keys, starts: NDArray[np.intp]) -> None:
        first = _starts(self.keys)
        accounts, owners = self.keys[first], np.cumsum(first) - 1
        rows, found = matches(accounts, keys)
        self._counts += np.bincount(found, minlength=len(accounts))[owners]
        late = np.flatnonzero(starts)
        if len(late):  # take back the edges that came before their start
            is_late = np.zeros(len(accounts), bool)
            is_late[owners[late]] = True
            spots = np.flatnonzero(is_late.take(found))
            ordered = np.sort(found[spots] * len(keys) + rows[spots])
            base = owners[late] * len(keys)
            before = ordered.searchsorted(base + starts[late]) - ordered.searchsorted(base)
            self._counts[late] -= before


def _starts(keys: Keys) -> NDArray[np.bool_]:
    """Where each run of equal keys begins."""
    first = np.ones(len(keys), bool)
    first[1:] = keys[1:] != keys[:-1]
    return first


def _lowest_so_far(keys: Keys, coins: Keys) -> NDArray[np.bool_]:
    """Which coins are lower than all before them in their run of equal keys."""
    lowest = _starts(keys)
    shared = np.flatnonzero(~(lowest & np.append(lowest[1:], True)))
    ranks = np.unique(coins[shared], return_inverse=True)[1]
    # Each run lies wholly below the one before, so one running minimum serves them all.
    levels = ranks - np.cumsum(lowest[shared]) * len(shared)
    lowest[shared[1:]] = levels[1:] < np.minimum.accumulate(levels)[:-1]
    return lowest
