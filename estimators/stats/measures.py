"""The measures by which the papers describe a degree distribution and score an estimate."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..ccdh import degree_grid
from ..estimate import Point
from . import hausdorff
from .curves import Curve

_HALVINGS = 40


def h_index(degrees: ArrayLike) -> int:
    """The largest d such that at least d accounts have degree d or more (Eden et al., 1.4)."""
    falling = np.sort(degrees)[::-1]
    return int(np.count_nonzero(falling >= np.arange(1, len(falling) + 1)))


def z_index(degrees: ArrayLike) -> float:
    """The least sqrt(d N(d)) over the d >= 1 that some account reaches (Eden et al., 1.5)."""
    values, counts = np.unique(degrees, return_counts=True)
    values, counts = values[values > 0], counts[values > 0]
    if not len(values):
        return 0.0
    # N is level between two degrees that occur, so the product is least just past the lower one.
    lowest = np.concatenate(([1], values[:-1] + 1))
    return float(np.sqrt((lowest * np.cumsum(counts[::-1])[::-1]).min()))


def degree_errors(ccdh: Sequence[Point], degrees: ArrayLike | Curve) -> NDArray[np.float64]:
    """alpha(d): the least e in [0, 1] with (1-e) N((1+e)d) <= estimate(d) <= (1+e) N((1-e)d).

    It is given for each d = floor(1.1^i) up to the first past both the true top degree and the
    last degree at which the estimate counts anybody. A missing row counts as 0.
    """
    truth = _curve(degrees)
    counts = {point.degree: point.count for point in ccdh if point.count}
    grid = degree_grid(max([truth.top, *counts]))
    estimates = np.array([counts.get(degree, 0.0) for degree in grid.tolist()])

    def holds(error: NDArray[np.float64]) -> NDArray[np.bool_]:
        fewest = (1 - error) * truth.at(np.ceil((1 + error) * grid))
        most = (1 + error) * truth.at(np.ceil((1 - error) * grid))
        return (fewest <= estimates) & (estimates <= most)

    # Both bounds only widen as e grows, so bisection finds the least.
    low = np.zeros(len(grid))
    high = np.where(holds(low), 0.0, 1.0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = holds(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


def mean_error(ccdh: Sequence[Point], degrees: ArrayLike | Curve) -> float:
    """The average of alpha(d) up to the true top degree."""
    truth = _curve(degrees)
    return float(degree_errors(ccdh, truth)[: len(scored_degrees(truth))].mean())


def scored_degrees(truth: Curve) -> NDArray[np.int64]:
    """Those over which the mean error is taken."""
    return degree_grid(max(truth.top, 1))[:-1]


def worst_error(ccdh: Sequence[Point], degrees: ArrayLike | Curve) -> float:
    """The largest alpha(d), also where the estimate invents accounts above the top degree."""
    return float(degree_errors(ccdh, degrees).max())


def relative_hausdorff(ccdh: Sequence[Point], degrees: ArrayLike | Curve) -> float:
    """The least e such that each point of either curve has one of the other within e, in both
    degree and count. Rows at every whole degree give the paper's figure; fewer are scored alone.
    """
    return hausdorff.distance(Curve.of_rows(ccdh), _curve(degrees))


def kolmogorov_smirnov(one: Curve, other: Curve) -> float:
    """The widest gap between the two N(d) / N(1), where both are known (Simpson et al., 4.1)."""
    degrees = hausdorff.shared_degrees(one, other)
    return float(np.abs(one.at(degrees) / one.at(1) - other.at(degrees) / other.at(1)).max())


def recall(reported_true_degrees: ArrayLike, degrees: ArrayLike, k: int = 100) -> int:
    """How many of the first k reported hubs have at least the true k-th degree."""
    top_list = np.sort(degrees)[::-1][:k]
    if not len(top_list):
        return 0
    return int(np.count_nonzero(np.asarray(reported_true_degrees)[:k] >= top_list[-1]))


def first_error_index(reported_true_degrees: ArrayLike, degrees: ArrayLike) -> int:
    """The rank of the biggest account that is missing from a list (Avrachenkov et al., 4).

    Accounts of equal degree stand for each other. With none missing, it is one past the end.
    """
    found, top_list = (np.sort(each)[::-1] for each in (reported_true_degrees, degrees))
    length = min(len(found), len(top_list))
    missed = np.flatnonzero(found[:length] < top_list[:length])
    return int(missed[0] if len(missed) else length) + 1


def _curve(degrees: ArrayLike | Curve) -> Curve:
    return degrees if isinstance(degrees, Curve) else Curve.of_degrees(degrees)
