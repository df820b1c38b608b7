"""Vertex sampling: uniform accounts, scaled up (Eden et al., section 5.3)."""

import numpy as np
from scipy.special import betaincinv

from ...ccdh import Floats, counts_at_least
from ...costs import Price
from ...needs import needs_uniform
from .distribution import Distribution, DistributionSettings, Integers, Weighted

_TAIL = 0.025


class Vertex(Distribution[DistributionSettings]):
    def refusal(self) -> str | None:
        return needs_uniform(self.capabilities, self.side) or self.needs_told_degrees()

    def price(self) -> Price:
        return self.prices.vertex(self.side).plus(self.prices.degree(self.measured))

    async def advance(self, steps: int) -> None:
        drawn = await self.network.random_vertices(self.side, "vertex", steps)
        self.record(await self.look_up([account.id for account in drawn]), [1] * steps)
        self.size += steps

    def weighted(self) -> Weighted:
        return self.as_if_uniform(self.degrees)

    def bounds(self, grid: Integers) -> list[tuple[float, float]] | None:
        """Clopper-Pearson bounds on the share, times the population's own."""
        hits = counts_at_least(self.degrees, grid)
        misses = len(self.degrees) - hits
        lows = np.where(hits > 0, betaincinv(np.maximum(hits, 1), misses + 1, _TAIL), 0)
        highs = np.where(misses > 0, betaincinv(hits + 1, np.maximum(misses, 1), 1 - _TAIL), 1)
        size = self.network.population(self.side)
        if size.low is None or size.high is None:
            return None
        return list(zip(lows * size.low, highs * size.high, strict=True))

    def bias(self) -> list[str]:
        return [
            "Random draws miss the biggest accounts: the curve ends at degree "
            f"{max(self.degrees, default=0):,}, and larger accounts may well exist."
        ]

    def chances(self, degrees: Floats, classes: Integers) -> Floats:
        """For `inverse`: that an account of each degree is observed in each class."""
        return np.eye(len(classes), len(degrees)) * len(self.collected) / self.population(self.side)
