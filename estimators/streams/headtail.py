"""headtail: a uniform sample of accounts for the head, and sample-and-hold for the tail.

The paper's p_h and p_t need n and m to give a wanted space. Here both fall as the stream goes on,
and end in just the state that the paper's algorithm has when given their last values.

A tail counter misses the edges before its account was sampled, and on shards it would miss them
once in each. So shards only choose the accounts, and a second pass counts their whole degrees.

The head counts the accounts whose hash is under p_h, and gives N(d) while 50 of them reach d. The
tail samples each end of each edge with chance p_t, and counts that account from then on. Each such
counter is raised by the edges that it is expected to have missed, and weighted by 1 / (1 - (1 -
p_t)^d).

Algorithm 3 corrects the head's counts, which is a misprint for the tail's. Where the tail's curve
starts above the end of the head's, it is cut to that level. As p_t falls, an account may need more
than one counter, and the space includes them all.
"""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..estimate import Estimate, Hub, Point
from .base import Chunk, IdsOf, Setup, StreamMethod
from .head import Head
from .keys import Keys, tally
from .tail import Tail

HEAD_SHARE = 0.25  # of the space; 0.15 and 0.4 do about as well
_LIKELY = 0.9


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
        head = self._head
        if head.complete:
            return Estimate(self.curve(), self.hubs(head.keys, head.degrees, ids, exact=True))
        exact = self._recounted is not None or self._tail.rate == 1
        top = self.hubs(*self._tail_degrees(), ids, exact)
        return Estimate(self.curve(), top, warnings=self._missed_hubs(top))

    def curve(self, grid: NDArray[np.int64] | None = None) -> list[Point]:
        """Algorithm 3, at the usual degrees unless others are given."""
        _, degrees = self._tail_degrees()
        return self._head.joined(degrees, 1 / self._chances(degrees), grid=grid)

    def _tail_degrees(self) -> tuple[Keys, NDArray[np.int64]]:
        keys, counts = self._tail.counters()
        if self._recounted is not None:
            return keys, self._recounted
        return keys, counts if self._tail.rate == 1 else corrected(counts, self._tail.rate)

    def _chances(self, degrees: NDArray[np.int64]) -> NDArray[np.float64]:
        """Of being held. A file that changed between the passes can leave a degree of 0."""
        return 1 - (1 - self._tail.rate) ** np.maximum(degrees, 1)

    def _missed_hubs(self, top: list[Hub]) -> list[str]:
        if not top or (chance := self._chances(np.array([top[-1].degree]))[0]) >= _LIKELY:
            return []
        return [
            f"The top list may miss accounts: one of degree {top[-1].degree:,} had a "
            f"{chance:.0%} chance of being sampled. Raise --space."
        ]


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
