"""Calibration of the lists: how much of an account's degree their weights account for.

It would be 1 if the frame's lists held every link, and were sampled without error. It is measured
in two ways, and smoothed over degree by a penalised regression whose prior holds what is in doubt.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from ..ccdh import CLASS_FLOORS, Floats, nearness
from ..stats.weighted_sample import group_signs

_KNOT_SPACING = np.log(2)
_CORRELATION_LENGTH = 4.0  # in log degree
# The prior's spread is multiplied by each of these, and the evidence says which to believe.
_SURPRISES = np.array([1.0, 3.0, 9.0])
_SURPRISE_ODDS = np.array([1.0, 0.03, 0.005])
_NEWTON_STEPS = 8
_NOTCH = 2  # classes on each side, over which a local misfit is sought
_BY_CHANCE = 10  # a deviance that one of many bands may reach


class TwoEstimates(NamedTuple):
    """One total by class, estimated through the lists and otherwise; each with its replicates."""

    listed: Floats
    otherwise: Floats
    listed_weight: Floats  # by class: the variance of `listed` over its mean
    other_weight: Floats


class Prior(NamedTuple):
    """Of the logarithm. Each spread is a standard deviation."""

    mean: float
    level: float  # doubt that all degrees share
    shape: float  # doubt that changes with degree
    recapture: float  # by how much known accounts may differ from unknown ones
    # The lists' sampling error, which the replicates already hold.
    sampled_level: float
    sampled_shape: float


class Coverage(NamedTuple):
    by_class: Floats  # the estimate, and then its replicates
    doubt: Floats  # by class: the variance of its logarithm
    surprise: float  # above 1 where the lists and the other evidence disagree


def fit_coverage(recaptures: TwoEstimates, overlap: TwoEstimates, prior: Prior) -> Coverage:
    """`recaptures` compares hits on known accounts with their degrees, and `overlap` compares the
    lists' count of unknown accounts with that of the direct draws."""
    size = len(overlap.listed)
    basis, correlation = _knots(size)
    # The last parameter is the bias of the recaptures.
    design = np.block([[basis, np.ones((size, 1))], [basis, np.zeros((size, 1))]])
    data = TwoEstimates(*map(np.concatenate, zip(recaptures, overlap, strict=True)))
    doubt = np.pad(prior.level**2 + prior.shape**2 * correlation, (0, 1))
    doubt[-1, -1] = prior.recapture**2
    sampling = np.pad(prior.sampled_level**2 + prior.sampled_shape**2 * correlation, (0, 1))

    def scaled(surprise: float) -> Floats:
        found = doubt * surprise**2
        found[-1, -1] = doubt[-1, -1]
        return found

    fits = [_Fit(data, design, prior.mean, scaled(each) + sampling) for each in _SURPRISES]
    odds = np.array([fit.evidence for fit in fits]) + np.log(_SURPRISE_ODDS)
    odds = np.exp(odds - odds.max())
    surprise = float(np.exp(odds @ np.log(_SURPRISES) / odds.sum()))
    fit = _Fit(data, design, prior.mean, scaled(surprise) + sampling)
    # Each replicate starts from another prior mean, so what the data leave in doubt stays in it.
    shifts = np.linalg.cholesky(scaled(surprise)) @ group_signs()[-len(doubt) :]
    log_coverage = prior.mean + design[size:] @ fit.replicated(shifts)
    spread = np.einsum("ij,jk,ik->i", design[size:], fit.covariance, design[size:])
    coverage = np.exp(log_coverage)
    return Coverage(coverage, spread + _misfit(overlap, coverage[:, 0]), surprise)


def _misfit(overlap: TwoEstimates, coverage: Floats) -> Floats:
    """The squared log ratio by which the lists still contradict the draws near each class.

    A smooth fit cannot follow a notch, as when one farm of bots gives many accounts one degree.
    """
    near = nearness(len(coverage), _NOTCH)
    listed = overlap.listed[:, 0] / overlap.listed_weight
    drawn = overlap.otherwise[:, 0] / overlap.other_weight
    odds = coverage * overlap.other_weight / overlap.listed_weight
    found = near @ np.maximum([listed, drawn], 0).T
    expected = near @ ((listed + drawn) * np.array([odds, np.ones_like(odds)]) / (1 + odds)).T
    deviance = 2 * xlogy(found, found / np.maximum(expected, 1e-300)).sum(axis=1)
    ratio = np.log((found + 0.5) / (np.maximum(expected, 0) + 0.5)) @ [1, -1]
    return ratio**2 * (1 - _BY_CHANCE / np.maximum(deviance, _BY_CHANCE))


class _Fit:
    """A quasi-binomial regression of which estimate each find belongs to, with a normal prior."""

    def __init__(self, data: TwoEstimates, design: Floats, mean: float, prior: Floats) -> None:
        self._data, self._design, self._mean = data, design, mean
        self._penalty = penalty = np.linalg.inv(prior)
        self.parameters, hessian = np.zeros((len(prior), 1)), penalty
        for _ in range(_NEWTON_STEPS):
            score, information = self._score(self.parameters)
            hessian = penalty + design.T @ (information * design)
            step = np.linalg.solve(hessian, design.T @ score - penalty @ self.parameters)
            self.parameters += step / max(1, np.abs(step).max())
            if np.abs(step).max() < 1e-3:
                break
        self.covariance = np.linalg.inv(hessian)
        # Laplace's approximation to the log of the marginal likelihood.
        misfit = (self.parameters.T @ penalty @ self.parameters).item()
        self.evidence = self._likelihood() - (misfit + np.linalg.slogdet(prior @ hessian)[1]) / 2

    def replicated(self, prior_means: Floats) -> Floats:
        parameters = self.parameters + np.zeros_like(prior_means)
        for _ in range(2):
            pull = self._design.T @ self._score(parameters)[0] - self._penalty @ (
                parameters - prior_means
            )
            parameters += np.clip(self.covariance @ pull, -2, 2)
        return parameters

    def _finds(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """How many came through the lists and otherwise, and the odds on the first."""
        data, columns = self._data, parameters.shape[1]
        listed = np.maximum(data.listed[:, :columns], 0) / data.listed_weight[:, None]
        others = np.maximum(data.otherwise[:, :columns], 0) / data.other_weight[:, None]
        ratio = (data.other_weight / data.listed_weight)[:, None]
        return listed, others, np.exp(self._mean + self._design @ parameters) * ratio

    def _score(self, parameters: Floats) -> tuple[Floats, Floats]:
        listed, others, odds = self._finds(parameters)
        return (listed - others * odds) / (1 + odds), (listed + others) * odds / (1 + odds) ** 2

    def _likelihood(self) -> float:
        listed, others, odds = self._finds(self.parameters)
        return float((listed * np.log(odds) - (listed + others) * np.log1p(odds)).sum())


def _knots(size: int) -> tuple[Floats, Floats]:
    """Each class's share in each knot, and the knots' correlations."""
    place = np.log(np.maximum(CLASS_FLOORS[:size], 1)) / _KNOT_SPACING
    knots = np.arange(int(place[-1]) + 2)
    distance = np.abs(knots[:, None] - knots) * _KNOT_SPACING
    return np.maximum(1 - np.abs(place[:, None] - knots), 0), np.exp(
        -distance / _CORRELATION_LENGTH
    )
