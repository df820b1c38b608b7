"""The head estimate of Simpson et al.: exact degrees of a uniform sample of accounts."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..ccdh import counts_at_least, degree_grid, rounded
from ..estimate import Point
from .keys import KEY_RANGE, NO_KEYS, Keys, totals

ENOUGH = 50  # sampled accounts, for the head to be trusted at a degree (algorithm 3, line 6)


class Head:
    """Counts the `capacity` smallest keys, with or without deletions.

    The limit on keys only falls, so whoever is held was counted from their first edge. The first
    key left out gives the rate, which makes count / rate unbiased without knowing n.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.limit = KEY_RANGE  # keys under it are sampled
        self.keys: Keys = NO_KEYS  # rising
        self.degrees: NDArray[np.int64] = np.empty(0, np.int64)  # 0 if all its edges were deleted

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def rate(self) -> float:
        return self.limit / KEY_RANGE

    @property
    def complete(self) -> bool:
        """Whether every account is held, so that nothing is estimated."""
        return self.limit == KEY_RANGE

    def update(self, keys: Keys, signs: NDArray[np.integer] | None = None) -> None:
        chosen = np.flatnonzero(keys <= np.uint64(self.limit - 1))
        if len(chosen):
            amounts = np.ones(len(chosen), np.int64) if signs is None else signs[chosen]
            self._add(keys[chosen], amounts)

    def merge(self, other: "Head") -> None:
        self.limit = min(self.limit, other.limit)
        self._add(other.keys, other.degrees)

    def _add(self, keys: Keys, amounts: NDArray[np.integer]) -> None:
        keys, amounts = totals(keys, amounts)
        spots = self.keys.searchsorted(keys)
        new = spots == self.keys.searchsorted(keys, side="right")
        degrees = self.degrees.copy()
        degrees[spots[~new]] += amounts[~new]
        degrees = np.insert(degrees, spots[new], amounts[new])
        keys = np.insert(self.keys, spots[new], keys[new])
        if len(keys) > self.capacity:
            self.limit = min(self.limit, int(keys[self.capacity]))
        kept = np.count_nonzero(keys <= np.uint64(self.limit - 1))
        self.keys, self.degrees = keys[:kept].copy(), degrees[:kept].copy()

    def counts(self, grid: ArrayLike) -> NDArray[np.float64]:
        """N(d) at each degree of a rising grid."""
        return counts_at_least(self.degrees, grid) / self.rate

    def threshold(self) -> int:
        """The paper's d_thr: the largest degree that enough sampled accounts reach, or 0."""
        return max(0, int(np.sort(self.degrees)[-ENOUGH])) if len(self) >= ENOUGH else 0

    def joined(
        self,
        degrees: ArrayLike,
        weights: ArrayLike | None = None,
        threshold: float | None = None,
        grid: NDArray[np.int64] | None = None,
    ) -> list[Point]:
        """The head's curve up to the threshold, and above it that of a tail's weighted degrees.

        A complete head is the true answer, and needs no tail.
        """
        if self.complete:
            grid = degree_grid(self.degrees.max(initial=0))
            exact = zip(grid.tolist(), self.counts(grid).tolist(), strict=True)
            return [Point(degree, count, count, count) for degree, count in exact]
        threshold = self.threshold() if threshold is None else threshold
        highest = max(np.max(degrees, initial=0), min(threshold, self.degrees.max(initial=0)))
        grid = degree_grid(highest) if grid is None else grid
        tail = counts_at_least(degrees, grid, weights)
        # The two estimates need not meet, but N(d) cannot rise.
        counts = np.minimum.accumulate(np.where(grid <= threshold, self.counts(grid), tail))
        return [Point(d, rounded(n)) for d, n in zip(grid.tolist(), counts.tolist(), strict=True)]
