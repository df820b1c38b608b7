"""What `bma` and `bma-adaptive` draw: uniform vertices, active vertices and ends of edges."""

import math
from collections import Counter

import numpy as np

from ....adapters.contract import Account, Capabilities, Direction, Kind, Network
from ...costs import ends_per_edge


def usable_ends(capabilities: Capabilities) -> int:
    """A simulated edge starts in a small pool, whose members would all pass for hubs."""
    return ends_per_edge(capabilities) if capabilities.random_edges else 1


class BmaSample:
    def __init__(self, network: Network, measured: Direction) -> None:
        self._network, self._measured = network, measured
        self.uniform: list[int] = []  # the degrees of uniform vertices
        self.kept: list[int] = []  # those of the active vertices that algorithm 4 reported
        self.tries = 0
        self.appearances: Counter[str] = Counter()  # within the frame, in order of first appearance
        self.ends = 0
        self.unknown_degrees = 0
        self._coins = self._ends_seen = self._ends_outside = 0

    async def add_uniform(self, count: int, direction: Direction) -> list[Account | None]:
        side = self._network.capabilities.owner_side(direction)
        drawn = await self._network.random_vertices(side, "bma", count)
        told = await self._network.degrees([account.id for account in drawn], direction)
        known = [d for v in told if v and (d := v.degree(direction)) is not None]
        self.uniform += known
        self.unknown_degrees += count - len(known)
        return told

    async def add_active(self, count: int) -> list[Account | None]:
        """Algorithm 4: a random end of a random edge, kept with probability 1 / its degree."""
        edges = await self._network.random_edges("bma/active", count)
        sides = self._network.uniforms("bma/end", self._coins, count)
        coins = self._network.uniforms("bma/keep", self._coins, count)
        choices = [self._measured_ends(edge) for edge in edges]
        ids = [ends[int(side * len(ends))] for ends, side in zip(choices, sides, strict=True)]
        told = await self._network.degrees(ids, self._measured)
        self._coins += count
        for account, coin in zip(told, coins, strict=True):
            self._ends_seen += 1
            if account is None or not account.in_frame:
                self._ends_outside += 1
            elif (degree := account.degree(self._measured)) is None:
                self.unknown_degrees += 1
                continue
            elif coin * degree < 1:
                self.kept.append(max(degree, 1))
            self.tries += 1
        return told

    async def add_edges(self, count: int) -> None:
        edges = await self._network.random_edges("bma/tail", count)
        ends = [end for edge in edges for end in self._measured_ends(edge)]
        side = self._network.capabilities.owner_side(self._measured)
        outside = self._network.outsiders(side, ends)
        inside = [end for end in ends if end not in outside]
        self.appearances.update(inside)
        self.ends += len(ends)
        self._ends_seen += len(ends)
        self._ends_outside += len(ends) - len(inside)

    def share_outside(self) -> float:
        """Of the sampled ends: those that are gone, or that no uniform draw could give."""
        return self._ends_outside / max(self._ends_seen, 1)

    def degree_sum(self, direction: Direction) -> float:
        """Over the whole network: as told, or from the uniform vertices' degrees in `direction`."""
        capabilities = self._network.capabilities
        if capabilities.edges:
            return ends_per_edge(capabilities) * capabilities.edges
        if not self.uniform:
            return 0.0
        population = self._network.population(capabilities.owner_side(direction)).estimate or 0
        in_frame = population * sum(self.uniform) / len(self.uniform)
        return in_frame / ((1 - self.share_outside()) or 1)

    def mean_degree_error(self) -> float:
        """Relative, and at 95%."""
        degrees = np.array(self.uniform)
        return float(1.96 * degrees.std() / degrees.mean() / math.sqrt(len(degrees)))

    def _measured_ends(self, edge: tuple[str, str]) -> tuple[str, ...]:
        capabilities = self._network.capabilities
        if capabilities.kind is Kind.UNDIRECTED:
            return edge[-usable_ends(capabilities) :]
        return edge[1:] if self._measured is Direction.IN else edge[:1]
