"""Containers for what grows with a crawl, in a fraction of the memory of lists and dicts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from ..stats.sampling import Indexes


def with_room(values: NDArray[Any], size: int, blank: Any) -> NDArray[Any]:
    """At least this long. It grows by more than it must, so that it is seldom copied."""
    if size <= len(values):
        return values
    grown = np.empty(size + len(values) // 4, values.dtype)
    grown[: len(values)], grown[len(values) :] = values, blank
    return grown


class Texts:
    def __init__(self) -> None:
        self._texts, self._count = np.zeros(0, StringDType()), 0

    def __len__(self) -> int:
        return self._count

    def extend(self, texts: Sequence[str]) -> None:
        start, self._count = self._count, self._count + len(texts)
        self._texts = with_room(self._texts, self._count, "")
        self._texts[start : self._count] = texts

    def at(self, places: Indexes) -> list[str]:
        return self._texts.take(places).tolist()


class Numbering:
    """IDs, numbered in order of first appearance.

    Each is found by one hash and confirmed by another: 128 bits, which never agree by chance.
    """

    def __init__(self) -> None:
        self._ids = Texts()
        self._hashes = np.zeros(0, np.int64)  # sorted
        self._numbers = np.zeros(0, np.intp)  # of each hash's ID
        self._checks = np.zeros(0, np.int64)  # each ID's second hash

    def __len__(self) -> int:
        return len(self._ids)

    def ids_at(self, numbers: Indexes) -> list[str]:
        return self._ids.at(numbers)

    def enrol(self, ids: Sequence[str]) -> tuple[Indexes, list[str]]:
        """Each one's number, and those that are new."""
        hashes = np.fromiter(map(hash, ids), np.int64, len(ids))
        checks = np.fromiter((hash(key + "+") for key in ids), np.int64, len(ids))
        order = np.argsort(hashes)
        spots = np.empty(len(ids), np.intp)
        spots[order] = np.searchsorted(self._hashes, hashes[order])
        numbers = self._find(hashes, checks, spots)

        unknown = np.flatnonzero(numbers < 0)
        if not len(unknown):
            return numbers, []
        new: dict[str, int] = {}
        ranks = np.array([new.setdefault(ids[at], len(new)) for at in unknown.tolist()], np.intp)
        numbers[unknown] = len(self) + ranks
        added = unknown[np.unique(ranks, return_index=True)[1]]
        self._checks = with_room(self._checks, len(self) + len(added), 0)
        self._checks[numbers[added]] = checks[added]
        added = added[np.argsort(hashes[added])]
        self._hashes = np.insert(self._hashes, spots[added], hashes[added])
        self._numbers = np.insert(self._numbers, spots[added], numbers[added])
        self._ids.extend(new_ids := list(new))
        return numbers, new_ids

    def _find(
        self, hashes: NDArray[np.int64], checks: NDArray[np.int64], spots: Indexes
    ) -> Indexes:
        """With -1 for those that are not known."""
        numbers = np.full(len(hashes), -1, np.intp)
        sought, spots = np.arange(len(hashes)), spots.copy()
        while len(sought := sought[spots[sought] < len(self._hashes)]):
            sought = sought[self._hashes[spots[sought]] == hashes[sought]]
            found = self._numbers[spots[sought]]
            same = self._checks[found] == checks[sought]
            numbers[sought[same]] = found[same]
            sought = sought[~same]
            spots[sought] += 1  # another ID has the same hash
        return numbers
