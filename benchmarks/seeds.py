"""`census` from seed accounts alone, against the truth of the seeds' connected component."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
from common import KINDS, SHAPES, crawl, graph, over_seeds, true_degrees
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from netcensus.adapters.contract import Direction, Side
from netcensus.estimators.ccdh import counts_at_least
from netcensus.estimators.stats.measures import mean_error

HEAD = [
    "Graph",
    "Case",
    "Population error",
    "Mean error",
    "Points covered",
    "Population covered",
    "Mixing warned",
]

# The requests, and the source's keys.
CASES = {
    "3 seeds": (4000, {}),
    "1 low seed": (4000, {}),
    "30% hidden": (4000, {"private_fraction": 0.3}),
    "batched": (1000, SHAPES["batched"][1]),
    "inline": (500, SHAPES["inline"][1]),
}


@cache
def largest_component(name: str) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    """Its accounts, and the measured degrees in it."""
    network = graph(name)
    accounts = len(network.labels[Side.ACCOUNT])
    offset = accounts if Side.GROUP in network.labels else 0
    size = sum(map(len, network.labels.values()))
    ends = network.sources, network.targets + offset
    _, parts = connected_components(coo_array((np.ones(network.edges), ends), (size, size)), False)
    inside = parts == np.bincount(parts).argmax()
    return np.flatnonzero(inside[:accounts]), true_degrees(name)[inside[offset:]]


def score(name: str, case: str, seed: int) -> tuple[float, float, float, bool, bool]:
    (accounts, truth), network = largest_component(name), graph(name)
    starts, count = accounts, 3
    if case == "1 low seed":
        degrees = network.degrees(Direction.OUT)[accounts]
        starts, count = accounts[degrees == degrees.min()], 1
    seeds = network.labels[Side.ACCOUNT].ids(np.random.default_rng(seed).choice(starts, count))
    requests, source = CASES[case]
    result = crawl(name, {"name": "census"}, seed, requests, sample={"seeds": seeds}, **source)
    warned = any("mixed" in warning for warning in result.warnings)
    size = result.population
    if size.estimate is None or size.low is None or size.high is None or not result.ccdh:
        return 1, 1, 0, False, warned
    counts = counts_at_least(truth, [point.degree for point in result.ccdh])
    covered = [
        (point.low or 0) <= true <= (point.high or 0)
        for point, true in zip(result.ccdh, counts, strict=True)
    ]
    return (
        abs(size.estimate / len(accounts) - 1),
        mean_error(result.ccdh, truth),
        float(np.mean(covered)),
        size.low <= len(accounts) <= size.high,
        warned,
    )


def rows(seeds: int) -> Iterator[list[str]]:
    """Errors are medians over the runs, and shares are means."""
    for name in KINDS:
        for case in CASES if name == "loc-gowalla" else ["3 seeds"]:
            scores = np.array(over_seeds(partial(score, name, case), seeds))
            population, error = np.median(scores[:, :2], axis=0)
            shares = [f"{share:.0%}" for share in scores[:, 2:].mean(axis=0)]
            label = f"{case}, {CASES[case][0]:,} requests"
            yield [name, label, f"{population:.1%}", f"{error:.3f}", *shares]
