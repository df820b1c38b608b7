"""Frontier sampling: of several walkers, one moves, chosen by degree (Ribeiro and Towsley).

A visit is weighted by 1 / links. At a dead end, a walker steps back or starts afresh. The default
number of walkers is ours.
"""

from bisect import bisect
from itertools import accumulate

from pydantic import Field, PositiveInt

from ....adapters.contract import Network
from ...costs import Price
from .citations import FRONTIER
from .distribution import DistributionSettings
from .links import Place
from .walking import Walking


class FrontierSettings(DistributionSettings):
    walkers: PositiveInt = Field(50, le=10_000, description="How many walk at once.")


class Frontier(Walking[FrontierSettings]):
    Settings = FrontierSettings
    citation = FRONTIER

    def __init__(self, settings: FrontierSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._places: list[Place] = []
        self._previous: list[Place | None] = []

    def price(self) -> Price:
        return self.links.price(0)

    async def advance(self, steps: int) -> None:
        while steps:
            if missing := min(steps, self.settings.walkers - len(self._places)):
                await self._place_walkers(missing)
            else:
                await self._move()
            steps -= missing or 1
        self.record_visits()

    async def _place_walkers(self, count: int) -> None:
        started = await self.start(count)
        self.meet([place.account for place in started if place.side is self.side])
        linked = [place for place in started if place.links]
        self._places += linked
        self._previous += [None] * len(linked)

    async def _move(self) -> None:
        reach = list(accumulate(max(1, place.links) for place in self._places))
        walker = bisect(reach, self.dice.roll() * reach[-1])
        left, previous = self._places[walker], self._previous[walker]
        (place,) = await self.links.hops([left])
        if place:
            self._places[walker], self._previous[walker] = place, left
            self.depart(left, 1 / left.links)
            self.visit(place, 1 / max(1, place.links))
        elif previous:
            # As if the hop to a hidden list had been a loop, which keeps links equally likely.
            self._places[walker], self._previous[walker] = previous, None
        else:
            del self._places[walker], self._previous[walker]
