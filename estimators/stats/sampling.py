"""Drawing with chosen, unequal chances."""

import math

import numpy as np
from numpy.typing import NDArray

from ..ccdh import Floats

Indexes = NDArray[np.intp]


def scale_to(values: Floats, total: float, costs: Floats | None = None) -> float:
    """The c for which chances of min(1, c x value) are expected to cost `total`."""
    costs = np.ones(len(values)) if costs is None else costs
    if total <= 0 or not values.any():
        return 0.0
    if total >= costs[values > 0].sum():
        return math.inf
    scale = 0.0
    while True:  # each pass makes more of them certain, until no more become so
        certain = scale * values >= 1
        raised = (total - costs[certain].sum()) / (values * costs)[~certain].sum()
        if raised <= scale * (1 + 1e-12):
            return scale
        scale = float(raised)


def chances(values: Floats, scale: float) -> Floats:
    if math.isinf(scale):
        return (values > 0).astype(np.float64)
    return np.minimum(1.0, scale * values)


def systematic(chance: Floats, order: Indexes, start: float) -> Indexes:
    """Each with its chance, evenly spread along `order`, from one uniform number."""
    crossings = np.floor(np.cumsum(chance[order]) + start)
    return order[(np.diff(crossings, prepend=0) > 0) | (chance[order] >= 1)]


def uniform_chance(draws: int, population: float | None) -> float:
    """That one account is among this many draws with replacement."""
    return 1 - (1 - 1 / max(population, 1)) ** draws if population else 0.0


def either(first: Floats | float, second: Floats) -> Floats:
    return 1 - (1 - first) * (1 - second)


def systematic_copies(
    chance: Floats, copies: Floats, order: Indexes, start: float
) -> tuple[Indexes, Indexes]:
    """Like `systematic`, where a row stands for several units. Gives rows, and ranks in them."""
    chance, copies = chance[order], copies[order]
    sure = chance >= 1
    ends = np.cumsum(chance * copies * ~sure)
    spots = np.arange(1 - start, ends[-1] if len(ends) else 0)
    rows = ends.searchsorted(spots)
    ranks = copies[rows] - 1 - np.minimum((ends[rows] - spots) // chance[rows], copies[rows] - 1)
    counts = copies[sure].astype(np.intp)
    sure_ranks = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    rows = np.r_[rows, np.repeat(np.flatnonzero(sure), counts)]
    return order[rows], np.r_[ranks, sure_ranks].astype(np.intp)
