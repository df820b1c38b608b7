"""One pass of Bishnu et al. (section 4.2): exact degrees of uniform vertices, and uniform edges.

The paper's sizes have q/n = r/m. So vertices and edges are sampled at one rate here, which falls
as the space fills, and neither n nor m need be known.

Both are sampled by hash and without replacement, where the paper has reservoirs and L0 samplers. So
without deletions, a seed gives the same answer in any order and on any number of shards.
"""

from typing import Self

import numpy as np

from ..estimate import Estimate, Hub
from ..published.bma.curve import CITATION, Samples
from .base import Chunk, IdsOf, Setup, StreamMethod
from .edge_sample import EdgeSample
from .head import Head
from .keys import Keys


class OnePassBma(StreamMethod):
    citation = CITATION
    takes_deletions = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._head = Head(setup.space)
        self._edges = EdgeSample(setup.space, setup.ends)

    def update(self, chunk: Chunk) -> None:
        self._head.update(chunk.keys, chunk.key_signs)
        self._edges.update(chunk)
        self._fit()

    def merge(self, later: Self) -> None:
        self._head.merge(later._head)
        self._edges.merge(later._edges)
        self._fit()

    @property
    def space(self) -> int:
        return len(self._head) + len(self._edges)

    def named(self) -> Keys:
        return self._edges.ends.ravel()

    def estimate(self, ids: IdsOf) -> Estimate:
        head, edges = self._head, self._edges
        if edges.complete:
            return counted(self, edges, ids)
        keys, appearances = edges.appearances()
        samples = Samples(head.degrees, 1 / head.rate, appearances, edges.weight())
        degrees = samples.tail_degrees()
        hubs = samples.are_hubs()
        return estimated(samples, self.hubs(keys[hubs], degrees[hubs], ids, exact=False))

    def _fit(self) -> None:
        head, edges, space = self._head, self._edges, self.setup.space
        limit, live = min(head.limit, edges.limit), head.degrees != 0
        held = np.append(head.keys[live], edges.hashes)
        if len(held) > space:
            limit = min(limit, int(np.partition(held, space)[space]))
        edges.lower(limit)
        live &= head.keys <= np.uint64(limit - 1)
        head.limit, head.keys, head.degrees = limit, head.keys[live], head.degrees[live]


def counted(method: StreamMethod, edges: EdgeSample, ids: IdsOf) -> Estimate:
    """The true answer, from a sample that holds every edge."""
    keys, degrees = edges.appearances()
    everyone = Head(len(keys))
    everyone.update(keys, degrees)
    return Estimate(everyone.joined([]), method.hubs(keys, degrees, ids, exact=True))


def estimated(samples: Samples, top: list[Hub]) -> Estimate:
    if not samples.h_index():
        nothing = "No vertex with an edge is in the sample, so there is no estimate. Raise --space."
        return Estimate(top=top, warnings=[nothing])
    warnings = samples.warnings("Raise --space.")
    if top:
        warnings.append(
            "The top list holds only accounts that the sampled edges met"
            + ("." if top[0].exact else ", with estimated degrees that tend to be too high.")
        )
    return Estimate(samples.curve().points(), top, warnings=warnings)
