"""Making the weights agree with totals that are known."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..ccdh import Floats, degree_classes
from ..stats.weighted_sample import (
    GROUPS,
    Channel,
    Terms,
    WeightedSample,
    uncalibrated,
    variance,
)

_CREDIBLE = 4  # standard errors between a total as given and as estimated
_MOST_RAISED = 10  # or the last scrap of weight in a frame seen nearly whole would take all the gap


class Total(NamedTuple):
    per_account: Floats  # by class
    value: Floats | float  # with its replicates, if it is itself an estimate
    slack: float = 0  # how much of it may belong to accounts that the sample cannot show


def calibrated(sample: WeightedSample, totals: list[Total]) -> WeightedSample:
    """Linear calibration, which moves each class in proportion to the variance of its count.

    What was counted with certainty, which is the first channel, stays as it is. So does a
    channel that adds variance and no weight.
    """
    known, *rest = sample.channels
    drawn = [each for each in rest if each.terms.value.any()]
    fixed = [known, *(each for each in rest if not each.terms.value.any())]
    if not drawn:
        return sample
    size, classes = len(sample.next_find), degree_classes(sample.degrees)
    counts, sampled = sample.class_totals(), replace(sample, channels=tuple(drawn)).class_totals()
    variances = sum(
        np.bincount(classes[terms.account], terms.deviation**2, size) * factors[:, 0] ** 2
        for terms, factors in drawn
    )
    per_find = np.divide(variances, sampled[:, 0], out=np.zeros(size), where=sampled[:, 0] > 0)
    x = np.array([total.per_account for total in totals])
    gaps = np.array([total.value - total.per_account @ counts for total in totals])
    gram = np.einsum("ic,jc,cr->rij", x * per_find, x, np.maximum(sampled, 0))
    gram += np.diag([total.slack**2 + 1e-9 for total in totals]) + 1e-9 * gram * np.eye(len(totals))
    multipliers = np.linalg.solve(gram, gaps.T[:, :, None])[:, :, 0]
    factors = np.clip(1 + per_find[:, None] * (x.T @ multipliers.T), 0, _MOST_RAISED)
    moved = (Channel(terms, before * factors) for terms, before in drawn)
    return replace(sample, channels=(*fixed, *moved))


def agrees(sample: WeightedSample, total: Total) -> bool:
    """On a log scale, since an estimate that is too low also looks too precise."""
    estimate = total.per_account @ sample.class_totals()
    if min(estimate[0], value := float(np.mean(total.value))) <= 0:
        return False
    error = np.sqrt(variance(estimate) + total.slack**2)
    return bool(abs(np.log(value / estimate[0])) * estimate[0] <= _CREDIBLE * error)


def with_blanks(sample: WeightedSample, share: float) -> WeightedSample:
    """Adding the accounts of unknown degree, who are this share of all, as if like the others."""
    # By degree, so that the order in which an index lists its accounts cannot matter.
    size, accounts = len(sample.next_find), np.argsort(sample.degrees, kind="stable")
    classes, groups = degree_classes(sample.degrees[accounts]), np.arange(len(accounts)) % GROUPS
    weights = (sample.class_totals()[:, 0] / np.maximum(np.bincount(classes, minlength=size), 1))[
        classes
    ]
    signs = np.where(np.random.Philox(1).random_raw(len(accounts)) & 1, 1.0, -1.0)
    # Each of them is of a random known account's degree.
    scatter = Terms(accounts, 0 * weights, groups, signs * np.sqrt(np.abs(weights) * share))
    sample = replace(
        sample,
        channels=(*sample.channels, uncalibrated(scatter, size)),
        next_find=(sample.next_find + share) / (1 - share),
    )
    return sample.scaled(np.array(1 / (1 - share)))
