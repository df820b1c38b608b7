"""The accounts whose lists could be read, and how many hubs the next page of each will name.

Two Poisson regressions predict that from an owner's counts, and from how many bridges name it. One
gives the hubs named for each entry. The other gives the page's length where no profile tells it, as
on VK. A list that has named more hubs than predicted is likelier to be read further.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...adapters.contract import Account, Direction
from ..ccdh import Floats
from .pool import Pool, Rows

_COLUMNS = np.dtype(
    [
        ("drawn", np.bool_),  # uniformly
        ("bridges", np.float64),  # how many of the hubs' own lists name it
        ("profiled", np.bool_),
        ("length", np.float64),  # of its list, or 0 where the profile does not tell
        ("degree", np.float64),  # likewise, of the measured kind
        ("entries", np.int64),  # read so far
        ("first", np.int64),  # entries on its first page
        ("pages", np.int64),
        ("ended", np.bool_),  # nothing more can be read
    ]
)
# Slopes on log(1 + x) for x = bridges, length and degree, before any list has been read.
_DENSITY_PRIOR = np.array([1.0, -0.2, 0.0])
_LENGTH_PRIOR = np.array([0.5, 0.0, 0.4])
_PRIOR_PULL = 10.0  # a slope's standard deviation is about 0.3
_NEWTON_STEPS = 12
_SPREAD_OF_LISTS = 0.1, 1.0  # bounds on the variance of a list's own factor


class Owners(Pool):
    def __init__(self, naming: Direction, measured: Direction | None) -> None:
        super().__init__(_COLUMNS)
        self._naming, self._measured = naming, measured
        self.accounts: dict[int, Account] = {}
        self._named: dict[int, Rows] = {}  # the candidates on each list

    def account(self, row: int) -> Account:
        return self.accounts.get(row) or Account(self.ids[row])

    def profile(self, rows: Rows, accounts: Sequence[Account | None]) -> None:
        self["profiled"][rows] = True
        ended, lengths, degrees = self["ended"], self["length"], self["degree"]
        for row, account in zip(rows.tolist(), accounts, strict=True):
            if account is None or account.hidden or account.degree(self._naming) == 0:
                ended[row] = True
                continue
            self.accounts[row] = account
            lengths[row] = account.degree(self._naming) or 0
            degrees[row] = (self._measured and account.degree(self._measured)) or 0

    def extend(self, row: int, named: Rows, *, ended: bool) -> None:
        """Note the entries that a further page has brought."""
        if len(named):
            self._named[row] = np.concatenate([self._named.get(row, named[:0]), named])
        if not self["pages"][row]:
            self["first"][row] = len(named)
        self["pages"][row] += 1
        self["entries"][row] += len(named)
        self["ended"][row] = ended

    def forecast(self, worth: Floats, page: int) -> tuple[Floats, Floats]:
        """Of each owner's next page: the worth of an entry, and how many entries it will hold.

        `worth` is that of naming each candidate.
        """
        features = np.column_stack(
            [*(np.log1p(self[column]) for column in ("bridges", "length", "degree"))]
        )
        profiled = self["profiled"]
        if profiled.any():  # a missing profile is taken for the usual one
            features[~profiled, 1:] = features[profiled, 1:].mean(axis=0)
        features = np.column_stack([features, self["drawn"]])
        begun = self["pages"] > 0
        usual = _poisson_means(
            features, begun, self["first"][begun], np.ones(begun.sum()), _LENGTH_PRIOR
        )
        left = np.where(self["length"] > 0, self["length"] - self["entries"], usual)
        left[begun & (self["length"] == 0)] = page
        return self._densities(features, worth), np.clip(left, 1, page)

    def _densities(self, features: Floats, worth: Floats) -> Floats:
        """A regression on the profile, times each list's own factor under a gamma prior."""
        read = self["entries"] > 0
        named = [worth[self._named[row]] for row in np.flatnonzero(read).tolist()]
        found = np.array([each.sum() for each in named])
        if found.any():  # into units in which the variance of a sum is its mean
            found *= found.sum() / sum(each @ each for each in named)
        entries = self["entries"][read]
        densities = _poisson_means(features, read, found, entries, _DENSITY_PRIOR)
        if found.any():
            due = densities[read] * entries
            excess = np.mean(((found - due) ** 2 - due) / (1 + due) ** 2)
            variance = np.clip(excess / np.mean((due / (1 + due)) ** 2), *_SPREAD_OF_LISTS)
            densities[read] *= (1 + variance * found) / (1 + variance * due)
        return densities


def _poisson_means(
    features: Floats, seen: NDArray[np.bool_], counts: NDArray, exposure: NDArray, slopes: Floats
) -> Floats:
    """For every row, from a ridge Poisson regression on the rows seen."""
    prior = np.r_[slopes, 0]
    if not counts.any():
        return np.exp(features @ prior)
    known = features[seen]
    # Counts far more varied than Poisson's would otherwise outvote the prior.
    weight = min(1.0, len(counts) / counts.sum())
    fitted = prior.copy()
    for _ in range(_NEWTON_STEPS):
        due = exposure * np.exp(known @ fitted)
        due *= counts.sum() / due.sum()
        centred = known - due @ known / due.sum()
        gradient = weight * (counts - due) @ centred - _PRIOR_PULL * (fitted - prior)
        curvature = weight * (centred.T * due) @ centred + _PRIOR_PULL * np.eye(len(prior))
        fitted += np.clip(np.linalg.solve(curvature, gradient), -0.3, 0.3)
    return np.exp(features @ fitted) * counts.sum() / (exposure @ np.exp(known @ fitted))


def mention_worth(candidates: Pool, hubs: Rows) -> Floats:
    """What it says for a list to name each candidate: most for a hub that few lists name."""
    if not len(hubs):
        return np.zeros(len(candidates.ids))
    mentions = np.maximum(candidates["spread"] + candidates["linked"], 1)
    size = np.minimum(1, candidates["degree"] / candidates["degree"][hubs[-1]]) ** 0.5
    return size * np.minimum(1, np.median(mentions[hubs]) / mentions) * ~candidates["outside"]
