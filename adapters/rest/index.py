"""Frames that the service lists without telling their size: a directory, and IDs in order."""

import asyncio
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Awaitable, Callable
from dataclasses import asdict, replace
from typing import ClassVar

from ..base import Context
from ..contract import Account, Blocked, Frame, InputError
from ..frames import IdRange
from ..randomness import below
from .bisection import Bisection
from .endpoints import Index
from .judge import Suspect
from .reading import Entry, Misfit
from .settings import RestSettings

# An endpoint's page from a position on. The last argument may raise `Misfit` or `Suspect`.
Fetch = Callable[[str, int, Callable[[list[Entry]], None]], Awaitable[list[Entry]]]

_IGNORED = "seems to be ignored: the page does not start where it was asked to"


class IndexFrame(ABC):
    ENDPOINT: ClassVar[str]

    def __init__(self, keys: Index, settings: RestSettings, fetch: Fetch) -> None:
        self._keys, self._settings, self._fetch = keys, settings, fetch
        self._search = Bisection()
        # Until the end is found this serves forecasts only, and claims no population.
        self.frame = replace(self._frame(keys.about), all_live=False)

    async def open(self, context: Context) -> None:
        """Find the end. Each step is kept, and the end stays fixed for the rest of the crawl."""
        self._notes, note = context.notes, f"rest/{self.ENDPOINT}"
        self._search = search = Bisection(**(self._notes.note(note) or {}))
        while not search.is_done and not (context.probing and search.longest):
            await self._step(search.next_position(self._keys.about))
            if search.longest:
                self._notes.put_note(note, asdict(search))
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

    @abstractmethod
    async def draw(self, bits: int) -> Account | str | None: ...

    @abstractmethod
    def _frame(self, size: int) -> Frame: ...

    @abstractmethod
    async def _step(self, position: int) -> None: ...


class IdsAfter(IndexFrame):
    """Draws from the whole range: the first account after a random ID would favour gaps."""

    ENDPOINT = "ids_after"

    def may_hold(self, account_id: str) -> bool:
        return account_id in self._range

    async def draw(self, bits: int) -> str:
        return self._range.pick(bits)

    def _frame(self, size: int) -> Frame:
        lowest, highest = self._search.start + 1, self._search.start + size
        self._range = IdRange(lowest, highest, self._settings.population)
        end = f"to {highest}" if self._search.is_done else "to the highest, which the crawl finds"
        description = f"{self._keys.description} with IDs from {lowest} {end}"
        return replace(self._range.frame, description=description)

    async def _step(self, position: int) -> None:
        def check(entries: list[Entry]) -> None:
            if not all(entry.id.isdecimal() and len(entry.id) < 20 for entry in entries):
                raise Misfit("id", "finds an ID that is not a whole number")
            # Some services number their first account 0.
            if position and any(int(entry.id) <= position for entry in entries):
                raise Misfit("param", _IGNORED)

        search = self._search
        ids = [int(entry.id) for entry in await self._fetch(self.ENDPOINT, position, check)]
        if ids and not search.longest:
            search.start = min(ids) - 1
        search.learn(position, len(ids), max(ids, default=0), self._keys.size)


class Directory(IndexFrame):
    """Buys the whole page around each draw and keeps it, so that later draws there are free."""

    ENDPOINT = "directory"

    def __init__(self, keys: Index, settings: RestSettings, fetch: Fetch) -> None:
        super().__init__(keys, settings, fetch)
        self._turns: defaultdict[int, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def draw(self, bits: int) -> Account | None:
        size, page_size = self._search.reached, self._search.longest
        number, place = divmod(below(size, bits), page_size)
        offset = number * page_size

        def check(entries: list[Entry]) -> None:
            if not entries:
                raise Suspect("an empty page before the directory's end", entries)

        async with self._turns[offset]:
            if self._notes.note(self._note(offset)) is None:
                self._keep(offset, await self._fetch(self.ENDPOINT, offset, check))
        page = self._notes.note(self._note(offset)) or ()
        return Account(*page[place]) if place < len(page) and page[place] else None

    def _frame(self, size: int) -> Frame:
        return Frame(
            f"{self._keys.description} at {self._settings.host}",
            size,
            self._settings.population,
            all_live=self._keys.absent is None,
            requests_per_draw=1,
        )

    async def _step(self, position: int) -> None:
        search = self._search

        def check(entries: list[Entry]) -> None:
            if entries and entries[0].id == search.first_id:
                raise Misfit("param", _IGNORED)

        entries = await self._fetch(self.ENDPOINT, position, check)
        if entries:
            search.first_id = search.first_id or entries[0].id
        search.learn(position, len(entries), position + len(entries), self._keys.size)
        if entries and position % search.longest == 0:
            self._keep(position, entries)

    def _keep(self, offset: int, entries: list[Entry]) -> None:
        accounts = [entry.account and list(entry.account) for entry in entries]
        self._notes.put_note(self._note(offset), accounts)

    def _note(self, offset: int) -> str:
        return f"rest/{self.ENDPOINT}/{offset}"
