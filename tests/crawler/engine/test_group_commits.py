"""Requests share commits, and yet none leaves before its charge is on disk."""

import asyncio
import sqlite3
from contextlib import closing

from netcensus.state.ledger import Ledger
from netcensus.state.store import Store
from support.virtual_time import run_virtually


def requests_at_once(path, latencies, each):
    """Gives the number of commits."""

    async def work(ledger, reader, latency):
        for _ in range(each):
            ticket = ledger.charge("accounts", None, 0, 1, 0)
            await ledger.secure(ticket)
            assert reader.execute("SELECT 1 FROM requests WHERE ticket = ?", [ticket]).fetchall()
            await asyncio.sleep(latency)
            ledger.settle(ticket, 0, "ok", 1, 0)
        await asyncio.sleep(0.05)
        stored = reader.execute("SELECT outcome FROM requests WHERE ticket = ?", [ticket])
        assert stored.fetchall() == [("ok",)]

    async def go():
        with closing(Store(path, paid=True)) as store, closing(sqlite3.connect(path)) as reader:
            store.begin_crawling()
            ledger, statements = Ledger(store), []
            store.connection.set_trace_callback(statements.append)
            await asyncio.gather(*(work(ledger, reader, latency) for latency in latencies))
            return statements.count("COMMIT")

    return run_virtually(go())


def test_answers_that_come_close_together_share_a_commit(tmp_path):
    assert requests_at_once(tmp_path / "crawl.db", [0.1 + n / 10**4 for n in range(8)], 20) == 21


def test_a_slow_answer_holds_up_no_other(tmp_path):
    assert requests_at_once(tmp_path / "crawl.db", [0.1, 60], 3) == 7
