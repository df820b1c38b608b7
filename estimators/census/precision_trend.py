"""What twice the spending would do to the precision, judged by how it has fallen so far.

Intervals narrow faster than 1/√n while a sample is thin or nears the whole frame, and more slowly
where degrees are hidden or a doubt remains. So the power of n is fitted to the crawl's own rounds.
"""

from collections.abc import Sequence

import numpy as np

_RECENT = 4  # the fit goes back to this fraction of the sample
_USUAL_POWER = 0.5
_USUAL_WEIGHT = 0.3  # that of about four rounds over one doubling
_STEEPEST = 1.0  # a faster fall is that of a thin sample, and does not last


def doubling_factor(trend: Sequence[Sequence[float]]) -> float:
    """From the records bought, and the precision reached with them, after each round."""
    points = np.array([point for point in trend if min(point) > 0]).reshape(-1, 2)
    sizes, widths = np.log(points[points[:, 0] * _RECENT >= points[:, 0].max(initial=0)]).T
    sizes -= sizes.sum() / max(len(sizes), 1)
    # Least squares on log scales, with a ridge towards the usual power.
    power = (_USUAL_WEIGHT * _USUAL_POWER - sizes @ widths) / (_USUAL_WEIGHT + sizes @ sizes)
    return 2 ** -float(np.clip(power, 0, _STEEPEST))
