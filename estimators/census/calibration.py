"""Correcting a tally by totals that are known, and widening it by what had to be assumed."""

from dataclasses import replace

import numpy as np

from ..ccdh import Floats
from ..stats.intervals import Tally

_FEWEST_UNITS = 6  # of equal weight, at which calibration is credited with nothing
_CREDIBLE = 4  # standard errors between a total as given and as estimated


def calibrated(tally: Tally, per_account: Floats, total: float) -> Tally:
    """The regression estimator, given that `per_account`, by class, sums to `total`."""
    together = tally.covariance @ per_account
    variance = per_account @ together
    if variance <= 1e-9:
        return tally
    counts = tally.counts + together * (total - per_account @ tally.counts) / variance
    # A total that rests on a few large weights leaves a covariance that rests on them too, and
    # the regression would explain it all away.
    doubt = variance / max(per_account @ tally.counts, 1) ** 2
    explained = np.outer(together, together) / variance * max(0, 1 - _FEWEST_UNITS * doubt)
    return replace(tally, counts=counts, covariance=tally.covariance - explained)


def agrees(tally: Tally, per_account: Floats, total: float) -> bool:
    """On a log scale, since an estimate that is too low also looks too precise."""
    estimate = per_account @ tally.counts
    error = np.sqrt(max(per_account @ tally.covariance @ per_account, 0))
    if min(estimate, total) <= 0:
        return False
    return bool(abs(np.log(total / estimate)) * estimate <= _CREDIBLE * error)


def with_blanks(tally: Tally, share: float, draws: int) -> Tally:
    """Adding the accounts of unknown degree, `share` of these draws, as if like the others."""
    known = max(tally.counts.sum(), 1)
    blanks, chances = known * share / (1 - share), np.maximum(tally.counts, 0) / known
    scatter = blanks / (1 - share) * (np.diag(chances) - np.outer(chances, chances))
    tally = replace(
        tally,
        counts=tally.counts / (1 - share),
        covariance=tally.covariance / (1 - share) ** 2 + scatter,
        step=tally.step / (1 - share) + share,
    )
    return widened(tally, tally.counts * np.sqrt(share / (1 - share) / draws))


def widened(tally: Tally, shift: Floats) -> Tally:
    """By an error that would move all classes together, one standard deviation being `shift`."""
    return replace(tally, covariance=tally.covariance + np.outer(shift, shift))
