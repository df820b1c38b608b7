"""Algorithm 1 of Bishnu et al., which is the same whether queries or a stream gave its samples.

It takes q uniform vertices out of n, and r uniform edges out of m. Up to the h-index h, N(d) is n/q
times the sampled vertices of degree d or more. Above it, a vertex's degree is taken as m/r times
its appearances in the edge sample, and N(d) counts those. The samples must be a few times n/h and
m/h.

The paper is given h. Here it is the h-index of the vertex sample's own curve, and the curve is made
non-increasing where the two parts meet. In a directed or bipartite network, only the measured end
of an edge counts, and m replaces the paper's 2m.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...ccdh import counts_at_least, curve_h_index, degree_grid, rounded
from ...estimate import Point

CITATION = (
    "A. Bishnu, D. Chanda and G. Mishra. Towards tight bounds for estimating degree distribution "
    "in streaming and query models. arXiv:2507.21784, 2025."
)
_FEW_HITS = 3  # at the h-index, where the paper's experiments have (ln n) / 2, or 6 to 8
_CONTRADICTED = 3  # the ratio between a given h-index and the sample's that is worth a warning


class BmaCurve(NamedTuple):
    """N(d), at the grid and wherever it steps down."""

    steps: NDArray[np.int64]
    counts: NDArray[np.float64]

    def points(self) -> list[Point]:
        grid = degree_grid(self.steps[self.counts > 0].max(initial=0))
        counts = self.counts[np.searchsorted(self.steps, grid)]
        return [Point(int(d), rounded(count)) for d, count in zip(grid, counts, strict=True)]

    def h_index(self) -> int:
        return curve_h_index(self.steps, self.counts)


class Samples(NamedTuple):
    degrees: ArrayLike  # of the sampled vertices
    vertex_weight: float  # how many vertices each stands for: n/q
    appearances: ArrayLike  # of each vertex that the edge sample has
    edge_weight: float  # how much degree one appearance stands for: m/r

    def h_index(self) -> int:
        """As the vertex sample has it. The edge sample overstates it, as chance lifts many."""
        steps = np.unique(self.degrees).astype(np.int64)
        return curve_h_index(steps, self.vertex_weight * counts_at_least(self.degrees, steps))

    def tail_degrees(self) -> NDArray[np.int64]:
        return np.floor(np.asarray(self.appearances) * self.edge_weight + 1e-9).astype(np.int64)

    def are_hubs(self, h_index: int | None = None) -> NDArray[np.bool_]:
        """One appearance tells nothing: the smallest vertices make most of those."""
        above = self.tail_degrees() > (h_index or self.h_index())
        return above & (np.asarray(self.appearances) > 1)

    def curve(self, h_index: int | None = None) -> BmaCurve:
        """The vertices up to the h-index, and the edges above it."""
        switch, tail = h_index or self.h_index(), self.tail_degrees()
        seen = np.union1d(self.degrees, tail).astype(np.int64)
        steps = np.union1d(degree_grid(seen.max(initial=0)), [*seen[seen > 0], max(switch, 1)])
        counts = self.vertex_weight * counts_at_least(self.degrees, steps)
        if len(tail):
            above = steps > switch
            # N(d) cannot rise. A head that saw nobody at a given h-index must not erase the tail.
            ceiling = max(counts[~above].min(initial=np.inf), switch)
            counts[above] = np.minimum(counts_at_least(tail, steps[above]), ceiling)
            counts = np.maximum.accumulate(counts[::-1])[::-1]
        return BmaCurve(steps, counts)

    def warnings(self, cure: str, h_index: int | None = None) -> list[str]:
        own, found = self.h_index(), []
        switch = h_index or own
        if h_index and max(own, h_index) > _CONTRADICTED * min(own, h_index):
            found.append(
                f"The sample puts the h-index near {own:,}, not at the {h_index:,} given. Leave "
                "h_index out unless you are sure of it."
            )
        if not np.size(self.appearances):
            found.append("No edge has been sampled, so the tail rests on a handful of vertices.")
        elif switch < _FEW_HITS * self.edge_weight and self.edge_weight > 1:
            found.append(
                f"The edge sample is too small for this method: one appearance in it counts as "
                f"degree {self.edge_weight:,.0f}, so N(d) is overstated, perhaps many times, "
                f"above the h-index of about {switch:,}. {cure}"
            )
        if switch < _FEW_HITS * self.vertex_weight and self.vertex_weight > 1:
            found.append(
                f"The vertex sample is too small for this method: each vertex in it stands for "
                f"{self.vertex_weight:,.0f}, so N(d) is rough near the h-index. {cure}"
            )
        return found
