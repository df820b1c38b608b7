"""How likely each account's answers are, for each class of degree.

An account of degree d that h random edges hit, and whose k random neighbours held r distinct ones,
has the likelihood

    d (d - 1) ... (d - r + 1) / d^k  *  (b d)^h exp(-b d)

where b is the rate of hits. The first factor holds whatever stopped the draws, so a probe that the
budget cuts short still counts. A list that is partly read gives a lower bound on d.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...ccdh import Floats, degree_grid

Integers = NDArray[np.int64]

_NODES = 5  # degrees of a class over which its likelihood is averaged
_HEADROOM = 4  # how far the classes go beyond the largest rough degree


class Sightings(NamedTuple):
    """One entry for each distinct account that was found."""

    unit: Integers  # the independent draw that first found it
    uniform: Integers  # times drawn uniformly
    hits: Integers  # times at the end of a random edge
    draws: Integers  # random neighbours asked for
    distinct: Integers  # among those
    least: Integers  # its degree is certainly no lower
    exact: Integers  # 1 where `least` is the degree
    live: Floats  # the chance that it exists

    @property
    def informative(self) -> NDArray[np.bool_]:
        """Whose degree is bounded on both sides by its own answers."""
        return (self.exact > 0) | (self.draws > self.distinct)

    def rough_degrees(self) -> Floats:
        pairs = self.draws * self.distinct / 2
        return np.maximum(self.least, pairs / np.maximum(self.draws - self.distinct, 1))

    def rough_hit_rate(self) -> float:
        """Hits for each unit of degree, from accounts that were hit again, or 0."""
        again = np.maximum(self.hits - (self.uniform == 0), 0)[self.informative].sum()
        degrees = self.rough_degrees()[self.informative].sum()
        return float((again + 0.5) / max(degrees, 1)) if self.hits.any() else 0.0


@dataclass(frozen=True)
class Likelihood:
    """Accounts with the same answers share a row. Class 0 is degree 0; class j + 1 starts at
    grid[j].
    """

    grid: Integers
    nodes: Floats  # class by node
    row_of: NDArray[np.intp]  # for each account
    hits: Integers  # of each row
    of_probes: Floats  # the logarithm, by row, class and node

    @classmethod
    def of(cls, sightings: Sightings) -> "Likelihood":
        from scipy.special import gammaln, xlogy

        rate = sightings.rough_hit_rate()
        by_hits = sightings.hits.max() / rate if rate and sightings.hits.max() > 1 else 0
        edges = degree_grid(_HEADROOM * max(sightings.rough_degrees().max(), by_hits, 1))
        starts, ends = np.r_[0, edges[:-1]], edges - 1
        nodes = np.rint(np.linspace(starts, ends, _NODES, axis=1))
        # A known degree is told only its class, so that few rows are needed.
        least = np.where(
            sightings.exact,
            starts[np.searchsorted(edges, sightings.least, "right")],
            sightings.least,
        )
        answers = np.c_[sightings.hits, sightings.draws, sightings.distinct, least, sightings.exact]
        rows, row_of = np.unique(answers, axis=0, return_inverse=True)
        _, draws, distinct, least, exact = rows.T[:, :, None, None]
        possible = (nodes >= least) & ((exact == 0) | (starts[:, None] == least))
        # d (d - 1) ... (d - distinct + 1) / d^draws, whatever rule stopped the draws.
        falling = gammaln(nodes + 1) - gammaln(np.maximum(nodes - distinct, 0) + 1)
        logs = np.where(possible, falling - xlogy(draws, np.maximum(nodes, 1)), -np.inf)
        return cls(edges[:-1], nodes, row_of.ravel(), rows[:, 0], logs)

    @property
    def degrees(self) -> Floats:
        """The middle of each class."""
        return self.nodes.mean(axis=1)

    def table(self, hit_rate: float) -> Floats:
        """By row and class, with hits as Poisson(hit_rate x degree). Each row peaks near 1."""
        from scipy.special import xlogy

        # An account that was hit and has an empty list has changed meanwhile; it is not impossible.
        nodes = np.maximum(self.nodes, 1e-9)
        logs = self.of_probes + xlogy(self.hits[:, None, None], nodes) - hit_rate * nodes
        return np.exp(logs - logs.max(axis=(1, 2), keepdims=True)).mean(axis=2)
