"""Every figure of a weighted sample, with its 95% interval. docs/census.md has the formulas."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from ...adapters.contract import Interval
from ..ccdh import CLASS_FLOORS, Floats, degree_classes, degree_grid, round_degrees, rounded
from ..estimate import Estimate, Point, RoundCount, TailExponent
from . import statistics
from .intervals import MISSED_FINDS, Z_95, Reach, widening
from .weighted_sample import Histogram, group_signs, variance

FEWEST_SEEN = 10  # accounts, for an interval on anything but their number
_QUANTILES = {"median": 0.5, "p90": 0.9, "p99": 0.99}

Statistic = Callable[[Floats, Floats], Floats]


class Figures:
    def __init__(self, histogram: Histogram, population: Interval | None = None) -> None:
        """`population` is the accounts' number, where more is known of it than the weights tell."""
        self._histogram, self._values = histogram, histogram.values
        self._known_population = population
        self._sampled = bool(histogram.next_find.any())
        self._too_few = self._sampled and histogram.seen.sum() < FEWEST_SEEN

    def estimate(self) -> Estimate:
        curve = self.curve()
        return Estimate(
            curve, summary=self.summary(curve), at_least=self.round_counts(), tail=self.tail()
        )

    def population(self) -> Interval:
        if self._known_population:
            return self._known_population
        return self._told(*(round(each) for each in self._everyone), of_counts=True)

    def curve(self) -> list[Point]:
        return self.at_least(degree_grid(self._values.max(initial=0)))

    def at_least(self, degrees: NDArray[np.int64]) -> list[Point]:
        most = (self._known_population and self._known_population.high) or np.inf
        counts = np.minimum(Reach(self._histogram, degrees).counts(), most).T
        rows = (self._told(*row, of_counts=True) for row in counts.tolist())
        return [
            Point(degree, row.estimate or 0.0, row.low, row.high)
            for degree, row in zip(degrees.tolist(), rows, strict=True)
        ]

    def shares(self, thresholds: NDArray[np.number]) -> list[Interval]:
        """Of the accounts whose value reaches each."""
        if not self._everyone[0]:
            return [Interval(None)] * len(thresholds)
        found = Reach(self._histogram, thresholds).shares(self._everyone[2])
        return [self._told(*row) for row in np.transpose(found).tolist()]

    def round_counts(self) -> list[RoundCount]:
        degrees = round_degrees(self._values.max(initial=0))
        return [
            RoundCount(at.degree, at.count, at.low, at.high, share.estimate, share.low, share.high)
            for at, share in zip(self.at_least(degrees), self.shares(degrees), strict=True)
        ]

    def tail(self) -> list[TailExponent]:
        starts = round_degrees(self._values.max(initial=0)).tolist()
        found = ((start, self._exponent(start)) for start in starts)
        return [TailExponent(start, a.estimate or 0, a.low, a.high) for start, a in found if a]

    def summary(self, curve: list[Point]) -> dict[str, Interval]:
        histogram, found = self._histogram, {"h_index": (h_index := self._h_index(curve))}
        if not self._everyone[0]:
            return found
        found["mean_degree"] = self._smooth(statistics.mean, histogram.least)
        found |= self._quantiles()
        if histogram.least < 0:  # the rest are of amounts, which cannot be negative
            return found
        # Lists alone never find an account of degree 0.
        if histogram.next_find[0] or not self._sampled:
            (some,) = self.shares(np.array([np.nextafter(0, 1)]))
            ends = (some.estimate, some.high, some.low)
            found["zero_share"] = Interval(*(x if x is None else rounded(1 - x) for x in ends))
        if self._values[-1] > 0:
            found["top1_share"] = self._smooth(statistics.top_share, most=1)
            found["gini"] = self._smooth(statistics.gini, most=1)
        if exponent := self._exponent_from(h_index):
            found["tail_exponent"] = exponent
        return found

    @cached_property
    def _everyone(self) -> list[float]:
        """Their number, and its bounds."""
        histogram = self._histogram
        smallest = np.full(1, histogram.next_find.max())  # whatever the least degree found is
        counts = Reach(replace(histogram, next_find=smallest), np.array([histogram.least])).counts()
        return np.ravel(counts).tolist()

    def _told(
        self, estimate: float, low: float, high: float | None, *, of_counts: bool = False
    ) -> Interval:
        """Without its bounds, where the sample supports none."""
        if not self._histogram.freedom or (self._too_few and not of_counts):
            return Interval(_plain(estimate))
        return Interval(_plain(estimate), _plain(low), None if high is None else _plain(high))

    def _quantiles(self) -> dict[str, Interval]:
        """Woodruff's intervals: the values at which the bounds of the share cross it."""
        values, least = self._values, self._histogram.least
        thresholds = np.r_[values, np.nextafter(values[-1], np.inf)]
        shares = Reach(self._histogram, thresholds).shares(self._everyone[2])
        ladder = [type(values[0].item())(least), *values.tolist(), None]
        return {
            name: self._told(*(ladder[np.count_nonzero(s > 1 - level + 1e-9)] for s in shares))
            for name, level in _QUANTILES.items()
        }

    def _smooth(self, statistic: Statistic, least: float = 0, most: float = np.inf) -> Interval:
        """Of a statistic that cannot pass `most`, and is negative only if `least` is.

        The replicates show only what the sample holds, so each side also allows for the missed
        accounts that would move it most.
        """
        histogram, values = self._histogram, self._values.astype(np.float64)
        replicated = statistic(values, histogram.totals)
        estimate, changes = replicated[0], replicated - replicated[0]
        by_group = group_signs() @ changes
        spread = Z_95 * np.sqrt(variance(replicated)) * widening(by_group, histogram.freedom)
        rise = fall = float(spread)
        if estimate > 0 and least >= 0:  # symmetric in the logarithm, or in the log odds
            odds = estimate / max(1 - estimate / most, 1e-12)
            factor = np.exp(min(spread * odds / estimate**2, 50))
            low, high = (each / (1 + each / most) for each in (odds / factor, odds * factor))
            rise, fall = high - estimate, estimate - low

        shifts = np.r_[0, statistic(*self._with_missed) - estimate]
        low = max(estimate - np.hypot(fall, min(shifts)), 0 if least >= 0 else -np.inf)
        return self._told(estimate, low, min(estimate + np.hypot(rise, max(shifts)), most))

    @cached_property
    def _with_missed(self) -> tuple[Floats, Floats]:
        """Values, and a column of weights for each place at which accounts may have been missed."""
        histogram, (large, large_weight) = self._histogram, self._histogram.larger_unseen
        # Only for the degree is it known how surely an account of each size is found.
        between = round_degrees(self._values[-1] * (len(histogram.next_find) > 1))[:-1]
        # Where many finds were expected of each account, it is seldom that one had none.
        missed = 1 / np.expm1(1 / np.maximum(histogram.step(between), 1 / 50))
        ends = MISSED_FINDS * np.array([histogram.next_find.max(), large_weight])
        values = np.r_[self._values, between, histogram.least, large]
        added = np.diag(np.r_[missed, ends])
        order = np.argsort(values, kind="stable")
        return values[order], np.r_[histogram.totals[:, :1] + 0 * added[:1], added][order]

    def _exponent(self, start: int) -> Interval | None:
        """Hill's estimate of a in N(d) ~ d^-a, from this degree up."""
        if self._histogram.seen[self._values >= start].sum() < FEWEST_SEEN:
            return None
        mean = self._smooth(partial(statistics.mean_log_excess, start=start))
        ends = (mean.estimate, mean.high, mean.low)
        return Interval(*(rounded(1 / each) if each else None for each in ends))

    def _exponent_from(self, h_index: Interval) -> Interval | None:
        """From the row that holds the h-index, which is itself an estimate."""
        exponent, *others = (
            self._exponent(int(CLASS_FLOORS[degree_classes(max(h or 0, 1))]))
            for h in (h_index.estimate, h_index.low, h_index.high)
        )
        if exponent is None or exponent.low is None:
            return exponent
        found = [exponent, *filter(None, others)]
        highs = [each.high for each in found]
        high = None if None in highs else max(filter(None, highs))
        return Interval(exponent.estimate, min(each.low or 0 for each in found), high)

    def _h_index(self, curve: list[Point]) -> Interval:
        """Where each bound crosses N(d) = d. Only the unseen part is interpolated between rows."""
        grid = np.array([point.degree for point in curve])
        past = next((p.degree for p in curve if (p.high or p.count) < p.degree), grid[-1])
        degrees = np.arange(1, past + 1)
        from_value = np.r_[self._histogram.seen[::-1].cumsum()[::-1], 0]
        seen, seen_at_rows = (from_value[self._values.searchsorted(at)] for at in (degrees, grid))

        def crossing(counts: list[float], whole: np.ufunc) -> int:
            between = seen + np.interp(degrees, grid, np.array(counts) - seen_at_rows)
            return int(np.count_nonzero(whole(np.round(between, 6)) >= degrees))

        return self._told(
            crossing([point.count for point in curve], np.rint),
            crossing([point.low or 0 for point in curve], np.floor),
            crossing([point.high or 0 for point in curve], np.ceil),
            of_counts=True,
        )


def _plain(value: float) -> float:
    return value if isinstance(value, int) else rounded(value)
