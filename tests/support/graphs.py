"""Graphs with a known truth: generated ones, and the real ones where they are at hand."""

import os
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from netcensus.adapters.contract import Direction, Kind
from netcensus.adapters.files.graph import load_graph


def shared_path(name):
    """A file of the reference data. Without that data, the test is skipped."""
    folder = os.environ.get("NETCENSUS_TEST_DATA")
    if not folder or not (Path(folder) / name).exists():
        pytest.skip(f"needs {name} under NETCENSUS_TEST_DATA")
    return (Path(folder) / name).resolve()


def real_graph(name):
    return shared_path(f"graphs/{name}.txt.gz")


def real_degrees(name, kind):
    measured = Direction.OUT if kind == "undirected" else Direction.IN
    return load_graph([real_graph(name)], Kind(kind)).degrees(measured)


def heavy_tailed_edges(accounts=2000, edges=12000, kind="directed", seed=0):
    """Distinct pairs of integers, without self-loops. Users and groups share IDs."""
    random = np.random.default_rng(seed)

    def ends(exponent):
        weights = random.permutation(np.arange(1, accounts + 1) ** -exponent)
        return random.choice(accounts, edges, p=weights / weights.sum()).tolist()

    pairs = [pair for pair in zip(ends(0.5), ends(0.8), strict=True) if pair[0] != pair[1]]
    if kind == "undirected":
        pairs = [(min(pair), max(pair)) for pair in pairs]
    return list(dict.fromkeys(pairs))


def write_edges(path, edges):
    path.write_text("".join(f"{source} {target}\n" for source, target in edges))
    return path


def true_degrees(edges, kind="directed", degree="in"):
    """Each account's measured degree, zeros included, counted without the product's help."""
    sources, targets = (Counter(str(edge[end]) for edge in edges) for end in (0, 1))
    if kind == "undirected":
        return dict(sources + targets)
    measured = targets if degree == "in" else sources
    accounts = measured if kind == "bipartite" else sources | targets
    return {account: measured[account] for account in accounts}
