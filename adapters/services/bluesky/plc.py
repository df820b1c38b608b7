"""Uniform accounts from a PLC directory, whose export is the log of operations on every did:plc.

A row is an operation's `seq`. It holds an account if the operation creates a DID, which happens
once to each. Older servers have no `seq` and page by timestamp, so they can only be listed.
"""

from datetime import UTC, datetime, timedelta
from typing import Any

from ...contract import Blocked, Routine
from ...web.bodies import parse_json
from ...web.messages import Reply
from ...web.values import checked_id
from .index import PAGE, AccountIndex
from .xrpc import IndexPage, Malformed, is_did

_EPOCH, _MILLISECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)


class PlcIndex(AccountIndex):
    KEY, INSTEAD = "plc_url", "a PDS or relay as source.repos_url"
    STATE_NOTE, PAGES_NOTE = "bluesky/plc", "bluesky/plc/pages"
    CURE = (
        "This directory can only be paged by time. For a new crawl, set source.plc_url to a "
        "directory whose export has seq numbers"
    )

    @property
    def description(self) -> str:
        return f"accounts in the PLC directory {self._state.host}"

    @property
    def caveats(self) -> tuple[str, ...]:
        return (
            Routine("The few did:web accounts are in no PLC directory, so they are not counted."),
        )

    def __contains__(self, did: str) -> bool:
        return did.startswith("did:plc:") if self._rows else did in self._members

    async def _draw_row(self, row: int) -> str | None:
        after = self._first_row + row
        return next(iter(await self._between(after, after + 1)), None)

    async def _between(self, after: int, last: int) -> list[str]:
        found: list[str] = []
        while after < last:
            page = await self._fetch_rows(after, min(PAGE, last - after))
            if page.row is None:
                if self._is_below_top(after):  # a log loses nothing
                    raise Blocked(
                        f"{self._state.host} gives no operation after number {after}, though it "
                        "did before. Check source.plc_url, or try again later."
                    )
                break
            entries = zip(page.dids, page.counted, page.rows, strict=True)
            found += [did for did, creates, row in entries if creates and row <= last]
            after = page.row
        return found

    async def _is_same_index(self) -> bool:
        """A mirror has the same accounts, and may give them other numbers."""
        if self._state.highest is None:
            return await super()._is_same_index()
        row, did = self._state.highest
        page = await self._fetch_surely(str(row - 1), 1)
        return (page.row, page.dids[:1]) == (row, [did])

    def _time_of(self, cursor: str | None) -> int | None:
        return None if cursor is None or cursor.isdigit() else _milliseconds(cursor)

    def _cursor_at(self, time: int) -> str:
        return _timestamp(time)


def read_export(after: str, limit: int, reply: Reply) -> tuple[IndexPage, int]:
    lines = [line for line in reply.content.splitlines() if line.strip()]
    entries, is_json = parse_json(b"[" + b",".join(lines) + b"]")
    if not (is_json and all(map(_is_operation, entries))):
        raise Malformed("the reply is not an export of PLC operations")
    if not entries:
        return IndexPage([], [], None), 0
    dids = [checked_id(entry["did"]) for entry in entries]
    # Any host may keep real accounts, so only the AppView tells spam from them.
    creates = [entry["operation"].get("prev") is None for entry in entries]
    if not after.isdigit() or "seq" not in entries[0]:
        return IndexPage(dids, creates, _next_timestamp(after, limit, entries)), len(dids)
    rows = [entry.get("seq") for entry in entries]
    if not all(type(row) is int for row in rows) or rows != sorted(set(rows)):
        raise Malformed("the operations are not in the order of their seq")
    return IndexPage(dids, creates, str(rows[-1]), rows), len(dids)


def _is_operation(entry: Any) -> bool:
    return (
        isinstance(entry, dict)
        and is_did(entry.get("did"))
        and isinstance(entry.get("operation"), dict)
    )


def _next_timestamp(after: str, limit: int, entries: list[Any]) -> str:
    """Just before the last operation, since the page may end among several of one millisecond."""
    try:
        last = _milliseconds(entries[-1].get("createdAt"))
        # A full page of one millisecond may hide more. Its cursor repeats, which ends the listing.
        if after.isdigit() or len(entries) >= limit:
            return _timestamp(last - 1)
        # A server that keeps microseconds gives the last operation again after its own timestamp.
        return _timestamp(min(max(last - 1, _milliseconds(after) + 1), last + 1))
    except (TypeError, ValueError, OverflowError):
        raise Malformed("an operation has neither a seq nor a time") from None


def _milliseconds(timestamp: str) -> int:
    return (datetime.fromisoformat(timestamp) - _EPOCH) // _MILLISECOND


def _timestamp(milliseconds: int) -> str:
    time = _EPOCH + milliseconds * _MILLISECOND
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")
