"""Frames that the service lists without telling their size: a directory, and IDs in order."""

import asyncio
import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import asdict, replace
from typing import ClassVar

from ..base import Context
from ..contract import Account, Blocked, Cluster, Frame, FrameIndex, InputError, Notes, routine_if
from ..frames import IdRange
from ..randomness import below
from .bisection import Bisection
from .endpoints import Index, NetworkSize
from .judge import Suspect
from .reading import Entry, Misfit, degree_keys
from .settings import RestSettings

# An endpoint's page from a position on. The last argument may raise `Misfit` or `Suspect`.
Fetch = Callable[[str, int, Callable[[list[Entry]], None]], Awaitable[list[Entry]]]
AskSize = Callable[[str, NetworkSize], Awaitable[int | None]]

_IGNORED = "seems to be ignored: the page does not start where it was asked to"


class IndexFrame(ABC):
    ENDPOINT: ClassVar[str]

    def __init__(
        self, keys: Index, settings: RestSettings, fetch: Fetch, ask_size: AskSize
    ) -> None:
        self._keys, self._settings, self._fetch, self._ask_size = keys, settings, fetch, ask_size
        self._network_size: int | None = None
        look_up = settings.endpoints.accounts
        told = set(degree_keys(look_up, settings.kind)) if look_up else set()
        self._carries_degrees = bool(told) and told <= set(degree_keys(keys, settings.kind))
        self._search = Bisection()
        # Until the end is found this serves forecasts only, and claims no population.
        self.frame = replace(self._frame(self._guessed_size()), all_live=False)

    def _guessed_size(self) -> int:
        return self._keys.about

    def requests_to_open(self) -> int:
        return max(0, math.ceil(math.log2(self._guessed_size() / self._keys.size))) + 2

    async def open(self, context: Context) -> None:
        """Find the end. Each step is kept, and the end stays fixed for the rest of the crawl."""
        self._notes, note = context.notes, f"rest/{self.ENDPOINT}"
        size_note = f"{note}/out_of"
        self._search = search = Bisection(**(self._notes.note(note) or {}))
        while not search.is_done and not (context.probing and search.longest):
            await self._step(search.next_position(self._keys.about))
            if search.longest:
                self._notes.put_note(note, asdict(search))
                if (out_of := self._keys.out_of) and not (
                    context.probing or self._notes.note(size_note)
                ):
                    self._notes.put_note(size_note, [await self._ask_size(self.ENDPOINT, out_of)])
        (self._network_size,) = self._notes.note(size_note) or [None]
        if not search.longest:
            raise Blocked(
                f"source.endpoints.{self.ENDPOINT} lists no account. "
                "Check source.base_url, or give source.sample."
            )
        size, population = search.reached - search.start, self._settings.population
        if search.is_done and population and population > size:
            raise InputError(
                f"source.population is {population:,}, but the frame holds at most {size:,} "
                f"accounts ({self._keys.description}). Leave it out."
            )
        self.frame = self._frame(size)

    def may_hold(self, account_id: str) -> bool:
        return True

    def caveats(self) -> tuple[str, ...]:
        whole, size = self._network_size, self.frame.size
        if not whole or not size:
            return self._keys.caveats
        told = f"The service reports {whole:,} accounts in all."
        if self.frame.all_live and size <= whole:
            told += f" The frame holds {size:,} of them ({100 * size / whole:.3g}%)."
        # Where the frame has caveats of its own, this only adds a number to them.
        return (*self._keys.caveats, routine_if(bool(self._keys.caveats), told))

    @abstractmethod
    async def draw(self, bits: int) -> Account | str | None: ...

    @abstractmethod
    async def within(self, cluster: Cluster) -> Sequence[Account | str]: ...

    @abstractmethod
    def _frame(self, size: int) -> Frame: ...

    @abstractmethod
    async def _step(self, position: int) -> None: ...


class IdsAfter(IndexFrame):
    """Draws from the whole range: the first account after a random ID would favour gaps."""

    ENDPOINT = "ids_after"

    @property
    def base(self) -> int:
        """The number before the lowest ID."""
        return self._search.start

    def may_hold(self, account_id: str) -> bool:
        return account_id in self._range

    async def draw(self, bits: int) -> str:
        return self._range.pick(bits)

    async def within(self, cluster: Cluster) -> Sequence[Account | str]:
        if not self._is_listed():
            return self._range.within(cluster)
        return await self.between(self._notes, self.base, cluster)

    async def between(self, notes: Notes, base: int, cluster: Cluster) -> list[Account]:
        """The live accounts of a stretch, where position 0 is the ID after `base`.

        A short page does not end it. Only a later ID does, or an empty page.
        """
        after, last = base + cluster.start, base + cluster.stop
        note = f"rest/{self.ENDPOINT}/{after}-{last}"
        after, rows = notes.note(note) or (after, [])
        accounts = [Account(*row) for row in rows]
        while entries := await self._page(after):
            accounts += [each.account for each in entries if each.account and int(each.id) <= last]
            after = max(int(each.id) for each in entries)
            if after >= last:
                break
            notes.put_note(note, [after, accounts])  # the budget may end before the next page
        return accounts

    def _is_listed(self) -> bool:
        """Whether reading the index saves requests over looking up each ID of a stretch."""
        look_up = self._settings.endpoints.accounts
        return self._carries_degrees and look_up is not None and look_up.batch_size == 1

    def listed_index(self, size: int) -> FrameIndex:
        """One page nearly always covers the span, even where IDs are as dense as any seen."""
        search = self._search
        full = [(last - at, live) for at, last, live in search.pages if last < search.reached]
        if not full:
            return FrameIndex(size, search.longest or self._keys.size, 1.0, self._carries_degrees)
        # The width of a full page is negative binomial. Take two standard deviations off.
        narrowest = max(search.longest, min(width for width, _ in full))
        spread = math.sqrt(1 / search.longest - 1 / narrowest)
        span = max(search.longest, int(narrowest * (1 - 2 * spread)))
        density = sum(live / width for width, live in full) / len(full)
        return FrameIndex(size, span, density or 1.0, self._carries_degrees)

    def _frame(self, size: int) -> Frame:
        lowest, highest = self._search.start + 1, self._search.start + size
        self._range = IdRange(lowest, highest, self._settings.population)
        end = f"to {highest}" if self._search.is_done else "to the highest, which the crawl finds"
        description = f"{self._keys.description} with IDs from {lowest} {end}"
        frame = replace(self._range.frame, description=description)
        if not self._is_listed():
            return frame
        index = self.listed_index(size)
        return replace(frame, index=index, requests_per_draw=1 / (index.span or 1))

    async def _page(self, position: int) -> list[Entry]:
        def check(entries: list[Entry]) -> None:
            if not all(entry.id.isdecimal() and len(entry.id) < 20 for entry in entries):
                raise Misfit("id", "finds an ID that is not a whole number")
            # Some services number their first account 0.
            if position > 0 and any(int(entry.id) <= position for entry in entries):
                raise Misfit("param", _IGNORED)
            if not entries and position < self._search.reached:
                raise Suspect("an empty page before the highest ID", entries)

        return await self._fetch(self.ENDPOINT, max(position, 0), check)

    async def _step(self, position: int) -> None:
        search, entries = self._search, await self._page(position)
        ids = [int(entry.id) for entry in entries]
        if ids and not search.longest:
            search.start = min(ids) - 1
        if ids:
            live = sum(entry.account is not None for entry in entries)
            search.pages.append([position if search.longest else search.start, max(ids), live])
        search.learn(position, len(ids), max(ids, default=0), self._keys.size)


class Directory(IndexFrame):
    """Buys the whole page around each draw and keeps it, so that later draws there are free."""

    ENDPOINT = "directory"

    def __init__(
        self, keys: Index, settings: RestSettings, fetch: Fetch, ask_size: AskSize
    ) -> None:
        super().__init__(keys, settings, fetch, ask_size)
        self._turns: defaultdict[int, asyncio.Lock] = defaultdict(asyncio.Lock)

    def _guessed_size(self) -> int:
        return self._settings.population or self._keys.about

    async def draw(self, bits: int) -> Account | None:
        size, page_size = self._search.reached, self._search.longest
        number, place = divmod(below(size, bits), page_size)
        page = await self._page(number * page_size)
        return page[place] if place < len(page) else None

    async def within(self, cluster: Cluster) -> list[Account]:
        size, found = self._search.longest, list[Account | None]()
        for offset in range(cluster.start - cluster.start % size, cluster.stop, size):
            page = await self._filled_page(offset, min(size, cluster.stop - offset))
            found += page[max(cluster.start - offset, 0) :]
        return [account for account in found if account]

    async def _filled_page(self, offset: int, length: int) -> list[Account | None]:
        """A short page was cut off, and goes on; or it had entries taken out, and is whole."""
        thinned = f"rest/{self.ENDPOINT}/thinned"
        page = await self._page(offset)
        while 0 < len(page) < length and not self._notes.note(thinned):
            if not (more := await self._page(offset + len(page))):
                break
            if {each.id for each in page if each} & {each.id for each in more if each}:
                self._notes.put_note(thinned, True)
            else:
                page += more
        return page[:length]

    async def _page(self, offset: int) -> list[Account | None]:
        def check(entries: list[Entry]) -> None:
            if not entries:
                raise Suspect("an empty page before the directory's end", entries)

        async with self._turns[offset]:
            if self._notes.note(self._note(offset)) is None:
                self._keep(offset, await self._fetch(self.ENDPOINT, offset, check))
        return [
            Account(*row) if row else None for row in self._notes.note(self._note(offset)) or ()
        ]

    def _frame(self, size: int) -> Frame:
        return Frame(
            f"{self._keys.description} at {self._settings.host}",
            size,
            self._settings.population,
            all_live=self._keys.absent is None,
            requests_per_draw=1,
            index=FrameIndex(
                size, self._search.longest or self._keys.size, 1.0, self._carries_degrees
            ),
        )

    async def _step(self, position: int) -> None:
        search = self._search
        # At the start of a page, so that what the search buys serves the crawl too.
        if search.longest and (aligned := position - position % search.longest) >= search.reached:
            position = aligned

        def check(entries: list[Entry]) -> None:
            if entries and entries[0].id == search.first_id:
                raise Misfit("param", _IGNORED)

        entries = await self._fetch(self.ENDPOINT, position, check)
        if entries:
            search.first_id = search.first_id or entries[0].id
        search.learn(position, len(entries), position + len(entries), self._keys.size)
        if entries:
            self._keep(position, entries)

    def _keep(self, offset: int, entries: list[Entry]) -> None:
        accounts = [entry.account and list(entry.account) for entry in entries]
        self._notes.put_note(self._note(offset), accounts)

    def _note(self, offset: int) -> str:
        return f"rest/{self.ENDPOINT}/{offset}"
