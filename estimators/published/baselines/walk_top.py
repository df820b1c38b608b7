"""The largest accounts on a random walk with jumps (Avrachenkov et al., algorithm 2).

`alpha` defaults to the mean number of links, as the walk's authors advise. With a budget, this is
the paper's strict form, except that it reads only the page that it needs. With `samples` alone, it
is the relaxed form.
"""

from pydantic import Field, PositiveFloat

from ....adapters.contract import Network
from ...costs import Price
from ...estimate import Estimate
from .citations import WALK_TOP
from .links import Links, Place
from .stepwise import StepSettings, Stepwise

_PAPER_ALPHA = 100


class WalkTopSettings(StepSettings):
    alpha: PositiveFloat | None = Field(
        None, description="It jumps with chance alpha / (alpha + degree). Else the mean degree."
    )


class WalkTop(Stepwise[WalkTopSettings]):
    Settings = WalkTopSettings
    citation = WALK_TOP

    def __init__(self, settings: WalkTopSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._links = Links(self)
        self._place: Place | None = None

    def refusal(self) -> str | None:
        return self._links.refusal()

    def price(self) -> Price:
        return self._links.price(self._alpha() / (self._alpha() + self._links.mean_links()))

    async def advance(self, steps: int) -> None:
        alpha, visited = self._alpha(), []
        for _ in range(steps):
            left, place = self._place, None
            if left and self.dice.roll() < left.links / (left.links + alpha):
                (place,) = await self._links.hops([left])
            self._place = place or (await self._links.starts(1))[0]
            visited.append(self._place)
        self.meet([place.account for place in visited if place.side is self.side])
        self.size += steps

    def estimate(self) -> Estimate:
        bias = (
            "The top list is only the largest accounts that the walk visited. It is biased "
            "towards those with many links either way, and most true hubs may be missing."
        )
        return Estimate(top=self.top_list.hubs, warnings=[bias, *self.gaps()])

    def _alpha(self) -> float:
        frame = self.capabilities.frames[self._links.home]
        told = self.capabilities.edges and frame.population
        return self.settings.alpha or (self._links.mean_links() if told else _PAPER_ALPHA)
