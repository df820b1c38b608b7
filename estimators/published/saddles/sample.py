"""One repetition of SADDLES: uniform vertices, and edges drawn from them."""

from collections.abc import Awaitable, Callable

import numpy as np
from numpy.typing import NDArray

from ....adapters.contract import Account, Direction, Draw, Network
from ...ccdh import counts_at_least

DegreeQuery = Callable[..., Awaitable[list[Account | None]]]


class SaddlesSample:
    """Lines 2 to 17 of algorithm 1, in a form that can grow.

    The paper draws all its edges from the final pool, so each pool edge has the same expected
    number of draws, its rate. When the pool grows after edges were drawn, the new draws go to the
    vertices whose rate is lowest, and each edge is weighted by 1 / its own rate.
    """

    def __init__(
        self, network: Network, degrees: DegreeQuery, measured: Direction, purpose: str
    ) -> None:
        capabilities = network.capabilities
        self._network, self._degrees, self._purpose = network, degrees, purpose
        self._measured, self._naming = measured, capabilities.reverse(measured)
        self._side = capabilities.owner_side(measured)
        self._pool_side = capabilities.owner_side(self._naming)
        self.head: list[int] = []  # measured degrees of the uniform vertices
        self.unknown_degrees = 0
        self.outside_frame = 0
        self._pool: list[Account] = []
        self._pool_degrees: list[int] = []
        self._rates = np.zeros(0)  # of the pool as it was at the latest edge round
        self._slots: list[int] = []  # each edge's place in the pool
        self.targets: list[int | None] = []  # its far end's degree; 0 if absent, None if unknown

    async def add_vertices(self, count: int) -> list[Account]:
        if self._side is self._pool_side:
            drawn = pool = await self._uniform(count, self._measured, self._naming)
        else:
            pool = await self._uniform(count, self._naming)
            framed = self._side in self._network.capabilities.frames
            drawn = await self._uniform(count, self._measured) if framed else []
        known = [degree for v in drawn if (degree := v.degree(self._measured)) is not None]
        self.head += known
        self.unknown_degrees += len(drawn) - len(known)
        for account in await self._with_list_lengths(pool):
            if (degree := account.degree(self._naming)) is not None:
                self._pool_degrees.append(degree)
                # An estimated degree must not be taken for the length of a list.
                self._pool.append(account if account.exact else Account(account.id))
        return drawn

    async def add_edges(self, count: int) -> list[Account | None]:
        degrees = np.array(self._pool_degrees, dtype=np.float64)
        if not degrees.any():
            return []
        before = np.pad(self._rates, (0, len(degrees) - len(self._rates)))
        self._rates = np.maximum(before, _level(before, degrees, count))
        reach = np.cumsum(degrees * (self._rates - before))
        start = len(self._slots)
        spots = self._network.uniforms(f"{self._purpose}/sources", start, count) * reach[-1]
        slots = np.searchsorted(reach, spots, side="right").tolist()
        draws = [
            (self._pool[slot], Draw(self._purpose, at)) for at, slot in enumerate(slots, start)
        ]
        neighbors = await self._network.random_neighbors(draws, self._naming)
        ids = [neighbor.id for neighbor in neighbors if neighbor.id is not None]
        found = dict(zip(ids, await self._degrees(ids, self._measured), strict=True))
        self._slots += slots
        self.targets += [
            None if end.id is None else self._target(found[end.id]) for end in neighbors
        ]
        return list(found.values())

    def curve(self, grid: NDArray[np.int64], threshold: int) -> NDArray[np.float64]:
        hits = counts_at_least(self.head, grid)
        population = self._network.population(self._side).estimate or 0
        from_vertices = hits * population / max(len(self.head), 1)
        if not any(target is not None for target in self.targets):
            return from_vertices
        return np.where(hits >= threshold, from_vertices, self._from_edges(grid))

    def _from_edges(self, grid: NDArray[np.int64]) -> NDArray[np.float64]:
        weights = 1 / self._rates[self._slots]
        known = np.array([target is not None for target in self.targets])
        targets = np.array([target or 0 for target in self.targets])
        weights *= (
            weights.sum() / weights[known].sum()
        )  # missing ends are taken to be like the rest
        population = self._network.population(self._pool_side).estimate or 0
        scale = population / len(self._rates)
        return scale * counts_at_least(targets, grid, weights / np.maximum(targets, 1))

    def _target(self, account: Account | None) -> int | None:
        if account is None:
            return 0
        self.outside_frame += not account.in_frame
        degree = account.degree(self._measured)
        return None if degree is None else max(degree, 1)

    async def _uniform(self, count: int, *directions: Direction) -> list[Account]:
        side = self._network.capabilities.owner_side(directions[0])
        drawn = await self._network.random_vertices(side, self._purpose, count)
        told = await self._degrees([account.id for account in drawn], *directions)
        return [full or Account(bare.id) for full, bare in zip(told, drawn, strict=True)]

    async def _with_list_lengths(self, pool: list[Account]) -> list[Account]:
        """For a source that tells only the measured degree, the other is counted."""
        capabilities = self._network.capabilities
        if capabilities.tells_degree(self._naming) or self._naming not in capabilities.lists:
            return pool
        unknown = [account for account in pool if account.degree(self._naming) is None]
        lists = await self._network.lists(unknown, self._naming)
        lengths = {owner.id: listed.length for owner, listed in zip(unknown, lists, strict=True)}
        return [v.with_degree(self._naming, lengths[v.id]) if v.id in lengths else v for v in pool]


def _level(rates: NDArray[np.float64], degrees: NDArray[np.float64], draws: int) -> float:
    """The rate to which this many more draws can raise every rate below it."""
    order = np.argsort(rates, kind="stable")
    rates, degrees = rates[order], degrees[order]
    edges = np.cumsum(degrees)
    with np.errstate(divide="ignore"):
        return float(((draws + np.cumsum(rates * degrees)) / edges).min())
