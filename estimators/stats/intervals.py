"""The curve and the summary of a weighted sample, with their 95% intervals."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, stdtrit

from ...adapters.contract import Interval
from ..ccdh import CLASS_FLOORS, Floats, degree_classes, degree_grid, rounded
from ..estimate import Point
from .weighted_sample import GROUPS, WeightedSample, variance

Z_95 = 1.959964
_ONE_TAIL = 0.025
_WELL_FILLED = 100  # accounts; `precision` speaks of the counts of at least this many
_FEWEST_IN_TAIL = 10  # accounts seen, for a tail exponent
_T_EXCESS = 1.5  # Student's t over the normal quantile is about 1 + this / the degrees of freedom
_LEAST_FREEDOM = 3


class Figures:
    def __init__(self, sample: WeightedSample) -> None:
        self._sample, self._histogram = sample, sample.histogram()
        self._values = self._histogram.values
        self._t = float(stdtrit(min(sample.freedom, GROUPS), 1 - _ONE_TAIL))

    def curve(self) -> list[Point]:
        return self.at_least(degree_grid(self._values.max(initial=0)))

    def at_least(self, degrees: NDArray[np.int64]) -> list[Point]:
        """They never rise with degree, and never fall below the accounts seen."""
        histogram, next_find = self._histogram, self._sample.next_find
        seen, totals = self._from(degrees, histogram.seen), self._from(degrees, histogram.totals)
        curve = np.minimum.accumulate(np.maximum(totals[:, 0], seen))
        spread = np.sqrt(variance(totals)) * self._widening(degrees, variance(totals))
        step = next_find[np.minimum(degree_classes(degrees), len(next_find) - 1)]
        high = _upper_bound(curve - seen, spread**2, step)
        fall = np.maximum(Z_95 * spread, self._room_below(degrees, totals, seen))
        low = np.maximum(curve - seen - fall, 0)
        # If any account may have been missed, a whole one may.
        missed = self._from(degrees, histogram.seen * next_find[degree_classes(self._values)])
        high = np.maximum(high, missed > _ONE_TAIL)
        low = np.minimum(np.maximum.accumulate((seen + low)[::-1])[::-1], curve)
        high = np.maximum(np.minimum.accumulate(seen + high), curve)
        # The truth is a whole number, so even the narrowest interval must hold one.
        low, high = np.minimum(low, np.rint(curve)), np.maximum(high, np.rint(curve))
        rows = zip(degrees.tolist(), curve, low, high, strict=True)
        return [Point(degree, *map(rounded, values)) for degree, *values in rows]

    def population(self) -> Interval:
        (everyone,) = self.at_least(np.zeros(1, np.int64))
        return Interval(*(round(n or 0) for n in (everyone.count, everyone.low, everyone.high)))

    def summary(self, curve: list[Point]) -> dict[str, Interval]:
        found = {"h_index": (h_index := self._h_index(curve))}
        if self._histogram.totals[:, 0].sum() > 0:
            found["mean_degree"] = self._mean(self._values.astype(np.float64), self._values >= 0)
        if exponent := self._tail_exponent(h_index.estimate or 0):
            # Where the tail starts is itself an estimate.
            others = (self._tail_exponent(h or 0) for h in (h_index.low, h_index.high))
            ends = [end or 0 for e in filter(None, (exponent, *others)) for end in (e.low, e.high)]
            found["tail_exponent"] = Interval(exponent.estimate, min(ends), max(ends))
        return found

    def _from(self, degrees: NDArray[np.int64], by_value: Floats) -> Floats:
        """Summed from each degree up."""
        padded = np.concatenate((by_value, np.zeros((1, *by_value.shape[1:]))))
        return padded[::-1].cumsum(axis=0)[::-1][self._values.searchsorted(degrees)]

    def _room_below(self, degrees: NDArray[np.int64], totals: Floats, seen: Floats) -> Floats:
        """How many more accounts could lie below each degree, although few or none were drawn."""
        everyone, all_seen = self._histogram.totals.sum(axis=0), self._histogram.seen.sum()
        unseen = max(everyone[0] - all_seen, 1e-9)
        share = np.clip((totals[:, 0] - seen) / unseen, 0, 1)
        variances = np.minimum(variance(totals), variance(everyone - totals))
        step = self._sample.next_find[0] * share * (degrees > 0)
        return _upper_bound(unseen * (1 - share), variances, step) - unseen * (1 - share)

    def _widening(self, degrees: NDArray[np.int64], variances: Floats) -> Floats:
        """Student's t over the normal quantile, by Satterthwaite's degrees of freedom.

        It concerns only the variance that comes of drawing accounts together, in lists or clusters.
        """
        squares = self._from(degrees, self._histogram.by_group) ** 2
        per_freedom = (squares**2).sum(axis=1) / np.maximum(squares.sum(axis=1) ** 2, 1e-300)
        alone = self._from(degrees, self._histogram.independent)
        together = np.clip(1 - alone / np.maximum(variances, 1e-300), 0, 1)
        few_units = 1 + _T_EXCESS * together * np.minimum(per_freedom, 1 / _LEAST_FREEDOM)
        return np.maximum(few_units, self._t / Z_95)

    def _mean(self, quantity: Floats, among: NDArray[np.bool_]) -> Interval:
        """Of a quantity given for each value. The interval is symmetric on a log scale."""
        totals = self._histogram.totals[among]
        mean = quantity[among] @ totals[:, 0] / totals[:, 0].sum()
        residuals = (quantity[among] - mean) @ totals / totals[:, 0].sum()
        spread = self._t * np.sqrt(variance(residuals)) / (mean or 1)
        return Interval(*(rounded(mean * np.exp(min(side * spread, 50))) for side in (0, -1, 1)))

    def _tail_exponent(self, h_index: float) -> Interval | None:
        """Hill's estimate of a in N(d) ~ d^-a, from the row that holds the h-index up."""
        start = CLASS_FLOORS[degree_classes(max(h_index, 1))]
        among = self._values >= start
        if self._histogram.seen[among].sum() < _FEWEST_IN_TAIL:
            return None
        # Degrees are whole numbers, so the tail begins half a degree earlier.
        mean = self._mean(np.log(np.maximum(self._values, 1) / (start - 0.5)), among)
        return Interval(
            *(rounded(1 / (each or 1)) for each in (mean.estimate, mean.high, mean.low))
        )

    def _h_index(self, curve: list[Point]) -> Interval:
        """Where each bound crosses N(d) = d. Only the unseen part is interpolated between rows."""
        grid = np.array([point.degree for point in curve])
        past = next((point.degree for point in curve if (point.high or 0) < point.degree), grid[-1])
        degrees = np.arange(1, past + 1)
        seen, seen_at_rows = (self._from(at, self._histogram.seen) for at in (degrees, grid))

        def crossing(counts: list[float], whole: np.ufunc) -> int:
            between = seen + np.interp(degrees, grid, np.array(counts) - seen_at_rows)
            return int(np.count_nonzero(whole(np.round(between, 6)) >= degrees))

        return Interval(
            crossing([point.count for point in curve], np.rint),
            crossing([point.low or 0 for point in curve], np.floor),
            crossing([point.high or 0 for point in curve], np.ceil),
        )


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
    return np.where(usable, high, mean).round(3)
