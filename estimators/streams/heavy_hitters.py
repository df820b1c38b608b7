"""The baselines of Simpson et al. (section 5.4): the head estimate, and heavy hitters above it.

The paper joins the two at the degree that scores best against the truth. Here the join is at the
counters' greatest possible error, or at `headtail`'s threshold if that is higher, and never past
the head's biggest account.
"""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..estimate import Estimate, Point
from .base import Chunk, IdsOf, Setup, StreamMethod
from .head import Head
from .headtail import HeadTail
from .heavy_counters import HeavyCounters
from .keys import Keys

_HEAD_SHARE = 1 / 3  # the paper's 17,000 of 51,000
_BUCKET_SHARE = 3 / 4  # of lossy counting's counters: the rest are for those that outlive a bucket


class HeavyHitters(StreamMethod):
    merges = False  # a merged summary is not the one that the algorithm makes of the whole stream
    errs: ClassVar[str] = "low"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._head = Head(round(_HEAD_SHARE * setup.space))
        self._counters = self._make_counters(setup.space - self._head.capacity)

    @abstractmethod
    def _make_counters(self, capacity: int) -> HeavyCounters: ...

    @abstractmethod
    def degrees(self) -> NDArray[np.int64]:
        """The algorithm's counters: those of the held keys, then any that have no sure owner."""

    def update(self, chunk: Chunk) -> None:
        self._head.update(chunk.keys)
        self._counters.update(chunk.keys)

    @property
    def space(self) -> int:
        return len(self._head) + max(self._counters.peak, len(self.degrees()))

    def named(self) -> Keys:
        keys = self._counters.keys
        return np.append(keys, self._head.keys) if self._head.complete else keys

    def threshold(self) -> int:
        """The paper's choice needs the truth. This gives the head what counters may miss."""
        head = self._head
        return max(head.threshold(), min(self._counters.cuts, int(head.degrees.max(initial=0))))

    def joined(self, threshold: int) -> list[Point]:
        return self._head.joined(self.degrees(), threshold=threshold)

    def estimate(self, ids: IdsOf) -> Estimate:
        head, keys, cuts = self._head, self._counters.keys, self._counters.cuts
        if head.complete:
            return Estimate(self.joined(0), self.hubs(head.keys, head.degrees, ids, exact=True))
        top = self.hubs(keys, self.degrees()[: len(keys)], ids, exact=not cuts)
        if not cuts:  # everyone has had a counter from the start
            return Estimate(self.joined(0), top)
        bias = (
            f"This baseline is biased. Above degree {self.threshold():,}, and in the top list, "
            f"degrees are too {self.errs} by up to {cuts:,}, and accounts of degree {cuts:,} or "
            "less may be missing. Use headtail for the distribution."
        )
        return Estimate(self.joined(self.threshold()), top, warnings=[bias])


class Frequent(HeavyHitters):
    citation = (
        "E. D. Demaine, A. López-Ortiz and J. I. Munro. Frequency estimation of internet packet "
        f"streams with limited space. ESA 2002.\n{HeadTail.citation}"
    )

    def _make_counters(self, capacity: int) -> HeavyCounters:
        return HeavyCounters(capacity)

    def degrees(self) -> NDArray[np.int64]:
        return self._counters.counts


class LossyCounting(HeavyHitters):
    """Its space has no fixed bound, so here a bucket also ends when the counters run out."""

    citation = (
        "G. S. Manku and R. Motwani. Approximate frequency counts over data streams. VLDB 2002.\n"
        f"{HeadTail.citation}"
    )

    def _make_counters(self, capacity: int) -> HeavyCounters:
        return HeavyCounters(capacity, width=int(_BUCKET_SHARE * capacity))

    def degrees(self) -> NDArray[np.int64]:
        return self._counters.since_entry()


class SpaceSaving(HeavyHitters):
    """Its k counters are those of frequent with k - 1, each plus the number of cuts.

    The others are all at that number, and only the breaking of ties says whose they are.
    """

    citation = (
        "A. Metwally, D. Agrawal and A. El Abbadi. Efficient computation of frequent and top-k "
        f"elements in data streams. ICDT 2005.\n{HeadTail.citation}"
    )
    errs = "high"

    def _make_counters(self, capacity: int) -> HeavyCounters:
        return HeavyCounters(capacity - 1)

    def degrees(self) -> NDArray[np.int64]:
        counters = self._counters
        lowest = counters.capacity + 1 - len(counters.keys) if counters.cuts else 0
        return np.pad(counters.counts, (0, lowest)) + counters.cuts
