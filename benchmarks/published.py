"""The published methods on the real graphs, at the papers' sample sizes."""

import argparse
from collections.abc import Iterator
from functools import partial

import numpy as np
from common import crawl, hubs_found, over_seeds, print_table, true_degrees

from netcensus.estimators.stats.measures import h_index, mean_error, worst_error, z_index

GOWALLA = "loc-gowalla"
SADDLES = {"name": "saddles", "vertex_samples": 983, "edge_samples": 983}  # 1% of the accounts
TWO_STAGE = {"name": "two-stage", "lists": 700, "lookups": 300}


def score_saddles(hidden: bool, seed: int) -> tuple[float, float, float, int]:
    result, truth = crawl(GOWALLA, SADDLES, seed, hide_degrees=hidden), true_degrees(GOWALLA)
    errors = mean_error(result.ccdh, truth), worst_error(result.ccdh, truth)
    return *errors, result.queries.neighbor / (truth.sum() / 2), result.spent.requests


def score_two_stage(name: str, seed: int) -> int:
    return hubs_found(name, crawl(name, TWO_STAGE, seed))


def saddles_rows(seeds: int) -> Iterator[list[str]]:
    for hidden in (False, True):
        scores = over_seeds(partial(score_saddles, hidden), seeds)
        mean, worst, share, requests = np.median(scores, axis=0)
        degrees = "hidden" if hidden else "told"
        yield [degrees, f"{mean:.3f}", f"{worst:.2f}", f"{share:.1%}", f"{requests:,.0f}"]


def two_stage_rows(seeds: int) -> Iterator[list[str]]:
    for name in ("cnr-2000", "soc-Epinions1", "youtube-groupmemberships", GOWALLA):
        yield [name, f"{np.mean(over_seeds(partial(score_two_stage, name), seeds)):.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=31)
    seeds = parser.parse_args().seeds
    truth = true_degrees(GOWALLA)
    print(f"Gowalla: h-index {h_index(truth)}, z-index {z_index(truth):.0f}\n")
    print_table(["Graph", "Top 100 found by two-stage, 700 + 300"], two_stage_rows(seeds))
    head = ["Degrees", "Mean error", "Worst", "Neighbour queries / edges", "Requests"]
    print_table(head, saddles_rows(seeds))


if __name__ == "__main__":
    main()
