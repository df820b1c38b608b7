"""From the rounds' records to counts by degree class, with their covariance.

Each round gives an estimate of its own: the accounts known before it, counted, plus its sample of
the others, weighted. The rounds are then averaged. docs/census.md has the formulas.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..ccdh import Floats
from ..stats.intervals import Tally, classes, from_class_up, variances
from ..stats.sampling import either, uniform_chance
from .coverage import Coverage, nearness
from .record import GRID, Degrees, NewAccounts, Record

_BAND = 4  # classes over which the unseen are pooled, to judge a round's precision
_FEWEST_UNSEEN = 0.1
_LEARNING = 0.15  # a later round aims better, as this power of the effort before it
_PASSES = 3
_CLUMP_CAUTION = 0.2  # a sample of clumps mostly understates its variance
_T_EXCESS = 1.5  # t over the normal quantile is about 1 + this over the degrees of freedom
_LEAST_FREEDOM = 3
_HUBS = 200
_CLUMPING = (0.01, 2.0)


@dataclass(frozen=True)
class Weighed:
    tally: Tally
    from_lists: Floats  # by class: the part of the counts that rests on the lists' coverage
    noise: dict[str, float]  # how much of the error each kind of request is to blame for
    clumping: float


class _Round:
    def __init__(
        self,
        record: Record,
        weights: Floats,
        spacing: float,
        coverage: Coverage,
        population: float | None,
    ) -> None:
        self.record, self._size = record, len(coverage.frame_share)
        self.uniform = uniform_chance(record.draws, population)
        self.per_edge = coverage.frame_share / spacing  # by class: the chance that an edge finds it
        direct, hits = record.direct, record.new_hits
        self.direct_chance = either(self.uniform, direct.pick)
        self.direct_classes = classes(GRID, direct.degrees)
        self.direct_weights = self._direct_share(direct) / self.direct_chance
        self.hit_classes = classes(GRID, hits.accounts.degrees)
        edges = np.maximum(_unread(hits.accounts), 1) * coverage.frame_share[self.hit_classes]
        self.hit_weights = (
            (1 - self._direct_share(hits.accounts)) * weights[hits.source] / edges / hits.looked_up
        )
        self.known = record.known[: self._size]
        self.from_lists = np.bincount(self.hit_classes, self.hit_weights, self._size)
        sampled = np.bincount(self.direct_classes, self.direct_weights, self._size)
        self.counts = self.known + sampled + self.from_lists

    def _direct_share(self, accounts: NewAccounts) -> Floats:
        """An account could come up directly or on a list. Each way counts by its precision."""
        direct = either(self.uniform, accounts.pick)
        listed = _unread(accounts) * self.per_edge[classes(GRID, accounts.degrees)]
        both = direct + listed * (1 - direct)
        return np.divide(direct, both, out=np.ones(len(both)), where=both > 0)

    def by_list(self, round_weight: Floats) -> Floats:
        """What each sampled list adds to each class."""
        lists = len(self.record.sources.read)
        cells = self.record.new_hits.source * self._size + self.hit_classes
        added = np.bincount(
            cells, round_weight[self.hit_classes] * self.hit_weights, lists * self._size
        )
        return added.reshape(lists, self._size).astype(np.float64)

    def direct_variances(self, round_weight: Floats) -> Floats:
        return (round_weight[self.direct_classes] * self.direct_weights) ** 2 * (
            1 - self.direct_chance
        )


def weigh(
    records: Sequence[Record],
    coverage: Coverage,
    seen: Degrees,
    named: Degrees,
    population: float | None,
) -> Weighed:
    """`seen` has the degrees of the accounts counted, and `named` how many lists named each."""
    size = len(coverage.frame_share)
    rounds = [
        _Round(record, weights, spacing, coverage, population)
        for record, weights, spacing in zip(
            records, coverage.weights, coverage.spacing, strict=True
        )
    ]
    grid = GRID[: size - 1]
    lowest = np.r_[0, grid]
    intensities = np.array([each.uniform + lowest * each.per_edge for each in rounds])
    known = np.bincount(classes(GRID, seen), minlength=size).astype(np.float64)
    round_weights = _round_weights(rounds, intensities, known)
    counts = np.sum(round_weights * [each.counts for each in rounds], axis=0)
    covariance, fourths = np.zeros((size, size)), np.zeros(size)
    for each, round_weight in zip(rounds, round_weights, strict=True):
        by_list = each.by_list(round_weight)
        covariance += by_list.T @ by_list
        covariance += np.diag(
            np.bincount(each.direct_classes, each.direct_variances(round_weight), size)
        )
        fourths += (np.cumsum(by_list[:, ::-1], axis=1)[:, ::-1] ** 4).sum(axis=0)
    covariance = _studentised(covariance, fourths)
    clumping, uniform = _clumping(seen, named), sum(each.uniform for each in rounds)
    listed = np.maximum(intensities.sum(axis=0) - uniform, 0)
    total = uniform + np.log1p(clumping * listed) / clumping  # negative binomial, not Poisson
    step = np.divide(1, np.expm1(np.minimum(total, 50)), out=np.zeros(size), where=total > 0)
    tally = Tally(grid, seen, counts, covariance * (1 + _CLUMP_CAUTION * clumping), step)
    from_lists = np.sum(round_weights * [each.from_lists for each in rounds], axis=0)
    return Weighed(tally, from_lists, _noise(rounds, round_weights, tally), clumping)


def _studentised(covariance: Floats, fourths: Floats) -> Floats:
    """Wider where a count's variance rests on a few lists, as Student's t is than the normal."""
    variance = variances(from_class_up(len(covariance)), covariance)
    per_freedom = np.divide(fourths, variance**2, out=np.zeros(len(fourths)), where=variance > 0)
    factor = 1 + _T_EXCESS * np.minimum(per_freedom, 1 / _LEAST_FREEDOM)
    return covariance * np.outer(factor, factor)


def _clumping(degrees: Degrees, named: Degrees) -> float:
    """The relative variance, beyond chance, of how often the lists name hubs of equal degree.

    Where followers come in clusters, even a large account can be missed.
    """
    hubs = np.argsort(-degrees, kind="stable")[:_HUBS]
    hubs = hubs[degrees[hubs] > 0]
    if not named[hubs].any():
        return _CLUMPING[1]
    expected = degrees[hubs] * named[hubs].sum() / degrees[hubs].sum()
    excess = ((named[hubs] - expected) ** 2 - named[hubs]) / expected
    return float(np.clip(excess.sum() / expected.sum(), *_CLUMPING))


def _round_weights(rounds: Sequence[_Round], intensities: Floats, seen: Floats) -> Floats:
    """Each round's share of each class: larger where fewer accounts were left to estimate."""
    efforts = np.array([each.record.effort for each in rounds])
    per_effort = intensities / efforts[:, None]
    usual = np.maximum(intensities.sum(axis=0) / efforts.sum(), 1e-300)
    # A round too small to hold lists has little to round_weight about the tail.
    worth = np.minimum(1, 2 * per_effort / usual) + 1e-300
    worth *= (efforts * (np.cumsum(efforts) - efforts / 2) ** _LEARNING)[:, None]
    counts, known = (
        np.array(rows) for rows in zip(*((r.counts, r.known) for r in rounds), strict=True)
    )
    near = nearness(len(seen), _BAND)
    round_weights = worth / worth.sum(axis=0)
    for _ in range(_PASSES):
        unseen = np.maximum(((round_weights * counts).sum(axis=0) - seen) @ near, 0)
        left = (seen - known) @ near + unseen + _FEWEST_UNSEEN
        round_weights = worth * (left.min(axis=0) / left) ** 2
        round_weights /= round_weights.sum(axis=0)
    return round_weights


def _noise(rounds: Sequence[_Round], round_weights: Floats, tally: Tally) -> dict[str, float]:
    """The sum of the curve's relative errors, shared out by where their variance arises."""
    above = from_class_up(len(tally.counts))[1:]
    spread = np.sqrt(variances(above, tally.covariance))
    matters = 1 / (np.maximum(above @ tally.counts, 1) * np.maximum(spread, 1))  # by row
    by_class = matters @ above
    noise: dict[str, float] = defaultdict(float)
    for each, round_weight in zip(rounds, round_weights, strict=True):
        direct = each.direct_variances(round_weight) * by_class[each.direct_classes]
        uniform = direct @ (each.uniform / each.direct_chance)
        hits, sources = each.record.new_hits, each.record.sources
        follow = (round_weight[each.hit_classes] * each.hit_weights) ** 2 * (1 - hits.looked_up)
        follow = np.bincount(hits.source, follow * by_class[each.hit_classes], len(sources.read))
        lists = np.maximum((each.by_list(round_weight) @ above.T) ** 2 @ matters - follow, 0)
        # A list that was sure to be read once its owner was drawn needs more owners, not lists.
        owners = lists @ (sources.read * (1 - sources.pick))
        noise["uniform"] += float(uniform)
        noise["named"] += float(direct.sum() - uniform)
        noise["follow"] += float(follow.sum())
        noise["owners"] += float(owners)
        noise["lists"] += float(lists.sum() - owners)
    return noise


def _unread(accounts: NewAccounts) -> Degrees:
    return np.maximum(accounts.degrees - accounts.named, 0)
