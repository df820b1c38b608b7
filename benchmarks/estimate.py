"""Time and memory of `estimate` and `export sample` on a long crawl with attributes.

python benchmarks/estimate.py [--requests 100000] [--folder KEEP]
"""

import argparse
import asyncio
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from common import print_table

from netcensus.adapters.mock import MockAdapter, MockSettings
from netcensus.crawler.engine.crawl import Crawl
from netcensus.crawler.engine.loading import read_sample
from netcensus.crawler.evaluation.generate import heavy_tailed_graph
from netcensus.crawler.job.model import Job

ACCOUNTS_A_REQUEST = 40  # so that the crawl sees less than half of them

COMMANDS = [
    ["status", "--json"],
    ["estimate", "--where", "posts > 0"],
    ["estimate", "--where", "posts > in_degree AND NOT bot", "--of", "out_degree"],
    ["estimate", "--by", "substr(created, 1, 4)"],
    ["estimate", "--where", "id LIKE '%7'"],
    ["export", "sample", "-o", "sample.parquet"],
]


def write_attributes(path: Path, size: int) -> None:
    random = np.random.default_rng(1)
    posts = (random.pareto(0.9, size) * (random.random(size) < 0.6)).astype(np.int64)
    created = np.datetime64("2020-01-01") + random.integers(0, 1826, size)
    bot = np.where(random.random(size) < 0.1, "true", "false")
    rows = zip(range(size), posts.tolist(), created.tolist(), bot.tolist(), strict=True)
    with path.open("w") as file:
        file.write("id,posts,created,bot\n")
        file.writelines("{},{},{},{}\n".format(*row) for row in rows)


def crawl(db: Path, requests: int) -> str:
    if not db.exists():
        size, people = ACCOUNTS_A_REQUEST * requests, db.with_name("people.csv")
        graph = heavy_tailed_graph(size, seed=1, mean_degree=4)
        write_attributes(people, size)
        source = {"adapter": "mock", "graph": graph.name, "kind": graph.kind, "batch_size": 25}
        job = Job.load({"source": {**source, "attributes": people}}, seed=1, budget=requests)
        assert isinstance(job.source, MockSettings)
        asyncio.run(Crawl(job, db, adapter=MockAdapter(job.source, graph)).run())
    result, sample = read_sample(db)
    stored = sum(map(len, sample.parts.values()))
    return (
        f"{result.spent.requests:,} requests; {len(sample):,} accounts in the sample, which takes "
        f"{stored / 1e6:.0f} of the file's {db.stat().st_size / 1e6:.0f} MB\n"
    )


def row(db: Path, name: str, *arguments: str) -> list[str]:
    command = [sys.executable, "-m", "netcensus.crawler.cli", name, db.name, *arguments]
    began = time.perf_counter()
    process = subprocess.Popen(command, cwd=db.parent, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{name} failed")
    seconds = (time.perf_counter() - began, usage.ru_utime + usage.ru_stime)
    typed = " ".join(f'"{each}"' if " " in each else each for each in (name, *arguments))
    return [f"`{typed}`", *map("{:.1f}".format, seconds), f"{usage.ru_maxrss / 1e3:.0f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=100_000)
    parser.add_argument("--folder", type=Path, help="keeps the crawl, or holds it already")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        path = (asked.folder or Path(scratch)) / "crawl.db"
        # In a process of its own, or the commands would inherit its peak memory.
        with ProcessPoolExecutor(1) as pool:
            print(pool.submit(crawl, path, asked.requests).result())
        head = ["Command", "Seconds", "Of CPU", "Peak MB"]
        print_table(head, (row(path, *command) for command in COMMANDS))
