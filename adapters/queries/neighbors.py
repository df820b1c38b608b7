"""Random neighbours: the service's own, or else a random index and the page that holds it."""

from collections import defaultdict
from collections.abc import Sequence

from ..contract import Account, Direction, Draw, Drawn, Neighbor, Neighbors, Status
from ..randomness import below, draw_bits
from .lists import Lists
from .source import Source

_REDRAWS = 20  # of an index that the list turns out not to have


class RandomNeighbors:
    def __init__(self, source: Source, lists: Lists) -> None:
        self._source = source
        self._lists = lists

    async def draw(
        self, draws: Sequence[tuple[Account, Draw]], direction: Direction
    ) -> list[Neighbor]:
        if direction in self._source.capabilities.random_neighbors:
            return await self._from_service(draws, direction)
        profiles = await self._lists.profiles([owner for owner, _ in draws], direction)
        wanted: defaultdict[str, list[Draw]] = defaultdict(list)
        for owner, draw in draws:
            wanted[owner.id].append(draw)
        found: dict[Draw, Neighbor] = {}

        async def serve(key: str) -> None:
            neighbors = await self._from_list(profiles[key], direction, wanted[key])
            found.update(zip(wanted[key], neighbors, strict=True))

        async with self._lists.turn[direction]:
            paging = self._source.capabilities.lists[direction]
            if paging.lists_per_request > 1 and not paging.seekable:
                starts = [
                    (owner, self._furthest(wanted[key], owner.degree(direction)))
                    for key, owner in profiles.items()
                    if owner
                ]
                await self._lists.buy_together(starts, direction, None)
            await self._source.each(serve, list(wanted))
        return [found[draw] for _, draw in draws]

    async def _from_service(
        self, draws: Sequence[tuple[Account, Draw]], direction: Direction
    ) -> list[Neighbor]:
        owners = {
            Draw(f"neighbor/{direction}/{draw.purpose}", draw.number): owner
            for owner, draw in draws
        }

        async def make(draw: Draw) -> Drawn:
            owner = owners[draw]
            if owner.degree(direction) == 0:
                return Drawn(Status.OK)
            if owner.hidden:
                return Drawn(Status.HIDDEN)
            bits = draw_bits(self._source.seed, draw)
            return Drawn(*await self._source.online.random_neighbor(owner, direction, draw, bits))

        return [Neighbor(*drawn[:2]) for drawn in await self._source.drawn(list(owners), make)]

    async def _from_list(
        self, owner: Account | None, direction: Direction, draws: list[Draw]
    ) -> list[Neighbor]:
        if owner is None:
            return [Neighbor(Status.ABSENT)] * len(draws)
        paging = self._source.capabilities.lists[direction]
        length = owner.degree(direction)
        if paging.seekable and not owner.hidden:
            if length is None and paging.tells_total:
                length = (await self._lists.seek(owner, direction, 0)).total
            if length and length > paging.page_size:
                sought = await self._seek_each(owner, direction, draws, length)
                if sought is not None:
                    return sought
        listed = await self._lists.read(owner, direction, entries=self._furthest(draws, length))
        if listed.status is not Status.OK or not listed.ids:
            return [Neighbor(listed.status)] * len(draws)
        indexes = [self._index(draw, 0, length or len(listed.ids)) for draw in draws]
        return [self._pick(listed, *pair) for pair in zip(draws, indexes, strict=True)]

    def _furthest(self, draws: list[Draw], length: int | None) -> int | None:
        """The entries that these draws need. On a service that bills by the entry, that is half."""
        return max(self._index(draw, 0, length) for draw in draws) + 1 if length else None

    def _pick(self, listed: Neighbors, draw: Draw, index: int) -> Neighbor:
        if index >= len(listed.ids):
            index = self._index(draw, 1, len(listed.ids))
        return Neighbor(Status.OK, listed.ids[index])

    async def _seek_each(
        self, owner: Account, direction: Direction, draws: list[Draw], length: int
    ) -> list[Neighbor] | None:
        found = []
        for draw in draws:
            neighbor = await self._seek(owner, direction, draw, length)
            if neighbor is None:
                return None
            found.append(neighbor)
        return found

    async def _seek(
        self, owner: Account, direction: Direction, draw: Draw, length: int
    ) -> Neighbor | None:
        """None where pages are not of the declared size, so that positions cannot be trusted."""
        size = self._source.capabilities.lists[direction].page_size
        for attempt in range(_REDRAWS):
            position, place = divmod(self._index(draw, attempt, length), size)
            page = await self._lists.seek(owner, direction, position)
            if page.status is not Status.OK:
                return None if page.status is Status.STALE else Neighbor(page.status)
            if len(page.ids) != min(size, length - position * size):
                if len((await self._lists.seek(owner, direction, 0)).ids) != size:
                    return None
                if page.next is None or not page.ids:
                    length = min(length, position * size + len(page.ids))
            if place < len(page.ids):
                return Neighbor(Status.OK, page.ids[place])
        return None

    def _index(self, draw: Draw, attempt: int, length: int) -> int:
        named = Draw(f"index/{attempt}/{draw.purpose}", draw.number)
        return below(length, draw_bits(self._source.seed, named))
