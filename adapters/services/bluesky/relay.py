"""Uniform accounts from `listRepos`: a PDS is listed, and a large relay is drawn from by row.

A relay numbers its accounts, with gaps. Asked for k accounts after a row, it gives them, and the
row of the last as its cursor. So the rows are cut into blocks, and a try picks a block and a rank
k, asks for k accounts from the block's start, and keeps the last if it lies inside the block. Every
account has one block and one rank, so all are equally likely, and one request decides the try.
A try keeps one account only: neighbouring rows signed up together, and are no independent draws.
"""

import hashlib
from collections.abc import Awaitable, Callable
from dataclasses import asdict, dataclass

import httpx

from ...contract import Blocked, Frame, InputError, Notes
from ...randomness import below
from .xrpc import Repos

Fetch = Callable[[str | None, int], Awaitable[Repos]]

_PAGE = 1000
_BLOCK = 32  # rows; a larger block makes longer replies, and a smaller one more second requests
_WORTH_LISTING = 20 * _PAGE  # rows that cost no more to list than to search for their top
_GALLOP = 16
_SLACK = 256  # the search ends once at most one row in this many can lie above the top
_BARREN_PAGES = 10
_STATE, _PAGES = "bluesky/index", "bluesky/repos"


@dataclass
class _State:
    """How far the opening has got. It is stored after every answer."""

    host: str
    address: str  # a hash
    pages: int = 0
    cursor: str | None = None  # where the listed accounts end
    numbered: bool | None = None  # whether cursors are rows; None until one is seen
    listed_all: bool = False
    empty_after: str | None = None  # the last cursor that gave an empty reply
    low: int = 0  # rows past the cursor: an account lies above this many...
    high: int | None = None  # ...and none above this many


class RepoIndex:
    """The accounts listed so far, followed by the relay's remaining rows."""

    def __init__(self, url: str, fetch: Fetch, notes: Notes) -> None:
        self._fetch, self._notes = fetch, notes
        self._address = hashlib.sha256(url.encode()).hexdigest()[:12]
        stored = notes.note(_STATE)
        self._state = _State(**stored) if stored else _State(httpx.URL(url).host, self._address)
        self._members = dict.fromkeys(
            did for number in range(self._state.pages) for did in self._stored_page(number)
        )
        self._listed: list[str] = []
        self._rows = 0
        self._partial = False

    async def open(self, probing: bool) -> None:
        state = self._state
        if not state.pages:
            await self._list_page()
        elif state.address != self._address and not state.listed_all:
            await self._refuse_other_host()
        self._partial = probing and not state.listed_all
        if not self._partial:
            await self._complete()
        self._listed = list(self._members)
        if not (self._listed or self._rows):
            raise InputError(f"{state.host} lists no active account. Check source.repos_url.")

    def frame(self, population: int | None) -> Frame:
        state = self._state
        covered = {
            True: f"accounts in the index of the relay {state.host}",
            False: f"accounts on one PDS only, {state.host}",
            None: f"accounts that the relay or PDS {state.host} lists",
        }[state.numbered]
        size = len(self._listed) + self._rows
        if self._partial:
            return Frame(f"first page of the {covered}", size)
        if population and population > size:
            raise InputError(
                f"source.population is {population:,}, but there are at most {size:,} {covered}. "
                "Leave it out, and start a new crawl with --db OTHER.db."
            )
        return Frame(covered, size, population, requests_per_draw=self._rows / size)

    def __contains__(self, did: str) -> bool:
        # An account's row cannot be asked for, and a large relay carries nearly every account.
        return bool(self._rows) or did in self._members

    async def draw(self, bits: int) -> str | None:
        place = below(len(self._listed) + self._rows, bits)
        if place < len(self._listed):
            return self._listed[place]
        block, rank = divmod(place - len(self._listed), _BLOCK)
        return await self._ranked(self._first_row + block * _BLOCK, rank + 1)

    @property
    def _first_row(self) -> int:
        return int(self._state.cursor or 0)

    async def _ranked(self, start: int, rank: int) -> str | None:
        """The account of this rank in the block after row `start`, if it has that many."""
        end = start + _BLOCK
        while True:
            # A reply of one account has no cursor. Below the top, an empty one is suspect.
            ask = self._fetch_surely if start < self._first_row + self._state.low else self._fetch
            repos = await ask(str(start), max(rank, 2))
            dids, row = repos.dids, repos.row
            if repos.cursor is not None and (row is None or row < start + len(dids)):
                raise Blocked(
                    f"the cursors of {self._state.host} are not row numbers, so no draw from it "
                    "would be uniform. Give source.sample, or another source.repos_url."
                )
            if len(dids) >= rank:
                break
            if row is None or row >= end:
                return None
            start, rank = row, rank - len(dids)  # the relay cut the page short
        if row is not None and (row <= end or len(dids) == rank):
            return repos.active_at(rank) if row <= end else None
        beyond = await self._fetch_surely(str(end), 1)
        return None if set(beyond.dids) & set(dids[:rank]) else repos.active_at(rank)

    async def _complete(self) -> None:
        state = self._state
        if state.numbered and not state.listed_all:
            await self._find_top()
            if state.low:
                self._rows = -(-(state.high or 0) // _BLOCK) * _BLOCK
                return
        cursors, barren = {state.cursor}, 0
        while not state.listed_all:
            before = len(self._members)
            repos = await self._list_page()
            is_news = len(self._members) > before or repos.inactive
            barren = 0 if is_news else barren + 1
            if not state.listed_all and (state.cursor in cursors or barren >= _BARREN_PAGES):
                raise Blocked(
                    f"{state.host} repeats itself instead of listing further accounts. "
                    "Try again later, or give source.sample."
                )
            cursors.add(state.cursor)

    async def _list_page(self) -> Repos:
        state = self._state
        repos = await self._fetch_for_frame(state.cursor, _PAGE)
        if not (state.pages or repos.dids or repos.cursor):
            # Nothing is stored, so that a corrected address starts afresh.
            raise InputError(f"{state.host} lists no account. Check source.repos_url.")
        active = [did for did in repos.dids if did not in repos.inactive]
        self._notes.put_note(f"{_PAGES}/{state.pages}", active)
        self._members.update(dict.fromkeys(active))
        state.pages += 1
        state.cursor, state.listed_all = repos.cursor, repos.cursor is None
        if state.numbered is None and repos.cursor is not None:
            state.numbered = repos.row is not None
        self._save()
        return repos

    async def _find_top(self) -> None:
        """Leaves `low` at 0 where the rest is short enough to list."""
        state = self._state
        while state.high is None or (state.low and state.high - state.low > state.high // _SLACK):
            if state.high is None:
                rows = state.low * _GALLOP or _WORTH_LISTING
            else:
                rows = (state.low + state.high) // 2
            if self._first_row + rows >= 2**63:
                raise Blocked(f"{state.host} lists accounts after any row. Give source.sample.")
            if (await self._fetch_for_frame(str(self._first_row + rows), 1)).dids:
                state.low = rows
            else:
                state.high = rows
            self._save()

    async def _fetch_surely(self, cursor: str | None, limit: int) -> Repos:
        """An empty reply is believed the second time: a false one would cut the frame short."""
        repos = await self._fetch(cursor, limit)
        return repos if repos.dids or repos.cursor else await self._fetch(cursor, limit)

    async def _fetch_for_frame(self, cursor: str | None, limit: int) -> Repos:
        """Like `_fetch_surely`, and a first empty reply still counts after a restart."""
        state = self._state
        repos = await self._fetch(cursor, limit)
        if repos.dids or repos.cursor or state.empty_after == (cursor or ""):
            return repos
        state.empty_after = cursor or ""
        if state.pages:
            self._save()
        return await self._fetch(cursor, limit)

    async def _refuse_other_host(self) -> None:
        """Rows and cursors mean nothing on another host, which would begin with other accounts."""
        before, now = self._stored_page(0), await self._fetch_surely(None, _PAGE)
        if 2 * len(set(before) & set(now.dids)) < len(before):
            raise InputError(
                f"source.repos_url lists other accounts than {self._state.host} did when this "
                "crawl began. Change it back, or start a new crawl with --db OTHER.db."
            )
        self._state.address = self._address
        self._save()

    def _stored_page(self, number: int) -> list[str]:
        return self._notes.note(f"{_PAGES}/{number}") or []

    def _save(self) -> None:
        self._notes.put_note(_STATE, asdict(self._state))
