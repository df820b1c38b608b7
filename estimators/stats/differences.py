"""The difference between two independent estimates, from their own intervals.

This is the method of variance estimates recovery, or MOVER (Zou and Donner 2008, Statistics in
Medicine 27:1693). Each side of an interval stands for the error on that side, so skew carries over.
"""

from math import hypot
from statistics import NormalDist

from ...adapters.contract import Interval


def difference(old: Interval, new: Interval) -> Interval:
    """New minus old. It lacks a bound where one of the two that this needs is missing."""
    if old.estimate is None or new.estimate is None:
        return Interval(None)
    change, low, high = new.estimate - old.estimate, None, None
    if new.low is not None and old.high is not None:
        low = change - hypot(new.estimate - new.low, old.high - old.estimate)
    if new.high is not None and old.low is not None:
        high = change + hypot(new.high - new.estimate, old.estimate - old.low)
    return Interval(change, low, high)


def excludes_zero(change: Interval, level: float) -> bool | None:
    """Whether its 95% interval still does when widened to miss with probability `level`.

    None without a bound on the side that faces zero.
    """
    if change.estimate is None:
        return None
    bound = change.low if change.estimate > 0 else change.high
    if bound is None:
        return None
    quantile = NormalDist().inv_cdf
    widening = quantile(level / 2) / quantile(0.025)
    return abs(change.estimate) > widening * abs(bound - change.estimate)
