"""From the fitted mixture to the curve, the summary and their 95% intervals.

N(d) is the expected number of found accounts that reach d, plus the fitted share of those not
found.

1. The fit is repeated under 80 sets of Bayesian bootstrap weights on the independent units: an
   edge, or a uniform account with its ends. The variance of which class each account is in is
   added.
2. The lower bound is normal. The upper is a gamma bound that allows for one more account found.
3. This is done with and without smoothing, and the interval spans both. If the two are disjoint
   anywhere, the curve has a sharp step, and the bounds move sideways by the bandwidth.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....adapters.contract import Interval
from ...ccdh import Floats, counts_at_least, rounded
from ...estimate import Point
from .likelihood import Integers, Sightings
from .mixture import GROUPS, Mixture, MixtureFit

REPLICATES = 80
RANDOM_NUMBERS = (GROUPS + 1) * REPLICATES
_Z = 1.959964


@dataclass(frozen=True)
class HiddenFigures:
    grid: Integers
    curves: Floats  # the estimate, its low bound and its high bound
    mean_degree: Interval
    degrees: Floats  # each account's estimate
    blurred: bool  # the bounds were widened around a sharp step

    def points(self) -> list[Point]:
        """Up to the first row that counts nobody."""
        rows = zip(self.grid.tolist(), *self.curves, strict=True)
        points = [Point(degree, *map(rounded, values)) for degree, *values in rows]
        return points[: np.count_nonzero(self.curves[0]) + 1]

    def h_index(self) -> Interval:
        degrees = np.arange(1, np.minimum(np.r_[self.grid[1:], np.inf], self.curves[2]).max() + 1)
        curve, low, high = self.curves
        # Between two rows, N(d) may be anywhere between their bounds.
        curves = (
            np.interp(degrees, self.grid, curve, right=0),
            np.r_[low, 0][np.searchsorted(self.grid, degrees)],
            high[np.searchsorted(self.grid, degrees, "right") - 1],
        )
        return Interval(*(int(np.count_nonzero(curve >= degrees)) for curve in curves))

    def contradicts(self, other: "HiddenFigures", least: float) -> bool:
        """Whether their intervals are disjoint in a row where either counts `least` or more."""
        (_, low, high), (_, other_low, other_high) = self._shared_rows(other, least)
        return bool(np.any((low > other_high) | (other_low > high)))

    def spanning(self, other: "HiddenFigures", least: float) -> "HiddenFigures":
        """With intervals that hold the other's estimate in those rows."""
        curves, counts = self.curves.copy(), self._shared_rows(other, least)[1][0]
        low, high = curves[1:, : len(counts)]
        low[:], high[:] = np.minimum(low, np.floor(counts)), np.maximum(high, np.ceil(counts))
        curves[1] = np.minimum.accumulate(curves[1])
        return replace(self, curves=curves)

    def _shared_rows(self, other: "HiddenFigures", least: float) -> tuple[Floats, Floats]:
        rows = max(np.count_nonzero(each.curves[0] >= least) for each in (self, other))
        rows = min(rows, len(self.grid), len(other.grid))
        return self.curves[:, :rows], other.curves[:, :rows]


def deconvolve(
    sightings: Sightings, population: Interval, uniforms: Floats, degree_sum: int | None = None
) -> HiddenFigures:
    """The estimate is the smoothed fit. Its interval spans the bootstrap intervals of the smoothed
    fit and of the unsmoothed one, so as to allow for what the smoothing may hide.
    """
    from scipy.special import ndtri

    size = population.estimate or 0
    mixture = Mixture(sightings, size, degree_sum)
    likelihood, found = mixture.likelihood, mixture.accounts.sum()
    grid, degrees = likelihood.grid, likelihood.degrees
    uniforms = uniforms.reshape(-1, REPLICATES)
    weights = -np.log(uniforms[1:])  # Rubin's Bayesian bootstrap
    doubt = np.log((population.high or size) / (population.low or size)) / (2 * _Z)
    sizes = size * np.exp(doubt * ndtri(uniforms[0]))

    def counts(fit: MixtureFit, total: Floats | float) -> Floats:
        return mixture.found(fit) + np.maximum(total - found, 0) * mixture.missed(fit)

    best = counts(mixture.best, size)[:, 0]
    replicates = [counts(mixture.fit(weights, smoothed=way), sizes) for way in (True, False)]

    # Even if the mixture were known, which class each account is in would not be.
    posterior = mixture.posterior()
    chances = np.vstack([posterior, mixture.missed(mixture.best).T])
    accounts = np.r_[mixture.accounts, max(size - found, 0)]
    reaches = np.clip(_from_class_up(chances.T), 0, 1)
    variance = (reaches * (1 - reaches)) @ accounts

    odds = mixture.odds_of_missing()[1:]
    lows, highs = np.stack([_bounds(_from_class_up(r), variance, odds) for r in replicates], 1)
    low, high = np.rint(lows.min(axis=0)), np.rint(highs.max(axis=0))
    blurred = bool(np.any(sightings.draws) and np.any(lows.max(axis=0) > highs.min(axis=0) + 1))
    # If the two fits disagree, the curve has a step that neither can place.
    reach = np.exp(mixture.bandwidth) if blurred else 1
    low = np.r_[low, 0][np.searchsorted(grid, np.floor(grid * reach))]
    high = high[np.searchsorted(grid, np.ceil(grid / reach), "right") - 1]
    curves = _tidy(_from_class_up(best), low, high, sightings, grid, population.high or np.inf)

    expected = (posterior @ degrees)[likelihood.row_of]
    each = np.where(sightings.exact, sightings.least, np.maximum(expected, sightings.least))
    mean = (degrees @ best + (each - expected) @ sightings.live) / best.sum()
    spread = accounts @ (chances @ degrees**2 - (chances @ degrees) ** 2) / best.sum() ** 2
    spread += max(np.var(degrees @ r / r.sum(axis=0)) for r in replicates)
    factor = reach * np.exp(min(_Z * np.sqrt(max(spread, 0)) / (mean or 1), 50))
    mean_degree = Interval(*map(rounded, (mean, mean / factor, mean * factor)))
    return HiddenFigures(grid, curves, mean_degree, each, blurred)


def _tidy(
    curve: Floats, low: Floats, high: Floats, sightings: Sightings, grid: Integers, most: float
) -> Floats:
    """Bounds that never rise, hold the estimate and a whole number, and respect what is certain."""
    curve = np.where(curve < 0.5, 0, curve.clip(1)).round(2)
    low = np.minimum.accumulate(np.minimum(low, np.floor(curve)))
    high = np.maximum.accumulate(np.maximum(high, np.ceil(curve))[::-1])[::-1]
    certain, exact = counts_at_least(sightings.least, grid), sightings.least[sightings.exact > 0]
    possible = most - len(exact) + counts_at_least(exact, grid)
    return np.clip([curve, low, high], certain, np.maximum(possible, certain))


def _from_class_up(by_class: Floats) -> Floats:
    """N(d) for each degree of the grid."""
    return np.cumsum(by_class[:0:-1], axis=0)[::-1]


def _bounds(replicates: Floats, variance: Floats, odds: Floats) -> Floats:
    """A normal lower bound, which can be 0. The upper is a gamma's, and allows for one account
    more than was found (Fay and Feuer, Statistics in Medicine, 1997).
    """
    from scipy.special import gammaincinv

    mean, variance = replicates.mean(axis=1), replicates.var(axis=1, ddof=1) + variance
    more = mean + odds + 1e-9
    scale = (variance + odds * (odds + 1) + 1e-12) / more
    return np.array([mean - _Z * np.sqrt(variance), scale * gammaincinv(more / scale, 0.975)])
