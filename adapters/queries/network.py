"""The `Network` that methods query, over any adapter."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from ..contract import (
    Account,
    Blocked,
    Capabilities,
    Cluster,
    Direction,
    Draw,
    Drawn,
    Interval,
    Neighbor,
    Neighbors,
    Selection,
    Side,
    Status,
    routine_if,
)
from ..randomness import draw_bits, uniforms
from .clusters import read_clusters, read_memberships
from .lists import Lists
from .lookups import Lookups
from .neighbors import RandomNeighbors
from .source import Source
from .vertices import RandomVertices

_SMALLEST_POOL = 100
_EMPTY_POOLS = 10  # tries in a row that give no edge, before giving up


class SourceNetwork:
    def __init__(self, source: Source) -> None:
        self.adapter, self.meter = source.adapter, source.meter
        self.queries: Counter[str] = Counter()  # the papers' logical queries, cached or not
        self._source = source
        self._lookups = Lookups(source)
        self._lists = Lists(source, self._lookups)
        self._neighbors = RandomNeighbors(source, self._lists)
        self._vertices = RandomVertices(source, self._lookups, self._lists, self._neighbors)
        self._round, self._selections = 0, dict[str, Selection]()
        self._edges_drawn: Counter[str] = Counter()
        self._pools: defaultdict[str, list[tuple[Account, int]]] = defaultdict(list)

    @property
    def capabilities(self) -> Capabilities:
        return self._source.capabilities

    @contextmanager
    def playing(
        self,
        number: int,
        capabilities: Capabilities,
        selections: Mapping[str, Selection],
        *,
        offline: bool = False,
    ) -> Iterator[Mapping[str, Selection]]:
        """Around one round, with what it has selected so far. Gives all that it selects."""
        self._round, self._selections = number, dict(selections)
        self._source.planned_with, self._source.offline = capabilities, offline
        try:
            yield self._selections
        finally:
            self._source.planned_with, self._source.offline = None, False
            self._selections = {}

    def select(self, step: str, choose: Callable[[], Selection]) -> Selection:
        if step not in self._selections:
            self._selections[step] = choose()
            if not self._source.offline:
                self._source.journal.put_selection(self._round, step, self._selections[step])
        return self._selections[step]

    def uniforms(self, purpose: str, start: int, count: int) -> NDArray[np.float64]:
        return uniforms(self._source.seed, f"method/{purpose}", start, count)

    def population(self, side: Side) -> Interval:
        return self._vertices.population(side)

    def warnings(self) -> list[str]:
        found, slight = self._vertices.id_files.warnings(), self.queries["neighbor"] / 20
        if self._pools:
            found.append(
                "The source has no random-edge query, so edges were drawn from the lists of some "
                "randomly drawn accounts. Such edges are not independent, and miss every account "
                "that is on none of those lists."
            )
        if self._lists.broken:
            found.append(
                routine_if(
                    len(self._lists.broken) < slight,
                    f"{len(self._lists.broken):,} lists could not be read to their end, because "
                    "the service's paging repeated itself or broke off. Only their start was used.",
                )
            )
        if failed := self._lists.failed - self._lists.broken:
            found.append(
                routine_if(
                    len(failed) < slight,
                    f"The service kept failing on {len(failed):,} lists while it "
                    "answered for others. They count as missing values, like hidden lists.",
                )
            )
        return found

    async def random_vertices(
        self, side: Side, purpose: str, count: int, reading: Direction | None = None
    ) -> list[Account]:
        self.queries["vertex"] += count
        return await self._vertices.draw(side, purpose, count, reading)

    async def clusters(self, side: Side, clusters: Sequence[Cluster]) -> list[tuple[str, ...]]:
        found = await read_clusters(self._source, side, clusters)
        self.queries["vertex"] += sum(map(len, found))
        self._vertices.id_files.drawn(side, (key for cluster in found for key in cluster))
        return found

    async def members(self, side: Side, ids: Sequence[str]) -> list[bool]:
        return await read_memberships(self._source, side, ids)

    async def degrees(self, ids: Sequence[str], *directions: Direction) -> list[Account | None]:
        self.queries["degree"] += len(ids)
        return await self._degrees(ids, directions)

    def outsiders(self, side: Side, ids: Sequence[str]) -> set[str]:
        if self._source.offline:
            return self._source.journal.outsiders(side, ids)
        # Stored, because a replay has only the recording to tell it the frame.
        if outside := self.adapter.outsiders(side, ids):
            self._source.journal.put_outsiders(side, outside)
        return outside

    async def lists(
        self,
        owners: Sequence[Account],
        direction: Direction,
        pages: int | None = None,
        entries: int | None = None,
    ) -> list[Neighbors]:
        self.queries["neighbor"] += len(owners)
        return await self._lists.read_all(owners, direction, pages, entries)

    async def pages(
        self, places: Sequence[tuple[Account, int]], direction: Direction
    ) -> list[Neighbors]:
        self.queries["neighbor"] += len(places)
        return await self._lists.seek_all(places, direction)

    async def random_neighbors(
        self, draws: Sequence[tuple[Account, Draw]], direction: Direction
    ) -> list[Neighbor]:
        self.queries["neighbor"] += len(draws)
        return await self._neighbors.draw(draws, direction)

    async def random_edges(self, purpose: str, count: int) -> list[tuple[str, str]]:
        self.queries["edge"] += count
        purpose = f"edge/{purpose}"
        draw_some = self._service_edges if self.capabilities.random_edges else self._pooled_edges
        edges: list[tuple[str, str]] = []
        fruitless = 0
        while len(edges) < count:
            start, wanted = self._edges_drawn[purpose], count - len(edges)
            self._edges_drawn[purpose] += wanted
            found = await draw_some([Draw(purpose, at) for at in range(start, start + wanted)])
            edges += found
            fruitless = 0 if found else fruitless + wanted
            if fruitless >= _EMPTY_POOLS * _SMALLEST_POOL:
                raise Blocked("no random edge could be drawn: every list was empty or hidden.")
        return edges

    async def _degrees(
        self, ids: Sequence[str], directions: Sequence[Direction]
    ) -> list[Account | None]:
        capabilities = self.capabilities
        side = capabilities.owner_side(directions[0])
        found: dict[str, Account | None]
        if side in capabilities.batch_sizes and not capabilities.degrees.isdisjoint(directions):
            found = await self._lookups.fetch(side, ids)
        else:
            outside = self.outsiders(side, ids)
            found = {key: Account(key, in_frame=key not in outside) for key in ids}
        for direction in dict.fromkeys(directions):
            if direction not in capabilities.degrees and capabilities.tells_degree(direction):
                await self._fill_from_totals(found, direction)
        self._vertices.id_files.answered(side, found)
        return [found[key] for key in ids]

    async def _fill_from_totals(
        self, accounts: dict[str, Account | None], direction: Direction
    ) -> None:
        # A profile that the list needs anyway also brings the account's name.
        accounts |= await self._lists.profiles(list(filter(None, accounts.values())), direction)
        live = [account for account in accounts.values() if account]
        lists = await self._lists.read_all(live, direction, pages=1)
        for account, listed in zip(live, lists, strict=True):
            absent = listed.status is Status.ABSENT
            accounts[account.id] = None if absent else account.with_degree(direction, listed.length)

    async def _service_edges(self, draws: list[Draw]) -> list[tuple[str, str]]:
        async def make(draw: Draw) -> Drawn:
            bits = draw_bits(self._source.seed, draw)
            return Drawn(Status.OK, *await self._source.online.random_edge(draw, bits))

        drawn = await self._source.drawn(draws, make)
        return [(source, target) for _, source, target in drawn if source and target]

    async def _pooled_edges(self, draws: list[Draw]) -> list[tuple[str, str]]:
        """A source in proportion to its out-degree, then one of its neighbours."""
        purpose, start = draws[0]
        pool = self._pools[purpose]
        growth = max(_SMALLEST_POOL, start + len(draws)) - len(pool)
        pool += await self._with_out_degrees(
            await self._vertices.draw(Side.ACCOUNT, purpose, max(growth, 0), None)
        )
        reach = np.cumsum([degree for _, degree in pool])
        if not reach[-1]:
            return []
        spots = uniforms(self._source.seed, purpose, start, len(draws)) * reach[-1]
        sources = [pool[at][0] for at in np.searchsorted(reach, spots, side="right")]
        targets = await self._neighbors.draw(list(zip(sources, draws, strict=True)), Direction.OUT)
        return [
            (source.id, target.id)
            for source, target in zip(sources, targets, strict=True)
            if target.id is not None
        ]

    async def _with_out_degrees(self, accounts: list[Account]) -> list[tuple[Account, int]]:
        if self.capabilities.tells_degree(Direction.OUT):
            told = await self._degrees([account.id for account in accounts], [Direction.OUT])
            known = [full or bare for full, bare in zip(told, accounts, strict=True)]
            return [(account, account.out_degree or 0) for account in known]
        lists = await self._lists.read_all(accounts, Direction.OUT, None)
        return [(owner, len(listed.ids)) for owner, listed in zip(accounts, lists, strict=True)]
