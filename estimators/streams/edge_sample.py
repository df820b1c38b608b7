"""A uniform sample of a stream's edges that allows deletions and merging."""

import numpy as np
from numpy.typing import NDArray

from .base import Chunk
from .keys import KEY_RANGE, NO_KEYS, Keys, totals


class EdgeSample:
    """Keeps the `capacity` edges with the smallest hashes.

    The limit on hashes only falls, so every addition and deletion of a held edge was seen.
    Deletions therefore shrink the sample, but never skew it.
    """

    def __init__(self, capacity: int, ends: int) -> None:
        self.capacity = capacity
        self.limit = KEY_RANGE  # hashes under it are sampled
        self.edges = 0  # m: all that were added, less all that were deleted
        self.hashes: Keys = NO_KEYS  # rising
        self.ends: Keys = NO_KEYS.reshape(0, ends)
        # Above 1 for a repeated edge, and below 0 for one that an earlier shard added.
        self.copies: NDArray[np.int64] = np.empty(0, np.int64)

    def __len__(self) -> int:
        return len(self.hashes)

    @property
    def complete(self) -> bool:
        return self.limit == KEY_RANGE

    def update(self, chunk: Chunk) -> None:
        signs = chunk.signs
        self.edges += len(chunk.edges) if signs is None else int(signs.sum(dtype=np.int64))
        chosen = np.flatnonzero(chunk.edges <= np.uint64(self.limit - 1))
        if len(chosen):
            copies = np.ones(len(chosen), np.int64) if signs is None else signs[chosen]
            self._add(chunk.edges[chosen], np.sort(chunk.ends[chosen], axis=1), copies)

    def merge(self, other: "EdgeSample") -> None:
        self.edges += other.edges
        self.limit = min(self.limit, other.limit)
        self._add(other.hashes, other.ends, other.copies)

    def lower(self, limit: int) -> None:
        self.limit = min(self.limit, limit)
        self.keep(self.hashes <= np.uint64(self.limit - 1))

    def keep(self, kept: NDArray[np.bool_]) -> None:
        self.hashes, self.ends, self.copies = self.hashes[kept], self.ends[kept], self.copies[kept]

    def appearances(self) -> tuple[Keys, NDArray[np.int64]]:
        """The accounts of the sampled edges, rising, and how many of those each has."""
        there = self.copies > 0
        return totals(self.ends[there].ravel(), np.repeat(self.copies[there], self.ends.shape[1]))

    def weight(self) -> float:
        """m/r: how many edges each sampled one stands for."""
        return max(self.edges, 0) / max(int(self.copies[self.copies > 0].sum()), 1)

    def _add(self, hashes: Keys, ends: Keys, copies: NDArray[np.integer]) -> None:
        hashes, copies = np.append(self.hashes, hashes), np.append(self.copies, copies)
        self.hashes, first, owners = np.unique(hashes, return_index=True, return_inverse=True)
        self.ends = np.concatenate((self.ends, ends))[first]
        self.copies = np.bincount(owners, copies, len(self)).astype(np.int64)
        self.keep(self.copies != 0)
        self.lower(int(self.hashes[self.capacity]) if len(self) > self.capacity else self.limit)
