"""The design weights of the sampled lists, and how far they can be trusted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..ccdh import Floats
from ..stats.columns import joined
from ..stats.sampling import either
from .list_coverage import Prior
from .round_sample import RoundSample

_LEAST_DOUBT = 0.05  # even of a whole frame's lists, since a rare long one may be missing
_SHAPE_DOUBT = 0.12  # for each share of the edges that the lists read cannot show
_RECAPTURE_DOUBT = 0.2  # for each share of the entries that lie outside the frame
_FEW_LISTS = 0.5  # over their number: the doubt of a sample too small to show its own variance
_TASTE = 0.5  # how much lists differ in the share of their entries at one degree


class ListFlaws(NamedTuple):
    """Shares of the edges."""

    hidden: float = 0
    short: float = 0  # that lists lack, against their owners' counts
    cut: float = 0  # past where a long list was read to
    outside: float = 0  # that lead out of the frame


class ListWeights:
    """Each array has an entry for each sampled list of each round."""

    def __init__(self, rounds: Sequence[RoundSample], owner_chances: Floats) -> None:
        self.lists = lists = joined(each.lists for each in rounds)
        sizes = np.array([len(each.lists.read) for each in rounds])
        self.round, self.first = np.repeat(np.arange(len(rounds)), sizes), np.cumsum(sizes) - sizes
        self.chance = either(owner_chances[self.round], lists.owner_pick) * lists.read
        passed_over = np.array([each.passed_over for each in rounds])
        # A round's say is fixed by its design: one that followed its luck would be biased.
        effort = np.bincount(self.round, lists.follow > 0, len(rounds))
        self.shares = effort / max(effort.sum(), 1)  # by round
        shares = self.shares[self.round]

        hidden = _ratio(lists.expected * lists.hidden, lists.expected)
        checkable = lists.told & ~lists.hidden
        kept = _ratio(lists.given * checkable, lists.expected * checkable, 1.0)
        # The ratio estimator of two-phase sampling, which also stands in for lists with no chance.
        all_sizes = np.array([each.all_sizes for each in rounds])
        sizes = np.bincount(self.round, lists.size / self.chance, len(rounds))
        design = all_sizes[self.round] / sizes[self.round] / self.chance
        # The edges that an entry stands for.
        self.weight = design * lists.stretch / max((1 - hidden) * kept, 1e-3)
        edges = shares * self.weight * lists.given
        in_play = self.shares * all_sizes
        self.flaws = ListFlaws(
            hidden=1 - (1 - hidden) * (1 - _ratio(passed_over * in_play, in_play)),
            short=1 - kept,
            cut=_ratio(edges * (1 - 1 / lists.stretch), edges),
            outside=min(1.0, _ratio(lists.outside, lists.given)),
        )
        self.size_shares = _shares(shares * design * lists.size)
        owners = self.shares**2 @ [each.all_sizes_variance for each in rounds]
        self.owners_error = float(np.sqrt(owners) / max(self.shares @ all_sizes, 1e-300))
        spread = np.sqrt(1 - self.chance)
        self._errors = (
            np.hypot(
                self.owners_error, np.linalg.norm((_shares(edges) - self.size_shares) * spread)
            ),
            np.linalg.norm(_shares(edges) * spread) * _TASTE,
        )
        # The pooled lists' chance of showing one edge, and of then looking up where it leads.
        per_entry = shares * self.weight
        self.shown = _ratio(edges, edges * per_entry)
        self.followed = _ratio(edges, edges * per_entry / np.maximum(lists.follow, 1e-300))

    def prior(self, frame_may_be_partial: bool) -> Prior:
        """`frame_may_be_partial` where no list could show it, as users do not list users."""
        hidden, short, cut, outside = self.flaws
        inside = max(1 - outside, 1 / (1 + self.lists.given.sum()))
        unshown = 1 - (1 - hidden) * (1 - min(abs(short), 1)) * (1 - cut) * inside
        few = _FEW_LISTS / max(len(self.chance), _FEW_LISTS)
        shape = np.hypot(_LEAST_DOUBT + _SHAPE_DOUBT * unshown, few)
        level = _LEAST_DOUBT + 2 * frame_may_be_partial + np.sqrt(outside)
        recapture = _LEAST_DOUBT / 2 + _RECAPTURE_DOUBT * max(outside, frame_may_be_partial)
        return Prior(np.log(inside), level, shape, recapture, *map(float, self._errors))


def _ratio(parts: Floats, wholes: Floats, otherwise: float = 0.0) -> float:
    return float(parts.sum() / wholes.sum()) if wholes.any() else otherwise


def _shares(parts: Floats) -> Floats:
    return parts / max(parts.sum(), 1e-300)
