"""The real graphs, the API shapes, and runs over many seeds."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

import netcensus
from netcensus.adapters.contract import Direction, Kind
from netcensus.adapters.files.graph import Graph, load_graph
from netcensus.estimators.stats.measures import recall

KINDS = {
    "loc-gowalla": "undirected",
    "soc-Epinions1": "directed",
    "ego-Twitter-undirected": "undirected",
    "cnr-2000": "directed",
    "com-dblp": "undirected",
    "youtube-groupmemberships": "bipartite",
}

# Each shape's requests, and the mock's settings.
SHAPES: dict[str, tuple[int, dict[str, Any]]] = {
    "single": (2000, {}),
    "batched": (400, {"batch_size": 25, "page_size": 100}),
    "inline": (200, {"batch_size": 100, "page_size": 1000, "pages_carry_degrees": True}),
}

Score = TypeVar("Score")


def data_path(name: str) -> Path:
    path = Path(os.environ.get("NETCENSUS_TEST_DATA", "")) / name
    if not path.exists():
        sys.exit(f"{path} is missing: see docs/benchmarks.md for the files and where they go")
    return path.resolve()


def graph_path(name: str) -> Path:
    return data_path(f"graphs/{name}.txt.gz")


def graph(name: str) -> Graph:
    return load_graph([graph_path(name)], Kind(KINDS[name]))


@cache
def true_degrees(name: str) -> NDArray[np.int64]:
    return graph(name).degrees(Direction.OUT if KINDS[name] == "undirected" else Direction.IN)


def crawl(
    name: str, method: Mapping[str, Any], seed: int, requests: int | None = None, **source: Any
) -> netcensus.Result:
    source = {"adapter": "mock", "graph": graph_path(name), "kind": KINDS[name], **source}
    return netcensus.run({"source": source, "method": method}, seed=seed, budget=requests)


def hubs_found(name: str, result: netcensus.Result) -> int:
    return recall([hub.degree for hub in result.top if hub.exact], true_degrees(name))


def in_processes(
    work: Callable[[Any], Score], items: Iterable[Any], jobs: int | None = None
) -> Iterator[Score]:
    """In order. The workers fork, so load what they share first. One job needs no worker."""
    if jobs == 1:
        yield from map(work, items)
    else:
        with ProcessPoolExecutor(jobs) as pool:
            yield from pool.map(work, items)


def over_seeds(score: Callable[[int], Score], seeds: int, jobs: int | None = None) -> list[Score]:
    return list(in_processes(score, range(seeds), jobs))


def print_table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"| {' | '.join(head)} |\n|{'---|' * len(head)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
