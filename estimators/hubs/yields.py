"""How many hubs each kind of request is finding, and how likely each hub was to be found.

The expected recall follows from the latter:

1. An account of degree d gets Poisson(r d) spread mentions. r is lists / population, or the rate
   seen on the 20 biggest accounts if that is lower. Screened lists have `screened_rate` instead.
2. For each hub found, p is the chance that these mentions would lift it to the promise at which
   look-ups stopped, given its linked mentions. Where pages carry degrees, any mention is enough.
   The share of the frame that was counted adds to p.
3. Linked mentions are scaled by 1 - exp(-r d) / 2, with d the smallest degree reported. This
   discount is a heuristic.
4. Each hub stands for 1 / p hubs, with p at least 0.03. Counting from the biggest down, until the
   top list is accounted for, gives the number found.
"""

import math

import numpy as np
from scipy.optimize import bisect
from scipy.special import ndtr, pdtrc

from ..ccdh import Floats
from .pool import Fit, Mentions, Pool, Rows, best

DROPPED = 0.4  # the share of one kind of list that is taken away to see what it was worth
_SHORTLIST = 2000  # waiting accounts, at least, that compete for the look-ups
_BLUR = 0.05  # of promise, so that a tie at the cut counts as a half
_NEAR_TOP = 1.5  # times `top`: runners-up are found in the same way, and steady the count
_ATYPICAL = 0.2  # of a top list: its very biggest accounts are named at rates of their own
_LAST_IN = 10  # the rank, among waiting accounts, of the promise that marks the cut


class Yields:
    """What the next requests are likely to add to a top list of this size."""

    def __init__(self, pool: Pool, top: int) -> None:
        self._fit = Fit.of(pool)
        # Accounts that were only drawn, in their thousands, never competed for a look-up.
        known = np.flatnonzero(pool["known"] & (pool["spread"] + pool["linked"] + pool["read"] > 0))
        promise = self._fit.promise(pool.mentions())
        waiting = best(promise, ~pool["asked"], max(_SHORTLIST, 3 * len(known)))
        self._mentions = pool.mentions(np.concatenate([known, waiting]))
        self._sizes = np.log1p(pool["degree"][known])
        self._hubs = np.argsort(-self._sizes, kind="stable")[: round(_NEAR_TOP * top)]
        if len(waiting):
            self._hubs = self._hubs[: len(known) // 2]
        # Falling: each waiting account's chance of belonging to the top list.
        self.chances = self._chances(promise[waiting], top)

    def losses(self, random: np.random.Generator) -> tuple[float, float]:
        """The hubs that would have been missed with fewer spread lists, and fewer linked ones."""
        spread, linked, fresh = whole = self._mentions
        fewer_spread, fewer_linked = (
            random.binomial(counts.astype(np.int64), 1 - DROPPED) / (1 - DROPPED)
            for counts in (spread, linked)
        )
        fewer_fresh = fresh * fewer_linked / np.maximum(linked, 1)
        found = self._found(whole)
        return (
            max(0.0, found - self._found(Mentions(fewer_spread, linked, fresh))),
            max(0.0, found - self._found(Mentions(spread, fewer_linked, fewer_fresh))),
        )

    def _found(self, mentions: Mentions) -> float:
        if not len(self.chances):  # being named once was enough
            return int(np.count_nonzero((mentions.spread + mentions.linked)[self._hubs]))
        promise = self._fit.promise(mentions)
        cut = np.sort(promise)[len(self.chances) - 1]
        return float(ndtr((promise[self._hubs] - cut) / _BLUR).sum())

    def _chances(self, promise: Floats, top: int) -> Floats:
        def above(bar: float) -> Floats:
            return ndtr((promise - bar) / self._fit.scatter)

        def surplus(bar: float) -> float:
            return above(bar).sum() + np.count_nonzero(self._sizes >= bar) - top

        if len(promise) + len(self._sizes) <= top:
            return np.ones(len(promise))
        return above(np.asarray(bisect(surplus, -100, 100, xtol=1e-3)).item())


def found_chances(pool: Pool, rows: Rows, rate: float) -> Floats:
    """Over other draws of the uniform lists, with the linked ones held as they were."""
    expected = rate * pool["degree"][rows]
    # Linked lists lead back to what is already found, and only uniform ones can show that. Where
    # these would rarely name the smallest hub, linked mentions count for as little as half.
    trust = 1 - math.exp(-expected[-1]) / 2
    needed = _needed_mentions(pool, rows, trust)
    if needed is None:
        return 1 - np.exp(-expected) * (1 - trust) ** pool["linked"][rows]
    return _at_least(needed, expected)


def screened_rate(pool: Pool, rows: Rows, most: float) -> float:
    """Spread mentions for each unit of degree, where no formula gives them as lists were chosen.

    It is the maximum likelihood estimate, given that each hub had the mentions to be found.
    """
    rows = rows[int(_ATYPICAL * len(rows)) :]
    degrees, named = pool["degree"][rows], pool["spread"][rows].sum()
    needed = _needed_mentions(pool, rows, 1)
    if needed is None:
        needed = (pool["linked"][rows] == 0).astype(np.float64)
    needed = np.minimum(needed, pool["spread"][rows])

    def surplus(rate: float) -> float:
        due = rate * degrees
        found = np.maximum(_at_least(needed, due), 1e-300)
        return np.maximum(due * _at_least(needed - 1, due) / found, needed).sum() - named

    most = min(most, named / degrees.sum())
    if surplus(most) <= 0:
        return most
    return np.asarray(bisect(surplus, 0, most, xtol=most / 1000)).item()


def _needed_mentions(pool: Pool, rows: Rows, trust: float) -> Floats | None:
    """On spread lists, for each to be looked up. None where nobody is left waiting."""
    _, linked, fresh = pool.mentions(rows)
    fit = Fit.of(pool)
    promise = fit.promise(pool.mentions())
    waiting = best(promise, ~pool["asked"], _LAST_IN)
    if not len(waiting):
        return None
    unaided = fit.promise(Mentions(np.zeros(len(rows)), trust * linked, trust * fresh))
    gap = (promise[waiting[-1]] - unaided) / fit.slopes[0]
    return np.where(gap < -1e-9, 0, np.floor(np.expm1(np.clip(gap, 0, 30)) + 1e-9) + 1)


def _at_least(count: Floats, mean: Floats) -> Floats:
    return np.where(count > 0, pdtrc(np.maximum(count - 1, 0), mean), 1.0)
