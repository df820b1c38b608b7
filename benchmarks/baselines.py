"""The baselines against `saddles` and `two-stage`, at the papers' sample sizes."""

import argparse
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from common import crawl, graph, over_seeds, print_table, true_degrees
from published import GOWALLA, SADDLES, TWO_STAGE

from netcensus.adapters.contract import Side
from netcensus.adapters.files.labels import Labels
from netcensus.estimators.stats.measures import mean_error, recall, worst_error

Method = dict[str, Any]

SAMPLES = SADDLES["vertex_samples"] + SADDLES["edge_samples"]
TAIL_DEGREE = 304  # on the grid, and near Gowalla's h-index
REQUESTS = 1000
HUB_GRAPHS = ("soc-Epinions1", "cnr-2000")
DISTRIBUTION: list[Method] = [
    {"name": "vertex"},
    *(
        {"name": name, "reweight": reweight}
        for name in ("edge", "jump-walk", "frontier", "snowball", "induced")
        for reweight in (False, True)
    ),
    {"name": "forest-fire"},
    *({"name": "inverse", "design": design} for design in ("vertex", "snowball", "induced")),
]
HUBS = [
    TWO_STAGE,
    *({"name": name} for name in ("walk-top", "crawl-ai", "crawl-gai", "highest-degree")),
]


@cache
def labels(name: str) -> Labels:
    return graph(name).labels[Side.ACCOUNT]


def score_curve(method: Method, seed: int) -> tuple[float, float, float, int]:
    result, truth = crawl(GOWALLA, method, seed), true_degrees(GOWALLA)
    tail = next((point.count for point in result.ccdh if point.degree == TAIL_DEGREE), 0)
    errors = mean_error(result.ccdh, truth), worst_error(result.ccdh, truth)
    return *errors, tail / np.count_nonzero(truth >= TAIL_DEGREE), result.spent.requests


def score_hubs(name: str, method: Method, seed: int) -> int:
    """By ID, since the crawls that rank by mentions never learn a degree."""
    ids, truth = [hub.id for hub in crawl(name, method, seed, REQUESTS).top], true_degrees(name)
    return recall(truth[labels(name).indexes(ids)], truth)


def curve_rows(seeds: int) -> Iterator[list[str]]:
    true_degrees(GOWALLA)
    for method in (SADDLES, *(method | {"samples": SAMPLES} for method in DISTRIBUTION)):
        scores = over_seeds(partial(score_curve, method), seeds)
        mean, worst, tail, requests = np.median(scores, axis=0)
        keys = [f"{key}: {method[key]}".lower() for key in ("reweight", "design") if key in method]
        name = ", ".join(f"`{part}`" for part in (method["name"], *keys))
        yield [name, f"{mean:.3f}", f"{worst:.2f}", f"{tail:.2f}", f"{requests:,.0f}"]


def hub_rows(seeds: int) -> Iterator[list[str]]:
    for name in HUB_GRAPHS:
        true_degrees(name)  # loads the graph once, before the workers fork
        found = [over_seeds(partial(score_hubs, name, method), seeds) for method in HUBS]
        yield [name, *(f"{np.mean(hits):.1f} ± {np.std(hits):.1f}" for hits in found)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=31)
    seeds = parser.parse_args().seeds
    print_table(["Top 100 found", *(f"`{method['name']}`" for method in HUBS)], hub_rows(seeds))
    head = ["Gowalla", "Mean error", "Worst", f"N({TAIL_DEGREE}) / truth", "Requests"]
    print_table(head, curve_rows(seeds))


if __name__ == "__main__":
    main()
