"""How much of a top list the two-stage algorithm finds, and what finding more would take.

Sections VII to IX of Avrachenkov, Litvak, Ostroumova Prokhorenkova and Suyargulova, "Quick
detection of high-degree entities in large directed networks" (ICDM 2014), with their numbers.

n1 is the number of uniform lists, and n2 that of look-ups. The EVT prediction extrapolates from the
largest degrees, and is far too low where these are nearly equal. Formula 15 is cautious.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln, ndtri, pdtrc, xlogy

from ...adapters.contract import Capabilities, Direction
from ..costs import Prices

HILL_DEGREES = 20  # m
ASSUMED_GAMMAS = (0.5, 0.7)  # before any degree is known
_LEAST_CHANCE = 0.03  # keeps one lucky find from standing for the whole list


def hill(degrees: ArrayLike) -> float:
    """Gamma, from two or more of the largest degrees (9). The j-th largest falls as j^-gamma."""
    logs = np.log(np.sort(degrees))
    return float(np.mean(logs[1:] - logs[0]))


@dataclass(frozen=True)
class TailModel:
    """The largest degrees, as a power law through the one of this rank."""

    gamma: float
    rank: int
    degree: float

    @classmethod
    def fitted(cls, falling: Sequence[float]) -> "TailModel":
        return cls(hill(falling), len(falling), falling[-1])

    @classmethod
    def assumed(cls, gamma: float, accounts: float, mean_degree: float) -> "TailModel":
        """Of a Pareto distribution with this mean."""
        return cls(gamma, 1, mean_degree * (1 - gamma) * accounts**gamma)

    def degrees(self, ranks: ArrayLike) -> NDArray[np.float64]:
        """Formula 10."""
        return self.degree * (self.rank / np.maximum(np.subtract(ranks, 1), 1)) ** self.gamma


def poisson_recall(top: ArrayLike, rival: float | None, lists: float, population: float) -> float:
    """The expected share found of the accounts with the degrees in `top` (3 and 8).

    Each must be named twice, and more often than one of degree `rival`, the n2-th largest.
    Without a rival, every named account is looked up and one mention is enough.
    """
    means = np.asarray(top, np.float64) * lists / population
    if rival is None:
        return float(np.mean(-np.expm1(-means)))
    mean = rival * lists / population
    reach = 8 * math.sqrt(mean) + 8
    counts = np.arange(max(0, int(mean - reach)), int(mean + reach))
    chances = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
    return min(1.0, float(np.mean(pdtrc(np.maximum(counts, 1), means[:, None]) @ chances)))


def evt_recall(
    tail: TailModel, top: int, lists: float, lookups: float | None, population: float
) -> float:
    """The Poisson prediction, with every degree taken from the tail."""
    reached = top if lookups is None else min(top, int(lookups))
    if not reached:
        return 0.0
    degrees = tail.degrees(np.arange(1, reached + 1))
    rival = None if lookups is None else float(tail.degrees(lookups))
    return poisson_recall(degrees, rival, lists, population) * reached / top


def mention_rate(
    mentions: ArrayLike, falling: ArrayLike, lists: int, population: float | None
) -> float:
    """Mentions on uniform lists for each unit of degree, judged by the biggest accounts.

    These show less than lists / population where lists are cut or the frame is narrow. They show
    more only by the luck that got them looked up.
    """
    named, degrees = (np.asarray(part)[:HILL_DEGREES].sum() for part in (mentions, falling))
    return min(float(named / max(1, degrees)), lists / population if population else math.inf)


def share_found(chances: ArrayLike, top: int) -> float:
    """A hub that had a chance p of being found stands for 1 / p hubs, until `top` are counted.

    The chances are those of the hubs found, from the biggest down.
    """
    counted = np.append(0, np.cumsum(1 / np.maximum(chances, _LEAST_CHANCE)))
    return float(np.interp(top, counted, np.arange(len(counted)))) / top


def best_lookups(gamma: float, top: int, budget: float) -> float:
    """The n2 of theorem 1, for a budget that would buy this many look-ups and nothing else.

    It solves equation 13. The theorem's closed form drops a term, and can exceed a small budget.
    """
    from scipy.optimize import bisect  # late: it is slow to import, and few jobs need it

    def excess(lookups: float) -> float:
        return lookups * (lookups / top) ** gamma / (3 * gamma) + lookups - budget

    return np.asarray(bisect(excess, 0, budget)).item() if budget > 0 else 0.0


def needed_lists(
    tail: TailModel, top: int, lookups: float, population: float, recall: float = 0.9
) -> float:
    """The n1 at which even the last of the top list is found with this chance (15)."""
    last, rival = top**-tail.gamma, max(lookups, 1) ** -tail.gamma
    if last <= rival:
        return math.inf
    scale = tail.degree * tail.rank**tail.gamma
    return population * float(ndtri(recall)) ** 2 * (last + rival) / (scale * (last - rival) ** 2)


def forecast_note(
    capabilities: Capabilities, measured: Direction, top: int, lists: float, lookups: float | None
) -> str:
    """What `check` can say of the recall, before anything is known of the tail."""
    naming = capabilities.reverse(measured)
    listers, listed = (
        frame and (frame.population or frame.size)
        for frame in (
            capabilities.frames.get(capabilities.owner_side(way)) for way in (naming, measured)
        )
    )
    if not listers:
        return "The recall cannot be forecast without source.population."
    listed = listed or listers
    mean_list = Prices(capabilities).mean_list(naming)
    thin, heavy = (
        evt_recall(
            TailModel.assumed(gamma, listed, mean_list * listers / listed),
            top,
            lists,
            lookups,
            listers,
        )
        for gamma in ASSUMED_GAMMAS
    )
    exponents = " or ".join(f"{1 / gamma:.1f}" for gamma in ASSUMED_GAMMAS)
    guessed = "" if capabilities.edges else " (a guess: give source.edges and source.population)"
    return (
        f"Uniform lists alone would find about {thin:.0%} or {heavy:.0%} of the top {top:,}, "
        f"assuming a power law with tail exponent {exponents}, {listers:,} accounts to draw from "
        f"and {mean_list:,.1f} entries a list{guessed}. The real tail is not known yet."
    )
