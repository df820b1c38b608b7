"""A weight for each account, and replicate weights that show its sampling error.

The replicates are balanced half-samples (Fay's method). Each unit that was drawn independently is
in one variance group, and a replicate adds or takes away each group's deviation as a Hadamard
matrix says.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..ccdh import Floats, degree_classes

REPLICATES = 128
GROUPS = REPLICATES - 1  # a Hadamard matrix's first row is constant


@cache
def group_signs() -> Floats:
    """By group. Column 0 is the full sample, and each other column a replicate.

    They are scaled so that a variance is the sum of squared differences over REPLICATES - 1.
    """
    rows = np.arange(1, REPLICATES)[:, None]
    signs = 1.0 - 2 * (np.bitwise_count(rows & np.arange(REPLICATES)) % 2)
    return np.c_[np.zeros(GROUPS), signs * np.sqrt(GROUPS / REPLICATES)]


def variance(replicated: Floats) -> Floats:
    """Of statistics whose last axis holds the estimate and then its replicates."""
    return ((replicated[..., 1:] - replicated[..., :1]) ** 2).sum(axis=-1) / (REPLICATES - 1)


def with_error(value: float, relative_error: float, group: int = GROUPS // 2) -> Floats:
    """Replicates for an estimate that was made apart from the sample."""
    return value * np.exp(relative_error * group_signs()[group])


class Terms(NamedTuple):
    """What the units add to the accounts' weights: one entry for each account of each unit."""

    account: NDArray[np.intp]
    value: Floats
    group: NDArray[np.intp]
    deviation: Floats  # signed; 0 for what was counted with certainty

    def by_group(self, keys: NDArray[np.intp], size: int) -> Floats:
        """The deviations, summed for each key, which is given for each term."""
        cells = np.bincount(keys * GROUPS + self.group, self.deviation, size * GROUPS)
        return cells.reshape(size, GROUPS).astype(np.float64)

    def totals(self, keys: NDArray[np.intp], size: int) -> Floats:
        """For each key: the estimate, and then its replicates."""
        sums = np.bincount(keys, self.value, size)
        return sums[:, None] + self.by_group(keys, size) @ group_signs()


class Channel(NamedTuple):
    """One way in which accounts came to carry weight."""

    terms: Terms
    factors: Floats  # by degree class, then by replicate: what calibration multiplies them by


@dataclass(frozen=True)
class Histogram:
    """All that a figure needs: the weight at each distinct value."""

    values: NDArray[np.int64]  # rising
    seen: Floats  # accounts
    totals: Floats  # the estimate, and then its replicates
    by_group: Floats  # the deviations before calibration, which tell how few units carry them
    independent: Floats  # the variance that accounts drawn one by one would have


@dataclass(frozen=True)
class WeightedSample:
    degrees: NDArray[np.int64]  # of the accounts of the frame whose degree is known
    channels: tuple[Channel, ...]
    # By degree class: how many unseen accounts one more find would have stood for.
    next_find: Floats
    freedom: float = np.inf  # the degrees of freedom that few clusters leave

    def histogram(self, values: NDArray[np.int64] | None = None) -> Histogram:
        """Of the degrees, or of another whole number that is given for each account."""
        distinct, keys = np.unique(self.degrees if values is None else values, return_inverse=True)
        size = len(distinct)
        by_group, independent = np.zeros((size, GROUPS)), np.zeros(size)
        classes = degree_classes(self.degrees)
        for terms, factors in self.channels:
            scaled = terms._replace(deviation=terms.deviation * factors[classes[terms.account], 0])
            by_group += scaled.by_group(keys[terms.account], size)
            independent += np.bincount(keys[terms.account], scaled.deviation**2, size)
        seen = np.bincount(keys, minlength=size).astype(np.float64)
        return Histogram(distinct, seen, self.totals(keys, size), by_group, independent)

    def totals(self, keys: NDArray[np.intp], size: int) -> Floats:
        """The weight of each key's accounts: the estimate, and then its replicates."""
        width = len(self.next_find)
        cells, cell_of = np.unique(keys * width + degree_classes(self.degrees), return_inverse=True)
        by_cell = np.zeros((len(cells), 1 + REPLICATES))
        for terms, factors in self.channels:
            by_cell += terms.totals(cell_of[terms.account], len(cells)) * factors[cells % width]
        found = np.zeros((size, 1 + REPLICATES))
        np.add.at(found, cells // width, by_cell)
        return found

    def class_totals(self) -> Floats:
        return self.totals(degree_classes(self.degrees), len(self.next_find))

    def scaled(self, factors: Floats) -> Self:
        channels = (Channel(terms, before * factors) for terms, before in self.channels)
        return replace(self, channels=tuple(channels))

    def above_what_was_seen(self) -> Self:
        """Rescaled where a count of the curve would be less than the accounts seen there."""
        counts = self.class_totals()[:, 0]
        seen = np.bincount(degree_classes(self.degrees), minlength=len(counts))
        curve = np.maximum(counts[::-1].cumsum(), seen[::-1].cumsum())
        raised = np.diff(np.maximum.accumulate(curve), prepend=0)[::-1]
        return self.scaled(
            np.divide(raised, counts, out=np.ones(len(counts)), where=counts > 0)[:, None]
        )


def certain(accounts: NDArray[np.intp], values: Floats) -> Terms:
    return Terms(accounts, values, np.zeros(len(accounts), np.intp), np.zeros(len(accounts)))


def uncalibrated(terms: Terms, classes: int) -> Channel:
    return Channel(terms, np.ones((classes, 1 + REPLICATES)))


def class_count(degrees: NDArray[np.int64]) -> int:
    """Up to the class past the highest degree seen."""
    return int(degree_classes(degrees.max(initial=0))) + 2


def counted(degrees: NDArray[np.int64]) -> WeightedSample:
    """A population that was seen whole."""
    size, terms = class_count(degrees), certain(np.arange(len(degrees)), np.ones(len(degrees)))
    return WeightedSample(degrees, (uncalibrated(terms, size),), np.zeros(size))
