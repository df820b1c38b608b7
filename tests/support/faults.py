"""What the tests of faults share: a small served network, and checks that nothing was lost."""

import json
import sqlite3
import threading
from collections import Counter
from contextlib import closing, contextmanager

import netcensus
from netcensus.state.file import open_for_reading
from support.crawls import findings
from support.graphs import heavy_tailed_edges

EDGES = heavy_tailed_edges(400, 3000)
METHODS = ("census", "hubs", "saddles", "two-stage")


def job_for(server, method="census", requests=100, **source):
    budget = {"requests": requests}
    return {"source": server.source(**source), "method": method, "budget": budget, "seed": 1}


def saved(job, folder):
    path = folder / "job.yaml"
    path.write_text(json.dumps(job, default=str))
    return path


def execute(db, sql):
    with closing(sqlite3.connect(db, isolation_level=None)) as connection:
        return connection.execute(sql).fetchall()


def repeats(server):
    """How many requests the server saw for a second time."""
    sent = Counter(request.target for request in server.log)
    return sent.total() - len(sent)


@contextmanager
def answering_only(server, requests):
    """Later requests wait until the block is left, so a crawl cannot get further within it."""
    left = threading.Event()

    def hold(request):
        if len(server.log) > requests:
            left.wait()

    server.intercept = hold
    try:
        yield
    finally:
        server.intercept = None
        left.set()


def questions(request):
    """What a request to the `rest` test server asks, in the terms of `stored_answers`."""
    if request.endpoint == "accounts":
        return request.query["ids"].split(",")
    direction = "out" if request.endpoint == "neighbors" else "in"
    start = int(request.query.get("cursor", "0").split()[0])
    return [(request.segments[1], direction, start // int(request.query["limit"]))]


def stored_answers(db):
    with closing(open_for_reading(db)) as connection:
        pages = connection.execute("SELECT account, direction, position FROM pages")
        return {*pages, *(key for (key,) in connection.execute("SELECT id FROM accounts"))}


def replayed(db, method):
    source = {"adapter": "replay", "recording": db}
    return findings(netcensus.run({"source": source, "method": method}))
