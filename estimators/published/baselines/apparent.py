"""Crawls that rank accounts by apparent degree: how many of the lists read so far name them.

Crawl-AI and Crawl-GAI of Kumar et al., as in section VI-B of Avrachenkov et al.

Their algorithm 3, as printed, would read one list for ever. So both crawls choose among unread
lists. When none is left, they take the next seed or a uniform account.
"""

import heapq
from abc import abstractmethod
from collections import Counter, deque

from ....adapters.contract import Account, Kind, Network, Status
from ...costs import Price
from ...estimate import Estimate, Hub
from ...needs import needs_lists, needs_uniform
from .citations import KUMAR
from .stepwise import PagedSettings, Stepwise


class _ApparentCrawl(Stepwise[PagedSettings]):
    Settings = PagedSettings
    citation = KUMAR

    def __init__(self, settings: PagedSettings, network: Network) -> None:
        super().__init__(settings, network)
        self.named: Counter[str] = Counter()  # in order of first appearance, which breaks ties
        self._seeds = deque(self.capabilities.seeds)
        self._absent: set[str] = set()

    @abstractmethod
    def note(self, key: str) -> None:
        """One more list has named this account, whose own is unread."""

    @abstractmethod
    def choose(self) -> str | None:
        """A named account whose list is unread."""

    def refusal(self) -> str | None:
        if self.capabilities.kind is Kind.BIPARTITE:
            return "listed accounts to have lists of the same kind, unlike users and groups"
        if not self._seeds and (need := needs_uniform(self.capabilities, self.side)):
            return f"{need}, or seeds"
        return needs_lists(self.capabilities, self.naming)

    def price(self) -> Price:
        return self.prices.list(self.naming, self.settings.pages)

    async def advance(self, steps: int) -> None:
        for _ in range(steps):
            key = self.choose()
            owner = await self._start() if key is None else Account(key)
            if owner is None:
                self.ended = True
                return
            if self.unread(owner.id):
                await self._crawl(owner)

    def unread(self, key: str) -> bool:
        return (self.side, key) not in self.met

    def estimate(self) -> Estimate:
        ranked = self.named.most_common(self.settings.top + len(self._absent))
        top = [Hub(key, None, n, exact=False) for key, n in ranked if key not in self._absent]
        bias = (
            f"The degrees shown count only the {self.size:,} lists that were tried, so they are "
            "far too low. The ranking is biased towards the cluster that the crawl fell into."
        )
        empty = "No list named anyone. If the crawl began at seeds, check source.sample.seeds."
        warnings = [bias if self.named else empty, *self.gaps()]
        return Estimate(top=top[: self.settings.top], warnings=warnings)

    async def _start(self) -> Account | None:
        if self._seeds:
            return Account(self._seeds.popleft())
        if self.side not in self.capabilities.frames:
            return None
        return (await self.network.random_vertices(self.side, "start", 1, self.naming))[0]

    async def _crawl(self, owner: Account) -> None:
        (listed,) = await self.read([owner], self.naming, self.settings.pages)
        self.met.add((self.side, owner.id))
        self.size += 1
        if listed.status is Status.ABSENT:
            self._absent.add(owner.id)
        self.named.update(listed.ids)
        for key in filter(self.unread, listed.ids):
            self.note(key)


class CrawlAi(_ApparentCrawl):
    """The next list is a random one, in proportion to apparent degree."""

    def __init__(self, settings: PagedSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._mentions: list[str] = []

    def note(self, key: str) -> None:
        self._mentions.append(key)

    def choose(self) -> str | None:
        while self._mentions:
            if self.unread(key := self.dice.take(self._mentions)):
                return key
        return None


class CrawlGai(_ApparentCrawl):
    """The next list is the one of highest apparent degree."""

    def __init__(self, settings: PagedSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._appeared: dict[str, int] = {}
        self._heap: list[tuple[int, int, str]] = []  # an outdated entry sorts after the current

    def note(self, key: str) -> None:
        order = self._appeared.setdefault(key, len(self._appeared))
        heapq.heappush(self._heap, (-self.named[key], order, key))

    def choose(self) -> str | None:
        while self._heap:
            if self.unread(key := heapq.heappop(self._heap)[2]):
                return key
        return None
