"""Directed graphs on which the lists of a few accounts say little, or too much, about the rest."""

from collections.abc import Callable
from functools import cache

import numpy as np
from fullsize.network import Integers
from numpy.random import Generator

from netcensus.adapters.contract import Kind
from netcensus.adapters.files.graph import Graph
from netcensus.crawler.evaluation.generate import heavy_tailed_graph

Edges = tuple[Integers, Integers]


def _ordinary(n: int, random: Generator, mean_degree: float = 8) -> Edges:
    graph = heavy_tailed_graph(n, int(random.integers(2**31)), mean_degree=mean_degree)
    return graph.sources.astype(np.int64), graph.targets.astype(np.int64)


def _among(share: float, n: int, random: Generator) -> Edges:
    """An ordinary network on a random share of the accounts."""
    members = random.choice(n, int(share * n), replace=False)
    sources, targets = _ordinary(len(members), random)
    return members[sources], members[targets]


def _all_pairs(sources: Integers, targets: Integers) -> Edges:
    return np.repeat(sources, len(targets)), np.tile(targets, len(sources))


def _following(shares: list[float], n: int, random: Generator) -> list[Edges]:
    """For each share, one account that follows so many of the others."""
    return [
        _all_pairs(random.integers(n, size=1), random.choice(n, int(share * n), replace=False))
        for share in shares
    ]


def _block(size: int, n: int, random: Generator) -> Integers:
    """Accounts that were made together, and so have neighbouring IDs."""
    return random.integers(n - size) + np.arange(size)


def _one_long_list(n: int, random: Generator) -> list[Edges]:
    return [_among(0.1, n, random), *_following([0.8], n, random)]


def _mass_followers(n: int, random: Generator) -> list[Edges]:
    return [_ordinary(n, random, 2), *_following([0.5, 0.4, 0.3, 0.2, 0.1, 0.05], n, random)]


def _link_farm(n: int, random: Generator) -> list[Edges]:
    bots, customers = _block(n // 100, n, random), random.choice(n, n // 200, replace=False)
    return [_ordinary(n, random, 4), _all_pairs(bots, customers)]


def _star(n: int, random: Generator) -> list[Edges]:
    spokes = _all_pairs(random.integers(n, size=1), np.arange(n))
    return [spokes, spokes[::-1], _ordinary(n, random, 0.3)]


def _clique(n: int, random: Generator) -> list[Edges]:
    members = random.choice(n, n // 150, replace=False)
    return [_ordinary(n, random, 2), _all_pairs(members, members)]


def _small_groups(n: int, random: Generator) -> list[Edges]:
    """Groups of neighbouring IDs whose members all follow each other."""
    sizes = np.minimum(3 * (1 + random.pareto(1.5, n // 20)), n // 300).astype(int)
    groups = [_block(size, n, random) for size in sizes]
    return [_all_pairs(group, group) for group in groups]


def _by_age(n: int, random: Generator) -> list[Edges]:
    """The lower the ID, the more followers."""
    return [(random.integers(n, size=6 * n), (n * random.random(6 * n) ** 4).astype(np.int64))]


GENERATORS: dict[str, Callable[[int, Generator], list[Edges]]] = {
    "ordinary": lambda n, random: [_ordinary(n, random)],
    "one-long-list": _one_long_list,
    "mass-followers": _mass_followers,
    "link-farm": _link_farm,
    "star": _star,
    "clique": _clique,
    "mostly-isolated": lambda n, random: [_among(0.04, n, random)],
    "small-groups": _small_groups,
    "by-age": _by_age,
}


@cache
def generated(name: str, accounts: int) -> Graph:
    parts = GENERATORS[name](accounts, np.random.default_rng(list(name.encode())))
    sources, targets = map(np.concatenate, zip(*parts, strict=True))
    return Graph.from_arrays(sources, targets, Kind.DIRECTED, accounts, name=name)
