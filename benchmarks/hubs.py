"""How many of the top 100 `hubs` and `two-stage` find, and how many they expect to have found."""

import argparse
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from common import KINDS, crawl, hubs_found, over_seeds, print_table

HEAD = ["Graph", "Shape", "Requests", "hubs", "expected", "mean gap", "two-stage", "expected"]
SHAPES: dict[str, tuple[int, dict[str, Any]]] = {
    "single": (1000, {}),
    "batched": (400, {"batch_size": 25, "page_size": 100}),
    "inline": (200, {"batch_size": 100, "page_size": 1000, "pages_carry_degrees": True}),
}


def score(name: str, shape: str, method: str, seed: int) -> tuple[float, float]:
    requests, source = SHAPES[shape]
    result = crawl(name, {"name": method}, seed, requests, **source)
    expected = result.summary["expected_recall"].estimate
    return hubs_found(name, result), np.nan if expected is None else 100 * expected


def rows(seeds: int, shapes: Sequence[str] = tuple(SHAPES)) -> Iterator[list[str]]:
    """The gap is between expected and found in one crawl, whichever is higher."""
    for shape in shapes:
        for name in KINDS:
            ours, theirs = (
                np.array(over_seeds(partial(score, name, shape, method), seeds))
                for method in ("hubs", "two-stage")
            )
            figures = [*ours.mean(axis=0), np.abs(np.diff(ours)).mean(), *theirs.mean(axis=0)]
            yield [name, shape, f"{SHAPES[shape][0]:,}", *(f"{value:.1f}" for value in figures)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=31)
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=tuple(SHAPES))
    arguments = parser.parse_args()
    print_table(HEAD, rows(arguments.seeds, arguments.shapes))


if __name__ == "__main__":
    main()
