"""A weight for each account, and replicate weights that show its sampling error.

The replicates are balanced half-samples (Fay's method). Each unit that was drawn independently is
in one variance group, and a replicate adds or takes away each group's deviation as a Hadamard
matrix says.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from ..ccdh import Floats, degree_classes
from .columns import rows_of

REPLICATES = 128
GROUPS = REPLICATES - 1  # a Hadamard matrix's first row is constant
_CELLS_AT_ONCE = 1 << 15  # each takes a kilobyte, several times over
_MOST_VALUES = 1 << 15  # in a histogram, for the same reason
_LARGEST_FINDS = 20  # from which the chance of a still larger one is judged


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
        if not self.deviation.any():
            return sums[:, None] + np.zeros(1 + REPLICATES)
        return sums[:, None] + self.by_group(keys, size) @ group_signs()


class Channel(NamedTuple):
    """One way in which accounts came to carry weight."""

    terms: Terms
    factors: Floats  # by degree class, then by replicate: what calibration multiplies them by


@dataclass(frozen=True)
class Histogram:
    """All that a figure needs: the weight at each distinct value."""

    values: NDArray[Any]  # rising
    seen: Floats  # accounts
    totals: Floats  # the estimate, and then its replicates
    by_group: Floats  # the deviations before calibration, which tell how few units carry them
    independent: Floats  # the variance that accounts drawn one by one would have
    next_find: Floats  # as in the sample, by the class of the value; the last holds from there up
    freedom: float = np.inf
    larger_unseen: tuple[float, float] = (0, 0)  # the value and weight of one more large find

    @classmethod
    def counted(cls, values: NDArray[Any]) -> Self:
        """Of a population that was seen whole."""
        distinct, counts = np.unique(values, return_counts=True)
        seen, size = counts.astype(np.float64), len(distinct)
        totals = seen[:, None] + np.zeros(1 + REPLICATES)
        return cls(distinct, seen, totals, np.zeros((size, GROUPS)), np.zeros(size), np.zeros(1))

    @property
    def least(self) -> float:
        """Of the values that an account may have."""
        return self.values.min(initial=0).item()

    @property
    def clusters(self) -> float:
        """0 where accounts were drawn one by one. Each pair gave one degree of freedom."""
        return max(2 * self.freedom, 1) if np.isfinite(self.freedom) else 0

    def step(self, values: NDArray[Any]) -> Floats:
        return self.next_find[np.minimum(degree_classes(values), len(self.next_find) - 1)]


@dataclass(frozen=True)
class WeightedSample:
    degrees: NDArray[np.int64]  # of the accounts of the frame whose degree is known
    channels: tuple[Channel, ...]
    # By degree class: how many unseen accounts one more find would have stood for.
    next_find: Floats
    freedom: float = np.inf  # the degrees of freedom that few clusters leave; 0 for no intervals

    def histogram(self, values: NDArray[Any] | None = None) -> Histogram:
        """Of the degrees, or of another number that is given for each account."""
        # An account of any degree may have any other value.
        next_find = self.next_find if values is None else self.next_find.max(keepdims=True)
        distinct, keys = _distinct(self.degrees if values is None else values)
        size, classes = len(distinct), degree_classes(self.degrees)
        by_group, independent, largest = np.zeros((size, GROUPS)), np.zeros(size), []
        for terms, factors in self.channels:
            scaled = terms._replace(deviation=terms.deviation * factors[classes[terms.account], 0])
            key = keys[terms.account]
            by_group += scaled.by_group(key, size)
            independent += np.bincount(key, scaled.deviation**2, size)
            largest.append(_largest(distinct[key], np.abs(scaled.deviation)))
        seen, totals = np.bincount(keys, minlength=size).astype(np.float64), self.totals(keys, size)
        larger = _larger_unseen(*_largest(*np.concatenate(largest, axis=1)))
        return Histogram(
            distinct, seen, totals, by_group, independent, next_find, self.freedom, larger
        )

    def totals(self, keys: NDArray[np.intp], size: int) -> Floats:
        """The weight of each key's accounts: the estimate, and then its replicates."""
        width = len(self.next_find)
        cells, cell_of = _distinct_keys(keys * width + degree_classes(self.degrees))
        found = np.zeros((size, 1 + REPLICATES))
        for start in range(0, len(cells), _CELLS_AT_ONCE):
            part = cells[start : start + _CELLS_AT_ONCE]
            by_cell = np.zeros((len(part), 1 + REPLICATES))
            for terms, factors in self.channels:
                at = cell_of[terms.account] - start
                if len(part) < len(cells):
                    inside = np.flatnonzero((at >= 0) & (at < len(part)))
                    terms, at = rows_of(terms, inside), at[inside]
                by_cell += terms.totals(at, len(part)) * factors[part % width]
            each_key, first = np.unique(part // width, return_index=True)
            found[each_key] += np.add.reduceat(by_cell, first)
        return found

    def weights(self, at_once: int) -> Iterator[Floats]:
        """Each account's weight and then its replicates, for so many accounts at a time."""
        size, classes = len(self.degrees), degree_classes(self.degrees)
        ordered = [
            Channel(rows_of(terms, np.argsort(terms.account, kind="stable")), factors)
            for terms, factors in self.channels
        ]
        for start in range(0, size, at_once):
            count = min(at_once, size - start)
            found = np.zeros((count, 1 + REPLICATES))
            for terms, factors in ordered:
                part = rows_of(terms, slice(*terms.account.searchsorted([start, start + count])))
                found += part.totals(part.account - start, count) * factors[classes[start:][:count]]
            yield found

    def full_weights(self) -> Floats:
        """Each account's weight, without replicates."""
        size, classes = len(self.degrees), degree_classes(self.degrees)
        parts = (np.bincount(t.account, t.value, size) * f[classes, 0] for t, f in self.channels)
        return sum(parts, np.zeros(size))

    def among(self, chosen: NDArray[np.bool_], *, by_degree: bool = False) -> Self:
        """A subgroup. If it is chosen `by_degree` alone, no much smaller account can be in it."""
        place, next_find = np.cumsum(chosen) - 1, self.next_find
        kept = ((rows_of(t, chosen[t.account]), factors) for t, factors in self.channels)
        channels = tuple(Channel(t._replace(account=place[t.account]), f) for t, f in kept)
        if by_degree:
            smaller = self.degrees < self.degrees[chosen].min(initial=np.iinfo(np.int64).max)
            floor = degree_classes(self.degrees[smaller].max(initial=0))
            next_find = np.minimum(next_find, next_find[floor:].max())
        return replace(self, degrees=self.degrees[chosen], channels=channels, next_find=next_find)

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


class SampledAccounts(NamedTuple):
    """Cheap to take after each round, and unchanged by later rounds."""

    ids: Callable[[], Sequence[str]]  # in the sample's order
    sample: WeightedSample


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


def _distinct_keys(keys: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """As `np.unique` with its inverse, which is slow, as it sorts the places too."""
    distinct = np.unique(keys)
    return distinct, distinct.searchsorted(keys)


def _distinct(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """If there are too many, they are rounded towards 0, to as many digits as then fit."""
    distinct, keys = _distinct_keys(values)
    digits, coarse = 5, distinct
    while len(np.unique(coarse)) > _MOST_VALUES:
        magnitude = np.floor(np.log10(np.maximum(np.abs(distinct), 1e-300)))
        unit = 10.0 ** (magnitude + 1 - digits)
        coarse, digits = (np.trunc(distinct / unit + 1e-9) * unit), digits - 1
        coarse = np.rint(coarse).astype(np.int64) if values.dtype.kind == "i" else coarse
    merged, merged_key = _distinct_keys(coarse)
    return merged, merged_key[keys]


def _largest(values: NDArray[Any], weights: Floats) -> Floats:
    """The values and weights of the finds that add most to the values' sum, largest first."""
    amounts = values * weights
    top = np.arange(len(amounts))
    if len(top) > _LARGEST_FINDS:
        top = np.flatnonzero(amounts >= np.partition(amounts, -_LARGEST_FINDS)[-_LARGEST_FINDS])
    top = top[amounts[top] > 0]
    top = top[np.lexsort((-weights[top], -amounts[top]))[:_LARGEST_FINDS]]
    return np.array([values[top], weights[top]], np.float64)


def _larger_unseen(values: Floats, weights: Floats) -> tuple[float, float]:
    """The largest find of weight w leaves about w accounts that are larger still.

    They follow the Pareto tail of the largest finds, as far as w accounts reach along it.
    """
    if not len(values):
        return 0, 0
    amounts = values * weights
    heaviness = np.log(amounts / amounts[-1]).sum() / max(len(amounts) - 1, 1)  # Hill's
    heaviness *= 1 + 1 / np.sqrt(len(amounts))  # one standard error more, since it sets a bound
    log_weight = np.log(np.maximum(weights, 1))
    growth = log_weight * exprel((heaviness - 1) * log_weight)
    most = np.argmax(amounts * growth)
    if growth[most] < 1:
        return values[most], weights[most] * growth[most]
    return values[most] * growth[most], weights[most]
