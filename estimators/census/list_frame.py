"""The lists that a crawl could read next.

A part is what is chosen or not as a whole: one page where any page can be asked for, and otherwise
a whole list. Only what has been read is kept, so a profile that claims a huge list costs nothing.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...adapters.contract import Direction, Neighbors, Network, Paging, Selection, Status, Unit
from ..ccdh import Floats
from ..stats.sampling import Indexes
from .accounts import UNKNOWN, AccountTable

WHOLE, FULL_PAGES = -1, -2

_LARGEST_SIZE = 50  # times the longest list that a round reads


class Parts(NamedTuple):
    owner: Indexes
    page: NDArray[np.int64]  # or WHOLE; or FULL_PAGES, for all the unread pages before the last
    length: Floats  # of each, as told or else as guessed
    copies: Floats  # above 1 only for FULL_PAGES


class ListFrame:
    def __init__(
        self, network: Network, owners: AccountTable, way: Direction, usual: float
    ) -> None:
        self._network, self.owners, self._way = network, owners, way
        self._usual = usual  # the length guessed until some are seen
        self._seen = np.zeros(
            2
        )  # the entries of the lists of untold length, and their owners' standing
        self._open = np.zeros(0, np.bool_)  # by owner: its last part, or only one, is unread
        self._full_pages = np.zeros(0, np.int64)  # by owner: how many lie before that
        self._read: defaultdict[int, set[int]] = defaultdict(set)  # of those
        self._added = np.zeros(0, np.bool_)

    @property
    def paging(self) -> Paging:
        return self._network.capabilities.lists[self._way]

    def add(self, places: Indexes) -> None:
        """The lists of these owners, who have been looked up."""
        room = (0, len(self.owners) - len(self._open))
        self._open, self._added = np.pad(self._open, room), np.pad(self._added, room)
        self._full_pages = np.pad(self._full_pages, room)
        if self._way in self._network.capabilities.lists:
            places = places[~self._added[places]]
            told = self.owners[self._way][places]
            self._added[places], self._open[places] = True, told != 0
            self._full_pages[places] = (
                np.maximum(told - 1, 0) // self.paging.page_size * self.paging.seekable
            )

    def unread(self) -> Parts:
        """Of the frame's accounts."""
        left = self._full_pages.copy()
        for owner, pages in self._read.items():
            left[owner] -= len(pages)
        usable = self.owners.known()[: len(left)]
        last, full = np.flatnonzero(self._open & usable), np.flatnonzero((left > 0) & usable)
        if not len(last) + len(full):
            return Parts(last, last, np.zeros(0), np.zeros(0))
        paged = self.is_told(last) & self.paging.seekable
        pages = np.r_[
            np.where(paged, self._full_pages[last], WHOLE), np.full(len(full), FULL_PAGES)
        ]
        return self._parts(np.r_[last, full], pages, np.r_[np.ones(len(last)), left[full]])

    def selection(self, parts: Parts, ranks: Indexes) -> Selection:
        """`ranks` says which of the unread full pages is meant, where a part stands for several."""
        rows = zip(parts.owner.tolist(), parts.page.tolist(), ranks.tolist(), strict=True)
        pages = [
            None
            if page == WHOLE
            else self._unread_page(owner, rank)
            if page == FULL_PAGES
            else page
            for owner, page, rank in rows
        ]
        return Selection(Unit.LIST, self.owners.side, self.owners.ids_at(parts.owner), None, pages)

    def selected(self, selection: Selection) -> Parts:
        owners = self.owners.places(selection.ids)
        pages = [
            WHOLE if page is None else page for page in selection.pages or [None] * len(owners)
        ]
        return self._parts(owners, np.array(pages, np.int64), np.ones(len(owners)))

    def first_pages(self, owners: Indexes) -> Parts:
        """Those of these owners' unread parts that are just the first page of a list."""
        owners = owners[self.is_told(owners)]
        if not len(owners):
            return self._parts(owners, owners, np.zeros(0))
        if not self.paging.seekable:
            short = self.owners[self._way][owners] <= self.paging.page_size
            owners = owners[short & self._open[owners]]
            return self._parts(owners, np.full(len(owners), WHOLE), np.ones(len(owners)))
        begun = np.array([0 in self._read.get(owner, ()) for owner in owners.tolist()], np.bool_)
        owners = owners[np.where(self._full_pages[owners] > 0, ~begun, self._open[owners])]
        return self._parts(owners, np.zeros(len(owners), np.int64), np.ones(len(owners)))

    def sizes(self, parts: Parts, most_entries: int) -> Floats:
        """Their lengths, scaled down where one false count would swamp all the others."""
        whole = np.maximum(self.owners[self._way][parts.owner], parts.length)
        return parts.length * np.minimum(1, _LARGEST_SIZE * most_entries / np.maximum(whole, 1))

    def is_told(self, owners: Indexes) -> NDArray[np.bool_]:
        return self.owners[self._way][owners] != UNKNOWN

    async def read(self, parts: Parts, most_entries: int) -> list[Neighbors]:
        if not len(parts.owner):
            return []
        places = list(zip(self.owners.profiles(parts.owner), parts.page.tolist(), strict=True))
        whole = [owner for owner, page in places if page == WHOLE]
        single = [place for place in places if place[1] != WHOLE]
        lists = iter(await self._network.lists(whole, self._way, entries=most_entries))
        pages = iter(await self._network.pages(single, self._way))
        found = [next(lists if page == WHOLE else pages) for _, page in places]
        self._note(parts, found)
        return found

    def _note(self, parts: Parts, found: Sequence[Neighbors]) -> None:
        is_full = (parts.page >= 0) & (parts.page < self._full_pages[parts.owner])
        self._open[parts.owner[~is_full]] = False
        for owner, page in zip(
            parts.owner[is_full].tolist(), parts.page[is_full].tolist(), strict=True
        ):
            self._read[owner].add(page)
        for at in np.flatnonzero(is_full).tolist():
            if not found[at].ids:  # hidden, or shorter than its count: no later page holds anyone
                self._end(
                    int(parts.owner[at]), int(parts.page[at]) * (found[at].status is Status.OK)
                )
        for at in np.flatnonzero(~self.is_told(parts.owner)).tolist():
            if found[at].status is Status.OK:
                length = max(found[at].length or 0, len(found[at].ids))
                self._seen += length, self._standing(parts.owner[at : at + 1])[0]

    def _end(self, owner: int, page: int) -> None:
        self._open[owner], self._full_pages[owner] = False, min(page, self._full_pages[owner])
        self._read[owner] = {each for each in self._read[owner] if each < page}

    def _parts(self, owners: Indexes, pages: NDArray[np.int64], copies: Floats) -> Parts:
        if not len(owners):
            return Parts(owners, pages, np.zeros(0), copies)
        told, size = self.owners[self._way][owners].astype(np.float64), self.paging.page_size
        standing = self._standing(owners)
        per_size = self._seen[0] / self._seen[1] if self._seen[0] else self._usual
        whole = np.where(told == UNKNOWN, np.maximum(per_size * standing, 1), told)
        on_page = np.minimum(size, told - np.maximum(pages, 0) * size)
        return Parts(owners, pages, np.where(pages == WHOLE, whole, on_page), copies)

    def _standing(self, owners: Indexes) -> Floats:
        """To which a list of untold length is taken to be proportional."""
        return np.sqrt(1.0 + np.maximum(self.owners.degrees[owners], 0))

    def _unread_page(self, owner: int, rank: int) -> int:
        for page in sorted(self._read.get(owner, ())):
            rank += page <= rank
        return rank
