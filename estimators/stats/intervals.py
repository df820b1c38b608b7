"""From estimated counts and their covariance to a curve, a summary and their 95% intervals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...adapters.contract import Interval
from ..ccdh import Floats, rounded
from ..estimate import Point

Z_95 = 1.959964
_ONE_TAIL = 0.025
_WELL_FILLED = 100  # accounts; `precision` speaks of the counts of at least this many
_FEWEST_IN_TAIL = 10  # accounts seen, for a tail exponent


def classes(grid: NDArray[np.int64], degrees: ArrayLike) -> NDArray[np.intp]:
    """Class 0 is degree 0, and class i + 1 runs from grid[i] up to grid[i + 1]."""
    return np.searchsorted(grid, degrees, side="right")


def from_class_up(size: int) -> Floats:
    """The matrix that sums counts by class from each class up."""
    return np.triu(np.ones((size, size)))


def variances(sums: Floats, covariance: Floats) -> Floats:
    """Of each row's sum of the counts."""
    return np.maximum(np.einsum("ij,ij->i", sums @ covariance, sums), 0)


@dataclass(frozen=True)
class Tally:
    """An estimate by degree class. Each array has one more entry than the grid."""

    grid: NDArray[np.int64]
    seen_degrees: NDArray[np.int64]  # of the distinct accounts of the frame that were seen
    counts: Floats
    covariance: Floats
    step: Floats  # how many unseen accounts one more sampled account of the class would stand for

    def points(self) -> list[Point]:
        """They never rise with degree, and never fall below the accounts seen."""
        above = from_class_up(len(self.counts))[1:]
        seen = above @ self.seen()
        curve = np.minimum.accumulate(np.maximum(above @ self.counts, seen)) * (seen > 0)
        variance = variances(above, self.covariance)
        low, high = _gamma_bounds(curve - seen, variance, self.step[1:])
        # If any account may have been missed, a whole one may.
        high = np.maximum(high, above @ (self.seen() * self.step) > _ONE_TAIL)
        low = np.minimum(np.maximum.accumulate((seen + low)[::-1])[::-1], curve)
        high = np.maximum(np.minimum.accumulate(seen + high), curve)
        # The truth is a whole number, so even the narrowest interval must hold one.
        low, high = np.minimum(low, np.rint(curve)), np.maximum(high, np.rint(curve))
        rows = zip(self.grid.tolist(), curve, low, high, strict=True)
        return [Point(degree, *map(rounded, values)) for degree, *values in rows]

    def class_means(self, values: NDArray[np.float64 | np.int64], otherwise: ArrayLike) -> Floats:
        """Of a quantity known for each account seen."""
        seen = self.seen()
        totals = np.bincount(classes(self.grid, self.seen_degrees), values, len(seen))
        return np.where(seen > 0, totals / np.maximum(seen, 1), otherwise)

    def mean_degrees(self) -> Floats:
        return self.class_means(self.seen_degrees, np.r_[0, self.grid])

    def summary(self, points: list[Point]) -> dict[str, Interval]:
        found = {"h_index": _h_index(points, self.seen_degrees)}
        if self.counts.sum() > 0:
            found["mean_degree"] = self._mean(self.mean_degrees(), np.ones(len(self.counts)))
        h_index = found["h_index"]
        if exponent := self._tail_exponent(h_index.estimate or 0):
            # Where the tail starts is itself an estimate.
            others = (self._tail_exponent(h or 0) for h in (h_index.low, h_index.high))
            ends = [end or 0 for e in filter(None, (exponent, *others)) for end in (e.low, e.high)]
            found["tail_exponent"] = Interval(exponent.estimate, min(ends), max(ends))
        return found

    def seen(self) -> Floats:
        """How many accounts of each class were seen."""
        seen = np.bincount(classes(self.grid, self.seen_degrees), minlength=len(self.counts))
        return seen.astype(np.float64)

    def _mean(self, values: Floats, over: Floats) -> Interval:
        """Of a value for each class, over these classes; by the delta method, on a log scale."""
        counts = np.maximum(self.counts, 0) * over
        mean = counts @ values / counts.sum()
        slope = over * (values - mean) / counts.sum()
        spread = Z_95 * np.sqrt(max(slope @ self.covariance @ slope, 0)) / (mean or 1)
        return Interval(*(rounded(mean * np.exp(min(side * spread, 50))) for side in (0, -1, 1)))

    def _tail_exponent(self, h_index: float) -> Interval | None:
        """Hill's estimate of a in N(d) ~ d^-a, from the h-index up."""
        first = int(classes(self.grid, max(h_index, 1)))
        start, over = self.grid[first - 1], np.arange(len(self.counts)) >= first
        if np.count_nonzero(self.seen_degrees >= start) < _FEWEST_IN_TAIL:
            return None
        # Degrees are whole numbers, so the tail begins half a degree earlier.
        logs = np.log(np.maximum(self.seen_degrees, 1) / (start - 0.5))
        excess = self.class_means(logs, np.log(np.r_[1, self.grid] / (start - 0.5)))
        if not np.maximum(self.counts, 0) @ over:
            return None
        mean = self._mean(excess, over.astype(np.float64))
        return Interval(
            *(rounded(1 / (each or 1)) for each in (mean.estimate, mean.high, mean.low))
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


def _gamma_bounds(unseen: Floats, variance: Floats, step: Floats) -> tuple[Floats, Floats]:
    """For a sum of a few large weights, which is skewed and may be zero by chance.

    After Fay and Feuer (Statistics in Medicine, 1997): the upper bound allows for more hits
    than came, here half of one, as in a mid-p interval.
    """
    from scipy.special import gammaincinv

    def quantile(mean: Floats, spread: Floats, level: float) -> Floats:
        usable = (mean > 0) & (spread > 0)
        scale = np.where(usable, spread, 1) / np.where(usable, mean, 1)
        return np.where(usable, scale * gammaincinv(np.maximum(mean, 1e-9) / scale, level), mean)

    # A gamma's lower bound is never 0, and yet every account may have been seen.
    low = np.maximum(unseen - Z_95 * np.sqrt(variance), 0)
    return low, quantile(unseen + step / 2, variance + step**2 / 2, 1 - _ONE_TAIL).round(3)


def _h_index(points: list[Point], seen_degrees: NDArray[np.int64]) -> Interval:
    """Where each curve crosses N(d) = d. Only its unseen part is interpolated between rows."""
    grid = np.array([point.degree for point in points])
    rising = np.sort(seen_degrees)
    past = next((point.degree for point in points if (point.high or 0) < point.degree), grid[-1])
    degrees = np.arange(1, past + 1)

    def crossing(counts: list[float], whole: np.ufunc) -> int:
        unseen = np.array(counts) - (len(rising) - rising.searchsorted(grid))
        curve = len(rising) - rising.searchsorted(degrees) + np.interp(degrees, grid, unseen)
        return int(np.count_nonzero(whole(np.round(curve, 6)) >= degrees))

    return Interval(
        crossing([point.count for point in points], np.rint),
        crossing([point.low or 0 for point in points], np.floor),
        crossing([point.high or 0 for point in points], np.ceil),
    )
