"""The curve N(d): how many accounts have degree d or more."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_GRID = np.unique([11**power // 10**power for power in range(459)])  # all that int64 holds
_ROUND = np.array([digit * 10**power for power in range(19) for digit in (1, 2, 5)])


def degree_grid(highest: float) -> NDArray[np.int64]:
    """Every distinct floor(1.1^i), from 1 to the first one past `highest`."""
    return _GRID[: np.count_nonzero(highest >= _GRID) + 1].copy()


def round_degrees(highest: float) -> NDArray[np.int64]:
    """1, 2, 5, 10, 20, 50 and so on, to the first one past `highest`."""
    return _ROUND[: np.count_nonzero(highest >= _ROUND) + 1].copy()


def counts_at_least(
    degrees: ArrayLike, grid: ArrayLike, weights: ArrayLike | None = None
) -> Floats:
    """For each degree of a rising grid, the total weight of the `degrees` that reach it."""
    grid = np.asarray(grid)
    reached = np.searchsorted(grid, degrees, side="right")
    per_step = np.bincount(reached, weights, minlength=len(grid) + 1)
    return np.cumsum(per_step[:0:-1], dtype=np.float64)[::-1]


def curve_h_index(degrees: NDArray[np.int64], counts: Floats) -> int:
    """The h-index of a curve that is given at every degree where it steps down."""
    return math.floor(np.minimum(degrees, counts).max(initial=0))


def curve_area(degrees: NDArray[np.int64], counts: Floats) -> float:
    """The sum of all degrees under such a curve."""
    return float(np.diff(degrees, prepend=0) @ counts)


def rounded(value: float) -> float:
    """Without the last bits, which depend on the order in which a sum was taken."""
    return float(f"{value:.9g}")


CLASS_GRID = degree_grid(2.0**62)  # fixed, so that a class means the same throughout a crawl
CLASS_FLOORS = np.r_[0, CLASS_GRID]
_SMALL_CLASSES = np.searchsorted(CLASS_GRID, np.arange(1 << 12), side="right")


def degree_classes(degrees: ArrayLike) -> NDArray[np.intp]:
    """Class 0 is degree 0, and each row of the curve begins a class."""
    degrees = np.asarray(degrees)
    if degrees.dtype.kind != "i" or degrees.size < len(_SMALL_CLASSES):
        return np.searchsorted(CLASS_GRID, degrees, side="right")
    # Nearly all are small, and a table is ten times as quick as the search.
    classes, large = _SMALL_CLASSES.take(degrees, mode="clip"), degrees >= len(_SMALL_CLASSES)
    classes[large] = np.searchsorted(CLASS_GRID, degrees[large], side="right")
    return classes


def nearness(classes: int, width: float) -> Floats:
    """A Gaussian kernel over the classes."""
    return np.exp(-0.5 * ((np.arange(classes)[:, None] - np.arange(classes)) / width) ** 2)
