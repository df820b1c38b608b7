"""A short reply is not taken for the end, nor the end for a short reply."""

import random

import pytest

from netcensus.adapters.contract import Account, Direction, InputError
from support.crawls import crawl_virtually
from support.dialect_vk import VkDialect
from support.faults import execute
from support.graphs import heavy_tailed_edges
from support.server import Response, service
from support.server_clients import ask

EDGES = heavy_tailed_edges(1000, 4000)
# How a service with a limit of `most` answers, given the IDs asked for and those that are live.
CUTS = {
    "first asked": lambda ids, live, most: ids[:most],
    "last asked": lambda ids, live, most: ids[-most:],
    "first found": lambda ids, live, most: [key for key in ids if key in live][:most],
    "lowest found": lambda ids, live, most: sorted(live & set(ids), key=int)[:most],
}


@pytest.mark.parametrize(
    ("cut", "most", "gaps"),
    [(cut, 30, 0.3) for cut in CUTS] + [("first asked", 30, 0), ("first asked", 90, 0.7)],
)
def test_a_batch_size_above_the_services_is_noticed_and_kills_nobody(cut, most, gaps, tmp_path):
    def honour(request):
        if request.endpoint == "accounts":
            ids = CUTS[cut](request.query["ids"].split(","), live, most)
            request.query["ids"] = ",".join(ids)

    db = tmp_path / "crawl.db"
    with service(EDGES, gaps=gaps, intercept=honour).mocked() as server:
        live = set(server.graph.accounts)
        job = {"source": server.source(), "budget": {"requests": 200}, "seed": 1}
        with pytest.raises(InputError, match=r"accounts\.batch_size is more than the service"):
            crawl_virtually(job, db)
        job["source"]["endpoints"]["accounts"]["batch_size"] = most
        result = crawl_virtually(job, db)
    assert live.isdisjoint(
        key for (key,) in execute(db, "SELECT id FROM accounts WHERE NOT present")
    )
    assert result.population.estimate == pytest.approx(len(live), rel=0.15)


def test_a_range_whose_end_is_dead_costs_one_check():
    ids = list(map(str, random.Random(0).sample(range(2000), 2000)))
    with service(EDGES).mocked() as server:
        found = ask(server.source(), lambda network: network.degrees(ids, Direction.IN))
    assert sum(map(bool, found)) == len(server.graph.accounts)
    assert server.count() == 20 + 1


def vk_friends(lengths, extra, **options):
    """Each list, and the calls. `extra` is how far the count of every second one is too high."""

    def overcount(request):
        body = server.dialect.answer(request).body
        body["response"]["count"] += extra * (int(request.query["user_id"]) % 2)
        return Response(200, body)

    owners = [Account(str(at), "name") for at in range(1, len(lengths) + 1)]
    edges = [(at, 1000 + k) for at, length in enumerate(lengths, 1) for k in range(length)]
    options |= {"kind": "undirected", "intercept": overcount}
    with service(edges, VkDialect, **options).mocked() as server:
        lists = ask(server.source(concurrency=1), lambda n: n.lists(owners, Direction.OUT))
    return [(len(each.ids), each.complete) for each in lists], server.count()


@pytest.mark.parametrize("extra", [1, 3])
def test_a_vk_page_a_few_short_of_its_count_is_the_end(extra):
    lengths = [5 + at for at in range(40)]
    lists, calls = vk_friends(lengths, extra)
    assert lists == [(length, True) for length in lengths]
    assert calls <= 40 + 3


def test_a_vk_server_with_shorter_pages_is_still_read_to_the_end():
    lengths = [9, 5, 2, 5, 4, 6, 5]
    assert vk_friends(lengths, 1, page_size=4)[0] == [(length, True) for length in lengths]


def test_a_vk_page_far_short_of_its_count_is_not_the_end():
    assert vk_friends([5], 50)[0] == [(5, False)]
