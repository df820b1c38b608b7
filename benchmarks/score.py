"""Crawls the simulated full-size networks and scores the results. With no network: the main jobs.

    python benchmarks/score.py
    python benchmarks/score.py twitter --money 50 --method hubs --set age_order=0

Each figure is a mean over the seeds, from the rows whose true count is 100 or more:
  error       the mean of |estimate / truth - 1|
  half_width  the median of half the 95% interval over the truth
  covered     the share of intervals that hold the truth, give or take one account
  recall      how many of the 100 largest accounts are in `top`
"""

import argparse
import json
import time
from dataclasses import replace
from functools import partial

from common import over_seeds, print_table
from curve_rows import CurveRows, mean, shown
from fullsize.crawls import FullSizeJob
from fullsize.shapes import SHAPES
from fullsize.truth import true_counts, true_top

JOBS = (
    FullSizeJob("bluesky", 2000),
    FullSizeJob("github", 1000),
    FullSizeJob("vk", 500),
    FullSizeJob("twitter", money=50),
    FullSizeJob("mastodon", 200),
    FullSizeJob("vk", 1000, method="hubs"),
    FullSizeJob("twitter", money=50, method="hubs"),
)
COLUMNS = {
    "error": ".3f",
    "half_width": ".3f",
    "covered": ".3f",
    "recall": ".1f",
    "requests": ",.0f",
    "GraphQL points": ",.0f",
    "CPU seconds": ".1f",
}


def score(job: FullSizeJob, seed: int) -> tuple[float, ...]:
    """In the order of COLUMNS."""
    start = time.process_time()
    result, server = job.crawl(seed)
    rows = CurveRows.of(result, true_counts(job))
    return (
        rows.error,
        rows.half_width,
        mean(rows.holds(slack=1)[rows.filled] if result.ccdh else []),
        len({hub.id for hub in result.top[:100]} & true_top(job)),
        result.spent.requests,
        server.points or float("nan"),
        time.process_time() - start,
    )


def row(job: FullSizeJob, seeds: int, jobs: int) -> list[str]:
    true_counts(job)  # fitted once, before the workers fork
    means = map(mean, zip(*over_seeds(partial(score, job), seeds, jobs), strict=True))
    return [str(job), *map(shown, means, COLUMNS.values())]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("network", nargs="?", choices=SHAPES)
    parser.add_argument("--method", default="census")
    parser.add_argument("--requests", type=int)
    parser.add_argument("--money", type=float)
    parser.add_argument("--relay", type=int, default=0, metavar="PERCENT", help="for Bluesky")
    parser.add_argument("--set", nargs="+", default=[], metavar="FIELD=NUMBER", help="of Shape")
    parser.add_argument("--seeds", type=int, default=15)
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    asked = parser.parse_args()
    changes = tuple((key, json.loads(value)) for key, value in (s.split("=") for s in asked.set))
    if asked.requests or asked.money:
        if not asked.network:
            parser.error("--requests and --money need a network")
        chosen = [FullSizeJob(asked.network, asked.requests, asked.money, asked.method)]
    elif asked.network:
        chosen = [j for j in JOBS if (j.service, j.method) == (asked.network, asked.method)]
        if not chosen:
            parser.error("give --requests or --money")
    else:
        chosen = list(JOBS)
    if asked.relay and asked.network != "bluesky":
        parser.error("only bluesky has a relay")
    chosen = [replace(job, relay=asked.relay, changes=changes) for job in chosen]
    print_table(["Job", *COLUMNS], (row(job, asked.seeds, asked.jobs) for job in chosen))


if __name__ == "__main__":
    main()
