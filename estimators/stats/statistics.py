"""Statistics of rising values. `weights` has a row for each value, and a column for each result."""

import numpy as np

from ..ccdh import Floats


def mean(values: Floats, weights: Floats) -> Floats:
    return _ratio(values @ weights, weights.sum(axis=0))


def top_share(values: Floats, weights: Floats, part: float = 0.01) -> Floats:
    """Of the values' sum, what this part of the accounts holds. The last one may count in part."""
    weights = np.maximum(weights, 0)
    above = weights.sum(axis=0) - weights.cumsum(axis=0)
    taken = np.clip(part * weights.sum(axis=0) - above, 0, weights)
    return _ratio(values @ taken, values @ weights)


def gini(values: Floats, weights: Floats) -> Floats:
    """Half the mean difference between two accounts, over the mean."""
    weights = np.maximum(weights, 0)
    size = weights.sum(axis=0)
    below_less_above = 2 * weights.cumsum(axis=0) - weights - size
    return _ratio(values @ (weights * below_less_above), size * (values @ weights))


def mean_log_excess(values: Floats, weights: Floats, start: float) -> Floats:
    """One over Hill's exponent. Degrees are whole, so the tail begins half a degree earlier."""
    first = values.searchsorted(start)
    return mean(np.log(values[first:] / (start - 0.5)), weights[first:])


def _ratio(parts: Floats, wholes: Floats) -> Floats:
    return np.divide(parts, wholes, out=np.zeros_like(parts), where=wholes > 0)
