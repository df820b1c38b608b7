"""`stream` on generated edges: its CPU time against parsing and a plain loop, and its memory."""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

LOOP_EDGES = 2_000_000
PARSE = """
import sys
from pathlib import Path
from netcensus.adapters.contract import Kind
from netcensus.adapters.files.edges import EdgeReader
for _ in EdgeReader(Path(sys.argv[1]), Kind.UNDIRECTED):
    pass
"""


def generate(path: Path, edges: int) -> None:
    """Heavy-tailed ends among a tenth as many accounts, written a million at a time."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.csv

    draws, accounts = np.random.default_rng(1), edges // 10
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    with path.open("wb") as file:
        for start in range(0, edges, 10**6):
            ranks = accounts * draws.random((2, min(10**6, edges - start))) ** [[2], [3]]
            ids = ranks.astype(np.int64) * 1_000_003 % accounts
            pyarrow.csv.write_csv(pa.table(list(ids), ["u", "v"]), file, options)


def measured(*arguments: object) -> tuple[float, float]:
    """CPU seconds and peak MB of a Python process, its start included."""
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def plain_loop(path: Path, edges: int, space: int) -> float:
    """CPU seconds of the paper's `update`, scaled up from the file's start.

    It is given fixed rates, and so is spared the work of keeping to a space.
    """
    head_limit = min(1, space / 4 / (edges / 10)) * 2**64
    tail_rate = space * 3 / 4 / (2 * edges)
    head: dict[int, int] = {}
    tail: dict[int, int] = {}
    coin, began = random.Random(1).random, time.process_time()
    with path.open() as file:
        for line in islice(file, LOOP_EDGES):
            for account in map(int, line.split()):
                if account in head:
                    head[account] += 1
                elif account * 0x9E3779B97F4A7C15 % 2**64 < head_limit:
                    head[account] = 1
                if account in tail:
                    tail[account] += 1
                elif coin() < tail_rate:
                    tail[account] = 1
    return (time.process_time() - began) * edges / min(edges, LOOP_EDGES)


def row(edges: int, space: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.txt"
        # Not here, since a child's peak memory starts at that of its parent.
        measured(__file__, edges, "--write", path)
        parse, _ = measured("-c", PARSE, path)
        flags = ("--kind", "undirected", "--method", "headtail", "--space", space, "--seed", 1)
        stream, peak = measured("-m", "netcensus.crawler.cli", "stream", path, *flags, "--json")
        loop = plain_loop(path, edges, space)
    figures = (stream, parse, stream / parse, loop, loop / stream)
    return [f"{edges:,}", *(f"{figure:.1f}" for figure in figures), f"{peak:.0f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("edges", nargs="*", type=float, default=[1e7, 1e8], help="1.6 GB for 1e8")
    parser.add_argument("--space", type=int, default=50_000)
    parser.add_argument("--write", type=Path, help="only generate the first size, into this file")
    given = parser.parse_args()
    if given.write:
        generate(given.write, int(given.edges[0]))
        sys.exit()
    rows = [row(int(edges), given.space) for edges in given.edges]
    from common import print_table  # late, for the same reason as above

    head = ["Edges", "`stream`, s", "Parsing, s", "Ratio", "Plain loop, s", "Speed-up", "Peak MB"]
    print_table(head, rows)
