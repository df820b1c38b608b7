"""From the rounds' samples to one weight for each account. docs/census.md has the formulas.

Each round gives an estimate of its own, as in Des Raj's ordered estimator: the accounts known
before it are counted, and the others are estimated twice, from the direct draws and from the lists.
Those two are blended as in a dual-frame survey, and the rounds are averaged.
"""

from collections.abc import Sequence

import numpy as np

from ..ccdh import CLASS_FLOORS, Floats, degree_classes, nearness
from ..stats.columns import joined, rows_of
from ..stats.sampling import Indexes, either
from ..stats.weighted_sample import (
    GROUPS,
    Channel,
    Terms,
    WeightedSample,
    certain,
    class_count,
    group_signs,
    uncalibrated,
    variance,
    with_error,
)
from .accounts import AccountTable
from .list_coverage import Coverage, TwoEstimates, fit_coverage
from .list_weights import ListWeights
from .round_sample import Finds, RoundSample

_BAND = 4  # classes on each side over which counts are pooled, to judge a precision
_FEWEST_UNSEEN = 0.1
_OWNERS_GROUP = GROUPS // 2 + 1
_BEST_OF_FEW = 2.5  # over the number of lists: the least error that is believed of them
_FEW_DRAWS = 150  # past this many, what they all missed is feared less and less


class _Pooled:
    """The finds of all rounds by one channel, as far as their degrees are known."""

    def __init__(self, by_round: Sequence[Finds], accounts: AccountTable, uniform: Floats) -> None:
        finds = joined(by_round)
        rounds = np.repeat(np.arange(len(by_round)), [len(each.place) for each in by_round])
        kept = accounts.counted(finds.place)
        place, self.unit, named, pick, self.looked_up = rows_of(finds, kept)
        self.round, self.account = rounds[kept], np.cumsum(accounts.counted())[place] - 1
        self.classes = degree_classes(accounts.degrees[place])
        self.unread = np.maximum(accounts.degrees[place] - named, 0)
        self.chance = either(uniform[self.round], pick)  # of coming up directly


class Estimator:
    def __init__(
        self,
        rounds: Sequence[RoundSample],
        accounts: AccountTable,
        uniform: Floats,
        lists: ListWeights,
        frame_may_be_partial: bool,
    ) -> None:
        """`uniform` is each round's chance of drawing a given account."""
        self._rounds, self._uniform, self._lists = rounds, uniform, lists
        self._prior = lists.prior(frame_may_be_partial)
        counted = accounts.counted()
        self._degrees = accounts.degrees[counted]
        self._classes, self._size = degree_classes(self._degrees), class_count(self._degrees)
        self._known_from = accounts["known_from"][counted]
        self._direct = _Pooled([each.direct for each in rounds], accounts, uniform)
        self._listed = _Pooled([each.listed for each in rounds], accounts, uniform)
        self._listed.unit += lists.first[self._listed.round]
        self._recaptured_lists = np.concatenate(
            [each.recaptured[0] + first for each, first in zip(rounds, lists.first, strict=True)]
        )
        places = np.concatenate([each.recaptured[1] for each in rounds])
        self._recaptured_classes = degree_classes(accounts.degrees[places])
        self._near = nearness(self._size, _BAND)
        self._assign_groups()
        self._weigh()

    def sample(self) -> WeightedSample:
        shares = self._round_weights
        # An account counts as itself in every round that began with it known.
        later = np.r_[shares[::-1].cumsum(axis=0)[::-1], np.zeros((1, self._size))]
        known = certain(np.arange(len(self._degrees)), later[self._known_from, self._classes])
        direct, listed = self._direct, self._listed
        drawn = self._direct_terms(
            shares[direct.round, direct.classes] * self._direct_share(direct)
        )
        named = self._listed_terms(
            shares[listed.round, listed.classes] * (1 - self._direct_share(listed))
        )
        channels = (
            uncalibrated(known, self._size),
            uncalibrated(drawn, self._size),
            Channel(named, self._list_level / self.coverage.by_class),
        )
        return WeightedSample(self._degrees, channels, self._next_find(), self._freedom())

    def _assign_groups(self) -> None:
        """Neighbouring clusters make a pair, whose difference shows the variance of both."""
        direct, lists = self._direct, self._lists
        pairs = np.array([-(-each.clusters // 2) for each in self._rounds])
        alone, first_alone = direct.unit < 0, pairs.sum() + len(lists.chance)
        paired = (np.cumsum(pairs) - pairs)[direct.round] + direct.unit // 2
        units = np.where(alone, first_alone + np.cumsum(alone), paired)
        # Units that share a group get unrelated signs, so that their products cancel.
        signs = np.where(
            np.random.Philox(0).random_raw(units.max(initial=first_alone) + 1) & 1, 1.0, -1.0
        )
        self._direct_groups = units % GROUPS
        self._direct_spread = signs[units] * np.sqrt(1 - direct.chance)
        self._direct_spread *= np.where(alone | (direct.unit % 2 == 0), 1, -1)
        units = pairs.sum() + np.arange(len(lists.chance))
        self._list_groups = units % GROUPS
        self._list_spread = signs[units] * np.sqrt(1 - lists.chance * lists.lists.follow)
        # Each replicate repeats the lists' ratio estimate, whose owners have their own error.
        drift = (
            np.bincount(self._list_groups, self._list_spread * lists.size_shares, GROUPS)
            @ group_signs()
        )
        self._list_level = np.exp(-drift) * with_error(1, lists.owners_error, _OWNERS_GROUP)

    def _direct_terms(self, factors: Floats) -> Terms:
        values = factors / self._direct.chance
        return Terms(
            self._direct.account, values, self._direct_groups, values * self._direct_spread
        )

    def _listed_terms(self, factors: Floats) -> Terms:
        """The multiplicity estimator: an entry's weight is shared among its account's edges."""
        listed = self._listed
        values = factors / np.maximum(listed.unread, 1) / listed.looked_up
        return self._through_lists(listed.account, listed.unit, values)

    def _through_lists(self, keys: Indexes, lists: Indexes, values: Floats) -> Terms:
        values = values * self._lists.weight[lists]
        return Terms(keys, values, self._list_groups[lists], values * self._list_spread[lists])

    def _weigh(self) -> None:
        """Coverage, blend and the rounds' weights each need the others: twice is enough."""
        size, lists, direct, listed = self._size, self._lists, self._direct, self._listed
        seen = np.bincount(self._classes, minlength=size)
        known = self._by_round(self._known_from, self._classes, None, extra=1).cumsum(axis=0)[:-1]
        self._edge_rate = np.full(size, lists.followed * np.exp(self._prior.mean))
        self._round_weights = _normalised(self._precisions())
        unseen = np.zeros(size)
        for _ in range(2):
            self.coverage = self._calibrate(self._round_weights)
            coverage = self.coverage.by_class[:, 0]
            doubt = np.maximum(self.coverage.doubt, (_BEST_OF_FEW / max(len(lists.chance), 1)) ** 2)
            self._edge_rate = lists.followed * coverage
            for _ in range(2):
                drawn = self._direct_terms(self._direct_share(direct)).value
                named = self._listed_terms(1 - self._direct_share(listed)).value
                counts = known + self._by_round(direct.round, direct.classes, drawn)
                counts += self._by_round(listed.round, listed.classes, named) / coverage
                unseen = np.maximum(
                    ((self._round_weights * counts).sum(axis=0) - seen) @ self._near, 0
                )
                # However many entries come, their count is no better than the coverage is known.
                finds = self._finds_at_stake(unseen, lists.followed * coverage)
                self._edge_rate = lists.followed * coverage / (1 + finds * doubt)
                left = (seen - known) @ self._near + unseen + _FEWEST_UNSEEN
                self._round_weights = _normalised(
                    self._precisions() * (left.min(axis=0) / left) ** 2
                )

    def _finds_at_stake(self, unseen: Floats, edge_rate: Floats) -> Floats:
        """How many of the lists' finds share one error in the coverage, for each class.

        They are those of its band, or if more, Kish's effective number of all that N(d) sums.
        """
        rate = edge_rate * CLASS_FLOORS[: self._size]
        accounts = unseen / self._near.sum(axis=0) * (rate > 0)
        count, variances = np.cumsum([accounts[::-1], (accounts / (rate + 1e-30))[::-1]], axis=1)
        return np.maximum(rate * unseen, (count**2 / (variances + 1e-300))[::-1])

    def _precisions(self) -> Floats:
        """By round and class: the odds that it finds a given unknown account."""
        listed = self._lists.shares[:, None] * self._edge_rate * CLASS_FLOORS[: self._size]
        return (self._uniform / np.maximum(1 - self._uniform, 1e-9))[:, None] + listed

    def _direct_share(self, finds: _Pooled) -> Floats:
        """An account could come up directly or on a list. Each way counts by its precision."""
        listed = finds.unread * self._edge_rate[finds.classes] * self._lists.shares[finds.round]
        both = finds.chance + listed * (1 - finds.chance)
        return np.divide(finds.chance, both, out=np.ones(len(both)), where=both > 0)

    def _calibrate(self, round_weights: Floats) -> Coverage:
        size, lists, direct, listed = self._size, self._lists, self._direct, self._listed
        by_lists = _normalised(round_weights * (lists.shares > 0)[:, None]) * lists.shares.any()
        by_both = by_lists * (self._uniform > 0)[:, None]
        per_list = 1 / np.maximum(lists.shares, 1e-9)[:, None]

        hit_lists, hit_classes = self._recaptured_lists, self._recaptured_classes
        weights = by_lists[lists.round[hit_lists], hit_classes]
        hits = self._through_lists(hit_classes, hit_lists, weights).totals(hit_classes, size)
        edges = by_lists * np.array([each.unread_edges[:size] for each in self._rounds])
        hit_weight = _weighted(by_lists * per_list, edges) / max(lists.shown, 1e-300)
        expected = edges.sum(axis=0)[:, None] + np.zeros_like(hits)
        recaptures = self._comparison(hits, expected, hit_weight, 1e-6 * hit_weight)

        by_both[:, 0] = 0  # no list names an account of degree 0
        named = self._listed_terms(by_both[listed.round, listed.classes]).totals(
            listed.classes, size
        )
        drawn = self._direct_terms(by_both[direct.round, direct.classes]).totals(
            direct.classes, size
        )
        rate = max(lists.followed, 1e-30) * np.maximum(CLASS_FLOORS[:size], 1)
        draw_weight = _weighted(by_both / np.maximum(self._uniform, 1e-30)[:, None], by_both)
        overlap = self._comparison(
            named, drawn, _weighted(by_both * per_list, by_both) / rate, draw_weight
        )
        return fit_coverage(recaptures, overlap, self._prior)

    def _comparison(self, listed: Floats, otherwise: Floats, *weights: Floats) -> TwoEstimates:
        """With its overdispersion: how much more it varies than independent finds would."""
        listed = listed * self._list_level
        one, other = (np.clip(each, 1e-30, 1e30) for each in weights)
        ratio = np.exp(self._prior.mean)
        scale = 1 / (one + ratio * other)
        listed_finds, other_finds = (
            self._near @ (each * scale[:, None]) for each in (listed, otherwise)
        )
        ratio = listed_finds.sum(axis=0) / np.maximum(other_finds.sum(axis=0), 1e-300)
        by_chance = self._near**2 @ (listed[:, 0] * scale)
        observed = variance(listed_finds - ratio * other_finds)
        dispersion = max(
            1.0, (observed / (1 + by_chance)).sum() / max((by_chance / (1 + by_chance)).sum(), 1)
        )
        return TwoEstimates(listed, otherwise, one * dispersion, other * dispersion)

    def _next_find(self) -> Floats:
        """What one more find would weigh: a mean over the rounds, by their chances of making it."""
        odds, shares = self._precisions(), self._round_weights
        found = np.divide(shares**2, odds, out=np.zeros_like(odds), where=odds > 0).sum(axis=0)
        if not self._uniform.any():
            return found
        # Only a draw can find a closed circle of accounts, which has at least as many members as
        # each has followers, or any number of accounts whose followers all lie outside the frame.
        drawn = -np.log1p(-np.minimum(self._uniform, 1 - 1e-12)).sum()
        missed = np.maximum(
            np.exp(-drawn * CLASS_FLOORS[: self._size]), min(1, 2 * self._lists.flaws.outside)
        )
        draws = np.sum(self._uniform[self._direct.round] / self._direct.chance)
        feared = (_FEW_DRAWS / max(draws, _FEW_DRAWS)) ** 2
        return np.maximum(found, feared * missed / np.expm1(min(drawn, 50)))

    def _freedom(self) -> float:
        if any(each.draws for each in self._rounds):
            return np.inf
        return sum(each.clusters for each in self._rounds) // 2 or np.inf

    def _by_round(
        self, rounds: Indexes, classes: Indexes, values: Floats | None, extra: int = 0
    ) -> Floats:
        cells = np.bincount(
            rounds * self._size + classes, values, (len(self._rounds) + extra) * self._size
        )
        return cells.reshape(-1, self._size).astype(np.float64)


def _normalised(by_round: Floats) -> Floats:
    by_round = by_round + 1e-300
    return by_round / by_round.sum(axis=0)


def _weighted(values: Floats, weights: Floats) -> Floats:
    """The mean over the rounds."""
    return (values * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
