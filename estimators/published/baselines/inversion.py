"""Constrained, penalised, weighted least squares, for `inverse`."""

import numpy as np
from scipy.optimize import nnls

from ...ccdh import Floats
from .distribution import Integers

_PENALTIES = np.logspace(-3, 9, 7)  # over the sample's size, as roughness grows with its square
_FIRM = 100  # the weight of the row that fixes the total, beside residuals of about 1


def invert(chances: Floats, observed: Integers, bounds: Integers, population: float) -> Floats:
    """The accounts between each two `bounds`: none negative, `population` in all, and smooth.

    `chances` times them should be near `observed`. The penalty on roughness is the one with the
    least unbiased estimate of risk: the misfit, plus twice the degrees of freedom.
    """
    total = observed.sum()
    unit = population / total  # the unknowns are of the sample's size
    nearby = np.convolve(np.pad(observed, 1, mode="edge"), [0.25, 0.5, 0.25], mode="valid")
    spread = np.sqrt(nearby + 1)
    fit, target = chances * unit / spread[:, None], observed / spread
    roughness = _second_differences(bounds)
    firm = np.full((1, fit.shape[1]), _FIRM)
    wanted = np.concatenate([target, [_FIRM * total], np.zeros(len(roughness))])

    def solve(penalty: float) -> tuple[float, Floats]:
        system = np.vstack([fit, firm, np.sqrt(penalty) * roughness])
        found = nnls(system, wanted, maxiter=100 * len(wanted))[0]
        freedom = np.square(np.linalg.qr(system[:, found > 0])[0][: len(fit)]).sum()
        return np.square(fit @ found - target).sum() + 2 * freedom, found

    found = min(map(solve, _PENALTIES / total), key=lambda pair: pair[0])[1]
    return found * population / found.sum()


def _second_differences(bounds: Integers) -> Floats:
    """Of the accounts per degree. Degree 0 is left free: many networks have none, or mostly it."""
    widths = np.diff(bounds)[1:]
    densities = np.eye(len(bounds) - 1)[1:] / widths[:, None]
    slopes = np.diff(densities, axis=0) / ((widths[1:] + widths[:-1]) / 2)[:, None]
    return np.diff(slopes, axis=0) / np.sqrt(widths[1:-1])[:, None]
