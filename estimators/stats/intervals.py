"""95% bounds on how many accounts reach each value, and on their share of all."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, stdtrit

from ..ccdh import Floats, rounded
from ..estimate import Point
from .weighted_sample import GROUPS, Histogram, variance

Z_95 = 1.959964
_ONE_TAIL = 0.025
# The finds that could have come where none did: the upper bound of a mid-p interval.
MISSED_FINDS = float(gammaincinv(0.5, 1 - _ONE_TAIL))
_WELL_FILLED = 100  # accounts; `precision` speaks of the counts of at least this many
_T_EXCESS = (Z_95**2 + 1) / 4  # Student's t over Z_95 is about 1 + this / the degrees of freedom
_LEAST_FREEDOM = 3
_FEW_FINDS = 4
_CROWDING = 4  # how many times its share of the large accounts a cluster may hold


class Bounded(NamedTuple):
    estimate: Floats
    low: Floats
    high: Floats


class Reach:
    """For rising thresholds. Nothing rises with them, or falls below the accounts seen."""

    def __init__(self, histogram: Histogram, thresholds: NDArray[np.number]) -> None:
        self._histogram, self._thresholds = histogram, thresholds
        self._everyone = histogram.totals.sum(axis=0)
        self._totals, self.seen = self._from(histogram.totals), self._from(histogram.seen)
        self._by_group = self._from(histogram.by_group)

    def counts(self) -> Bounded:
        all_seen = self._histogram.seen.sum()
        unseen = max(self._everyone[0] - all_seen, 1e-9)
        displaced = np.clip((self._totals[:, 0] - self.seen) / unseen, 0, 1)
        count, low, high = self._bounds(self._totals, self._everyone, 1, displaced)
        # The truth is a whole number, so even the narrowest interval must hold one.
        return Bounded(count, np.minimum(low, np.rint(count)), np.maximum(high, np.rint(count)))

    def shares(self, most: float) -> Bounded:
        """`most` is the upper bound of all the accounts' number."""
        size = self._everyone[0]
        totals = self._totals * (size / np.maximum(self._everyone, 1e-9 * size))
        everyone = np.full_like(self._everyone, size)
        found = self._bounds(totals, everyone, min(size / most, 1), totals[:, 0] / size)
        return Bounded(*(np.clip(each / size, 0, 1) for each in found))

    def _bounds(self, totals: Floats, everyone: Floats, sure: float, displaced: Floats) -> Bounded:
        """Each account seen counts for at least `sure`. A small account that no draw hit would
        take the share `displaced` of its weight from those that reach the threshold."""
        histogram, thresholds, floor = self._histogram, self._thresholds, self.seen * sure
        count = np.minimum.accumulate(np.maximum(totals[:, 0], floor))
        # A few finds can cancel by chance, as when both clusters of a pair hold one.
        alone = self._from(histogram.independent)
        few = _FEW_FINDS * (alone / np.maximum(count - floor, np.sqrt(alone) + 1e-9)) ** 2
        # Clusters that agree may all have missed the stretch that differs. So, as Korn and
        # Graubard advise, they never count for more than as many independent draws.
        least = alone if histogram.clusters else np.minimum(alone, few)
        variances = np.maximum(variance(totals), least * (1 - displaced) ** 2)
        together = np.maximum(variances - alone, 0) / np.maximum(variances, 1e-300)
        spread = np.sqrt(variances) * widening(self._by_group, histogram.freedom, together)
        # Large accounts crowd into a few stretches of an index, which few clusters may all miss.
        crowd = np.minimum(_CROWDING * (count - floor), everyone[0] - count)
        step = np.maximum(histogram.step(thresholds), crowd / (histogram.clusters or np.inf))
        high = _upper_bound(count - floor, spread**2, step)
        # If any account may have been missed, a whole one may.
        missed = self._from(histogram.seen * histogram.step(histogram.values))
        high = np.maximum(high, missed > _ONE_TAIL)

        below = np.maximum(everyone[0] - totals[:, 0] - (histogram.seen.sum() * sure - floor), 0)
        step = histogram.next_find[0] * displaced * (thresholds > histogram.least)
        room = _upper_bound(below, np.minimum(variances, variance(everyone - totals)), step) - below
        low = np.maximum(count - np.maximum(Z_95 * spread, room), floor)
        low = np.minimum(np.maximum.accumulate(low[::-1])[::-1], count)
        return Bounded(count, low, np.maximum(np.minimum.accumulate(floor + high), count))

    def _from(self, by_value: Floats) -> Floats:
        """Summed from each threshold up."""
        padded = np.concatenate((by_value, np.zeros((1, *by_value.shape[1:]))))
        return padded[::-1].cumsum(axis=0)[::-1][
            self._histogram.values.searchsorted(self._thresholds)
        ]


def widening(by_group: Floats, freedom: float, together: Floats | float = 1) -> Floats:
    """Student's t over the normal quantile, by Satterthwaite's degrees of freedom.

    It concerns only the share of the variance that comes of drawing accounts `together`.
    """
    squares = by_group**2
    per_freedom = (squares**2).sum(axis=-1) / np.maximum(squares.sum(axis=-1) ** 2, 1e-300)
    few_units = 1 + _T_EXCESS * together * np.minimum(per_freedom, 1 / _LEAST_FREEDOM)
    return np.maximum(few_units, stdtrit(np.clip(freedom, 1, GROUPS), 1 - _ONE_TAIL) / Z_95)


def precision(points: list[Point]) -> float | None:
    """The widest half-interval, as a share of its count, among counts that are well filled."""
    least = min(_WELL_FILLED, points[0].count / 2) if points else 0
    widths = [
        (point.high - point.low) / 2 / point.count
        for point in points
        if point.count >= least > 0 and point.low is not None and point.high is not None
    ]
    return rounded(max(widths)) if widths else None


def _upper_bound(unseen: Floats, variances: Floats, step: Floats) -> Floats:
    """For a sum of a few large weights, which is skewed and may be zero by chance.

    After Fay and Feuer (Statistics in Medicine, 1997): the upper bound allows for more finds
    than came, here half of one, as in a mid-p interval.
    """
    mean, spread = unseen + step / 2, variances + step**2 / 2
    usable = (mean > 0) & (spread > 0)
    scale = np.where(usable, spread, 1) / np.where(usable, mean, 1)
    high = scale * gammaincinv(np.maximum(mean, 1e-9) / scale, 1 - _ONE_TAIL)
    # A gamma whose spread dwarfs its mean has nearly all its mass at 0.
    return np.maximum(np.where(usable, high, mean), unseen + Z_95 * np.sqrt(variances)).round(3)
