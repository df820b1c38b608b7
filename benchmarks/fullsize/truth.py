"""What a perfect crawl of a full-size network's frame would find."""

from functools import cache

import numpy as np

from .crawls import FullSizeJob
from .network import Integers

GRID = np.unique(np.floor(1.1 ** np.arange(220)).astype(np.int64))
_CHUNK = 1_000_000


@cache
def true_counts(job: FullSizeJob) -> Integers:
    """N(d) of the frame at each degree of GRID, exactly."""
    server = job.server()
    network = server.network
    total = network.shape.accounts
    first = total - network.count(GRID)  # accounts are numbered by followers

    def among(accounts: Integers) -> Integers:
        return len(accounts) - np.sort(accounts).searchsorted(first)

    if job.service == "mastodon":
        return among(np.array(server.directory))
    if job.id_percent < 100:
        lowest, highest = job.id_range()
        return sum(
            among(network.accounts_between(start, min(start + _CHUNK - 1, highest)))
            for start in range(lowest, highest + 1, _CHUNK)
        )
    # Whether a relay holds an account repeats with each hundred.
    listed = np.r_[0, np.cumsum([server.is_listed(account) for account in range(100)])]
    return (total // 100 - first // 100) * listed[100] + listed[total % 100] - listed[first % 100]


def true_top(job: FullSizeJob) -> set[str]:
    """The IDs of the frame's 100 largest accounts."""
    server = job.server()
    if job.service == "mastodon":
        ranked = sorted(server.directory, reverse=True)
    else:
        lowest, highest = job.id_range()
        ranked = [
            account
            for account in filter(server.is_listed, server.network.top(20_000))
            if lowest <= server.network.id_of(account) <= highest
        ]
    return set(map(server.name, ranked[:100]))
