"""What all baselines share: one kind of step, repeated until the sample or the budget ends."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import TypeVar

from pydantic import Field, PositiveInt

from ....adapters.contract import Account, Direction, Neighbors, Network, Side
from ...base import Allowance, Cost, Finished, Method, MethodSettings, Outlook, Plan
from ...costs import Price, Prices, round_size, unit_cost
from ...needs import EXACT_DEGREES, needs_degrees
from ...stats.list_tally import ListTally
from ...stats.top_list import TopList
from .dice import Dice

_FIRST_STEPS = 8  # few, as one step to a hub can cost many times the guess
_CHEAP_ROUND = 3  # requests
_IDLE_STEPS = 500  # in a row that meet no one new, before a network is called exhausted
_IDLE_PER_ACCOUNT = 3  # and for each account met, since the last ones are slow to come up


class StepSettings(MethodSettings):
    samples: PositiveInt | None = Field(None, description="The sample size. Else the budget's.")


class PagedSettings(StepSettings):
    pages: PositiveInt = Field(1, description="How many pages of each list to read.")


SettingsT = TypeVar("SettingsT", bound=StepSettings)


class Stepwise(Method[SettingsT]):
    """A step costs a few queries at most, and adds at most one to `size`."""

    def __init__(self, settings: SettingsT, network: Network) -> None:
        super().__init__(settings, network)
        self.side = self.capabilities.owner_side(self.measured)
        self.naming_side = self.capabilities.owner_side(self.naming)
        self.prices = Prices(self.capabilities)
        self.dice = Dice(network, settings.name)
        self.top_list = TopList(self.measured, settings.top)
        self.size = 0
        self.met: set[tuple[Side, str]] = set()
        self.ended = False  # there is nowhere left to go
        self.lists = ListTally()
        self.unknown_degrees = 0
        self._steps = self._idle = 0

    @abstractmethod
    def price(self) -> Price:
        """Of one step."""

    @abstractmethod
    async def advance(self, steps: int) -> None: ...

    def steps_per_sample(self) -> float:
        return 1

    def needs_budget(self) -> bool:
        return self.settings.samples is None

    def share_done(self) -> float | None:
        return self.size / self.settings.samples if self.settings.samples else None

    def outlook(self, allowance: Allowance) -> Outlook:
        price = self.price().times(self.steps_per_sample())
        size = self.settings.samples or allowance.fits(price.cost)
        return price.times(size).outlook(
            f"A sample of about {size:,.0f}. Accounts and lists that come up twice are free."
        )

    def plan(self, allowance: Allowance) -> Plan | Finished:
        wanted = (self.settings.samples or math.inf) - self.size
        if wanted <= 0:
            return Finished("sample")
        if self.ended or self._idle >= max(_IDLE_STEPS, _IDLE_PER_ACCOUNT * len(self.met)):
            return Finished("exhausted")
        if allowance.fits(Cost(1, 1)) < 1:
            return Finished()
        batch = self.prices.batch(self.measured)
        cost = unit_cost(allowance, "steps", self.price().cost)
        affordable = allowance.fits(cost)
        if batch > affordable / 2 and batch * cost.requests > _CHEAP_ROUND:
            batch = 1  # filling it would stake all that is left on one round
        steps = round_size(wanted, affordable, self._steps, batch)
        return {"steps": max(1, min(steps, max(_FIRST_STEPS, 3 * self._steps)))}

    async def play(self, plan: Plan) -> None:
        before = self._progress()
        await self.advance(plan["steps"])
        self._steps += plan["steps"]
        self._idle = 0 if self._progress() > before else self._idle + plan["steps"]

    def needs_told_degrees(self, *directions: Direction) -> str | None:
        if self.settings.hidden_degrees:
            return EXACT_DEGREES
        needs = (needs_degrees(self.capabilities, way) for way in (self.measured, *directions))
        return next(filter(None, needs), None)

    async def look_up(self, ids: Sequence[str]) -> list[Account | None]:
        return await self.network.degrees(ids, self.measured) if ids else []

    async def read(
        self, owners: Sequence[Account], direction: Direction, pages: int | None = None
    ) -> list[Neighbors]:
        lists = await self.network.lists(owners, direction, pages)
        for listed in lists:
            self.lists.note(listed)
        return lists

    def meet(self, accounts: Sequence[Account | None]) -> None:
        """Accounts of the measured side, as looked up."""
        live = [account for account in accounts if account]
        self.met.update((self.side, account.id) for account in live)
        self.unknown_degrees += sum(account.degree(self.measured) is None for account in live)
        self.top_list.meet(live)

    def gaps(self) -> list[str]:
        """Warnings about what the sample lacks."""
        found = []
        if self.lists.hidden:
            found.append(
                f"{self.lists.hidden:,} of the lists tried were hidden. They were passed over, "
                "which assumes that they are like the others."
            )
        if self.lists.cut:
            found.append(
                f"{self.lists.cut:,} lists were read only in part. A list's start is no random "
                "sample of it."
            )
        if self.unknown_degrees:
            found.append(
                f"{self.unknown_degrees:,} sampled accounts had no known degree, and are left out."
            )
        if self.size < (self.settings.samples or 0):
            found.append(
                f"Only {self.size:,} of the {self.settings.samples:,} samples asked for are in."
            )
        return found

    def _progress(self) -> int:
        # A sample of a given size is drawn in full, even if it holds nothing but repeats.
        return self.size if self.settings.samples else len(self.met)
