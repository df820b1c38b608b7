"""Lists: read page by page, with each page bought once.

A page is stored under a `reading` as well as a position. Reading 1 holds a list that was begun
again after its cursor went stale, and the pages of a seekable list that follow a short page: these
begin where that one ended, which is not where seeking would put them.

The reading of one list is a generator that asks for pages and is sent them. So the same rules hold
whether each page is a request, or one request carries pages of many lists.
"""

import asyncio
import math
from bisect import insort
from collections import defaultdict
from collections.abc import Generator, Sequence
from contextlib import suppress

from ..base import PageRequest
from ..contract import (
    Account,
    Blocked,
    Direction,
    Neighbors,
    Page,
    PageKey,
    Paging,
    Status,
    Unanswerable,
)
from .lookups import Lookups
from .source import Source

_BARREN_PAGES = 10  # in a row that add no one, before a list is given up
_UNCOUNTED_PAGES = 10_000  # of a list whose length nothing tells

_Reader = Generator[PageRequest, Page, Neighbors]
# The entries still to read, the list's place among those asked for, and its next page.
_Waiting = tuple[float, int, PageRequest]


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
            wanted = [(owner, entries) for owner in profiles.values() if owner]
            await self.buy_together(wanted, direction, pages)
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
        reader = self._reader(owner, direction, pages, entries)
        try:
            request = next(reader)
            while True:
                request = reader.send(await self.page(request))
        except StopIteration as end:
            return end.value

    async def buy_together(
        self, wanted: Sequence[tuple[Account, int | None]], direction: Direction, pages: int | None
    ) -> None:
        """Store what `read` will need of each owner, up to its entries, if requests can be shared.

        One request goes at a time, so that what it carries never depends on timing.
        """
        if self._source.capabilities.lists[direction].lists_per_request == 1:
            return
        readers = [self._reader(owner, direction, pages, entries) for owner, entries in wanted]
        waiting: list[_Waiting] = []

        def advance(place: int, request: PageRequest | None) -> None:
            with suppress(StopIteration):
                request = request or next(readers[place])
                while (page := self._source.journal.page(request.key)) is not None:
                    request = readers[place].send(self._as_read(request, page))
                insort(waiting, (request.expected or math.inf, place, request))

        for place in range(len(readers)):
            advance(place, None)
        while waiting:
            batch = _take_batch(waiting, self._source.online.capabilities.lists[direction])
            await self._buy([request for _, _, request in batch])
            for _, place, request in batch:
                advance(place, request)

    async def _buy(self, requests: Sequence[PageRequest]) -> None:
        if len(requests) == 1:
            await self.page(requests[0])
            return
        try:
            found = await self._source.online.pages(requests)
        except Unanswerable:
            found = {}
        for key, page in found.items():
            self._keep(key, page)
        # The request was too large, or one broken list sank it. Halving mends both.
        left = [request for request in requests if request.key not in found]
        for half in filter(None, [left] if found else [left[::2], left[1::2]]):
            await self._buy(half)

    async def page(self, request: PageRequest) -> Page:
        source = self._source
        page = source.journal.page(request.key)
        if page is None:
            try:
                page = await source.online.page(request)
            except Unanswerable:
                page = Page(Status.FAILED)
            self._keep(request.key, page)
        return self._as_read(request, page)

    def _keep(self, key: PageKey, page: Page) -> None:
        source = self._source
        source.journal.put_page(key, page)
        if page.accounts:
            listed = source.capabilities.reverse(key.direction)
            source.keep_profiles(source.capabilities.owner_side(listed), page.accounts)

    def _as_read(self, request: PageRequest, page: Page) -> Page:
        if page.status is not Status.FAILED:
            return page
        self.failed.add(request.key[:2])
        return Page(Status.HIDDEN)

    def _reader(
        self, owner: Account, direction: Direction, pages: int | None, entries: int | None
    ) -> _Reader:
        if (known := _without_asking(owner, direction)) is not None:
            return known
        paging = self._source.capabilities.lists[direction]
        if paging.cut_to_size and pages:
            pages, entries = None, min(filter(None, (pages * paging.page_size, entries)))
        for reading in (0, 1):
            found = yield from self._read_through(owner, direction, reading, pages, entries)
            if paging.cut_to_size and entries and len(found.ids) > entries:
                found = found._replace(ids=found.ids[:entries], complete=False)
            if found.status is not Status.STALE:
                return found
        return self._broken_off(owner, direction, found.ids, None)

    def _read_through(
        self,
        owner: Account,
        direction: Direction,
        reading: int,
        pages: int | None,
        entries: int | None,
    ) -> _Reader:
        paging = self._source.capabilities.lists[direction]
        degree = owner.degree(direction)
        ids: dict[str, None] = {}
        cursors: set[str | None] = set()
        cursor = total = None
        position = offset = barren = fruitful = 0
        while True:
            key = PageKey(owner.id, direction, position, reading)
            expected = _expected(len(ids), degree, entries)
            page = yield PageRequest(key, owner, cursor, expected, offset)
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


def _take_batch(waiting: list[_Waiting], paging: Paging) -> list[_Waiting]:
    """The longest lists first, as their pages come one after another. Short ones fill up."""
    batch = [waiting.pop()]
    room = (paging.entries_per_request or math.inf) - batch[0][2].entries(paging.page_size)
    for end in (-1, 0):
        while waiting and len(batch) < paging.lists_per_request:
            if (entries := waiting[end][2].entries(paging.page_size)) > room:
                break
            room -= entries
            batch.append(waiting.pop(end))
    return batch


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
