"""`headtail` in three orders of Gowalla's edges, and in the two passes that shards take."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from common import graph, over_seeds, print_table, true_degrees

from netcensus.adapters.contract import Direction, Kind
from netcensus.adapters.files.edges import EdgeReader
from netcensus.crawler.stream.sketch import Reading, Sketch
from netcensus.estimators.stats.measures import mean_error, relative_hausdorff
from netcensus.estimators.streams.base import Setup
from netcensus.estimators.streams.headtail import HeadTail

SPACE = 8500
GRAPH = "loc-gowalla"


def written(name: str, order: str, folder: str) -> Path:
    """The graph's edges between its indexes, in that order."""
    edges, degrees = graph(name), true_degrees(name)
    ends = np.column_stack([edges.sources, edges.targets])
    if order == "random":
        ends = np.random.default_rng(0).permutation(ends)
    elif order == "sorted":
        ends = ends[np.lexsort(ends.T[::-1])]
    else:  # each account's edges together, from the highest degree down
        ranks = np.argsort(np.argsort(-degrees, kind="stable"))
        ends = ends[np.argsort(ranks[ends].min(axis=1), kind="stable")]
    path = Path(folder) / f"{name}-{order}.parquet"
    pyarrow.parquet.write_table(pa.table(list(ends.T.copy()), ["source", "target"]), path)
    return path


def headtail_scores(path: Path, sharded: bool, seed: int) -> tuple[float, ...]:
    """By the sketch itself, since the paper scores every whole degree and a result has fewer."""
    truth, method = true_degrees(GRAPH), HeadTail(Setup(SPACE, ends=2, sharded=sharded))
    sketch = Sketch(method, Reading("headtail", Kind.UNDIRECTED, Direction.IN, seed))
    for number in range(method.passes):
        if number:
            sketch.next_pass()
        sketch.read([EdgeReader(path, Kind.UNDIRECTED)])
    rows = method.curve()
    everywhere = method.curve(np.arange(1, rows[-1].degree + 1))
    distances = (relative_hausdorff(curve, truth) for curve in (everywhere, rows))
    return *distances, mean_error(rows, truth)


def orders(folder: str, seeds: int) -> None:
    def row(order: str, sharded: bool = False) -> list[str]:
        score = partial(headtail_scores, written(GRAPH, order, folder), sharded)
        medians = np.median(over_seeds(score, seeds), axis=0)
        return ["any, on a cluster" if sharded else order, *(f"{value:.3f}" for value in medians)]

    rows = [row("random"), row("sorted"), row("by degree"), row("sorted", sharded=True)]
    print_table(["Order", "Hausdorff, every degree", "Hausdorff, rows", "Mean error"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=101)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        orders(folder, given.seeds)
