"""How long a crawl's requests will take under a service's limits, for forecasts."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

REPLY_SECONDS = 0.3  # a guess
_LONG_WINDOW = 60.0  # seconds


class Quota(NamedTuple):
    """So much may be used in any window."""

    allowed: float
    per: float
    costs: Mapping[str, float]  # of one request of each kind that counts against it


def sending_time(requests: Mapping[str, float], quotas: Iterable[Quota], concurrency: int) -> float:
    """A crawl sends one kind of request at a time, so short windows hold up each kind in turn.

    A long window starts empty and frees up while other kinds are sent, so only the slowest counts.
    """
    paces, long_windows = dict.fromkeys(requests, REPLY_SECONDS / concurrency), []
    for quota in quotas:
        if quota.per >= _LONG_WINDOW:
            long_windows.append(quota)
            continue
        for kind, cost in quota.costs.items():
            paces[kind] = max(paces.get(kind, 0), cost * quota.per / quota.allowed)
    sending = sum(count * paces[kind] for kind, count in requests.items())
    ends = [sending]
    for allowed, per, costs in long_windows:
        if windows := sum(requests.get(kind, 0) * cost for kind, cost in costs.items()) / allowed:
            waits = math.ceil(windows) - 1
            ends.append(waits * per + sending * (1 - waits / windows))
    return max(ends)
