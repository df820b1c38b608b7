"""The crawler's CPU time and peak memory on the full-size Bluesky, as the budget grows tenfold.

Each crawl has a fresh process and a database file, and the server has a process of its own.
"""

import argparse
import asyncio
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing.connection import Connection
from pathlib import Path

from common import print_table
from fullsize.crawls import FullSizeJob
from fullsize.server import Json

import netcensus

HEAD = ["Requests", "CPU seconds", "Ratio", "Peak MB", "File MB"]


def serve(job: FullSizeJob, parent: Connection) -> None:
    async def forever() -> None:
        server = job.server()
        async with server.listening():
            parent.send(server.source())
            await asyncio.Event().wait()

    asyncio.run(forever())


def measure(job: FullSizeJob, source: Json) -> tuple[int, float, float, float]:
    """Requests, CPU seconds after the imports, and the peak's and the file's megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        db, start = Path(folder) / "crawl.db", time.process_time()
        result = netcensus.run(job.load(source, seed=1), db=db)
        seconds = time.process_time() - start
        unit = 1 if sys.platform == "darwin" else 1024
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
        return result.spent.requests, seconds, peak / 1e6, db.stat().st_size / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, nargs="+", default=[2000, 20_000])
    parser.add_argument("--relay", type=int, default=0, metavar="PERCENT")
    asked = parser.parse_args()
    jobs = [FullSizeJob("bluesky", requests, relay=asked.relay) for requests in asked.requests]
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    context.Process(target=serve, args=(jobs[0], theirs), daemon=True).start()
    theirs.close()
    source = ours.recv()
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        found = [pool.submit(measure, job, source).result() for job in jobs]
    rows = (
        [
            f"{sent:,}",
            f"{seconds:.1f}",
            f"{seconds / found[0][1]:.1f}",
            f"{peak:.0f}",
            f"{file:.0f}",
        ]
        for sent, seconds, peak, file in found
    )
    print_table(HEAD, rows)


if __name__ == "__main__":
    main()
