"""Indexes that are read in clusters, at services whose pages are short, shifting or thinned."""

from dataclasses import dataclass

import pytest

from netcensus.adapters.contract import Cluster, Direction, Side
from support.dialect_mastodon import UNLIMITED, MastodonDialect
from support.server import Response, service
from support.server_clients import STAR, ask
from support.server_service import Dialect

COUNTS = {"in_degree": "followers"}


@dataclass
class IndexDialect(Dialect):
    graph: object
    ids: list
    left_out: frozenset = frozenset()  # taken out after a page is cut
    cut_at: int | None = None  # an offset whose page is cut off halfway

    def endpoint(self, request):
        return request.segments[0]

    def answer(self, request):
        if request.endpoint == "user":
            return Response(200, {"id": request.segments[1], "followers": 1})
        start = int(request.query["from"])
        if request.endpoint == "directory":
            page = self.ids[start : start + (50 if start == self.cut_at else 100)]
        else:
            page = [each for each in self.ids if each > start][:100]
        shown = [each for each in page if each not in self.left_out]
        return Response(200, [{"id": each, "followers": 1} for each in shown])

    def source(self, url):
        return {"adapter": "rest", "base_url": url, "rate": UNLIMITED}


def indexed(server, name, counts=COUNTS):
    index = {"path": f"/{name}", "param": "from", "size": 100, "about": 1000, **counts}
    return server.source(endpoints={"accounts": {"path": "/user/{id}", **COUNTS}, name: index})


async def frame_of(network):
    return network.capabilities.frames[Side.ACCOUNT]


async def everyone(network, width=None):
    index = (await frame_of(network)).index
    width = width or index.span or index.size
    stretches = [Cluster(at, min(at + width, index.size)) for at in range(0, index.size, width)]
    ids = [each for found in await network.clusters(Side.ACCOUNT, stretches) for each in found]
    return [int(each) for each in ids]


def test_a_mastodon_directory_is_counted_for_little_more_than_its_pages():
    async def question(network):
        ids = list(map(str, await everyone(network)))
        return await network.degrees(ids, Direction.IN), network.capabilities

    changes = {str(number): {"discoverable": False} for number in range(500)}
    with service([(0, n) for n in range(1, 2000)], MastodonDialect, changes=changes).mocked() as s:
        accounts, capabilities = ask(s.source(), question)
    assert len({account.id for account in accounts}) == 1500
    assert capabilities.frames[Side.ACCOUNT].index.carries_degrees
    assert s.count(endpoint="accounts") == 0
    offsets = [int(each.query["offset"]) for each in s.log if each.endpoint == "directory"]
    assert sorted(at for at in offsets if at < 1500) == list(range(0, 1500, 80))
    assert "2,000 accounts in all. The frame holds 1,500 of them (75%)" in "".join(
        capabilities.caveats
    )


@pytest.mark.parametrize("reply", [(404, {}), (401, {}), (200, b"<html>"), (200, {"stats": 1})])
def test_a_server_need_not_tell_its_size(reply):
    def intercept(request):
        return request.endpoint == "instance" and Response(*reply)

    with service(STAR, MastodonDialect, intercept=intercept).mocked() as server:
        assert len(ask(server.source(), everyone)) == 10
    assert server.count(endpoint="instance") == 1


@pytest.mark.parametrize("width", [None, 37])
def test_a_directory_page_that_is_cut_off_is_read_on(width):
    ids = list(range(1234))
    with service(STAR, IndexDialect, ids=ids, cut_at=300).mocked() as server:
        assert ask(indexed(server, "directory"), lambda n: everyone(n, width)) == ids


@pytest.mark.parametrize("name", ["directory", "ids_after"])
def test_short_pages_do_not_end_an_index(name):
    ids = list(range(1, 5000, 2))
    left_out = frozenset(ids[5::33])
    with service(STAR, IndexDialect, ids=ids, left_out=left_out).mocked() as server:
        assert set(ask(indexed(server, name), everyone)) == set(ids) - left_out
    assert server.count() < 50


def test_an_account_that_a_shifting_directory_shows_twice_is_in_both_clusters(tmp_path):
    with service(STAR, IndexDialect, ids=list(range(1000))).mocked() as server:
        source, db = indexed(server, "directory"), tmp_path / "crawl.db"
        ask(source, frame_of, db=db)
        server.dialect.ids.insert(0, 7777)
        found = ask(source, everyone, db=db)
    assert (len(found), found.count(99)) == (1000, 2)


def test_a_stretch_denser_than_any_seen_takes_further_pages():
    ids = [*range(1, 1000, 4), *range(1000, 90_000, 10)]
    ids = sorted({*ids, *range(20_001, 21_000)})
    with service(STAR, IndexDialect, ids=ids).mocked() as server:
        assert ask(indexed(server, "ids_after"), everyone) == ids


def test_ids_are_listed_without_a_request_where_the_index_has_no_counts():
    async def question(network):
        opened = server.count()
        return await everyone(network), server.count() - opened

    with service(STAR, IndexDialect, ids=[5, 8, 300]).mocked() as server:
        assert ask(indexed(server, "ids_after", {}), question) == (list(range(5, 301)), 0)
