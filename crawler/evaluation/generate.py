"""A random network with the heavy tails of a real one."""

import numpy as np
from numpy.typing import NDArray

from ...adapters.contract import InputError, Kind
from ...adapters.files.graph import Graph, sorted_pairs

# N(d) falls as d to the minus this. Followers are spread more unevenly than following is.
_IN_EXPONENT = 1.35
_OUT_EXPONENT = 1.9
# The largest share of all edges that one account is expected to hold.
_MOST_FOLLOWERS = 0.02
_MOST_FOLLOWING = 0.002
_USERS_PER_GROUP = 4


def heavy_tailed_graph(
    accounts: int, seed: int, kind: Kind = Kind.DIRECTED, mean_degree: float = 8
) -> Graph:
    """Joins ends at random, in proportion to heavy-tailed weights (the Chung-Lu model).

    IDs run from 0 and say nothing of degree. `mean_degree` is the mean out-degree before
    self-loops and repeats are removed, which takes a few percent off, and more in a small graph.
    """
    if not 2 <= accounts < 2**31 or not mean_degree > 0:
        raise InputError("a generated network needs 2 to 2 billion accounts, and a mean degree.")
    random = np.random.default_rng([abs(seed), seed < 0])
    edges = round(accounts * mean_degree / (2 if kind is Kind.UNDIRECTED else 1))
    groups = max(accounts // _USERS_PER_GROUP, 1) if kind is Kind.BIPARTITE else None
    activity = random.pareto(_OUT_EXPONENT, accounts) + 0.1
    fame = random.pareto(_IN_EXPONENT, groups or accounts)
    if groups is None:
        fame += activity / 2  # the active are followed back
    sources = _ends(activity, edges, _MOST_FOLLOWING, random)
    targets = _ends(fame, edges, _MOST_FOLLOWERS, random)
    random.shuffle(targets)
    sources, targets = _simple(sources, targets, kind)
    return Graph.from_arrays(sources, targets, kind, accounts, groups)


def _ends(
    weights: NDArray[np.float64], edges: int, largest_share: float, random: np.random.Generator
) -> NDArray[np.int32]:
    # Without a cap, one lucky weight can take most of the edges.
    weights = np.minimum(weights, weights.sum() * max(largest_share, 20 / len(weights)))
    counts = random.multinomial(edges, weights / weights.sum())
    return np.repeat(np.arange(len(weights), dtype=np.int32), counts)


def _simple(
    sources: NDArray[np.int32], targets: NDArray[np.int32], kind: Kind
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Without self-loops and repeats, which the graph would report as faults of its input."""
    if kind is Kind.UNDIRECTED:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    pairs = sorted_pairs(sources, targets)
    kept = np.ones(len(pairs), bool)
    kept[1:] = pairs[1:] != pairs[:-1]
    targets = pairs.astype(np.int32)
    pairs >>= 32
    sources = pairs.astype(np.int32)
    if kind is not Kind.BIPARTITE:
        kept &= sources != targets
    return sources[kept], targets[kept]
