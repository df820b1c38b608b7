"""What callers hand to `netcensus.measures`, checked and brought into one form."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...adapters.contract import InputError
from ...estimators.ccdh import Floats
from ...estimators.estimate import Hub, Point
from ...estimators.stats.curves import Curve
from ..result import Result

Distribution = Result | Iterable[Point] | Iterable[float]
Ranking = Result | Iterable[Hub] | Iterable[float]


def curve_of(given: Distribution, role: str) -> Curve:
    if isinstance(given, Result) and not given.ccdh:
        raise InputError(
            f"{role} has no distribution: its method, {given.method}, finds only hubs or "
            "finished no round. Score a top list with recall."
        )
    items = _items(given.ccdh if isinstance(given, Result) else given, role)
    if not _all_are(Point, items):
        return Curve.of_degrees(_degrees(items, role, "ccdh"))
    degrees = {point.degree for point in items}
    if 1 not in degrees or len(degrees) < len(items):
        raise InputError(
            f"{role} needs a row for degree 1, and no degree twice. Give all its rows."
        )
    if not all(0 <= point.count < math.inf for point in items):
        raise InputError(f"{role} has a count that is not a number of 0 or more.")
    return Curve.of_rows(items)


def ranked_degrees(estimate: Ranking, truth: Ranking | Mapping[Any, int]) -> tuple[Floats, Floats]:
    """The true degrees of the reported accounts, in their order, and those of the truth."""
    by_id: dict[str, int] | None = None
    if isinstance(truth, Mapping):
        by_id = {str(account): degree for account, degree in truth.items()}
        true = list(by_id.values())
    elif _all_are(Hub, true := _hubs_or_degrees(truth, "the truth")):
        by_id = {hub.id: hub.degree for hub in true}
        true = list(by_id.values())
    true_degrees = _degrees(true, "the truth", "top")

    reported = _hubs_or_degrees(estimate, "the estimate")
    if not _all_are(Hub, reported):
        return _degrees(reported, "the estimate", "top"), true_degrees
    if by_id is None:
        if not all(hub.exact for hub in reported):
            raise InputError(
                "the estimate has hubs whose degrees are estimated, so they must be matched by "
                "ID. Give the truth as a Result, or as a mapping from ID to degree."
            )
        return np.array([hub.degree for hub in reported], np.float64), true_degrees
    # A top list may end amid accounts of one degree. Those left off it are as good as its last.
    last = None if isinstance(truth, Mapping) else true_degrees.min()
    found = [
        by_id.get(hub.id, hub.degree if hub.exact and hub.degree == last else -1)
        for hub in reported
    ]
    return np.array(found, np.float64), true_degrees


def _hubs_or_degrees(given: Ranking, role: str) -> Any:
    return _items(given.top if isinstance(given, Result) else given, role)


def _items(given: object, role: str) -> Any:
    if isinstance(given, Mapping):
        raise InputError(
            f"{role} is a mapping. Give its .values() if they are degrees, or "
            "Result.from_dict(...) if it is a result."
        )
    if isinstance(given, np.ndarray) and given.ndim:
        return given
    if isinstance(given, str | bytes | np.ndarray) or not isinstance(given, Iterable):
        raise InputError(f"{role} is a {type(given).__name__}. Give a Result, or degrees.")
    return list(given)


def _all_are(kind: type, items: Any) -> bool:
    return len(items) > 0 and all(isinstance(item, kind) for item in items)


def _degrees(items: Any, role: str, table: str) -> Floats:
    try:
        degrees = np.asarray(items, np.float64)
    except (TypeError, ValueError):
        degrees = np.array(np.nan)
    whole = np.isfinite(degrees) & (degrees >= 0) & (degrees == np.floor(degrees))
    if degrees.ndim != 1 or not whole.all():
        raise InputError(
            f"{role} must be a Result, its {table}, or one degree for each account, a whole "
            "number of 0 or more."
        )
    return degrees
