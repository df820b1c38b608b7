"""Forest fire: each burning account lights a geometric number of its unburnt neighbours.

That number has mean p / (1 - p) for p = `burn`, whose default is ours. For in-degree, the fire
follows whom accounts follow; for out-degree, the reverse.
"""

import math
from collections import deque

from pydantic import Field

from ....adapters.contract import Account, Direction, Network, Side
from ...costs import Price
from ...needs import needs_lists, needs_uniform
from .citations import FOREST_FIRE
from .distribution import FAVOURS_HUBS, Distribution, DistributionSettings, Weighted


class ForestFireSettings(DistributionSettings):
    burn: float = Field(0.7, gt=0, lt=1, description="p: a mean of p / (1 - p) neighbours burn.")


class ForestFire(Distribution[ForestFireSettings]):
    Settings = ForestFireSettings
    citation = FOREST_FIRE

    def __init__(self, settings: ForestFireSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._lit: deque[tuple[Side, str]] = deque()  # chosen, and not yet in the sample
        self._burning: deque[tuple[Side, str]] = deque()  # in the sample, and yet to spread

    def refusal(self) -> str | None:
        capabilities = self.capabilities
        need = needs_uniform(capabilities, self.side) or needs_lists(capabilities, self.naming)
        return need or needs_lists(capabilities, self._way(self.side)) or self.needs_told_degrees()

    def steps_per_sample(self) -> float:
        return 1 + min(1, (1 - self.settings.burn) / self.settings.burn)

    def price(self) -> Price:
        steps = self.steps_per_sample()
        spreading = self.prices.list(self.naming, None).times(steps - 1)
        return spreading.plus(self.prices.degree(self.measured)).times(1 / steps)

    async def advance(self, steps: int) -> None:
        ids = []
        for _ in range(steps):
            if not (self._lit or self._burning):
                (spark,) = await self.network.random_vertices(self.side, "fire", 1)
                self._light(self.side, spark.id)
            if self._lit:
                side, key = self._lit.popleft()
                self._burning.append((side, key))
                ids += [key] if side is self.side else []
                self.size += 1
            elif self._burning:
                await self._spread(*self._burning.popleft())
        self.record(await self.look_up(ids), [1] * len(ids))

    def weighted(self) -> Weighted:
        return self.as_if_uniform(self.degrees)

    def bias(self) -> list[str]:
        return [f"{FAVOURS_HUBS} A fire's chances are unknown, so `reweight` cannot correct it."]

    def _way(self, side: Side) -> Direction:
        return self.naming if side is self.naming_side else self.measured

    def _light(self, side: Side, key: str) -> None:
        if (side, key) not in self.met:
            self.met.add((side, key))
            self._lit.append((side, key))

    async def _spread(self, side: Side, key: str) -> None:
        count = int(math.log(self.dice.roll()) / math.log(self.settings.burn))
        if not count:
            return
        (listed,) = await self.read([Account(key)], self._way(side))
        far_side = self.side if side is self.naming_side else self.naming_side
        unburnt = [other for other in listed.ids if (far_side, other) not in self.met]
        for _ in range(min(count, len(unburnt))):
            self._light(far_side, self.dice.take(unburnt))
