"""`census` with degrees hidden, beside `saddles` with twice its requests."""

import argparse
import asyncio
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from common import KINDS, graph_path, over_seeds, print_table, true_degrees

from netcensus.adapters.mock import MockAdapter, MockSettings
from netcensus.crawler.engine.crawl import Crawl
from netcensus.crawler.job.model import Job
from netcensus.estimators.ccdh import counts_at_least
from netcensus.estimators.stats.measures import mean_error


def score(name: str, method: str, requests: int, told: bool, seed: int) -> tuple[float, float]:
    """The mean error, and the share of intervals that hold the truth."""
    keys = {"adapter": "mock", "graph": graph_path(name), "kind": KINDS[name], "hide_degrees": True}
    adapter = MockAdapter(MockSettings.model_validate(keys))
    if not told:
        adapter.capabilities = replace(adapter.capabilities, random_edges=False, edges=None)
    job = Job.load(
        {"source": keys, "method": method, "seed": seed, "budget": {"requests": requests}}
    )
    result, truth = asyncio.run(Crawl(job, None, adapter=adapter).run()), true_degrees(name)
    counts = counts_at_least(truth, [point.degree for point in result.ccdh])
    held = [
        point.low <= count <= point.high
        for point, count in zip(result.ccdh, counts, strict=True)
        if point.low is not None and point.high is not None
    ]
    return mean_error(result.ccdh, truth), float(np.mean(held)) if held else np.nan


def rows(names: list[str], budgets: list[int], seeds: int) -> Iterator[list[str]]:
    for name in names:
        for requests in budgets:
            theirs = np.array(
                over_seeds(partial(score, name, "saddles", 2 * requests, True), seeds)
            )
            row = [name, f"{requests:,}", f"{np.median(theirs[:, 0]):.3f}"]
            for told in (True, False):
                ours = np.array(over_seeds(partial(score, name, "census", requests, told), seeds))
                row += [f"{np.median(ours[:, 0]):.3f}", f"{np.nanmean(ours[:, 1]):.0%}"]
            yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graphs", nargs="+", default=["loc-gowalla", "soc-Epinions1"])
    parser.add_argument("--requests", nargs="+", type=int, default=[5000])
    parser.add_argument("--seeds", type=int, default=15)
    given = parser.parse_args()
    head = ["Graph", "Requests", "`saddles`, twice the requests", "With random edges", "Covered"]
    print_table([*head, "Without", "Covered"], rows(given.graphs, given.requests, given.seeds))


if __name__ == "__main__":
    main()
