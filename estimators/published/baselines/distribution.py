"""From a sample of accounts to the curve: scaled as the papers do, or reweighted."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ....adapters.contract import Account, Interval, Network, Side
from ...ccdh import counts_at_least, curve_area, curve_h_index, degree_grid, rounded
from ...costs import Price
from ...estimate import Estimate, Hub, Point
from ...needs import needs_uniform
from .citations import EDEN
from .stepwise import StepSettings, Stepwise

Integers = NDArray[np.int64]
Weighted = tuple[Sequence[int], Sequence[float]]  # degrees, and how many accounts each stands for

_PER_DRAW = 4  # steps for each uniform draw that serves only to size the population
FAVOURS_HUBS = (
    "This estimate is biased: the sample favours accounts of high degree and is scaled as if it "
    "were uniform, so the tail is too high, often many times over."
)


class DistributionSettings(StepSettings):
    reweight: bool = Field(
        True, description="Correct the sample's bias where that can be done. False is the papers'."
    )


SettingsT = TypeVar("SettingsT", bound=DistributionSettings)


class Distribution(Stepwise[SettingsT]):
    Settings = DistributionSettings
    citation = EDEN

    def __init__(self, settings: SettingsT, network: Network) -> None:
        super().__init__(settings, network)
        self.collected: dict[str, int] = {}  # each distinct account's degree
        self.degrees: list[int] = []  # with repeats, like `weights`
        self.weights: list[float] = []
        self._outside_frame = 0

    def scale(self) -> float | None:
        """What turns the weights into numbers of accounts. None until the sample can tell."""
        return self.population(self.side) / sum(self.weights)

    def bias(self) -> list[str]:
        if self.settings.reweight:
            return []
        return [f"{FAVOURS_HUBS} Leave out `reweight: false` to correct it."]

    def weighted(self) -> Weighted:
        if not self.settings.reweight:
            return self.as_if_uniform(list(self.collected.values()))
        scale = self.scale() if any(self.weights) else None
        return (self.degrees, [scale * weight for weight in self.weights]) if scale else ([], [])

    def bounds(self, grid: Integers) -> list[tuple[float, float]] | None:
        return None

    def top(self) -> Sequence[Hub]:
        return self.top_list.hubs

    def estimate(self) -> Estimate:
        return self.estimate_from(self.weighted(), self.bias())

    def estimate_from(self, weighted: Weighted, bias: list[str], bounded: bool = True) -> Estimate:
        degrees, weights = weighted
        top, warnings = self.top(), self.gaps()
        if top:
            warnings.append("This method does not search for hubs: the top list is those it met.")
        if not degrees:
            nothing = "The sample holds too little to scale up, so there is no estimate."
            return Estimate(top=top, warnings=[nothing, *warnings])
        grid = degree_grid(max(degrees))
        steps = np.union1d(grid, np.maximum(degrees, 1)).astype(np.int64)
        curve = counts_at_least(degrees, steps, weights)
        summary = {}
        if population := self.population(self.side):
            curve = np.minimum(curve, population)
            summary["mean_degree"] = Interval(rounded(curve_area(steps, curve) / population))
        summary["h_index"] = Interval(curve_h_index(steps, curve.round(6)))
        counts = curve[np.searchsorted(steps, grid)]
        bounds = (self.bounds(grid) if bounded else None) or [()] * len(grid)
        points = [
            Point(int(degree), rounded(count), *map(rounded, pair))
            for degree, count, pair in zip(grid, counts, bounds, strict=True)
        ]
        return Estimate(points, top, summary=summary, warnings=bias + warnings)

    def population(self, side: Side) -> float:
        return self.network.population(side).estimate or 0

    def as_if_uniform(self, degrees: Sequence[int]) -> Weighted:
        each = self.population(self.side) / max(1, len(degrees))
        return (degrees, [each] * len(degrees)) if each else ([], [])

    def needs_population(self) -> str | None:
        """The papers' scaling multiplies shares by the measured side's size."""
        if self.settings.reweight:
            return None
        need = needs_uniform(self.capabilities, self.side)
        return need and f"the population to scale by, and so {need}"

    async def learn_population(self, steps: int) -> None:
        """For the papers' scaling, where nothing else draws from the measured side."""
        if self.population_price().cost.requests:
            await self.network.random_vertices(self.side, "population", -(-steps // _PER_DRAW))

    def population_price(self) -> Price:
        frame = self.capabilities.frames.get(self.side)
        if self.settings.reweight or not frame or frame.population or frame.all_live:
            return Price()
        return (
            self.prices.vertex(self.side)
            .plus(self.prices.degree(self.measured))
            .times(1 / _PER_DRAW)
        )

    def record(self, accounts: Sequence[Account | None], weights: Sequence[float]) -> None:
        self.meet(accounts)
        for account, weight in zip(accounts, weights, strict=True):
            if account and (degree := account.degree(self.measured)) is not None:
                self.collected[account.id] = degree
                self.degrees.append(degree)
                self.weights.append(weight)
                self._outside_frame += bool(weight) and not account.in_frame

    def inverse_degree(self, account: Account | None, plus: int = 0) -> float:
        # A stale count may be 0 for an account that a list has just named.
        return 1 / max(1, plus + (account.degree(self.measured) or 0)) if account else 0

    def known_share(self) -> float:
        return len(self.degrees) / (len(self.degrees) + self.unknown_degrees)

    def gaps(self) -> list[str]:
        found = super().gaps()
        if self._outside_frame:
            found.append(
                f"{self._outside_frame / len(self.degrees):.0%} of the sample lies outside the "
                "frame. The curve is right only if the frame is a random part of the network."
            )
        return found
