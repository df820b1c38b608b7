"""The time and memory of a `census` of 20,000 requests, as the network grows tenfold."""

import asyncio
import time
import tracemalloc

from common import print_table

from netcensus.adapters.contract import Direction, Side
from netcensus.adapters.files.graph import Graph
from netcensus.adapters.mock import MockAdapter, MockSettings
from netcensus.crawler.engine.crawl import Crawl
from netcensus.crawler.evaluation.generate import heavy_tailed_graph
from netcensus.crawler.job.model import Job
from netcensus.crawler.result import Result
from netcensus.estimators.stats.measures import mean_error


def census(graph: Graph) -> Result:
    source = {"adapter": "mock", "graph": graph.name, "kind": graph.kind}
    job = Job.load({"source": source, "method": "census"}, seed=1, budget=20_000)
    assert isinstance(job.source, MockSettings)
    return asyncio.run(Crawl(job, None, adapter=MockAdapter(job.source, graph)).run())


def row(accounts: int) -> list[str]:
    graph = heavy_tailed_graph(accounts, seed=1)
    # The mock's own indexes are part of loading.
    graph.neighbors(int(graph.labels[Side.ACCOUNT].indexes(["0"])[0]), Direction.OUT)
    truth = graph.degrees(Direction.IN)
    start = time.perf_counter()
    result = census(graph)
    seconds = time.perf_counter() - start
    tracemalloc.start()  # in a second run, since tracing is slow
    census(graph)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [
        f"{accounts:,}",
        f"{seconds:.1f}",
        f"{result.spent.records:,}",
        f"{peak / 2**20:.0f}",
        f"{peak / result.spent.records:.0f}",
        f"{mean_error(result.ccdh, truth):.4f}",
    ]


if __name__ == "__main__":
    head = ["Accounts", "Seconds", "Records", "Peak MB", "Bytes a record", "Mean error"]
    print_table(head, map(row, (10**6, 10**7)))
