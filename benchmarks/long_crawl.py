"""Time, file size and resuming, as a mock crawl with a database grows to a million requests.

python benchmarks/long_crawl.py [--requests 100000 1000000] [--methods census saddles]
"""

import argparse
import asyncio
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from common import print_table

from netcensus.adapters.contract import Direction
from netcensus.adapters.files.graph import Graph
from netcensus.adapters.mock import MockAdapter, MockSettings
from netcensus.crawler.engine.crawl import Crawl
from netcensus.crawler.evaluation.generate import heavy_tailed_graph
from netcensus.crawler.job.model import Job
from netcensus.crawler.result import Result

ACCOUNTS_A_REQUEST = 3  # of the longest crawl, so that few of its answers come from the cache


class Resumed(Exception):
    pass


class UntilResumed(MockAdapter):
    """Ends the crawl at its first new request."""

    async def look_up(self, *_: Any) -> NoReturn:
        raise Resumed

    page = look_up


def timed(
    graph: Graph, adapter: type[MockAdapter], method: str, requests: int, db: Path
) -> tuple[Result | None, float, float]:
    """With its seconds, and its seconds of CPU."""
    source = {"adapter": "mock", "graph": graph.name, "kind": graph.kind}
    job = Job.load({"source": source, "method": method}, seed=1, budget=requests)
    assert isinstance(job.source, MockSettings)
    result, wall, cpu = None, time.perf_counter(), time.process_time()
    with suppress(Resumed):
        result = asyncio.run(Crawl(job, db, adapter=adapter(job.source, graph)).run())
    return result, time.perf_counter() - wall, time.process_time() - cpu


def row(graph: Graph, method: str, requests: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        db = Path(folder) / "crawl.db"
        result, wall, cpu = timed(graph, MockAdapter, method, requests, db)
        assert result
        size, sent = db.stat().st_size, result.spent.requests
        ended, *resuming = timed(graph, UntilResumed, method, requests + 1000, db)
    if ended:
        raise SystemExit(f"{method} did not go on after {sent:,} requests")
    costs = (wall, cpu, cpu / sent * 1e6, size / 1e6, size / sent)
    return [method, f"{sent:,}", *map("{:.0f}".format, costs), *map("{:.1f}".format, resuming)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--methods", nargs="+", default=["census", "saddles"])
    asked = parser.parse_args()
    generated = heavy_tailed_graph(ACCOUNTS_A_REQUEST * max(asked.requests), seed=1)
    for direction in Direction:  # the mock's own indexes are part of loading
        generated.neighbors(0, direction)
        generated.degrees(direction)
    head = ["Method", "Requests", "Seconds", "Of CPU", "CPU µs a request", "File MB"]
    head += ["Bytes a request", "Seconds to resume", "Of CPU"]
    print_table(head, (row(generated, name, n) for name in asked.methods for n in asked.requests))
