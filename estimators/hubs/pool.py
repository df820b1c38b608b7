"""The accounts that lists have named, and how their mentions predict their degrees.

An account's promise is its predicted log degree. It comes from a non-negative regression on the
logarithms of its three counts of mentions, which is refitted to the known degrees every round.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from ..ccdh import Floats

Rows = NDArray[np.intp]

_COLUMNS = np.dtype(
    [
        ("spread", np.float64),  # mentions on lists of randomly chosen accounts
        ("linked", np.float64),  # mentions on lists that were chosen for being near hubs
        ("fresh", np.float64),  # the same, each weighted by how much of its list was new
        ("visits", np.float64),  # the sum of 1 / length over the lists that name it
        ("degree", np.float64),  # 0 until it is known
        ("asked", np.bool_),  # for its degree
        ("known", np.bool_),
        ("read", np.bool_),  # its own list
        ("indexed", np.bool_),  # met in a cluster of the frame's index
        ("outside", np.bool_),  # of a frame to which the top list keeps
    ]
)
_PRIOR_SLOPES = np.array([1.0, 0.3, 0.3])
_PRIOR_PULL = 0.7
_LEAST_SCATTER = 0.1


class Pool:
    """One row for each account, in order of first appearance."""

    def __init__(self, columns: np.dtype = _COLUMNS) -> None:
        self.ids: list[str] = []
        self._rows: dict[str, int] = {}
        self._table = np.zeros(0, columns)

    def __getitem__(self, column: str) -> NDArray:
        return self._table[column][: len(self.ids)]

    def find(self, key: str) -> int | None:
        return self._rows.get(key)

    def enter(self, ids: Sequence[str]) -> Rows:
        for key in ids:
            if key not in self._rows:
                self._rows[key] = len(self.ids)
                self.ids.append(key)
        if len(self.ids) > len(self._table):
            room = np.zeros(len(self.ids), self._table.dtype)
            self._table = np.concatenate([self._table, room])
        return np.array([self._rows[key] for key in ids], np.intp)

    def count(self, ids: Sequence[str], *, linked: bool) -> Rows:
        """The mentions of one list."""
        rows = self.enter(ids)
        if not ids:
            return rows
        self["visits"][rows] += 1 / len(rows)
        if linked:
            # The members of a clique repeat one another's lists, which is no new evidence.
            self["fresh"][rows] += np.mean(self["linked"][rows] == 0)
        self["linked" if linked else "spread"][rows] += 1
        return rows

    def mentions(self, rows: Rows | slice = slice(None)) -> "Mentions":
        return Mentions(*(self[column][rows] for column in Mentions._fields))


class Mentions(NamedTuple):
    spread: Floats
    linked: Floats
    fresh: Floats


class Fit(NamedTuple):
    """log(1 + degree) as a rising linear function of each log(1 + mentions)."""

    slopes: Floats
    level: float
    scatter: float

    @classmethod
    def of(cls, pool: Pool) -> "Fit":
        rows = np.flatnonzero(pool["known"] & (pool["spread"] + pool["linked"] > 0))
        if not len(rows):
            return cls(_PRIOR_SLOPES, 0.0, 1.0)
        evidence, sizes = np.log1p(pool.mentions(rows)).T, np.log1p(pool["degree"][rows])
        slopes, _ = nnls(
            np.vstack([evidence - evidence.mean(axis=0), _PRIOR_PULL * np.eye(len(_PRIOR_SLOPES))]),
            np.concatenate([sizes - sizes.mean(), _PRIOR_PULL * _PRIOR_SLOPES]),
        )
        slopes += 1e-3 * _PRIOR_SLOPES  # where a slope is flat, more mentions still come first
        misses = sizes - evidence @ slopes
        return cls(slopes, float(misses.mean()), max(_LEAST_SCATTER, float(misses.std())))

    def promise(self, mentions: Mentions) -> Floats:
        spread, linked, fresh = map(np.log1p, mentions)
        return (
            self.level + self.slopes[0] * spread + self.slopes[1] * linked + self.slopes[2] * fresh
        )


def best(scores: Floats, among: NDArray[np.bool_], count: int) -> Rows:
    """The rows with the highest scores, highest first. Of two equal ones, the earlier wins."""
    rows = np.flatnonzero(among)
    if 0 < count < len(rows):
        values = scores[rows]
        rows = rows[values >= np.partition(values, -count)[-count]]
    return rows[np.argsort(-scores[rows], kind="stable")[:count]]
