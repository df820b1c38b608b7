"""Lists: read page by page, with each page bought once.

A page is stored under a `reading` as well as a position. Reading 1 holds a list that was begun
again after its cursor went stale, and the pages of a seekable list that follow a short page: these
begin where that one ended, which is not where seeking would put them.
"""

import asyncio
import math
from collections import defaultdict
from collections.abc import Sequence

from ..base import PageRequest
from ..contract import Account, Blocked, Direction, Neighbors, Page, PageKey, Status, Unanswerable
from .lookups import Lookups
from .source import Source

_BARREN_PAGES = 10  # in a row that add no one, before a list is given up
_UNCOUNTED_PAGES = 10_000  # of a list whose length nothing tells


class Lists:
    def __init__(self, source: Source, lookups: Lookups) -> None:
        self._source = source
        self._lookups = lookups
        # Two callers at once could buy the same page.
        self.turn: defaultdict[Direction, asyncio.Lock] = defaultdict(asyncio.Lock)
        self.broken: set[tuple[str, Direction]] = set()  # lists whose paging led nowhere
        self.failed: set[tuple[str, Direction]] = set()

    async def read_all(
        self,
        owners: Sequence[Account],
        direction: Direction,
        pages: int | None,
        entries: int | None = None,
    ) -> list[Neighbors]:
        profiles = await self.profiles(owners, direction)

        async def read(owner: Account | None) -> Neighbors:
            if owner is None:
                return Neighbors(Status.ABSENT)
            return await self.read(owner, direction, pages, entries)

        async with self.turn[direction]:
            read_lists = await self._source.each(read, list(profiles.values()))
        by_owner = dict(zip(profiles, read_lists, strict=True))
        return [by_owner[owner.id] for owner in owners]

    async def seek_all(
        self, places: Sequence[tuple[Account, int]], direction: Direction
    ) -> list[Neighbors]:
        profiles = await self.profiles([owner for owner, _ in places], direction)
        distinct = list(dict.fromkeys((owner.id, position) for owner, position in places))

        async def seek(place: tuple[str, int]) -> Neighbors:
            owner, position = profiles[place[0]], place[1]
            if owner is None:
                return Neighbors(Status.ABSENT)
            if (known := _without_asking(owner, direction)) is not None:
                return known
            page = await self.seek(owner, direction, position)
            status = Status.HIDDEN if page.status is Status.STALE else page.status
            return Neighbors(status, page.ids, not position and page.next is None, page.total)

        async with self.turn[direction]:
            found = dict(zip(distinct, await self._source.each(seek, distinct), strict=True))
        return [found[owner.id, position] for owner, position in places]

    async def seek(self, owner: Account, direction: Direction, position: int) -> Page:
        offset = position * self._source.capabilities.lists[direction].page_size
        key = PageKey(owner.id, direction, position)
        return await self.page(PageRequest(key, owner, None, None, offset))

    async def profiles(
        self, owners: Sequence[Account], direction: Direction
    ) -> dict[str, Account | None]:
        """Each distinct owner, looked up first where its list cannot be read otherwise."""
        capabilities = self._source.capabilities
        found: dict[str, Account | None] = {owner.id: owner for owner in owners}
        side = capabilities.owner_side(direction)
        if capabilities.lists[direction].needs_profile and side in capabilities.batch_sizes:
            bare = [key for key, owner in found.items() if owner and _is_bare(owner)]
            found.update(await self._lookups.fetch(side, bare))
        return found

    async def read(
        self,
        owner: Account,
        direction: Direction,
        pages: int | None = None,
        entries: int | None = None,
    ) -> Neighbors:
        """From the start, until the list ends or has given this many pages or entries."""
        if (known := _without_asking(owner, direction)) is not None:
            return known
        for reading in (0, 1):
            found = await self._read_through(owner, direction, reading, pages, entries)
            if found.status is not Status.STALE:
                return found
        return self._broken_off(owner, direction, found.ids, None)

    async def page(self, request: PageRequest) -> Page:
        source = self._source
        page = source.journal.page(request.key)
        if page is None:
            try:
                page = await source.online.page(request)
            except Unanswerable:
                page = Page(Status.FAILED)
            source.journal.put_page(request.key, page)
            if page.accounts:
                listed = source.capabilities.reverse(request.key.direction)
                source.keep_profiles(source.capabilities.owner_side(listed), page.accounts)
        if page.status is not Status.FAILED:
            return page
        self.failed.add(request.key[:2])
        return Page(Status.HIDDEN)

    async def _read_through(
        self,
        owner: Account,
        direction: Direction,
        reading: int,
        pages: int | None,
        entries: int | None,
    ) -> Neighbors:
        paging = self._source.capabilities.lists[direction]
        degree = owner.degree(direction)
        ids: dict[str, None] = {}
        cursors: set[str | None] = set()
        cursor = total = None
        position = offset = barren = fruitful = 0
        while True:
            key = PageKey(owner.id, direction, position, reading)
            expected = _expected(len(ids), degree, entries)
            page = await self.page(PageRequest(key, owner, cursor, expected, offset))
            if page.status is Status.STALE and reading and not position:
                raise Blocked(
                    f"the service rejects every request for the list of account {owner.id}."
                )
            if page.status is not Status.OK:
                if page.status is Status.STALE or not ids:
                    return Neighbors(page.status, tuple(ids), complete=False)
                break
            before = len(ids)
            ids.update(dict.fromkeys(page.ids))
            total = page.total if total is None else total
            barren = 0 if len(ids) > before else barren + 1
            fruitful += barren == 0
            if page.next is None:
                return Neighbors(Status.OK, tuple(ids), total=total)
            if fruitful >= (pages or math.inf) or len(ids) >= (entries or math.inf):
                return Neighbors(Status.OK, tuple(ids), complete=False, total=total)
            count = total if degree is None else degree
            endless = _is_endless(len(ids), position + 1, count, paging.page_size)
            if page.next in cursors or barren >= _BARREN_PAGES or endless:
                break
            if paging.seekable and not paging.by_number and len(page.ids) != paging.page_size:
                reading = 1
            cursor, position, offset = page.next, position + 1, offset + len(page.ids)
            cursors.add(cursor)
        return self._broken_off(owner, direction, tuple(ids), total)

    def _broken_off(
        self, owner: Account, direction: Direction, ids: tuple[str, ...], total: int | None
    ) -> Neighbors:
        """A list that gave no one is a missing value, since nothing says that it is empty."""
        self.broken.add((owner.id, direction))
        return Neighbors(Status.OK if ids else Status.HIDDEN, ids, complete=False, total=total)


def _without_asking(owner: Account, direction: Direction) -> Neighbors | None:
    if owner.degree(direction) == 0:
        return Neighbors(Status.OK, total=0)
    return Neighbors(Status.HIDDEN) if owner.hidden else None


def _is_bare(account: Account) -> bool:
    return account.name is None and account.in_degree is None and account.out_degree is None


def _expected(read: int, degree: int | None, entries: int | None) -> int | None:
    # Past its count a list is of unknown length, and pages of one would be dear.
    return min((end - read for end in (degree, entries) if end and end > read), default=None)


def _is_endless(entries: int, pages: int, count: int | None, page_size: int) -> bool:
    """A list far longer than its count is a service that pages for ever."""
    return pages >= _UNCOUNTED_PAGES if count is None else entries > 2 * count + 10 * page_size
