"""headtail: a uniform sample of accounts for the head, and sample-and-hold for the tail.

The paper's p_h and p_t need n and m to give a wanted space. Here both fall as the stream goes on,
and end in just the state that the paper's algorithm has when given their last values.

A tail counter misses the edges before its account was sampled, and on shards it would miss them
once in each. So shards only choose the accounts, and a second pass counts their whole degrees.
"""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..estimate import Estimate
from .base import Chunk, IdsOf, Setup, StreamMethod
from .head import Head
from .keys import Keys, tally
from .tail import Tail

HEAD_SHARE = 0.25


class HeadTail(StreamMethod):
    citation = (
        "O. Simpson, C. Seshadhri and A. McGregor. Catching the head, tail, and everything in "
        "between: a streaming algorithm for the degree distribution. 2015."
    )

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.passes = 2 if setup.sharded else 1
        self._head = Head(round(HEAD_SHARE * setup.space))
        self._tail = Tail(setup.space - self._head.capacity, counting=not setup.sharded)
        self._recounted: NDArray[np.int64] | None = None

    def update(self, chunk: Chunk) -> None:
        if self._recounted is not None:
            self._recounted += tally(self._tail.keys, chunk.keys)
            return
        self._head.update(chunk.keys)
        # An edge has a coin for each of its ends. The sum of two hashes is as uniform as they.
        coins = np.empty_like(chunk.ends)
        for end in range(self.setup.ends):
            np.add(chunk.ends[:, end], chunk.edges, out=coins[:, end])
        self._tail.update(chunk.keys, coins.ravel())

    def next_pass(self) -> None:
        self._recounted = np.zeros(len(self._tail), np.int64)

    def merge(self, later: Self) -> None:
        if self._recounted is not None and later._recounted is not None:
            self._recounted += later._recounted
        else:
            self._head.merge(later._head)
            self._tail.merge(later._tail)

    @property
    def space(self) -> int:
        return len(self._head) + len(self._tail)

    def named(self) -> Keys:
        keys = self._tail.keys
        return np.append(keys, self._head.keys) if self._head.complete else keys

    def estimate(self, ids: IdsOf) -> Estimate:
        head, rate = self._head, self._tail.rate
        if head.complete:
            return Estimate(head.joined([]), self.hubs(head.keys, head.degrees, ids, exact=True))
        keys, degrees = self._tail.counters()
        if self._recounted is not None:
            degrees = self._recounted
        elif rate < 1:
            degrees = corrected(degrees, rate)
        # A file that changed between the passes can leave a degree of 0.
        weights = 1 / (1 - (1 - rate) ** np.maximum(degrees, 1))
        exact = self._recounted is not None or rate == 1
        return Estimate(head.joined(degrees, weights), self.hubs(keys, degrees, ids, exact))


def expected_loss(degrees: NDArray[np.int64], rate: float) -> NDArray[np.int64]:
    """The paper's l(r): how many of r edges pass before the one that is sampled, rounded up."""
    log_missed = degrees * np.log1p(-rate)
    mean = (1 - rate) / rate + degrees * np.exp(log_missed) / np.expm1(log_missed)
    return np.clip(np.ceil(mean - 1e-6), 0, degrees - 1).astype(np.int64)


def corrected(counts: NDArray[np.int64], rate: float) -> NDArray[np.int64]:
    """For each counter, one degree: the least r with r - l(r) at its count."""
    low, high = counts, counts + np.minimum(counts, np.ceil(1 / rate)).astype(np.int64) + 1
    while np.any(low < high):
        middle = (low + high) // 2
        enough = middle - expected_loss(middle, rate) >= counts
        low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
    return low
