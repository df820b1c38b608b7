"""The caps of a budget, in the requests and records that a method plans with."""

import math
from collections.abc import Mapping

from ...adapters.base import Adapter
from ...estimators.base import Cost

_GUESSED_PACE = 5.0  # requests a second, until a pace has been seen


def left_to_spend(caps: Mapping[str, float], used: Mapping[str, float], adapter: Adapter) -> Cost:
    left = {cap: max(0.0, limit - used.get(cap, 0)) for cap, limit in caps.items()}
    requests, records = left.get("requests", math.inf), left.get("records", math.inf)
    if "money" in left:
        per_request = adapter.capabilities.price_per_request
        per_record = adapter.capabilities.price_per_record
        # With both prices, each gets the share of the money that it has had so far.
        on_requests = per_request * (used.get("requests", 0) + 1)
        on_records = per_record * (used.get("records", 0) + 1)
        money = left["money"] * (1 + 1e-12) / (on_requests + on_records or 1)
        if per_request:
            requests = min(requests, money * on_requests / per_request)
        if per_record:
            records = min(records, money * on_records / per_record)
    if "hours" in left:
        requests = min(requests, left["hours"] * 3600 * _pace(used, adapter))
    return Cost(requests, records)


def nearest_cap(caps: Mapping[str, float], used: Mapping[str, float]) -> tuple[str | None, float]:
    """The cap of which the greatest share is used, and that share."""
    shares = [(cap, min(1.0, used[cap] / limit)) for cap, limit in caps.items()]
    return max(shares, key=lambda pair: pair[1], default=(None, 0.0))


def _pace(used: Mapping[str, float], adapter: Adapter) -> float:
    slowest = max(adapter.seconds_per_request().values(), default=0)
    if used.get("requests") and used.get("hours"):
        seen = used["requests"] / (used["hours"] * 3600)
        # A full window at the start makes the pace look better than it can stay.
        return min(seen, 2 / slowest) if slowest else seen
    return 1 / slowest if slowest else _GUESSED_PACE
