"""Made corpus.tar.xz, with the first release (commit 2861617). It is never made again.

    PYTHONPATH=RELEASE_1/tests RELEASE_1/.venv/bin/python make_corpus.py corpus.tar.xz

For each case it holds a job, a finished crawl, that crawl's fixture, and what a SIGKILL in
mid-round left of the same crawl, with its write-ahead log. Beside each served crawl is what its
server was asked.
"""

import asyncio
import itertools
import json
import multiprocessing
import os
import signal
import sqlite3
import sys
import tarfile
from contextlib import chdir, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from corpus_cases import CASES, SETTINGS

import netcensus
from netcensus.crawler.export.fixture import export_fixture  # pyright: ignore[reportMissingImports]
from netcensus.crawler.meter import BudgetMeter  # pyright: ignore[reportMissingImports]
from support.graphs import heavy_tailed_edges, write_edges

FINISHED_ROUNDS = 3


def rows(db, sql):
    with closing(sqlite3.connect(f"file:{db}?mode=ro", uri=True)) as connection:
        return connection.execute(sql).fetchall()


def write_inputs():
    for kind in ("directed", "undirected", "bipartite"):
        write_edges(Path(f"{kind}.txt"), heavy_tailed_edges(1000, 5000, kind))
    write_edges(Path("small.txt"), heavy_tailed_edges(500, 2500))
    # A relay is drawn from by row only if it has over 21,000 of them.
    write_edges(Path("large.txt"), heavy_tailed_edges(15_000, 30_000))
    Path("ids.txt").write_text("".join(f"{key}\n" for key in range(0, 1200, 2)))


def write_job(case, server, scale):
    setting = SETTINGS[case.setting]
    if server:
        source = server.source(concurrency=2, **setting.keys)
    else:
        graph = {"graph": f"{setting.graph}.txt", "kind": setting.graph}
        source = {"adapter": "mock", **graph, **setting.keys}
    cap, amount = setting.budget
    method = {"name": case.method, "top": 10}
    job = {"source": source, "method": method, "budget": {cap: amount * scale}, "seed": 1}
    Path(f"{case}.yaml").write_text(json.dumps(job, indent=2) + "\n")


def write_log(case, ending, server):
    if server:
        log = [(each.endpoint, each.target, each.body.decode()) for each in server.log]
        Path(f"{case}.{ending}.json").write_text(json.dumps(log))


def finish(case):
    """Doubles the budget until there are rounds enough. Gives the requests spent after each."""
    db = Path(f"{case}.finished.db")
    for scale in (1, 2, 4, 8):
        db.unlink(missing_ok=True)
        with SETTINGS[case.setting].serving(Path()) as server:
            write_job(case, server, scale)
            assert netcensus.run(f"{case}.yaml", db=db).status == "done"
            write_log(case, "finished", server)
        ends = [end for (end,) in rows(db, "SELECT requests_so_far FROM rounds WHERE finished_at")]
        if len(ends) >= FINISHED_ROUNDS:
            return ends
    raise AssertionError(f"{case} has too few rounds: {ends}")


def crawl_until_killed(case, fatal):
    charge, numbers = BudgetMeter.charge, itertools.count(1)

    async def charge_or_die(*arguments, **options):
        number = next(numbers)
        if number > fatal:
            await asyncio.Event().wait()
        ticket = await charge(*arguments, **options)
        if number == fatal:
            await asyncio.sleep(0.1 if server else 1.2)  # the mock's answers are seldom committed
            write_log(case, "killed", server)
            os.kill(os.getpid(), signal.SIGKILL)
        return ticket

    BudgetMeter.charge = charge_or_die
    with SETTINGS[case.setting].serving(Path()) as server:
        netcensus.run(f"{case}.yaml", db=f"{case}.killed.db")


def start_killed(case, ends):
    """The kill comes in the middle of the dearest round after the second."""
    start, end = max(itertools.pairwise(ends[1:]), key=lambda span: span[1] - span[0])
    process = multiprocessing.get_context("fork").Process(
        target=crawl_until_killed, args=(case, (start + end) // 2 + 1)
    )
    process.start()
    return process


def make():
    write_inputs()
    killed = {}
    for case in CASES:
        ends = finish(case)
        export_fixture(Path(f"{case}.finished.db"), Path(f"{case}.fixture.db"))
        killed[case] = start_killed(case, ends)
        print(case, ends)
    for case, process in killed.items():
        process.join()
        assert process.exitcode == -signal.SIGKILL, case
        query = "SELECT count(finished_at) > 0, count(*) - count(finished_at) FROM rounds"
        assert rows(f"{case}.killed.db", query) == [(1, 1)], case
    for db in Path().glob("*.db"):
        assert rows(db, "PRAGMA user_version") == [(1,)], db


def pack(archive):
    def anonymous(member):
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)

    patterns = ("*.txt", "*.yaml", "*.json", "*.db", "*.killed.db-wal")
    files = {path for pattern in patterns for path in Path().glob(pattern)}
    # Crawls of one network stand together, and so compress better.
    with tarfile.open(archive, "w:xz", preset=9) as tar:
        for path in sorted(files, key=lambda path: (path.name.split(".")[1], path.name)):
            tar.add(path, filter=anonymous)


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    with TemporaryDirectory() as scratch, chdir(scratch):
        make()
        pack(target)
