"""Bishnu's query methods at the paper's sample sizes, and every stream method at equal space."""

import argparse
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
from common import KINDS, crawl, graph, over_seeds, print_table, true_degrees
from numpy.typing import NDArray

from netcensus.crawler.stream.methods import METHODS, stream_method
from netcensus.estimators.stats.curves import Curve
from netcensus.estimators.stats.measures import mean_error, relative_hausdorff, worst_error
from netcensus.estimators.streams.base import Chunk, Setup, StreamMethod
from netcensus.estimators.streams.heavy_hitters import HeavyHitters
from netcensus.estimators.streams.keys import scramble

GOWALLA = "loc-gowalla"
SIZES = {"vertex_samples": 4356, "edge_samples": 21060}
QUERY_RUNS = {
    "`bma`, 4,356 + 21,060": ({"name": "bma", **SIZES}, None),
    "`bma`, 2,000 requests": ({"name": "bma"}, 2000),
    "`bma-adaptive`, 2,000 requests": ({"name": "bma-adaptive"}, 2000),
    "`bma-adaptive`, 25,400 requests": ({"name": "bma-adaptive"}, 25400),
}
ORDERS = ("random", "sorted", "by degree")
OTHERS = ("soc-Epinions1", "com-dblp", "cnr-2000")
CHUNK = 1 << 16
JOINS = 2 ** (np.arange(-9, 4) / 3)  # thresholds to try, as multiples of the method's own


def score_query(run: str, seed: int) -> tuple[float, float, int]:
    method, requests = QUERY_RUNS[run]
    result, truth = crawl(GOWALLA, method, seed, requests), true_degrees(GOWALLA)
    return mean_error(result.ccdh, truth), worst_error(result.ccdh, truth), result.spent.requests


def query_rows(seeds: int) -> Iterator[list[str]]:
    for run in QUERY_RUNS:
        mean, worst, requests = np.median(over_seeds(partial(score_query, run), seeds), axis=0)
        yield [run, f"{mean:.3f}", f"{worst:.2f}", f"{requests:,.0f}"]


@cache
def edges_in(name: str, order: str) -> NDArray[np.uint64]:
    edges = np.column_stack((graph(name).sources, graph(name).targets))
    if order == "by degree":  # each edge comes with its bigger end, and the biggest come first
        ranks = np.argsort(np.argsort(-true_degrees(name), kind="stable"))
        edges = edges[np.argsort(ranks[edges].min(axis=1), kind="stable")]
    else:
        edges = edges[np.lexsort(edges.T[::-1])]
    return edges.astype(np.uint64)


def chunks_of(name: str, order: str, seed: int) -> list[Chunk]:
    """Made once for all the methods, so that they see the same stream and the same hashes."""
    random, edges = np.random.default_rng(seed), edges_in(name, order)
    if order == "random":
        edges = edges[random.permutation(len(edges))]
    keys = scramble(edges, int(random.integers(2**63)))
    hashes = scramble(scramble(keys[:, 0]), keys[:, 1])
    ends = keys if KINDS[name] == "undirected" else keys[:, 1:].copy()
    return [
        Chunk(ends[at : at + CHUNK], hashes[at : at + CHUNK], entropy=(seed, at))
        for at in range(0, len(edges), CHUNK)
    ]


def streamed(method_name: str, space: int, chunks: list[Chunk]) -> StreamMethod:
    method = stream_method(method_name)(Setup(space, top=0, ends=chunks[0].ends.shape[1]))
    for number in range(method.passes):
        if number:
            method.next_pass()
        for chunk in chunks:
            method.update(chunk)
    return method


def score_stream(name: str, order: str, space: int, seed: int) -> dict[str, tuple[float, float]]:
    chunks, degrees, scores = chunks_of(name, order, seed), true_degrees(name), {}
    distance = partial(relative_hausdorff, degrees=Curve.of_degrees(degrees))
    for method_name in METHODS:
        method = streamed(method_name, space, chunks)
        curves = {"": method.estimate(lambda _: []).ccdh}
        if isinstance(method, HeavyHitters):
            # As in the paper, the baselines may also pick their threshold by the true answer.
            joins = [method.joined(round(factor * method.threshold())) for factor in JOINS]
            curves[", best join"] = min(joins, key=distance)
        for note, curve in curves.items():
            scores[f"`{method_name}`{note}"] = distance(curve), mean_error(curve, degrees)
    return scores


def stream_table(cases: list[tuple[str, str]], space: int, seeds: int) -> None:
    columns = [over_seeds(partial(score_stream, *case, space), seeds) for case in cases]

    def cell(method: str, runs: list[dict[str, tuple[float, float]]]) -> str:
        return "{:.2f} / {:.3f}".format(*np.median([run[method] for run in runs], axis=0))

    rows = [[method, *(cell(method, runs) for runs in columns)] for method in columns[0][0]]
    print(f"Relative Hausdorff distance / mean error, with {space:,} counters and edges\n")
    print_table(["Method", *(", ".join(case) for case in cases)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["queries", "orders", "graphs"])
    parser.add_argument("--seeds", type=int, default=31)
    parser.add_argument("--space", type=int, default=8500)
    given = parser.parse_args()
    if given.part == "queries":
        print_table(["Gowalla", "Mean error", "Worst", "Requests"], query_rows(given.seeds))
    elif given.part == "orders":
        stream_table([(GOWALLA, order) for order in ORDERS], given.space, given.seeds)
    else:
        stream_table([(name, "random") for name in OTHERS], given.space, given.seeds)


if __name__ == "__main__":
    main()
