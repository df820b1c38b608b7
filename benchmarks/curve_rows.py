"""An estimated curve beside the truth, row by row."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from fullsize.network import Floats, Integers
from fullsize.truth import GRID
from numpy.typing import NDArray

from netcensus import Result

FILLED = 100  # the smallest true count at which a relative error is scored


@dataclass(frozen=True)
class CurveRows:
    """A missing count or bound is NaN."""

    degree: Integers
    true: Integers
    count: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, result: Result, truth: Integers) -> Self:
        """`truth` is N(d) on GRID. Past its end, a curve says 0, up to its last upper bound."""
        given = {row.degree: (row.count, row.low, row.high) for row in result.ccdh}
        past = (0, 0, result.ccdh[-1].high) if result.ccdh else (None, None, None)
        kept = (truth > 0) | np.isin(GRID, list(given))
        rows = np.array([given.get(d, past) for d in GRID[kept].tolist()], float).reshape(-1, 3)
        return cls(GRID[kept], truth[kept], *rows.T)

    @property
    def filled(self) -> NDArray[np.bool_]:
        return self.true >= FILLED

    @property
    def bounded(self) -> NDArray[np.bool_]:
        return np.isfinite(self.high - self.low)

    @property
    def counted(self) -> NDArray[np.bool_]:
        return self.low == self.high

    def holds(self, slack: float = 1e-6) -> NDArray[np.bool_]:
        return (self.low <= self.true + slack) & (self.true - slack <= self.high)

    @property
    def error(self) -> float:
        """The mean of |estimate / truth - 1| over the filled rows."""
        return mean(np.abs(self.count[self.filled] / self.true[self.filled] - 1))

    @property
    def half_width(self) -> float:
        """The median of half the interval over the truth, on the filled rows."""
        rows = self.filled & self.bounded
        widths = (self.high[rows] - self.low[rows]) / 2 / self.true[rows]
        return float(np.median(widths)) if rows.any() else np.nan


def mean(values: object) -> float:
    """Of those that are not NaN, or NaN if there are none."""
    known = np.asarray(values, float)
    known = known[~np.isnan(known)]
    return float(known.mean()) if len(known) else np.nan


def shown(value: float, style: str) -> str:
    return "" if np.isnan(value) else format(value, style)
