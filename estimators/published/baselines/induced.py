"""The induced subgraph: uniform accounts, and only the edges among them (Zhang et al.).

Reweighting divides each degree by the share of accounts sampled.
"""

import heapq
from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr

from ....adapters.contract import Network
from ...ccdh import Floats
from ...costs import Price
from ...estimate import Hub
from ...needs import needs_lists, needs_uniform
from .citations import ZHANG
from .distribution import Distribution, DistributionSettings, Integers, Weighted


class Induced(Distribution[DistributionSettings]):
    citation = ZHANG

    def __init__(self, settings: DistributionSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._named: Counter[str] = Counter()

    def refusal(self) -> str | None:
        capabilities = self.capabilities
        need = needs_uniform(capabilities, self.naming_side)
        return (
            need or needs_uniform(capabilities, self.side) or needs_lists(capabilities, self.naming)
        )

    def price(self) -> Price:
        price = self.prices.list(self.naming, None).plus(self.prices.vertex(self.naming_side))
        return price if self.side is self.naming_side else price.plus(self.prices.vertex(self.side))

    async def advance(self, steps: int) -> None:
        drawn = await self.network.random_vertices(self.naming_side, "induced", steps, self.naming)
        owners = {v.id: v for v in drawn if (self.naming_side, v.id) not in self.met}
        self.met.update((self.naming_side, key) for key in owners)
        for listed in await self.read(list(owners.values()), self.naming):
            self._named.update(listed.ids)
        self.size += len(owners)
        if self.side is not self.naming_side:
            drawn = await self.network.random_vertices(self.side, "induced", steps)
            self.met.update((self.side, account.id) for account in drawn)
        members = [*self.collected, *(account.id for account in drawn)]
        self.collected = {key: self._named[key] for key in members}

    def kept_share(self) -> float:
        """The chance that an edge to a sampled account is in the subgraph."""
        readable = self.lists.readable
        return readable / max(1, readable, self.population(self.naming_side))

    def weighted(self) -> Weighted:
        if not self.lists.readable:
            return [], []
        return self.as_if_uniform([self._degree(seen) for seen in self.collected.values()])

    def top(self) -> Sequence[Hub]:
        largest = heapq.nlargest(self.settings.top, self.collected.items(), key=lambda row: row[1])
        return [Hub(key, None, self._degree(seen), exact=False) for key, seen in largest if seen]

    def bias(self) -> list[str]:
        share = self.kept_share()
        if not self.settings.reweight:
            return [
                f"This estimate is biased: the subgraph holds about {share:.1%} of each account's "
                "edges, so degrees and counts are far too low."
            ]
        step = 1 / share if share else 0
        return [
            f"This estimate is biased: one edge of the subgraph stands for {step:,.1f}. Most "
            "accounts of lower degree than that read as 0, and the luck of the rest inflates the "
            "counts near it."
        ]

    def chances(self, degrees: Floats, classes: Integers) -> Floats:
        """For `inverse`: that an account of each degree is observed in each class."""
        whole = degrees.round().astype(np.int64)
        below = bdtr(np.minimum(classes[1:, None] - 1, whole), whole, self.kept_share())
        sampled = len(self.collected) / self.population(self.side)
        return sampled * np.diff(below, axis=0, prepend=0, append=1)

    def _degree(self, seen: int) -> int:
        return round(seen / self.kept_share()) if self.settings.reweight else seen
