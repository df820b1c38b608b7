import re
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest
import yaml

import netcensus
from netcensus.adapters.contract import Account, Direction, Side, Status
from support.graphs import heavy_tailed_edges
from support.server import serve
from support.server_clients import STAR, ask, page

EXAMPLE = Path(__file__).parents[3] / "examples" / "datasette.yaml"


@pytest.mark.parametrize("paging", ["cursor", "offset", "page", "link"])
def test_lists_are_whole_despite_faults(paging):
    edges = [(-length, leaf) for length in (1, 3, 4, 5, 8, 30) for leaf in range(length)]
    options = {"paging": paging, "page_size": 4, "first_id": 2**62, "integer_ids": True}

    async def question(network):
        lists = await network.lists([Account(owner) for owner in truth], Direction.OUT)
        return [list(each.ids) for each in lists], network.meter.used()["requests"]

    with serve(edges, faults=0.15, totals=True, **options) as server:
        truth = server.graph.lists["out"]
        found = ask(server.source(), question, virtual=False)
    assert found == (list(truth.values()), server.count())


@pytest.mark.parametrize("paging", ["offset", "page"])
def test_any_page_can_be_sought_and_a_short_one_ends_nothing(paging):
    with serve(STAR, paging=paging, page_size=4) as server:
        found = ask(server.source(), lambda n: page(n, position=2, offset=8), virtual=False)
    assert found.ids == ("9",)
    assert found.next is not None


@pytest.mark.parametrize("batch_size", [1, 7])
@pytest.mark.parametrize("kind", ["directed", "undirected", "bipartite"])
def test_degrees_are_true(kind, batch_size):
    direction = Direction.OUT if kind == "undirected" else Direction.IN
    edges = heavy_tailed_edges(30, 100, kind)
    with serve(edges, kind=kind, gaps=0.3, batch_size=batch_size) as server:
        truth = server.graph.degrees(direction)
        *live, dead = ask(
            server.source(), lambda n: n.degrees([*truth, "999"], direction), virtual=False
        )
    assert {account.id: account.degree(direction) for account in live} == truth
    assert dead is None


def test_the_services_own_draws_and_private_lists():
    async def question(network):
        accounts = await network.random_vertices(Side.ACCOUNT, "accounts", 20)
        edges = await network.random_edges("edges", 20)
        return accounts, edges, await network.lists(accounts, Direction.OUT)

    with serve(heavy_tailed_edges(30, 100), private=0.5, random_endpoints=True) as server:
        accounts, edges, lists = ask(server.source(), question, virtual=False)
    assert set(edges) <= set(server.graph.edges)
    hidden = [each.status is Status.HIDDEN for each in lists]
    assert hidden == [account.id in server.graph.private for account in accounts]
    assert server.count(endpoint="random_vertex") == server.count(endpoint="random_edge") == 20


@pytest.fixture
def datasette(tmp_path):
    edges = heavy_tailed_edges(300, 5000)
    following, followers = (Counter(edge[end] for edge in edges) for end in (0, 1))
    with closing(sqlite3.connect(tmp_path / "graph.db")) as db, db:
        db.execute("create table accounts (id integer primary key, name, followers, following)")
        db.execute("create table follows (source int, target int, primary key (source, target))")
        db.executemany("insert into follows values (?, ?)", edges)
        rows = [(n, f"user{n}", followers[n], following[n]) for n in range(300)]
        db.executemany("insert into accounts values (?, ?, ?, ?)", rows)
    log = tmp_path / "datasette.log"
    command = [sys.executable, "-m", "datasette", tmp_path / "graph.db", "--port", "0"]
    command += ["--setting", "sql_time_limit_ms", "60000"]
    with log.open("w") as out, subprocess.Popen(command, stdout=out, stderr=out) as process:
        try:
            while not (port := re.search(r"running on \S+:(\d+) ", log.read_text())):
                assert process.poll() is None, log.read_text()
                time.sleep(0.05)
            yield port[1], edges, followers
        finally:
            process.terminate()


def test_datasette_is_crawled_from_a_job_file(datasette, tmp_path):
    port, edges, followers = datasette
    job = tmp_path / "datasette.yaml"
    job.write_text(EXAMPLE.read_text().replace(":8001", f":{port}"))
    top = netcensus.run(job).to_dict()["top"]
    assert [(hub["name"], hub["degree"]) for hub in top] == [
        (f"user{account}", degree) for account, degree in followers.most_common(5)
    ]

    busiest, length = Counter(source for source, _ in edges).most_common(1)[0]
    source = yaml.safe_load(job.read_text())["source"]
    (listed,) = ask(source, lambda n: n.lists([Account(str(busiest))], Direction.OUT), False)
    assert len(set(listed.ids)) == length > 50
