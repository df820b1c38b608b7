"""The lists that a crawl could read next.

A part is what is chosen or not as a whole: one page where any page can be asked for, and otherwise
a whole list.
"""

import pickle
from collections.abc import Sequence

import numpy as np

from ...adapters.contract import Account, Direction, Neighbors, Network
from ..ccdh import Floats
from ..stats.sampling import Indexes
from .packing import Packed

_WHOLE = -1


class ListFrame:
    def __init__(self, network: Network, direction: Direction, usual_length: float) -> None:
        self._network, self._direction = network, direction
        self._paging = network.capabilities.lists.get(direction)
        self._usual_length = usual_length  # taken for a list whose length is not told
        self._typical = np.zeros(2)  # the entries, and the number, of the lists that show it
        self._accounts = Packed()  # each part's owner, pickled
        self._withheld = np.zeros(0, np.bool_)
        self.owners = np.zeros(0, np.intp)  # places in the accounts_met of their side
        self._positions = np.zeros(0, np.int64)
        self._lengths = np.zeros(0, np.int64)  # 0 where it is not told
        self.unread = np.zeros(0, np.bool_)

    def add(self, places: Indexes, accounts: Sequence[Account | None]) -> Indexes:
        """Gives the new parts. Lists known to be empty have none."""
        if self._paging is None:
            return np.zeros(0, np.intp)
        size, rows, pickles = self._paging.page_size, [], []
        for place, account in zip(places.tolist(), accounts, strict=True):
            length = account.degree(self._direction) if account else 0
            if account is None or length == 0:
                continue
            pickled = pickle.dumps(tuple(account))
            if length is None or not self._paging.seekable:
                rows += place, _WHOLE, length or 0, account.hidden
                pickles.append(pickled)
                continue
            for position, start in enumerate(range(0, length, size)):
                rows += place, position, min(size, length - start), account.hidden
                pickles.append(pickled)
        owners, positions, lengths, withheld = np.array(rows, np.int64).reshape(-1, 4).T
        self._accounts.extend(pickles)
        self._withheld = np.concatenate((self._withheld, withheld == 1))
        first = len(self.owners)
        self.owners = np.concatenate((self.owners, owners))
        self._positions = np.concatenate((self._positions, positions))
        self._lengths = np.concatenate((self._lengths, lengths))
        self.unread = np.pad(self.unread, (0, len(owners)), constant_values=True)
        return np.arange(first, len(self.owners))

    def positions(self, parts: Indexes) -> list[int | None]:
        return [None if page == _WHOLE else page for page in self._positions[parts].tolist()]

    def find(self, owners: Indexes, pages: Sequence[int | None] | None) -> Indexes:
        """An owner's parts lie together, in the order of their pages."""
        first = np.zeros(self.owners.max(initial=0) + 1, np.intp)
        starts = np.flatnonzero(self._positions <= 0)
        first[self.owners[starts]] = starts
        return first[owners] + np.array([page or 0 for page in pages or [0]], np.intp)

    def lengths(self, parts: Indexes) -> Floats:
        return np.where(self._lengths[parts] > 0, self._lengths[parts], self._usual_length)

    def told_lengths(self, owners: Indexes) -> Floats:
        """Of these owners' whole lists, leaving out the untold."""
        size = int(owners.max(initial=0)) + 1
        untold = np.bincount(self.owners, self._lengths == 0, size)[owners] > 0
        return np.bincount(self.owners, self._lengths, size)[owners[~untold]].astype(np.float64)

    def learn_usual_length(self, typical: Floats) -> None:
        self._typical += typical.sum(), len(typical)
        if len(typical):
            self._usual_length = max(1.0, self._typical[0] / self._typical[1])

    def is_told(self, parts: Indexes) -> np.ndarray:
        return self._lengths[parts] > 0

    def can_be_cut(self, parts: Indexes) -> np.ndarray:
        return self._positions[parts] == _WHOLE

    def is_first_page(self, parts: Indexes) -> np.ndarray:
        """Whether the part is just the first page of its list."""
        short = self.is_told(parts) & (self.pages(self.lengths(parts)) == 1)
        return (self._positions[parts] == 0) | (self.can_be_cut(parts) & short)

    def is_withheld(self, parts: Indexes) -> np.ndarray:
        """Known from the profile, so that trying costs nothing."""
        return self._withheld[parts]

    def pages(self, entries: Floats) -> Floats:
        return np.ceil(entries / (self._paging.page_size if self._paging else 1))

    async def read(self, parts: Indexes, most_entries: int | None) -> list[Neighbors]:
        if not len(parts):
            return []
        self.unread[parts] = False
        accounts = map(Account._make, map(pickle.loads, self._accounts.at(parts)))
        places = list(zip(accounts, self._positions[parts].tolist(), strict=True))
        whole = [owner for owner, position in places if position == _WHOLE]
        single = [place for place in places if place[1] != _WHOLE]
        lists = iter(await self._network.lists(whole, self._direction, entries=most_entries))
        pages = iter(await self._network.pages(single, self._direction))
        return [next(lists if position == _WHOLE else pages) for _, position in places]
