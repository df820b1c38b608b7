"""Containers for what grows with a crawl, in a fraction of the memory of lists and dicts."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..stats.sampling import Indexes


class Packed:
    """Byte strings, end to end."""

    def __init__(self) -> None:
        self._bytes = bytearray()
        self._bounds = np.zeros(1, np.int64)

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def extend(self, items: Iterable[bytes]) -> None:
        items = list(items)
        ends = len(self._bytes) + np.fromiter(map(len, items), np.int64, len(items)).cumsum()
        self._bounds = np.concatenate((self._bounds, ends))
        self._bytes += b"".join(items)

    def at(self, places: Indexes) -> Iterable[bytearray]:
        spans = map(slice, self._bounds[places].tolist(), self._bounds[places + 1].tolist())
        return map(self._bytes.__getitem__, spans)


class Numbering:
    """IDs, numbered in order of first appearance. They are found by hash, and then compared."""

    def __init__(self) -> None:
        self._ids = Packed()
        self._hashes = np.zeros(0, np.int64)  # sorted
        self._numbers = np.zeros(0, np.intp)  # of each hash's ID

    def __len__(self) -> int:
        return len(self._ids)

    def ids_at(self, numbers: Indexes) -> list[str]:
        return [key.decode() for key in self._ids.at(numbers)]

    def enrol(self, ids: Sequence[str]) -> tuple[Indexes, list[str]]:
        """Each one's number, and those that are new."""
        hashes = np.fromiter(map(hash, ids), np.int64, len(ids))
        order = np.argsort(hashes)
        spots = np.empty(len(ids), np.intp)
        spots[order] = np.searchsorted(self._hashes, hashes[order])
        numbers = self._find(ids, hashes, spots)

        unknown = np.flatnonzero(numbers < 0)
        new: dict[str, int] = {}
        ranks = np.array([new.setdefault(ids[at], len(new)) for at in unknown.tolist()], np.intp)
        numbers[unknown] = len(self) + ranks
        added = unknown[np.unique(ranks, return_index=True)[1]]
        added = added[np.argsort(hashes[added])]
        self._hashes = np.insert(self._hashes, spots[added], hashes[added])
        self._numbers = np.insert(self._numbers, spots[added], numbers[added])
        self._ids.extend(map(str.encode, new))
        return numbers, list(new)

    def _find(self, ids: Sequence[str], hashes: np.ndarray, spots: Indexes) -> Indexes:
        """With -1 for those that are not known."""
        numbers = np.full(len(ids), -1, np.intp)
        sought, spots = np.arange(len(ids)), spots.copy()
        while len(sought := sought[spots[sought] < len(self._hashes)]):
            sought = sought[self._hashes[spots[sought]] == hashes[sought]]
            found = self._numbers[spots[sought]]
            pairs = zip(sought.tolist(), self._ids.at(found), strict=True)
            same = np.array([ids[at] == key.decode() for at, key in pairs], np.bool_)
            numbers[sought[same]] = found[same]
            sought = sought[~same]
            spots[sought] += 1  # another ID has the same hash
        return numbers
