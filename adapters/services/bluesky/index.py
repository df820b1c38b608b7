"""A host's index of accounts: listed whole, or, where it is large and numbered, read by row.

The frame's positions are the accounts listed so far, followed by the remaining rows. Opening is
stored after every answer, so a crawl that stops takes it up again.
"""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import ClassVar

import httpx

from ...base import Context
from ...contract import Blocked, Cluster, Frame, FrameIndex, InputError, Notes
from ...randomness import below
from .xrpc import IndexPage

Fetch = Callable[[str | None, int], Awaitable[IndexPage]]

PAGE = 1000
_PROBE = 200  # entries asked for in the search for the top, which also measure the density
_WORTH_LISTING = 20 * PAGE  # rows that cost no more to list than to search for their top
_LIKELY_ROWS = 2**32  # the search looks below this first
_SLACK = 256  # it ends once at most one row in this many lies above the top
_BARREN_PAGES = 10
_LISTING_SHARE = 0.75  # of the budget at most, so that some is left for look-ups
_TIME_PROBES = 8
# The first page, the two ends of the search for the top row, and the steps between them.
REQUESTS_TO_OPEN = 3 + math.ceil(math.log2(_SLACK * math.log(_LIKELY_ROWS / _WORTH_LISTING)))


@dataclass
class _State:
    """How far the opening has got."""

    host: str
    address: str  # a hash
    pages: int = 0
    cursor: str | None = None  # where the listed accounts end
    numbered: bool | None = None  # whether cursors are rows; None until one is seen
    listed_all: bool = False
    empty_after: str | None = None  # the last cursor that gave an empty reply
    low: int = 0  # rows past the cursor: an entry lies above this many...
    high: int | None = None  # ...and none above this many
    doubted: bool = False  # `high` rests on a single empty reply
    densities: list[tuple[int, float]] = field(default_factory=list)  # by rows past the cursor
    highest: tuple[int, str] | None = None  # row and DID, where entries tell their rows
    # The last page's entries, and the milliseconds that it covered where cursors are times.
    page_size: int = PAGE
    page_time: int = 0
    # The pages listed and the budget when the listing's cost was last judged, and if it fitted.
    judged: tuple[int, int, bool] | None = None


def address_hash(url: str) -> str:
    return hashlib.sha256(url.encode()).hexdigest()[:12]


class AccountIndex(ABC):
    KEY: ClassVar[str]  # the job's key for the host
    INSTEAD: ClassVar[str]  # what a job can give in its place
    STATE_NOTE: ClassVar[str]
    PAGES_NOTE: ClassVar[str]
    CURE: ClassVar[str]  # for a host that is too large to list
    BLOCK: ClassVar[int] = 1  # the rows of the frame are a multiple of this
    REQUESTS_PER_CLUSTER: ClassVar[int] = 1

    def __init__(self, url: str, fetch: Fetch, notes: Notes) -> None:
        self._fetch, self._notes = fetch, notes
        self._address = address_hash(url)
        stored = notes.note(self.STATE_NOTE)
        self._state = _State(**stored) if stored else _State(httpx.URL(url).host, self._address)
        self._members = dict.fromkeys(
            did for number in range(self._state.pages) for did in self._stored_page(number)
        )
        self._listed: list[str] = []
        self._rows = 0
        self._partial = False

    @property
    @abstractmethod
    def description(self) -> str: ...

    @property
    @abstractmethod
    def caveats(self) -> tuple[str, ...]: ...

    @abstractmethod
    def __contains__(self, did: str) -> bool:
        """False only for an account that is known to be outside."""

    @abstractmethod
    async def _draw_row(self, row: int) -> str | None:
        """A try, which gives each account for exactly one of the frame's rows, counted from 0."""

    @abstractmethod
    async def _between(self, after: int, last: int) -> list[str]:
        """The accounts in the rows above `after`, up to and with `last`."""

    @abstractmethod
    def _time_of(self, cursor: str | None) -> int | None:
        """Milliseconds since the epoch, where a cursor is a time."""

    @abstractmethod
    def _cursor_at(self, time: int) -> str: ...

    @property
    def has_moved(self) -> bool:
        """Whether the crawl still needs its host, and began at another address."""
        return self._state.address != self._address and not self._state.listed_all

    async def open(self, context: Context, budget: int | None = None) -> None:
        """`budget` is the most requests that the crawl may send."""
        state = self._state
        if not state.pages:
            await self._list_page()
        elif self.has_moved:
            await self._refuse_other_host()
        self._partial = context.probing and not state.listed_all
        if not self._partial:
            await self._complete(budget, int(context.meter.now() * 1000))
        self._listed = list(self._members)
        if not (self._listed or self._rows):
            raise InputError(f"{state.host} lists no active account. Check source.{self.KEY}.")

    def frame(self, population: int | None) -> Frame:
        size = len(self._listed) + self._rows
        if self._partial:
            return Frame(f"first page of the {self.description}", size, index=FrameIndex(size))
        if population and population > size:
            raise InputError(
                f"source.population is {population:,}, but there are at most {size:,} "
                f"{self.description}. Leave it out, and start a new crawl with --db OTHER.db."
            )
        index = FrameIndex(size)
        if self._rows:
            index = FrameIndex(size, PAGE, self._density(), False, self.REQUESTS_PER_CLUSTER)
        return Frame(
            self.description, size, population, requests_per_draw=self._rows / size, index=index
        )

    async def draw(self, bits: int) -> str | None:
        place = below(len(self._listed) + self._rows, bits)
        if place < len(self._listed):
            return self._listed[place]
        return await self._draw_row(place - len(self._listed))

    async def cluster(self, cluster: Cluster) -> list[str]:
        after, last = (
            self._first_row + min(max(0, place - len(self._listed)), self._rows)
            for place in cluster
        )
        listed = self._listed[cluster.start : cluster.stop]
        return listed + await self._between(after, last) if after < last else listed

    @property
    def _first_row(self) -> int:
        return int(self._state.cursor or 0) if self._state.numbered else 0

    def _is_below_top(self, row: int) -> bool:
        """Whether opening saw an entry above this row."""
        return row <= self._first_row + self._state.low

    def _density(self) -> float:
        """The mean over the rows, with straight lines between the places that were seen."""
        seen = sorted(map(tuple, self._state.densities))
        if not seen:  # the first release measured none
            return min(1.0, max(1, len(self._listed)) / max(1, self._first_row))
        points = [(0, seen[0][1]), *seen, (self._rows, seen[-1][1])]
        area = sum((b - a) * (left + right) / 2 for (a, left), (b, right) in pairwise(points))
        return max(1, len(self._listed) + area) / (len(self._listed) + self._rows)

    async def _complete(self, budget: int | None, now: int) -> None:
        state = self._state
        if state.numbered and not state.listed_all:
            await self._find_top()
            if state.low:
                self._rows = -(-(state.high or 0) // self.BLOCK) * self.BLOCK
                return
        cursors, barren = {state.cursor}, 0
        while not state.listed_all:
            # Sign-ups may quicken, so the cost is judged again whenever the listing has doubled.
            if budget and state.pages > 1 and state.pages.bit_count() == 1:
                await self._refuse_long_listing(budget, now)
            before = len(self._members)
            page = await self._list_page()
            is_news = len(self._members) > before or not all(page.counted)
            barren = 0 if is_news else barren + 1
            if not state.listed_all and (state.cursor in cursors or barren >= _BARREN_PAGES):
                raise Blocked(
                    f"{state.host} repeats itself instead of listing further accounts. "
                    "Try again later, or give source.sample."
                )
            cursors.add(state.cursor)

    async def _list_page(self) -> IndexPage:
        state, before = self._state, self._state.cursor
        page = await self._fetch_for_frame(before, PAGE)
        if not (state.pages or page.dids or page.cursor):
            # Nothing is stored, so that a corrected address starts afresh.
            raise InputError(
                f"{state.host} lists no account. Check source.{self.KEY}, or give {self.INSTEAD}."
            )
        self._notes.put_note(f"{self.PAGES_NOTE}/{state.pages}", page.accounts)
        self._members.update(dict.fromkeys(page.accounts))
        self._note_highest(page)
        state.pages += 1
        state.cursor, state.listed_all = page.cursor, page.cursor is None
        if state.numbered is None and page.cursor is not None:
            state.numbered = page.row is not None
        start, end = self._time_of(before), self._time_of(page.cursor)
        if start is not None and end is not None:
            state.page_size, state.page_time = max(1, len(page.dids)), end - start
        self._save()
        return page

    async def _find_top(self) -> None:
        """Bisects the logarithm of the top row. Leaves `low` at 0 where the rest is best listed."""
        state = self._state
        while (rows := self._next_probe()) is not None:
            after = self._first_row + rows
            if after >= 2**63:
                raise Blocked(
                    f"{state.host} returns accounts however far ahead it is asked to start, so "
                    "its size cannot be found. Give source.sample."
                )
            page = await self._fetch(str(after), _PROBE)
            self._refuse_odd_rows(page, after)
            if page.dids:
                covered = (page.row or after + len(page.dids)) - after
                if page.row is not None:  # a relay's last page does not tell how far it reaches
                    state.densities.append((rows, len(page.accounts) / covered))
                state.low = rows + covered - 1
                self._note_highest(page)
                if state.high is not None and state.high <= state.low:
                    state.high, state.doubted = None, False
            else:
                state.high, state.doubted = rows, rows != state.high
            self._save()

    def _note_highest(self, page: IndexPage) -> None:
        if page.rows:
            self._state.highest = (page.rows[-1], page.dids[-1])

    def _next_probe(self) -> int | None:
        low, high = self._state.low, self._state.high
        if high is None:
            return math.isqrt(low * max(_LIKELY_ROWS, 16 * low)) or _WORTH_LISTING
        if low and high - low > high // _SLACK:
            return math.isqrt(low * high)
        # A false empty reply would cut the frame short, so the one that counts is asked for twice.
        return high if self._state.doubted else None

    async def _refuse_long_listing(self, budget: int, now: int) -> None:
        state = self._state
        if not (state.judged and tuple(state.judged[:2]) == (state.pages, budget)):
            state.judged = (state.pages, budget, await self._fits(budget, now))
            self._save()
        if not state.judged[2]:
            raise Blocked(
                f"{state.host} can only be listed from its start, {PAGE:,} entries a request, and "
                f"that would take most or all of the budget of {budget:,} requests. "
                f"{self.CURE}, give source.sample, or raise the budget."
            )

    async def _fits(self, budget: int, now: int) -> bool:
        """Judged from how much time one page covers, at even steps beyond the listed accounts."""
        state = self._state
        start, allowed = self._time_of(state.cursor), _LISTING_SHARE * budget - state.pages
        if start is None or state.page_time <= 0 or allowed <= 0:
            return True
        # At the last page's pace, half of the probes would use up what is allowed.
        reach = 2.2 * allowed * state.page_time
        step = math.ceil(min(reach, now - start if now > start else reach) / _TIME_PROBES)
        needed = 0.0
        for probe in range(1, _TIME_PROBES + 1):
            time = start + probe * step
            page = await self._fetch(self._cursor_at(time), PAGE)
            end = self._time_of(page.cursor)
            if end is None:
                return True
            pages = len(page.dids) / state.page_size * step / max(1, end - time)
            needed += min(pages, allowed / 2)  # a burst of sign-ups at one probe proves little
            if needed > allowed:
                return False
            if needed + pages * (_TIME_PROBES - probe) <= allowed:  # probes cost the budget too
                break
        return True

    def _refuse_odd_rows(self, page: IndexPage, after: int) -> None:
        if page.cursor is not None and (page.row is None or page.row < after + len(page.dids)):
            raise Blocked(
                f"the cursors of {self._state.host} are not row numbers, so accounts cannot be "
                "drawn from it with equal chances. Give source.sample, or another "
                f"source.{self.KEY}."
            )

    async def _fetch_rows(self, after: int, limit: int) -> IndexPage:
        """Below the top, an empty reply is suspect."""
        ask = self._fetch_surely if self._is_below_top(after) else self._fetch
        page = await ask(str(after), limit)
        self._refuse_odd_rows(page, after)
        return page

    async def _fetch_surely(self, cursor: str | None, limit: int) -> IndexPage:
        """An empty reply is believed the second time: a false one would cut the frame short."""
        page = await self._fetch(cursor, limit)
        return page if page.dids or page.cursor else await self._fetch(cursor, limit)

    async def _fetch_for_frame(self, cursor: str | None, limit: int) -> IndexPage:
        """Like `_fetch_surely`, and a first empty reply still counts after a restart."""
        state = self._state
        page = await self._fetch(cursor, limit)
        if page.dids or page.cursor or state.empty_after == (cursor or ""):
            return page
        state.empty_after = cursor or ""
        if state.pages:
            self._save()
        return await self._fetch(cursor, limit)

    async def _refuse_other_host(self) -> None:
        """Rows and cursors mean nothing on a host with another index."""
        state = self._state
        if not await self._is_same_index():
            raise InputError(
                f"source.{self.KEY} lists other accounts than {state.host} did when this crawl "
                "began, or in other rows. Change it back, or start a new crawl with --db OTHER.db."
            )
        state.address = self._address
        self._save()

    async def _is_same_index(self) -> bool:
        before, now = self._stored_page(0), await self._fetch_surely(None, PAGE)
        return 2 * len(set(before) & set(now.dids)) >= len(before)

    def _stored_page(self, number: int) -> list[str]:
        return self._notes.note(f"{self.PAGES_NOTE}/{number}") or []

    def _save(self) -> None:
        self._notes.put_note(self.STATE_NOTE, asdict(self._state))
