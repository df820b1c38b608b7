from collections import Counter

import pytest

from netcensus.adapters.contract import Account, Blocked, Direction, InputError, Side, Status
from netcensus.crawler.job.model import Job
from support.crawls import crawl, crawl_virtually
from support.dialect_mastodon import MastodonDialect
from support.graphs import heavy_tailed_edges
from support.openapi import Spec
from support.server import Limit, Response, serve, service
from support.server_clients import STAR, ask, look_up
from support.virtual_time import virtual_now

HTML = b"<html>Just a moment</html>"
ERROR = {"error": "no"}
REMOTE = {"acct": "far@other.example", "followers_count": 188}


def mastodon(edges=STAR, first=(), **options):
    queue = list(first)
    options |= {"intercept": lambda _: queue and queue.pop(0), "now": virtual_now}
    return service(edges, MastodonDialect, **options).mocked()


def seeded(server, **keys):
    """With the profile's own rates, and no directory to open."""
    return {"adapter": "mastodon", "base_url": server.url, "sample": {"seeds": ["0"]}, **keys}


async def following(network, owner=None):
    return (await network.lists([owner or Account("0", "n0", 0, 9)], Direction.OUT))[0]


@pytest.mark.parametrize(
    ("status", "body", "expected"),
    [
        (404, ERROR, Status.ABSENT),
        (410, ERROR, Status.ABSENT),
        (200, [], Status.HIDDEN),
        (429, ERROR, Status.OK),
        (503, ERROR, Status.OK),
        (200, HTML, Status.OK),
        (403, HTML, Status.OK),
        (404, HTML, Status.OK),
    ],
)
def test_replies_that_are_skipped_or_asked_again(status, body, expected):
    with mastodon(first=[Response(status, body)]) as server:
        found = ask(seeded(server), following)
    assert (found.status, len(found.ids)) == (expected, 9 if expected is Status.OK else 0)


@pytest.mark.parametrize(
    ("status", "words"),
    [(401, "read:accounts"), (403, "read:accounts"), (400, "rejects"), (422, "batch")],
)
def test_replies_that_block(status, words):
    with mastodon(first=[Response(status, ERROR)]) as server, pytest.raises(Blocked, match=words):
        ask(seeded(server), lambda network: network.degrees(["0"], Direction.IN))
    assert server.count() == 1


@pytest.mark.parametrize("status", [401, 403])
def test_a_refused_token_gives_way_to_a_spare(status, monkeypatch):
    monkeypatch.setenv("A", "first-token")
    monkeypatch.setenv("B", "second-token")
    with mastodon(first=[Response(status, ERROR)]) as server:
        ask(seeded(server, credentials=[{"env": "A"}, {"env": "B"}]), following)
    assert [request.token for request in server.log] == ["first-token", "second-token"]


def test_a_server_that_stays_down_is_given_up():
    with mastodon(faults=1, fault_kinds=["5xx"]) as server, pytest.raises(Blocked, match="failed"):
        ask(seeded(server), following)


def test_an_iso_reset_is_waited_for():
    async def question(network):
        for _ in range(5):
            await look_up(network)

    with mastodon(limit=Limit(2, 200, "iso")) as server:
        ask(seeded(server), question)
    assert server.count(status=200) == server.count() == 5
    assert 400 <= server.log[-1].time - server.log[0].time < 420


def test_later_pages_keep_their_tighter_limit_across_a_restart(tmp_path):
    edges = [(owner, 10 + leaf) for owner in (0, 1) for leaf in range(200)]
    with mastodon(edges, page_size=1) as server:
        for owner in "01":
            question = lambda n: following(n, Account(owner, "n", 0, 200))  # noqa: B023, E731
            assert len(ask(seeded(server), question, db=tmp_path / "crawl.db").ids) == 200
    later = sorted(request.time for request in server.log if "max_id" in request.query)
    assert len(later) == 400
    assert later[300] - later[0] >= 900 > later[299] - later[0]


@pytest.mark.parametrize("length", [0, 79, 80, 81])
def test_lists_around_the_page_size(length):
    """field failure 6: a full last page links to an empty one, and a short one only backwards."""
    edges = [(1, 0), *((0, leaf) for leaf in range(1, length + 1))]
    with mastodon(edges) as server:
        found = ask(seeded(server), lambda network: following(network, Account("0")))
    assert (found.status, found.complete, len(found.ids)) == (Status.OK, True, length)


@pytest.mark.parametrize("link", ["", "nonsense", "<>; rel=", '<?since_id=1>; rel="prev"'])
def test_an_odd_link_ends_the_list(link):
    """field failure 6"""
    page = [service(STAR, MastodonDialect).dialect.account("1")]
    with mastodon(first=[Response(200, page, {"Link": link})]) as server:
        assert ask(seeded(server), following).ids == ("1",)


def test_clamped_pages_are_followed_by_their_links():
    """field failure 7 and field failure 8: neither a short page nor its last ID says anything."""
    with mastodon(page_size=4) as server:
        assert list(ask(seeded(server), following).ids) == server.graph.lists["out"]["0"]
    assert server.log[0].query == {"limit": "80"}
    assert [request.query["max_id"] for request in server.log[1:]] == ["6999700", "6999300"]


def test_remote_counts_are_second_hand_and_negative_ones_unknown():
    """field failure 11 and field failure 12"""
    changes = {"1": REMOTE, "2": {"followers_count": -1}, "3": {"suspended": True}}
    changes |= {"4": {"discoverable": None}}
    with mastodon(changes=changes) as server:
        found = ask(server.source(), lambda n: n.degrees(list("12345"), Direction.IN))
    assert found == [
        Account("1", "far@other.example", 188, 0, exact=False, in_frame=False),
        Account("2", "n2", None, 0),
        None,
        Account("4", "n4", 1, 0, in_frame=False),
        Account("5", "n5", 1, 0),
    ]


@pytest.mark.parametrize("flags_hidden", [True, False])
def test_a_hidden_list_is_never_an_empty_one(flags_hidden):
    with mastodon(private=1, flags_hidden=flags_hidden) as server:
        found = ask(seeded(server), lambda network: following(network, Account("0")))
    assert found.status is Status.HIDDEN
    assert server.count(endpoint="neighbors") == (not flags_hidden)


def test_what_an_old_or_closed_server_needs_is_named():
    with mastodon(first=[Response(404, ERROR)] * 2) as server:
        with pytest.raises(Blocked, match="directory off"):
            ask(server.source(), look_up)
        with pytest.raises(Blocked, match=r"4\.3"):
            ask(seeded(server), look_up)
        single = {"path": "/api/v1/accounts/{id}", "query": {}, "batch_size": 1}
        source = seeded(server, endpoints={"accounts": single | {"errors": {404: "absent"}}})
        found = ask(source, lambda network: network.degrees(["0", "77"], Direction.OUT))
    assert found == [Account("0", "n0", 0, 9), None]


def test_directory_pages_are_bought_once(tmp_path):
    with mastodon([(0, leaf) for leaf in range(1, 400)]) as server:
        for purpose in ("first", "second"):
            before = server.count()
            question = lambda n: n.random_vertices(Side.ACCOUNT, purpose, 500)  # noqa: B023, E731
            ask(server.source(), question, db=tmp_path / "crawl.db")
    assert server.count() == before < 20


def test_base_url_is_required():
    with pytest.raises(InputError, match="base_url: is missing"):
        Job.load({"source": {"adapter": "mastodon"}})


def test_a_whole_crawl_fits_the_spec_and_the_truth():
    spec = Spec("mastodon.openapi.json", {"id": "id[]"})
    edges = heavy_tailed_edges(300, 3000)
    (hub, _), *_ = Counter(str(target) for _, target in edges).most_common(1)
    changes = {str(n): {"discoverable": False} for n in range(0, 300, 10)}
    changes[hub] = {"acct": "far@other.example"}
    options = {"changes": changes, "private": 0.1, "flags_hidden": False, "faults": 0.03}
    with serve(edges, MastodonDialect, **options) as server, spec.watch(server):
        # Of the instance, the test server gives only the figures that are read.
        source = server.source(endpoints={"directory": {"out_of": None}})
        job = {"source": source, "method": {"name": "saddles", "top": 3}, "seed": 1}
        result = crawl(job | {"budget": {"requests": 300}}).to_dict()
        ask(seeded(server), lambda n: n.lists([Account(hub)], Direction.IN), virtual=False)
    degrees = server.graph.degrees()
    framed = [degree for account, degree in degrees.items() if account not in changes]
    assert result["population"]["estimate"] == len(framed)
    assert "opted in" in result["population"]["frame"]
    assert any("leaves out" in warning for warning in result["warnings"])
    assert [each["degree"] for each in result["top"]] == sorted(degrees.values())[:-4:-1]
    assert [each["exact"] for each in result["top"]] == [False, True, True]
    for row in result["ccdh"][:8]:
        true = sum(degree >= row["degree"] for degree in framed)
        assert row["count"] == pytest.approx(true, rel=0.3)


@pytest.mark.parametrize("withheld", [-1, None])
def test_a_server_that_hides_follower_counts_still_tells_the_others(withheld):
    def run(degree):
        method = {"name": "census", "degree": degree}
        return crawl_virtually(
            {"source": server.source(), "method": method, "budget": {"requests": 100}}
        )

    changes = {str(n): {"followers_count": withheld} for n in range(300)}
    with mastodon(heavy_tailed_edges(300, 900), changes=changes) as server:
        truth = server.graph.degrees("out").values()
        assert run("out").ccdh[0].count == sum(degree >= 1 for degree in truth)
        with pytest.raises(InputError, match="hides its counts of followers") as raised:
            run("in")
    assert "endpoints" not in str(raised.value)


def test_only_the_frames_caveat_is_an_important_one():
    with mastodon() as server:
        result = crawl_virtually({"source": server.source(), "budget": {"requests": 100}})
    assert ["profile directory" in each for each in result.important_warnings] == [True]
    assert any("one server's view" in each for each in result.routine_warnings)
