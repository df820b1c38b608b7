"""Do the intervals of the figures that people quote hold the truth, for subgroups too?

Each cell gives the share of intervals that do, and for a share, the median half-width in points.
`at_least` and `tail` pool their rows, leaving out those that were counted or whose truth is 0.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd
from common import SHAPES, data_path, graph_path, over_seeds, print_table
from fullsize.crawls import FullSizeJob, fitted

import netcensus
from netcensus.adapters.contract import Direction, Interval, Kind, Side
from netcensus.adapters.files.graph import load_graph
from netcensus.estimators.estimate import Estimate
from netcensus.estimators.stats.figures import Figures
from netcensus.estimators.stats.weighted_sample import Histogram

SHARES = ("zero_share", "top1_share", "gini")
FIGURES = ("population", "mean_degree", "median", "p90", "p99", *SHARES, "count", "share", "tail")
Named = dict[tuple[str, int], Interval]  # by the figure, and the degree of its row


@dataclass(frozen=True)
class RealGraph:
    name: str
    shape: str
    requests: int
    conditions: tuple[str, ...]  # that SQL and pandas read alike
    seeds: int = 100

    def crawl(self, seed: int) -> netcensus.Result:
        source = {"adapter": "mock", "graph": graph_path(self.name), "kind": "undirected"}
        source |= {"attributes": data_path(f"graphs/{self.name}.attributes.csv.gz")}
        job = {"source": source | SHAPES[self.shape][1]}
        return netcensus.run(job, seed=seed, budget=self.requests)

    def truth(self, where: str) -> Histogram:
        return Histogram.counted(_accounts(self.name).query(where)["degree"].to_numpy())


@dataclass(frozen=True)
class Bluesky:
    name: str = "full-size Bluesky"
    conditions: tuple[str, ...] = ("in_degree >= 0", "posts > 0")
    seeds: int = 30

    def crawl(self, seed: int) -> netcensus.Result:
        return FullSizeJob("bluesky", 2000).crawl(seed)[0]

    def truth(self, where: str) -> Histogram:
        network = fitted("bluesky")
        counted = Histogram.counted(network.degrees)
        sizes = network.sizes * (network.posting_chance(network.degrees) if "posts" in where else 1)
        expected = np.bincount(counted.values.searchsorted(network.degrees), sizes)
        # The model gives expectations, but a count of 0.9999 accounts is 1.
        seen = np.diff(np.rint(expected[::-1].cumsum()), prepend=0)[::-1]
        return replace(counted, seen=seen, totals=seen[:, None] + 0 * counted.totals)


_PAGES = [f"page_type == '{kind}'" for kind in ("tvshow", "government", "company", "politician")]
_STREAMERS = ("partner", "mature", "days < 500", "views > 10000")
CASES = (
    RealGraph("twitch-DE", "batched", 100, ("degree >= 0", *_STREAMERS)),
    RealGraph("facebook-pages", "single", 1000, ("degree >= 0", *_PAGES)),
    Bluesky(),
)


@cache
def _accounts(name: str) -> pd.DataFrame:
    graph = load_graph([graph_path(name)], Kind.UNDIRECTED)
    degrees = graph.degrees(Direction.OUT)
    ids = np.array(graph.labels[Side.ACCOUNT].ids(np.arange(len(degrees))), int)
    table = pd.read_csv(data_path(f"graphs/{name}.attributes.csv.gz"), index_col="id")
    return table.loc[ids].assign(degree=degrees)


def named(found: Estimate | netcensus.Result, population: Interval) -> Named:
    figures = {(key, 0): value for key, value in found.summary.items()}
    for row in found.at_least:
        figures["count", row.degree] = Interval(row.count, row.low, row.high)
        figures["share", row.degree] = Interval(row.share, row.share_low, row.share_high)
    figures |= {("tail", r.from_degree): Interval(r.estimate, r.low, r.high) for r in found.tail}
    return figures | {("population", 0): population}


def answers(case: RealGraph | Bluesky, seed: int) -> list[Named]:
    crawl = case.crawl(seed)
    found = (crawl.estimate(where=where) for where in case.conditions)
    return [
        named(each, Interval(each.population.estimate, each.population.low, each.population.high))
        for each in found
    ]


def rows(case: RealGraph | Bluesky, seeds: int, jobs: int) -> Iterator[list[str]]:
    crawls = over_seeds(partial(answers, case), seeds or case.seeds, jobs)
    for where, found in zip(case.conditions, zip(*crawls, strict=True), strict=True):
        exact = Figures(case.truth(where))
        truth = named(exact.estimate(), exact.population())
        held, widths = defaultdict(list), defaultdict(list)
        for key, figure in (item for each in found for item in each.items()):
            true, high = truth.get(key, Interval(0)).estimate, figure.high or np.inf
            if true and figure.low is not None and (key[1] == 0 or figure.low < high):
                held[key[0]].append(figure.low - 1e-9 <= true <= high + 1e-9)
                widths[key[0]].append(50 * (high - figure.low))
        cells = {key: f"{np.mean(held[key]):.0%}" for key in held}
        cells |= {
            key: f"{cells[key]} ±{np.median(widths[key]):.1f}" for key in SHARES if key in held
        }
        yield [case.name, f"`{where}`", *(cells.get(key, "") for key in FIGURES)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", nargs="+", default=[""], help="parts of their names")
    parser.add_argument("--seeds", type=int, default=0, help="in place of 100, or 30 at full size")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    asked = parser.parse_args()
    chosen = [case for case in CASES if any(word in case.name for word in asked.networks)]
    found = (row for case in chosen for row in rows(case, asked.seeds, asked.jobs))
    print_table(["Network", "Accounts", *FIGURES], found)


if __name__ == "__main__":
    main()
