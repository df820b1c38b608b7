"""N(d) at every whole degree, kept as its corners, so that a top degree of millions is free."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..ccdh import Floats, degree_grid
from ..estimate import Point

_CLIFF = 1.5  # over one step of the grid, N(d) of a power law falls by about 1.1 to 1.2


@dataclass(frozen=True)
class Curve:
    """Straight between its corners. The last corner is at 0, where the curve then stays."""

    degrees: Floats
    counts: Floats
    complete: bool  # known between the corners too, rather than interpolated

    @classmethod
    def of_degrees(cls, degrees: ArrayLike) -> "Curve":
        values, times = np.unique(degrees, return_counts=True)
        corners = np.unique(np.concatenate(([1.0], values[values > 0], values + 1)))
        reaching = np.append(np.cumsum(times[::-1])[::-1], 0.0)
        return cls(corners, reaching[values.searchsorted(corners)], complete=True)

    @classmethod
    def of_rows(cls, ccdh: Sequence[Point]) -> "Curve":
        rows = {point.degree: point.count for point in ccdh if point.degree > 0}
        last = max(rows, default=0)
        if rows.get(last, 1):
            rows[last + 1 if len(rows) == last else int(degree_grid(last)[-1])] = 0
        degrees, counts = np.array(sorted(rows.items()), dtype=np.float64).T.copy()
        return cls(degrees, counts, complete=False)

    @property
    def end(self) -> float:
        return float(self.degrees[-1])

    @property
    def top(self) -> float:
        """The highest corner that counts anybody, or 0."""
        return float(self.degrees[self.counts > 0].max(initial=0))

    def at(self, degrees: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(degrees), self.degrees, self.counts))

    def knows(self, degrees: Floats) -> NDArray[np.bool_]:
        return self.complete | (degrees >= self.end) | np.isin(degrees, self.degrees)

    def with_cliffs(self) -> "Curve":
        """A steep fall between two rows as one step, halfway. It is likely a single account of
        great weight, and a slope would pass through counts that were never estimated."""
        before, after = self.counts[:-1], self.counts[1:]
        steep = np.flatnonzero((before >= _CLIFF * after) & (before > 0))
        edges = (self.degrees[steep] + self.degrees[steep + 1]) // 2
        degrees, first = np.unique(np.r_[self.degrees, edges, edges + 1], return_index=True)
        return Curve(degrees, np.r_[self.counts, before[steep], after[steep]][first], True)

    def slopes(self) -> Iterator[tuple[Floats, Floats]]:
        """The corners of each stretch that only falls or only rises, as an estimate may."""
        steps = np.sign(np.diff(self.counts))
        moving = np.flatnonzero(steps)
        turns = moving[1:][np.diff(steps[moving]) != 0]
        for first, last in pairwise([0, *turns.tolist(), len(steps)]):
            yield self.degrees[first : last + 1], self.counts[first : last + 1]
