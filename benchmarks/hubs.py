"""How many of the top 100 `hubs` and `two-stage` find, and how many they expect to have found."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from common import KINDS, SHAPES, crawl, hubs_found, over_seeds

HEAD = ["Graph", "Shape", "Requests", "hubs", "expected", "mean gap", "two-stage", "expected"]
# The top list alone needs fewer single requests than a census does.
REQUESTS = {shape: requests for shape, (requests, _) in SHAPES.items()} | {"single": 1000}


def score(name: str, shape: str, method: str, seed: int) -> tuple[float, float]:
    result = crawl(name, {"name": method}, seed, REQUESTS[shape], **SHAPES[shape][1])
    expected = result.summary["expected_recall"].estimate
    return hubs_found(name, result), np.nan if expected is None else 100 * expected


def rows(seeds: int) -> Iterator[list[str]]:
    """The gap is between expected and found in one crawl, whichever is higher."""
    for shape in SHAPES:
        for name in KINDS:
            ours, theirs = (
                np.array(over_seeds(partial(score, name, shape, method), seeds))
                for method in ("hubs", "two-stage")
            )
            figures = [*ours.mean(axis=0), np.abs(np.diff(ours)).mean(), *theirs.mean(axis=0)]
            yield [name, shape, f"{REQUESTS[shape]:,}", *(f"{value:.1f}" for value in figures)]
