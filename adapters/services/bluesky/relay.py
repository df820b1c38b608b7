"""Uniform accounts from `listRepos`: a PDS is listed, and a large relay is read by row.

A relay numbers its accounts, with gaps. Asked for k accounts after a row, it gives them, and the
row of the last as its cursor. It tells no other account's row, so the end of a cluster is found by
asking who comes after it.

For a single draw the rows are cut into blocks. A try picks a block and a rank k, asks for k
accounts from the block's start, and keeps the last if it lies inside the block. Every account has
one block and one rank, so all are equally likely, and one request decides the try.
"""

import re
from dataclasses import replace
from itertools import takewhile

from ...contract import Frame
from .index import PAGE, AccountIndex
from .xrpc import IndexPage

_PDS_CURSOR = re.compile(r"([0-9]{1,15})::.+")  # when the last account was made, and its DID


class RepoIndex(AccountIndex):
    KEY, INSTEAD = "repos_url", "source.sample"
    STATE_NOTE, PAGES_NOTE = "bluesky/index", "bluesky/repos"
    CURE = "For a new crawl, leave out source.repos_url to draw from the whole network"
    BLOCK = 32  # a larger block makes longer replies, and a smaller one more second requests
    REQUESTS_PER_CLUSTER = 2

    @property
    def description(self) -> str:
        host = self._state.host
        return {
            True: f"accounts in the index of the relay {host} (without dormant ones)",
            False: f"accounts on one PDS only, {host}",
            None: f"accounts that the relay or PDS {host} lists",
        }[self._state.numbered]

    @property
    def caveats(self) -> tuple[str, ...]:
        if not self._state.numbered:
            return ()
        return (
            "A relay lists only the accounts that it has seen active, so dormant ones are left "
            "out: bsky.network held about 42% of all accounts in August 2026. For the whole "
            "network, start a new crawl without source.repos_url.",
        )

    def frame(self, population: int | None) -> Frame:
        return replace(super().frame(population), requests_per_membership=1 if self._rows else 0)

    def __contains__(self, did: str) -> bool:
        return bool(self._rows) or did in self._members

    async def _draw_row(self, row: int) -> str | None:
        block, place = divmod(row, self.BLOCK)
        start, rank = self._first_row + block * self.BLOCK, place + 1
        end = start + self.BLOCK
        while True:
            page = await self._fetch_rows(start, max(rank, 2))  # a reply of one has no cursor
            dids, last = page.dids, page.row
            if len(dids) >= rank:
                break
            if last is None or last >= end:
                return None
            start, rank = last, rank - len(dids)  # the relay cut the page short
        drawn = dids[rank - 1] if page.counted[rank - 1] else None
        if last is not None and (last <= end or len(dids) == rank):
            return drawn if last <= end else None
        beyond = await self._fetch_surely(str(end), 1)
        return None if set(beyond.dids) & set(dids[:rank]) else drawn

    async def _between(self, after: int, last: int) -> list[str]:
        found: list[str] = []
        while after < last:
            page = await self._fetch_rows(after, min(PAGE, max(last - after, 2)))
            if page.row is None or page.row > last:
                return found + await self._up_to(last, page)
            found += page.accounts
            after = page.row
        return found

    async def _up_to(self, last: int, page: IndexPage) -> list[str]:
        if not page.dids:
            return []
        # Several, in case the first has come or gone between the two requests.
        beyond = set((await self._fetch_surely(str(last), self.BLOCK)).dids)
        entries = zip(page.dids, page.counted, strict=True)
        inside = takewhile(lambda entry: entry[0] not in beyond, entries)
        return [did for did, active in inside if active]

    def _time_of(self, cursor: str | None) -> int | None:
        form = _PDS_CURSOR.fullmatch(cursor or "")
        return int(form[1]) if form else None

    def _cursor_at(self, time: int) -> str:
        return f"{time}::did:plc:0"
