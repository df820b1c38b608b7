"""The Relative Hausdorff distance between two curves (Simpson et al., definition 3).

A point is a degree at which a curve counts somebody. It is scored where both curves are known,
and may be matched at any whole degree of the other curve.

The definition says "for all d". At a degree that counts nobody, that would demand one at which the
other curve is 0 too, and put a star of n accounts about n/2 from a matching. The paper's own
example shows that this is not meant. For that pair it gives 1 - Theta(1/n), but the definition
gives exactly 1.

A result has rows only at floor(1.1^i). Holding each until the next would charge even the true curve
up to 0.1. So the curve runs straight between rows, except at a steep fall: see `Curve.with_cliffs`.
"""

import numpy as np

from ..ccdh import Floats
from .curves import Curve


def distance(one: Curve, other: Curve) -> float:
    return max(_farthest(one, other), _farthest(other, one))


def profile(one: Curve, other: Curve, epsilon: float) -> tuple[Floats, Floats]:
    """Degrees, and for each the least delta when degrees may be off by epsilon (section 5.3)."""
    if one.complete and other.complete:
        degrees = np.arange(1.0, max(one.end, other.end))
    else:
        degrees = shared_degrees(one, other)
    deltas = np.zeros(len(degrees))
    for source, target in ((one, other), (other, one)):
        counts = source.at(degrees)
        points = (counts > 0) & source.knows(degrees)
        reach = np.floor(epsilon * degrees[points] + 1e-9)  # 0.29 * 100 falls short of 29
        gaps = _least_gaps(target.with_cliffs(), degrees[points], counts[points], reach)
        deltas[points] = np.maximum(deltas[points], gaps)
    return degrees, deltas


def shared_degrees(one: Curve, other: Curve) -> Floats:
    return np.union1d(_scored(one, other), _scored(other, one))


def _scored(source: Curve, target: Curve) -> Floats:
    # Along a level stretch, the farthest point is at one end, so corners stand for all degrees.
    degrees = source.degrees
    if source.complete and not target.complete:
        degrees = np.union1d(target.degrees, degrees[degrees >= target.end])
    return degrees[source.at(degrees) > 0]


def _farthest(source: Curve, target: Curve) -> float:
    degrees = _scored(source, target)
    counts, target = source.at(degrees), target.with_cliffs()
    errors = np.abs(target.at(degrees) - counts) / counts
    # A longer reach costs more in degree and less in count. Bisect for where the two cross.
    short = np.zeros(len(degrees))
    enough = np.ceil(np.minimum(errors * degrees, np.maximum(degrees, target.end)))
    while (open_ := np.flatnonzero(enough - short > 1)).size:
        reach = (short[open_] + enough[open_]) // 2
        gaps = _least_gaps(target, degrees[open_], counts[open_], reach)
        shifts = reach / degrees[open_]
        errors[open_] = np.minimum(errors[open_], np.maximum(gaps, shifts))
        crossed = gaps <= shifts
        enough[open_[crossed]], short[open_[~crossed]] = reach[crossed], reach[~crossed]
    last = np.maximum(_least_gaps(target, degrees, counts, enough), enough / degrees)
    return float(np.minimum(errors, last).max(initial=0))


def _least_gaps(target: Curve, degrees: Floats, counts: Floats, reach: Floats) -> Floats:
    """How near, as a share of each count, the target comes within `reach` of each degree."""
    lowest, highest = np.maximum(degrees - reach, 1), degrees + reach
    gaps = np.abs(target.at(highest) - counts)
    for corners, heights in target.slopes():
        near = np.flatnonzero((lowest <= corners[-1]) & (highest >= corners[0]))
        order = slice(None, None, -1 if heights[0] > heights[-1] else 1)
        crossing = np.interp(counts[near], heights[order], corners[order])
        for whole in (np.floor(crossing), np.ceil(crossing)):
            found = target.at(np.clip(whole, lowest[near], highest[near]))
            gaps[near] = np.minimum(gaps[near], np.abs(found - counts[near]))
    return gaps / counts
