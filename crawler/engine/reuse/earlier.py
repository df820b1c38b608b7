"""The earlier crawl: whether it is of the same network, and which of its answers still hold.

- A profile holds if the earlier crawl read all of this job's attributes. With another frame, it
  holds only if an ID alone shows who is in the frame.
- A page holds if pages have the same size, or the whole list fits on one.
- A service's index holds for the same frame. Accounts that joined since are then outside it.
- A random account or edge holds for the same frame and seed.
- A random neighbour that the service drew never holds, nor does a failure.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....adapters.base import Adapter
from ....adapters.contract import (
    SERVICE_NOTE,
    Account,
    InputError,
    Page,
    PageKey,
    Paging,
    Side,
    Status,
)
from ....state.file import explained
from ....state.journal import StoredAnswers
from ....state.ledger import read_sending_times
from ..format_1_files import edge_file_read_otherwise, id_file_read_otherwise, misread
from ..identity import source_change
from ..recording import Recording
from .tally import Tally

# Keys of a source, at any depth, that say who is drawn, and how answers are packed and priced.
_FRAME_KEYS = frozenset({"sample", "group_sample", "directory", "ids_after"})
_PACKING_KEYS = frozenset(
    {"page_size", "size", "pages_carry_degrees", "hide_degrees", "attributes"}
    | {"price_per_record", "price_per_request"}
)


class EarlierCrawl(Recording):
    """It holds no lock between two reads, so its own job may run, or start, meanwhile."""

    def __init__(self, path: Path, adapter: Adapter) -> None:
        super().__init__(path)
        self._adapter, self.answers = adapter, self.tape.answers
        try:
            own = json.loads(json.dumps(adapter.identity()))
            self._refuse_other_network(own)
            self.same_frame_keys = _frame_keys(own) == _frame_keys(self.identity.source)
            with explained(path):
                if name := edge_file_read_otherwise(self.connection, adapter):
                    raise misread(path, name, "Leave out --reuse.")
                if self.same_frame_keys and id_file_read_otherwise(self.connection, adapter):
                    self.same_frame_keys = False
                told = self._checkpoints.get("attributes") or {}
        except BaseException:
            self.close()
            raise
        # Its profiles would leave these out for just the accounts that it happened to meet.
        self.missing_attributes = [
            name
            for name, meaning in adapter.attribute_definitions().items()
            if told.get(name) != meaning
        ]

    def _refuse_other_network(self, own: Mapping[str, Any]) -> None:
        if self.tape.streams is not None:
            raise InputError(
                f"{self.path} is a fixture, whose accounts go by aliases. Reuse the crawl that it "
                "was made from."
            )
        theirs = self.identity.source
        change = source_change(_network_keys(theirs, own), _network_keys(own, theirs))
        if change is None and self.note(SERVICE_NOTE) not in (None, self._adapter.service()):
            change = "source.base_url named another server"
        if change is not None:
            raise InputError(f"{self.path} is of another network: {change}. It cannot be reused.")

    def note(self, key: str) -> Any | None:
        with explained(self.path):
            return StoredAnswers(self.connection).note(key)

    def period(self) -> list[float]:
        """When its first and last answers were fetched, those that it reused included."""
        with explained(self.path):
            times = [*read_sending_times(self.connection), *Tally.of(self._checkpoints).period]
        return [min(times), max(times)] if times else []

    def has_frame(self, side: Side) -> bool:
        both = self.tape.capabilities.frames.get(side), self._adapter.capabilities.frames.get(side)
        theirs, own = (frame and replace(frame, population=None) for frame in both)
        return self.same_frame_keys and theirs == own

    def profiles(self, side: Side, ids: Sequence[str]) -> dict[str, Account | None]:
        """As this job's source would have given them."""
        adapter, capabilities = self._adapter, self._adapter.capabilities
        by_id = adapter.id_shows_frame(side)
        if (
            self.missing_attributes
            or not (by_id or self.same_frame_keys)
            or not capabilities.degrees <= self.tape.capabilities.degrees
        ):
            return {}
        found = self.answers.profiles(side, ids)
        outside = adapter.outsiders(side, list(found))

        def as_own(account: Account) -> Account:
            told = account.attributes or {}
            return account._replace(
                in_frame=account.id not in outside and (by_id or account.in_frame),
                attributes={name: told[name] for name in capabilities.attributes if name in told},
            )

        return {
            key: account and as_own(account)
            for key, account in found.items()
            # A bare ID is what is stored for a look-up that kept failing.
            if account is None or account._replace(in_frame=True) != Account(key)
        }

    def page(self, key: PageKey, before: Page | None) -> Page | None:
        """`before` is the page that the new crawl holds just ahead of this one."""
        own = self._adapter.capabilities.lists.get(key.direction)
        theirs = self.tape.capabilities.lists.get(key.direction)
        if own is None or theirs is None or not self._tells_as_much(theirs, own):
            return None
        page = self.answers.page(key)
        if page is None or page.status is Status.FAILED:
            return None
        if _cut_of(theirs) != _cut_of(own):
            is_whole = not (key.position or key.reading) and page.next is None
            return page if is_whole and len(page.ids) <= own.page_size else None
        if own.seekable and not key.reading:
            return page
        # Cursors only lead on from the very page that gave them.
        if key.position and before != page_before(self.answers.page, key):
            return None
        # A list is begun again only once, so that reading must not end at a stale cursor too.
        return page if not key.reading or own.seekable or self._is_read_to_end(key) else None

    def _tells_as_much(self, theirs: Paging, own: Paging) -> bool:
        has_profiles = theirs.carries_degrees and not self.missing_attributes
        return theirs.tells_total >= own.tells_total and has_profiles >= own.carries_degrees

    def _is_read_to_end(self, key: PageKey) -> bool:
        with explained(self.path):
            return StoredAnswers(self.connection).holds_end(key)


def page_before(page: Callable[[PageKey], Page | None], key: PageKey) -> Page | None:
    """In the same reading, or else in the first, which a short page may have branched off."""
    if not key.position:
        return None
    key = key._replace(position=key.position - 1)
    return page(key) or page(key._replace(reading=0))


def _cut_of(paging: Paging) -> tuple[int, bool, bool, bool]:
    """What decides where a list's pages begin, and what its cursors look like."""
    return paging.page_size, paging.seekable, paging.by_number, paging.lists_per_request > 1


def _frame_keys(source: Mapping[str, Any]) -> dict[str, Any]:
    keys = {**source, **source.get("endpoints", {})}
    return {name: _without(keys.get(name), frozenset({"attributes"})) for name in _FRAME_KEYS}


def _network_keys(source: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, Any]:
    """An endpoint that only one of the two describes makes no other network."""
    lone = source.get("endpoints", {}).keys() - other.get("endpoints", {}).keys()
    return _without(source, _FRAME_KEYS | _PACKING_KEYS | lone)


def _without(keys: Any, names: frozenset[str]) -> Any:
    if not isinstance(keys, Mapping):
        return keys
    return {name: _without(value, names) for name, value in keys.items() if name not in names}
