"""A random walk that jumps to a uniform account with a fixed chance (Eden et al., section 5.3).

Its long-run chances are PageRank, which degrees do not tell. But the walk is reversible, so k hops
from a uniform start s, a visit to v weighted by links(s) / links(v) counts every account equally.

These weights are ours. At a dead end, the walk jumps.
"""

from dataclasses import dataclass

from pydantic import Field

from ....adapters.contract import Network
from ...costs import Price
from .distribution import DistributionSettings
from .links import Place
from .walking import Walking


class JumpWalkSettings(DistributionSettings):
    jump: float = Field(0.15, gt=0, lt=1, description="The chance of a jump at each step.")


@dataclass
class _Stretch:
    """The steps from one jump to the next."""

    steps: int = 0
    place: Place | None = None
    start_links: int = 0

    def weight(self, place: Place) -> float:
        return self.start_links / max(1, place.links)


class JumpWalk(Walking[JumpWalkSettings]):
    Settings = JumpWalkSettings

    def __init__(self, settings: JumpWalkSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._latest = _Stretch()

    def price(self) -> Price:
        return self.links.price(self.settings.jump)

    async def advance(self, steps: int) -> None:
        stretches = [self._latest]
        for _ in range(steps):
            if self.dice.roll() < self.settings.jump:
                stretches.append(_Stretch())
            stretches[-1].steps += 1
        self._latest = stretches[-1]
        # Stretches are independent, so they go side by side and share look-ups.
        while stretches := [stretch for stretch in stretches if stretch.steps]:
            await self._step(stretches)
        self.record_visits()

    async def _step(self, stretches: list[_Stretch]) -> None:
        placed = [(stretch, stretch.place) for stretch in stretches if stretch.place]
        reached = await self.links.hops([place for _, place in placed])
        for (stretch, left), place in zip(placed, reached, strict=True):
            stretch.place = place
            if place:
                self.depart(left, stretch.weight(left))
        stranded = [stretch for stretch in stretches if not stretch.place]
        for stretch, place in zip(stranded, await self.start(len(stranded)), strict=True):
            stretch.place, stretch.start_links = place, place.links
        for stretch in stretches:
            assert stretch.place
            self.visit(stretch.place, stretch.weight(stretch.place))
            stretch.steps -= 1
