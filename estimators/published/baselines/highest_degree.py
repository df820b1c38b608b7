"""Look up everyone whom uniform accounts list (Avrachenkov et al., algorithm 4)."""

from ....adapters.contract import Network
from ...costs import Price
from ...estimate import Estimate
from .citations import BRAUTBAR
from .stepwise import PagedSettings, Stepwise
from .wave import next_list, wave_price, wave_refusal


class HighestDegree(Stepwise[PagedSettings]):
    Settings = PagedSettings
    citation = BRAUTBAR

    def __init__(self, settings: PagedSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._waiting: list[str] = []

    def refusal(self) -> str | None:
        return wave_refusal(self)

    def price(self) -> Price:
        return wave_price(self, self.settings.pages)

    async def advance(self, steps: int) -> None:
        ids = []
        for _ in range(steps):
            if self._waiting:
                ids.append(self._waiting.pop())
            else:
                self._waiting = (await next_list(self, self.settings.pages))[1] or []
        self.meet(await self.look_up(ids))
        self.size += steps

    def estimate(self) -> Estimate:
        bias = (
            "The top list is only the largest accounts on a few uniform accounts' lists. It is "
            "biased towards their interests, and most true hubs may be missing."
        )
        return Estimate(top=self.top_list.hubs, warnings=[bias, *self.gaps()])
