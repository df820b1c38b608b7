"""Uniform live accounts: candidates in a fixed order, of which the dead are passed over."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from ..contract import Account, Blocked, Direction, Draw, Drawn, InputError, Interval, Side, Status
from ..randomness import draw_bits
from .id_files import IdFileTally
from .lists import Lists
from .lookups import Lookups
from .neighbors import RandomNeighbors
from .population import PopulationTally
from .source import Source

_FRUITLESS_REQUESTS = 300  # without one live account, before a frame is called empty


class RandomVertices:
    def __init__(
        self, source: Source, lookups: Lookups, lists: Lists, neighbors: RandomNeighbors
    ) -> None:
        self._source = source
        self._lookups = lookups
        self._lists = lists
        self._neighbors = neighbors
        self.id_files = IdFileTally(source.adapter.id_files())
        self._used: Counter[str] = Counter()  # candidates, by purpose
        self._tallies: defaultdict[Side, PopulationTally] = defaultdict(PopulationTally)

    def population(self, side: Side) -> Interval:
        frame = self._source.capabilities.frames.get(side)
        return self._tallies[side].interval(frame) if frame else Interval(None)

    async def draw(
        self, side: Side, purpose: str, count: int, reading: Direction | None
    ) -> list[Account]:
        purpose = f"vertex/{side}/{purpose}"
        frame, tally = self._source.capabilities.frames[side], self._tallies[side]
        draw_order, live = self._source.draw_order, dict[int, Account]()
        while len(live) < count:
            # Never more candidates than accounts still wanted, so that none is bought in vain.
            start = self._used[purpose]
            wanted = self._may_draw(side, purpose, start, count - len(live))
            self._used[purpose] += wanted
            candidates = await self._candidates(side, purpose, start, wanted)
            found = await self._confirm(side, purpose, start, candidates, reading)
            self.id_files.drawn(side, filter(None, candidates))
            self.id_files.answered(side, found)
            accounts = [found[key] if key is not None else None for key in candidates]
            for number, account in enumerate(accounts, start):
                tally.add(frame, account.id if account else None)
                if account:
                    live[number] = account
            if frame.foreseeable:
                draw_order.hear_accounts(purpose, accounts, start + wanted, self._batch(side))
            self._refuse_empty_frame(side)
        if frame.foreseeable:
            live = draw_order.shuffle(self._source.seed, purpose, live)
        return list(live.values())

    def _may_draw(self, side: Side, purpose: str, start: int, wanted: int) -> int:
        if not self._source.capabilities.frames[side].foreseeable:
            return wanted
        return self._source.draw_order.may_draw(purpose, start, wanted, self._batch(side))

    def _batch(self, side: Side) -> int:
        return self._source.capabilities.batch_sizes.get(side, 1)

    async def _candidates(
        self, side: Side, purpose: str, start: int, count: int
    ) -> list[str | None]:
        source = self._source

        async def make(draw: Draw) -> Drawn:
            bits = draw_bits(source.seed, draw) ^ source.draw_order.salt(purpose)
            found = await source.online.random_vertex(side, draw, bits)
            if isinstance(found, Account):
                source.keep_profiles(side, [found])
                return Drawn(Status.OK, found.id)
            return Drawn(Status.ABSENT) if found is None else Drawn(Status.OK, found)

        draws = [Draw(purpose, number) for number in range(start, start + count)]
        free = not source.capabilities.frames[side].requests_per_draw
        return [drawn.id for drawn in await source.drawn(draws, make, free=free)]

    async def _confirm(
        self,
        side: Side,
        purpose: str,
        start: int,
        candidates: Sequence[str | None],
        reading: Direction | None,
    ) -> dict[str, Account | None]:
        """Which candidates are live, by the cheapest request that tells."""
        capabilities = self._source.capabilities
        ids = [key for key in candidates if key is not None]
        if capabilities.frames[side].all_live:
            return {key: Account(key) for key in ids}
        batch = capabilities.batch_sizes.get(side, 0)
        if reading and batch <= 1 and not capabilities.lists[reading].needs_profile:
            return await self._confirm_by_list(side, purpose, ids, reading)
        if batch:
            return await self._confirm_by_lookup(side, purpose, ids)
        for direction in capabilities.lists:
            if capabilities.owner_side(direction) is side:
                return await self._confirm_by_list(side, purpose, ids, direction)
        direction = max(
            way for way in capabilities.random_neighbors if capabilities.owner_side(way) is side
        )
        probes = [(Account(key), Draw(purpose, start + at)) for at, key in enumerate(ids)]
        answers = await self._neighbors.draw(probes, direction)
        self._source.draw_order.hear(purpose, [found.id for found in answers])
        return self._judge(side, ids, [(found.status, found.id is None) for found in answers])

    async def _confirm_by_lookup(
        self, side: Side, purpose: str, ids: list[str]
    ) -> dict[str, Account | None]:
        tally = self._tallies[side]

        async def next_candidates(room: int) -> list[str]:
            if self._source.thrifty:  # only as many as the dead ones will make necessary
                room = min(room, len(ids) * (tally.tried - tally.live) // (tally.live + 1))
            # From the last draw made, whose answer may yet change the salt.
            room = self._may_draw(side, purpose, self._used[purpose] - 1, room + 1) - 1
            try:
                ahead = await self._candidates(side, purpose, self._used[purpose], room)
            except Blocked:  # a recording, whose crawl drew less far ahead under a cap on records
                return []
            return [key for key in ahead if key is not None]

        paid_draws = self._source.capabilities.frames[side].requests_per_draw
        return await self._lookups.fetch(side, ids, None if paid_draws else next_candidates)

    async def _confirm_by_list(
        self, side: Side, purpose: str, ids: list[str], direction: Direction
    ) -> dict[str, Account | None]:
        lists = await self._lists.read_all([Account(key) for key in ids], direction, pages=1)
        self._source.draw_order.hear(purpose, [listed.ids[:3] for listed in lists])
        return self._judge(side, ids, [(listed.status, not listed.ids) for listed in lists])

    def _judge(
        self, side: Side, ids: list[str], answers: list[tuple[Status, bool]]
    ) -> dict[str, Account | None]:
        tally = self._tallies[side]
        tally.doubtful += sum(status is Status.OK and empty for status, empty in answers)
        tally.lists_tell_absence |= any(status is Status.ABSENT for status, _ in answers)
        return {
            key: None if status is Status.ABSENT else Account(key)
            for key, (status, _) in zip(ids, answers, strict=True)
        }

    def _refuse_empty_frame(self, side: Side) -> None:
        capabilities, tally = self._source.capabilities, self._tallies[side]
        limit = _FRUITLESS_REQUESTS * capabilities.batch_sizes.get(side, 1)
        if not tally.live and tally.tried >= min(
            limit, 20 * (capabilities.frames[side].size or limit)
        ):
            key = "group_sample" if side is Side.GROUP else "sample"
            raise InputError(
                f"none of {tally.tried:,} draws from the {capabilities.frames[side].description} "
                f"is a live account. Check source.{key}, and that the source's address is right."
            )
