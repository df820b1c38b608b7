"""The daemon's memory over many requests, and its CPU while it waits. It reads Linux's /proc.

python benchmarks/daemon.py memory [--requests 200000] [--jobs 1] [--method census]
python benchmarks/daemon.py idle [--seconds 60] [--jobs 5]
"""

import argparse
import asyncio
import json
import os
import sys
import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from loopback import Service, job, listen

READINGS = 10


class Daemon:
    def __init__(self, process: asyncio.subprocess.Process, folder: Path, url: str) -> None:
        self._process, self._folder, self._url = process, folder, url
        self.done = 0

    def add(self, name: str, requests: int, method: str = "census", **keys: Any) -> None:
        text = json.dumps(job(self._url, method, requests, **keys))
        (self._folder / f"{name}.yaml").write_text(text)

    async def follow_log(self) -> None:
        assert self._process.stderr
        async for line in self._process.stderr:
            entry = json.loads(line)
            self.done += entry["event"] == "done"
            if entry["level"] != "info":
                sys.exit(entry["message"])

    def megabytes(self) -> float:
        return int(self._proc("statm")[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6

    def cpu_seconds(self) -> float:
        return sum(map(int, self._proc("stat")[13:15])) / os.sysconf("SC_CLK_TCK")

    async def share_of_a_core(self, seconds: float) -> float:
        before = self.cpu_seconds()
        await asyncio.sleep(seconds)
        return (self.cpu_seconds() - before) / seconds

    def _proc(self, name: str) -> list[str]:
        return Path(f"/proc/{self._process.pid}/{name}").read_text().split()


@asynccontextmanager
async def running_daemon() -> AsyncIterator[Daemon]:
    server, url = await listen()
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "netcensus.crawler.cli", "daemon", folder, "--log-format", "json"]
        process = await asyncio.create_subprocess_exec(
            sys.executable,
            *command,
            "--port=0",
            stderr=asyncio.subprocess.PIPE,
        )
        daemon = Daemon(process, Path(folder), url)
        log = asyncio.create_task(daemon.follow_log())
        try:
            yield daemon
        finally:
            log.cancel()
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()
            server.close()


async def until(condition: Callable[[], bool]) -> None:
    while not condition():  # noqa: ASYNC110 - the conditions are plain counters
        await asyncio.sleep(0.05)


async def memory(requests: int, jobs: int, method: str) -> None:
    """The jobs run one after another. The rate never binds, but its window is kept."""
    async with running_daemon() as daemon:

        async def feed() -> None:
            for number in range(jobs):
                daemon.add(
                    str(number), requests // jobs, method, rate={"requests": 10**6, "per": 10}
                )
                await until(lambda number=number: daemon.done > number)

        feeding = asyncio.create_task(feed())
        print("| Requests | Resident MB | Highest since the last row |\n|---|---|---|")
        for reading in range(1, READINGS + 1):
            highest = daemon.megabytes()
            while Service.requests < requests * reading / READINGS and not feeding.done():
                await asyncio.sleep(0.1)
                highest = max(highest, daemon.megabytes())
            print(
                f"| {Service.requests:,} | {daemon.megabytes():.0f} | {highest:.0f} |", flush=True
            )
        await feeding
        print(f"| all done | {daemon.megabytes():.0f} | |")
        print(f"\nCPU: {daemon.cpu_seconds() / Service.requests * 1000:.1f} ms a request")


async def idle(seconds: float, jobs: int) -> None:
    async with running_daemon() as daemon:
        for number in range(jobs):
            daemon.add(f"short-{number}", 50)
        await until(lambda: daemon.done == jobs)
        print(f"{jobs} jobs done: {await daemon.share_of_a_core(seconds):.2%} of a core")
        before = Service.requests
        rate = {"requests": 50 * jobs, "per": 3600, "shared": True}
        for number in range(jobs):
            daemon.add(f"limited-{number}", 10_000, rate=rate)
        await until(lambda: Service.requests - before == rate["requests"])
        await asyncio.sleep(3)
        share = await daemon.share_of_a_core(seconds)
        print(f"and {jobs} more waiting for a rate limit: {share:.2%} of a core")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["memory", "idle"])
    parser.add_argument("--requests", type=int, default=200_000)
    parser.add_argument("--method", default="census")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--seconds", type=float, default=60)
    asked = parser.parse_args()
    if asked.what == "memory":
        asyncio.run(memory(asked.requests, asked.jobs or 1, asked.method))
    else:
        asyncio.run(idle(asked.seconds, asked.jobs or 5))
