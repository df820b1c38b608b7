"""A network as a walker sees it: every link can be crossed both ways, where the lists allow."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ....adapters.contract import Account, Direction, Draw, Kind, Side, Status
from ...costs import Price
from ...needs import needs_neighbors, needs_uniform
from .stepwise import Stepwise


class Place(NamedTuple):
    account: Account
    side: Side
    links: int  # in all the directions that are walked


class Links:
    def __init__(self, method: Stepwise[Any]) -> None:
        self._method, self._network = method, method.network
        capabilities = self._capabilities = method.capabilities
        self._both = tuple(dict.fromkeys((method.naming, method.measured)))
        self._ways = [way for way in self._both if capabilities.draws_neighbors(way)]
        self.home = method.side if method.side in capabilities.frames else method.naming_side
        self._hops = 0

    def refusal(self) -> str | None:
        capabilities = self._capabilities
        need = needs_uniform(capabilities, self.home)
        if capabilities.kind is Kind.BIPARTITE or not self._ways:
            need = need or self.needs_both_ways()
        return need or self._method.needs_told_degrees(*self._ways)

    def needs_both_ways(self) -> str | None:
        return next(
            filter(None, (needs_neighbors(self._capabilities, w) for w in self._both)), None
        )

    def price(self, jumps: float) -> Price:
        """Of a step that is a jump with this chance, and otherwise a hop."""
        prices = self._method.prices
        move = prices.neighbor(self._ways[0]).times(1 - jumps)
        jump = prices.vertex(self.home).times(jumps)
        # One account at a time, so a batch is no help.
        return move.plus(jump).plus(Price(lookups=1, records=1))

    def mean_links(self) -> float:
        return sum(self._method.prices.mean_list(way) for way in self._ways_of(self.home))

    async def starts(self, count: int) -> list[Place]:
        if not count:
            return []
        drawn = await self._network.random_vertices(self.home, "start", count)
        places = await self._places([account.id for account in drawn], self.home)
        return [
            place or Place(Account(bare.id), self.home, 0)
            for place, bare in zip(places, drawn, strict=True)
        ]

    async def hops(self, places: Sequence[Place]) -> list[Place | None]:
        """A uniform link's far end for each. None where the list or that account is missing."""
        chosen = [self._way(place) for place in places]
        reached: list[Place | None] = [None] * len(places)
        for way in self._ways:
            rows = [row for row, taken in enumerate(chosen) if taken is way]
            if not rows:
                continue
            draws = [(places[row].account, Draw("hop", self._hops + row)) for row in rows]
            ends = await self._network.random_neighbors(draws, way)
            self._method.lists.hidden += sum(end.status is Status.HIDDEN for end in ends)
            ids = {row: end.id for row, end in zip(rows, ends, strict=True) if end.id is not None}
            side = self._capabilities.owner_side(self._capabilities.reverse(way))
            for row, place in zip(ids, await self._places(list(ids.values()), side), strict=True):
                reached[row] = place
        self._hops += len(places)
        return reached

    def _ways_of(self, side: Side) -> list[Direction]:
        return [way for way in self._ways if self._capabilities.owner_side(way) is side]

    def _way(self, place: Place) -> Direction | None:
        spot = self._method.dice.roll() * place.links
        for way in self._ways_of(place.side):
            if (spot := spot - (place.account.degree(way) or 0)) < 0:
                return way
        return None

    async def _places(self, ids: list[str], side: Side) -> list[Place | None]:
        method, ways = self._method, self._ways_of(side)
        wanted = dict.fromkeys([*ways, method.measured] if side is method.side else ways)
        accounts = await self._network.degrees(ids, *wanted) if ids else []
        method.met.update((side, key) for key in ids)
        return [
            account and Place(account, side, sum(account.degree(way) or 0 for way in ways))
            for account in accounts
        ]
