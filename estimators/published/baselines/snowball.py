"""One-wave snowball: uniform accounts and all their neighbours (Eden et al., section 5.3).

An account of degree d is weighted by 1 / (d + 1), or 1/d if the network is bipartite, times the
population over the lists read. The last list, if unfinished, counts in part.
"""

import numpy as np

from ....adapters.contract import Network
from ...ccdh import Floats
from ...costs import Price
from .distribution import Distribution, DistributionSettings, Integers
from .wave import next_list, wave_price, wave_refusal


class Snowball(Distribution[DistributionSettings]):
    def __init__(self, settings: DistributionSettings, network: Network) -> None:
        super().__init__(settings, network)
        # An account is in the ball of each that lists it and, on one side, in its own.
        self._own = int(self.side is self.naming_side)
        self._waiting: list[str] = []
        self._balls = self._latest_size = 0

    def refusal(self) -> str | None:
        return wave_refusal(self) or self.needs_population()

    def price(self) -> Price:
        return wave_price(self, None).plus(Price() if self._own else self.population_price())

    async def advance(self, steps: int) -> None:
        ids = []
        for _ in range(steps):
            if not self._waiting:
                await self._roll_ball()
            if self._waiting:
                # In random order, so that a ball that the crawl leaves unfinished is a fair part.
                ids.append(self.dice.take(self._waiting))
        accounts = await self.look_up(ids)
        self.record(accounts, [self.inverse_degree(account, self._own) for account in accounts])
        self.size += len(ids)
        if not self._own:
            await self.learn_population(steps)

    def scale(self) -> float | None:
        return self.population(self.naming_side) / self._balls_done() / self.known_share()

    def bias(self) -> list[str]:
        return super().bias() or [
            f"The sample is the neighbours of only {self._balls:,} uniform accounts, so it is far "
            "less precise than its size suggests, and one long list can sway it."
        ]

    def chances(self, degrees: Floats, classes: Integers) -> Floats:
        """For `inverse`: that an account of each degree is observed in each class."""
        in_one_ball = np.minimum(1, (degrees + self._own) / self.population(self.naming_side))
        return np.eye(len(classes), len(degrees)) * (1 - (1 - in_one_ball) ** self._balls_done())

    async def _roll_ball(self) -> None:
        owner, listed = await next_list(self, None)
        if listed is not None:
            self._waiting = listed + [owner.id] * self._own
            self._latest_size = len(self._waiting)
            self._balls += 1

    def _balls_done(self) -> float:
        return self._balls - len(self._waiting) / max(1, self._latest_size)
