"""The papers' measures of a degree distribution, and of an estimate against the truth.

A distribution is a `Result`, its `ccdh`, or the degree of every account. See docs/compare.md.
`mean_error` and `worst_error` are our own summaries of the error of Eden et al. Bad input raises
`InputError`.
"""

import math
from collections.abc import Mapping
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

from .adapters.contract import InputError
from .crawler.evaluation.measure_inputs import Distribution, Ranking, curve_of, ranked_degrees
from .crawler.result import Result
from .estimators.ccdh import curve_h_index, degree_grid
from .estimators.estimate import Point
from .estimators.stats import hausdorff
from .estimators.stats import measures as _core
from .estimators.stats.curves import Curve

__all__ = [
    "degree_errors",
    "first_error_index",
    "h_index",
    "kolmogorov_smirnov",
    "mean_error",
    "recall",
    "relative_hausdorff",
    "relative_hausdorff_profile",
    "worst_error",
    "z_index",
]

_Profile = tuple[NDArray[np.int64], NDArray[np.float64]]


def relative_hausdorff(estimate: Distribution, truth: Distribution) -> float:
    """The least e such that each point of either N(d) has one of the other within a share e, in
    both degree and count. It is symmetric, and may exceed 1."""
    return hausdorff.distance(*_curves(estimate, truth))


def relative_hausdorff_profile(
    estimate: Distribution, truth: Distribution, epsilon: float = 0.1
) -> _Profile:
    """Degrees, and the least error in count at each when degrees may be off by `epsilon`."""
    if not isinstance(epsilon, Real) or not 0 <= epsilon < math.inf:
        raise InputError(f"epsilon is {epsilon!r}. Give a share of 0 or more, such as 0.1.")
    degrees, deltas = hausdorff.profile(*_curves(estimate, truth), epsilon)
    return degrees.astype(np.int64), deltas


def degree_errors(estimate: Distribution, truth: Distribution) -> _Profile:
    """The degrees floor(1.1^i), and the least e at each for which the estimate is (e, e)-close."""
    rows, true = _rows_and_truth(estimate, truth)
    errors = _core.degree_errors(rows, true)
    return degree_grid(math.inf)[: len(errors)], errors


def mean_error(estimate: Distribution, truth: Distribution) -> float:
    """The average of `degree_errors` up to the true top degree."""
    return _core.mean_error(*_rows_and_truth(estimate, truth))


def worst_error(estimate: Distribution, truth: Distribution) -> float:
    """The largest of `degree_errors`, also above the true top degree."""
    return _core.worst_error(*_rows_and_truth(estimate, truth))


def kolmogorov_smirnov(estimate: Distribution, truth: Distribution) -> float:
    """The widest gap between the two N(d) / N(1). It hardly sees the tail."""
    curves = _curves(estimate, truth)
    if not all(curve.at(1) > 0 for curve in curves):
        raise InputError("Kolmogorov-Smirnov needs an account of degree 1 or more on each side.")
    return _core.kolmogorov_smirnov(*curves)


def h_index(distribution: Distribution) -> int:
    """The largest d such that at least d accounts have degree d or more."""
    if (told := _told(distribution, "h_index")) is not None:
        return round(told)
    curve = curve_of(distribution, "the distribution")
    return curve_h_index(curve.degrees.astype(np.int64), curve.counts)


def z_index(distribution: Distribution) -> float:
    """The least sqrt(d N(d)) over the degrees that some account reaches."""
    if (told := _told(distribution, "z_index")) is not None:
        return float(told)
    curve = curve_of(distribution, "the distribution")
    return math.sqrt(min((curve.degrees * curve.counts)[curve.counts > 0], default=0))


def recall(estimate: Ranking, truth: Ranking | Mapping[object, int], k: int = 100) -> float:
    """The share of the true top k among the first k reported. Equal degrees are alike."""
    if not isinstance(k, Integral) or k < 1:
        raise InputError(f"k is {k!r}. Give a whole number of 1 or more.")
    reported, true = ranked_degrees(estimate, truth)
    if len(true) < k:
        raise InputError(
            f"the truth has only {len(true):,} accounts, so its top {k:,} is unknown. Lower k."
        )
    return _core.recall(reported, true, k) / k


def first_error_index(estimate: Ranking, truth: Ranking | Mapping[object, int]) -> int:
    """The rank of the biggest account that the estimate lacks, or one past the shorter list."""
    return _core.first_error_index(*ranked_degrees(estimate, truth))


def _curves(estimate: Distribution, truth: Distribution) -> tuple[Curve, Curve]:
    return curve_of(estimate, "the estimate"), curve_of(truth, "the truth")


def _rows_and_truth(estimate: Distribution, truth: Distribution) -> tuple[list[Point], Curve]:
    curve, true = _curves(estimate, truth)
    grid = degree_grid(curve.top)
    return list(map(Point, grid.tolist(), curve.at(grid).tolist())), true


def _told(distribution: Distribution, name: str) -> float | None:
    """A method works its indexes out from its whole sample, which says more than its rows."""
    figure = distribution.summary.get(name) if isinstance(distribution, Result) else None
    return figure.estimate if figure else None
