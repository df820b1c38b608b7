"""How many accounts each class of degree holds, by maximum likelihood: the EM algorithm.

An account of degree d is drawn uniformly Poisson(a) times and hit Poisson(b d) times, so it is
found with chance 1 - exp(-a - b d). Unless the sum of the degrees is known, b is fitted too, as in
Vardi's biased sampling. Every array has a column for each set of weights.

Each step but the last is smoothed in log degree, with a bandwidth of 0.8 m^(-1/5), where m accounts
have shown their degree.
"""

from dataclasses import dataclass

import numpy as np

from ...ccdh import Floats
from .likelihood import Likelihood, Sightings

GROUPS = 256  # units are dealt into so many groups, and the bootstrap weighs those
_BANDWIDTH = 0.8  # of the smoothing in log degree, times the fifth root of the degrees seen
_FEW_HITS = 3  # the most after which accounts often go unprobed
_STEPS = 20  # of the smoothed fit; the unsmoothed one is slower, and takes three times as many
_MOMENTUM = 0.8
_TINY = 1e-100


@dataclass(frozen=True)
class MixtureFit:
    counts: Floats  # by class
    hit_rate: Floats


class Mixture:
    def __init__(self, sightings: Sightings, population: float, degree_sum: int | None) -> None:
        self._degree_sum = degree_sum
        self.likelihood = likelihood = Likelihood.of(sightings)
        self.population = max(population, sightings.live.sum())
        self._degrees = likelihood.degrees[:, None]
        group = sightings.unit % GROUPS
        self._by_group = np.zeros((len(likelihood.hits), GROUPS))
        np.add.at(self._by_group, (likelihood.row_of, group), sightings.live)
        self.accounts = self._by_group.sum(axis=1)  # of each row
        # Most accounts that were hit only a few times go unprobed. The fit counts them as not
        # found, which gives the same maximum in far fewer steps.
        named = (sightings.uniform == 0) & (sightings.hits <= _FEW_HITS)
        skipped = named & (sightings.least == 0) & (sightings.exact == 0)
        self._named, self._skipped = np.zeros((2, _FEW_HITS, GROUPS))
        for table, which in ((self._named, named), (self._skipped, skipped)):
            np.add.at(table, (sightings.hits[which] - 1, group[which]), sightings.live[which])
        self._probed = np.zeros_like(self._by_group)
        np.add.at(self._probed, (likelihood.row_of, group), sightings.live * ~skipped)
        self._uniform = np.bincount(group, sightings.uniform, GROUPS)
        self._draw_rate = self._uniform.sum() / self.population
        self.bandwidth = _BANDWIDTH * max(np.count_nonzero(sightings.informative), 1) ** -0.2
        self._kernel = _kernel(likelihood, self.bandwidth)

        # A start that is level in log degree for the accounts found; the table is computed at one
        # hit rate and corrected for others, so it is made again as the rate settles.
        start = self._kernel.sum(axis=1, keepdims=True) / (1 + self._degrees)
        mean = sightings.rough_degrees()[sightings.uniform > 0].mean()
        rate = sightings.hits.sum() / self.population / max(mean, 1)
        self.best = MixtureFit(start * self.population / start.sum(), np.array([rate]))
        for _ in range(3):
            self._table_rate = float(self.best.hit_rate[0])
            self._table = likelihood.table(self._table_rate)
            self.best = self.fit(np.ones((GROUPS, 1)), smoothed=True)

    def fit(self, weights: Floats, *, smoothed: bool) -> MixtureFit:
        """From the best fit, for each column of weights on the groups."""
        accounts, hits = self._probed @ weights, self.likelihood.hits @ self._by_group @ weights
        skipped = self._skipped @ weights / (self._named @ weights + _TINY)
        draw_rate = self._uniform @ weights / self.population
        counts, rate = self.best.counts, self.best.hit_rate
        last = counts
        for steps_left in reversed(range(_STEPS if smoothed else 3 * _STEPS)):
            # Plain EM creeps where answers say little, so each step goes on as the last one went.
            ahead = counts * np.clip(counts / last, 0.5, 2) ** _MOMENTUM
            found = self._found(MixtureFit(ahead, rate), accounts)
            found = self._kernel @ found if smoothed and steps_left else found
            last = counts
            for _ in range(2):
                counts = found / _chance_found(draw_rate, rate * self._degrees, skipped) + _TINY
                counts *= self.population / counts.sum(axis=0)
                rate = hits / (self._degree_sum or (counts * self._degrees).sum(axis=0))
        return MixtureFit(counts, rate)

    def found(self, fit: MixtureFit) -> Floats:
        """The expected number in each class, among the accounts that were found."""
        return self._found(fit, self.accounts[:, None])

    def missed(self, fit: MixtureFit) -> Floats:
        """How the accounts that were not found are shared among the classes."""
        missed = fit.counts * np.exp(-fit.hit_rate * self._degrees) + _TINY
        return missed / missed.sum(axis=0)

    def odds_of_missing(self) -> Floats:
        """For each class, how many missed accounts one more found account would stand for."""
        rate = self._draw_rate + self.best.hit_rate[0] * self.likelihood.nodes[:, 0]
        return np.exp(-rate) / -np.expm1(-rate)

    def posterior(self) -> Floats:
        """Each row's chance of each class, under the best fit."""
        joint = self._table * self._prior(self.best).T + _TINY**2
        return joint / joint.sum(axis=1, keepdims=True)

    def _prior(self, fit: MixtureFit) -> Floats:
        correction = (self._table_rate - fit.hit_rate) * self._degrees
        return fit.counts * np.exp(np.clip(correction, -200, 200))

    def _found(self, fit: MixtureFit, accounts: Floats) -> Floats:
        prior = self._prior(fit)
        return prior * (self._table.T @ (accounts / (self._table @ prior + _TINY**2)))


def _chance_found(draws: Floats, hits: Floats, skipped: Floats) -> Floats:
    """Given the expected draws and hits, and the share left unprobed after 1, 2, ... hits."""
    poisson, chance = np.exp(-draws - hits), -np.expm1(-draws - hits)
    for times, share in enumerate(skipped if skipped.any() else (), 1):
        poisson = poisson * hits / times
        chance = chance - share * poisson
    return chance


def _kernel(likelihood: Likelihood, bandwidth: float) -> Floats:
    """Moves accounts between nearby classes, and leaves a level density in log degree as it is."""
    nodes = likelihood.nodes[1:]
    logs, widths = np.log(nodes.mean(axis=1)), np.log((nodes[:, -1] + 0.5) / (nodes[:, 0] - 0.5))
    near = np.exp(-0.5 * ((logs[:, None] - logs) / bandwidth) ** 2)
    reach = near @ widths
    moves = near * widths[:, None] / np.maximum(reach[:, None], reach)
    kernel = np.pad(moves, (1, 0))
    return kernel + np.diag(1 - kernel.sum(axis=0))
