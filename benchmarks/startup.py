"""Whole commands, loading included, beside the time that Python takes to read the same file."""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

from common import graph_path, print_table

NETCENSUS = [sys.executable, "-m", "netcensus.crawler.cli"]
RUNS = 5


def measure(command: list[str]) -> tuple[float, float]:
    """Seconds, and megabytes at the peak."""
    quiet = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)]
    start = time.perf_counter()
    _, status, usage = os.wait4(
        os.posix_spawn(command[0], command, os.environ, file_actions=quiet), 0
    )
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, usage.ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def main() -> None:
    graph = graph_path("loc-gowalla")
    plain = f"import gzip; [line.split() for line in gzip.open({str(graph)!r}, 'rt')]"
    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder) / "job.yaml"
        job.write_text(f"source: {{adapter: mock, graph: '{graph}', kind: undirected}}")
        crawl = [*NETCENSUS, "run", str(job), "--budget", "2000", "--db", f"{folder}/RUN.db"]
        commands = {
            "Plain Python, splitting Gowalla's lines": [sys.executable, "-c", plain],
            "`run`, 2,000 mock requests on Gowalla": crawl,
            "`status`": [*NETCENSUS, "status", f"{folder}/0.db"],
            "`--help`": [*NETCENSUS, "--help"],
            "`demo`": [*NETCENSUS, "demo"],
        }
        rows, baseline = [], None
        for name, command in commands.items():
            runs = [
                measure([word.replace("RUN.db", f"{run}.db") for word in command])
                for run in range(RUNS)
            ]
            seconds, megabytes = (statistics.median(column) for column in zip(*runs, strict=True))
            baseline = baseline or seconds
            rows.append([name, f"{seconds:.2f}", f"{seconds / baseline:.2f}", f"{megabytes:.0f}"])
    print_table(["Command", "Seconds", "Ratio", "Peak MB"], rows)


if __name__ == "__main__":
    main()
