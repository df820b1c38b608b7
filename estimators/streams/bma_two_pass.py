"""Two passes of Bishnu et al. (section 5): sample edges, then count the degrees of their ends.

Some of the edges become tries of algorithm 4, each trading its edge for a counter, and the others
give the tail.
"""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..estimate import Estimate
from ..published.bma.curve import CITATION, Samples
from .base import Chunk, IdsOf, Setup, StreamMethod
from .bma import counted, estimated
from .edge_sample import EdgeSample
from .keys import KEY_RANGE, NO_KEYS, Keys, scramble, tally

_END, _COIN = 1, 2  # salts, to draw two more random numbers from an edge's hash


class TwoPassBma(StreamMethod):
    citation = CITATION
    takes_deletions = True
    passes = 2

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._edges = EdgeSample(setup.space, setup.ends)
        self._keys: Keys = NO_KEYS  # the ends that were tried, rising
        self._degrees: NDArray[np.int64] | None = None  # theirs, from the second pass on
        self._owners = np.empty(0, np.intp)  # each try's place among them
        self._bars = np.empty(0)  # each try keeps its end if the degree is below this
        self._weight = 0.0

    def update(self, chunk: Chunk) -> None:
        if self._degrees is None:
            self._edges.update(chunk)
        else:
            self._degrees += tally(self._keys, chunk.keys, chunk.key_signs)

    def next_pass(self) -> None:
        edges, ends = self._edges, self.setup.ends
        edges.keep(edges.copies > 0)
        if not edges.complete:
            # A try sees one end of its edge and the tail sees all, so this evens their hits.
            tried = np.arange(len(edges)) % (ends + 1) < ends
            hashes, copies = edges.hashes[tried], edges.copies[tried]
            sides = scramble(hashes, _END) % np.uint64(ends)
            chosen = edges.ends[tried][np.arange(len(hashes)), sides]
            self._keys, self._owners = np.unique(chosen, return_inverse=True)
            self._bars = copies / ((scramble(hashes, _COIN) + 1.0) / KEY_RANGE)
            self._weight = ends * max(edges.edges, 0) / max(int(copies.sum()), 1)
            edges.keep(~tried)
        self._degrees = np.zeros(len(self._keys), np.int64)

    def merge(self, later: Self) -> None:
        if self._degrees is None or later._degrees is None:
            self._edges.merge(later._edges)
        else:
            self._degrees += later._degrees

    @property
    def space(self) -> int:
        return len(self._edges) + len(self._owners)

    def named(self) -> Keys:
        return self._keys if len(self._keys) else self._edges.ends.ravel()

    def estimate(self, ids: IdsOf) -> Estimate:
        if self._edges.complete or self._degrees is None:
            return counted(self, self._edges, ids)
        tried = self._degrees[self._owners]
        _, appearances = self._edges.appearances()
        kept = tried[tried <= self._bars]
        samples = Samples(kept, self._weight, appearances, self._edges.weight())
        return estimated(samples, self.hubs(self._keys, self._degrees, ids, exact=True))
