"""Requests a second over loopback, with every answer stored, beside a bare async httpx loop.

python benchmarks/throughput.py [--requests 5000] [--turns 5] [--methods census] [--folder DIR]

A shared machine's speed drifts, so each crawl is set against the bare loops on either side.
"""

import argparse
import asyncio
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import httpx
import loopback
import numpy as np
from common import print_table

import netcensus

BARE = "Bare httpx loop", 8
CONCURRENCIES = (8, 50, 200)

Contender = Callable[[int], int]  # given a budget, it tells how many requests it sent


@contextmanager
def serving() -> Iterator[str]:
    with subprocess.Popen([sys.executable, loopback.__file__], stdout=subprocess.PIPE) as server:
        assert server.stdout
        try:
            yield server.stdout.readline().decode().strip()
        finally:
            server.kill()


def bare(url: str, requests: int) -> int:
    accounts = iter(range(requests))

    async def work(client: httpx.AsyncClient) -> None:
        for account in accounts:
            (await client.get(f"{url}/users/{account}")).json()

    async def loop() -> None:
        async with httpx.AsyncClient(verify=False, trust_env=False) as client:
            await asyncio.gather(*(work(client) for _ in range(BARE[1])))

    asyncio.run(loop())
    return requests


def crawl(url: str, folder: Path | None, method: str, concurrency: int, requests: int) -> int:
    job = loopback.job(url, method, requests, concurrency=concurrency)
    with tempfile.TemporaryDirectory(dir=folder) as place:
        return netcensus.run(job, db=Path(place) / "crawl.db", seed=1).spent.requests


def rates(url: str, contender: Contender, requests: int) -> tuple[float, float]:
    """Requests for each second that passed, and for each second of the client's CPU."""
    before = httpx.get(f"{url}/requests", verify=False).json()
    wall, cpu = time.perf_counter(), time.process_time()
    sent = contender(requests)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    served = httpx.get(f"{url}/requests", verify=False).json() - before
    if served != sent:
        sys.exit(f"the server counted {served:,} requests, and the client {sent:,}")
    return sent / wall, sent / cpu


def compare(requests: int, turns: int, methods: list[str], folder: Path | None) -> None:
    with serving() as url:
        yardstick = partial(bare, url)
        crawls = {
            (method, concurrency): partial(crawl, url, folder, method, concurrency)
            for method in methods
            for concurrency in CONCURRENCIES
        }
        for contender in (yardstick, *crawls.values()):
            contender(200)  # the imports
        bare_rates = [rates(url, yardstick, requests)]
        found: dict[tuple[str, int], list[Any]] = {name: [] for name in crawls}
        for name in list(crawls) * turns:
            own = np.array(rates(url, crawls[name], requests))
            bare_rates.append(rates(url, yardstick, requests))
            found[name].append([own, own / np.mean(bare_rates[-2:], axis=0)])

    def cells(runs: list[Any]) -> Iterator[str]:
        for rate, ratio in np.transpose(runs):
            yield f"{np.median(rate):,.0f}"
            yield f"{np.median(ratio):.2f} ({ratio.min():.2f} to {ratio.max():.2f})"

    rows = {BARE: [[each, (1, 1)] for each in bare_rates], **found}
    head = ["Client", "Concurrency", "Requests a second", "Ratio", "A CPU second", "Ratio"]
    print_table(head, ([*name, *cells(runs)] for name, runs in rows.items()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=5000)
    parser.add_argument("--turns", type=int, default=5)
    parser.add_argument("--methods", nargs="+", default=["census", "vertex"])
    parser.add_argument("--folder", type=Path, help="for the databases, if /tmp is not a disk")
    asked = parser.parse_args()
    compare(asked.requests, asked.turns, asked.methods, asked.folder)
