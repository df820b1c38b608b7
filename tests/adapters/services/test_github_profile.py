import pytest

from netcensus.adapters.contract import Account, Blocked, Direction, Draw, Status
from support.crawls import crawl
from support.dialect_github import GithubDialect
from support.graphs import heavy_tailed_edges
from support.openapi import Spec
from support.server import Limit, Response, serve, service
from support.server_clients import STAR, ask, look_up, look_ups
from support.virtual_time import EPOCH, virtual_now

OWNER = Account("0", "n0", 0, 9)
SECONDARY = {"message": "You have exceeded a secondary rate limit. Please wait."}
REFUSED = {"message": "Resource not accessible by personal access token"}


def github(edges=STAR, first=(), **options):
    queue = list(first)
    options |= {"intercept": lambda _: queue and queue.pop(0), "now": virtual_now}
    return service(edges, GithubDialect, **options).mocked()


@pytest.fixture(autouse=True)
def _tokens(monkeypatch):
    monkeypatch.setenv("A", "first-token")
    monkeypatch.setenv("B", "second-token")


def source(server):
    """With the profile's own rate, and no highest ID to find."""
    keys = {"credentials": [{"env": "A"}, {"env": "B"}], "sample": {"id_range": [0, 9]}}
    return {"adapter": "github", "base_url": server.url, "graphql": False, **keys}


def quota(remaining):
    return {"x-ratelimit-remaining": str(remaining), "x-ratelimit-reset": str(int(EPOCH) + 1800)}


async def following(network, owner=OWNER):
    return (await network.lists([owner], Direction.OUT))[0]


@pytest.mark.parametrize("status", [403, 429])
@pytest.mark.parametrize(
    ("body", "headers", "seconds"),
    [
        (REFUSED, quota(4000) | {"retry-after": "90"}, 90),
        ({"message": "API rate limit exceeded"}, quota(0), 1800),
        (SECONDARY, quota(4000), 60),
        ({"message": "API rate limit exceeded for user ID 1."}, quota(4000), 60),
        ({"message": "Please wait a few minutes before you try again."}, quota(4000), 60),
    ],
)
def test_a_limit_is_waited_out_on_the_same_token(status, body, headers, seconds):
    """field failure 24: limits and refusals share a status."""
    with github(first=[Response(status, body, dict(headers))]) as server:
        assert len(ask(source(server), following).ids) == 9
    refused, answered = server.log
    assert seconds <= answered.time - refused.time < seconds + 5
    assert answered.token == "first-token"


def test_a_lasting_secondary_limit_is_waited_for_longer_and_then_blocks():
    refusals = [Response(403, SECONDARY) for _ in range(30)]
    with github(first=refusals) as server, pytest.raises(Blocked, match="rate-limited"):
        ask(source(server), look_up)
    assert server.log[-1].time - server.log[-2].time > 600


def test_a_secondary_limit_that_returns_between_answers_is_waited_for_longer():
    async def question(network):
        for _ in range(3):
            await look_up(network)

    with github(first=[Response(403, SECONDARY), None] * 3) as server:
        ask(source(server), question)
    times = [request.time for request in server.log]
    assert [round(b - a) for a, b in zip(times[::2], times[1::2], strict=True)] == [61, 121, 241]


def test_response_times_add_up_to_under_90_seconds_a_minute():
    with github(latency=0.4) as server:
        ask(source(server), lambda network: look_ups(network, 500))
    times = [request.time for request in server.log]
    busiest = max(sum(start <= time < start + 60 for time in times) for start in times)
    assert 75 < busiest * 0.4 < 90


@pytest.mark.parametrize("status", [401, 403])
def test_a_refusal_disables_the_token(status):
    """field failure 24: nor is a refusal taken for a limit, or for a hidden list."""
    with github(first=[Response(status, REFUSED, quota(4000))]) as server:
        assert len(ask(source(server), following).ids) == 9
    assert [request.token for request in server.log] == ["first-token", "second-token"]


@pytest.mark.parametrize(("status", "words"), [(410, "Api-Version"), (422, "parameter")])
def test_replies_that_stop(status, words):
    with github(first=[Response(status, {})]) as server, pytest.raises(Blocked, match=words):
        ask(source(server), look_up)
    assert server.count() == 1


@pytest.mark.parametrize("reply", [(500, {}), (504, b""), (404, b"<html>Proxy</html>")])
def test_replies_that_are_asked_again(reply):
    with github(first=[Response(*reply)]) as server:
        assert ask(source(server), look_up) == {
            "0": OWNER._replace(attributes={"created": "2020-01-01", "repositories": 0})
        }
    assert server.log[0].headers["accept"] == "application/vnd.github+json"
    assert server.log[0].headers["x-github-api-version"] == "2022-11-28"


def test_organisations_and_unused_ids_are_absent():
    with github([(0, 3)]) as server:
        found = ask(source(server), lambda network: network.degrees(["1", "2"], Direction.IN))
    assert found == [None, None]
    assert sorted(request.status for request in server.log) == [200, 404]


def test_a_spare_token_adds_no_rate():
    with github(limit=Limit(900, 60, headers=None)) as server:
        ask(source(server), lambda network: look_ups(network, 901))
    assert server.count(token="first-token", status=200) == server.count() == 901
    assert server.log[830].time - server.log[0].time >= 600


def test_a_degree_comes_from_the_profile_and_a_neighbour_from_one_page():
    """field failure 10: the first page's length is not the degree."""

    async def question(network):
        (hub,) = await network.degrees(["0"], Direction.IN)
        return hub, await network.random_neighbors([(hub, Draw("test", 0))], Direction.IN)

    with github([(leaf, 0) for leaf in range(1, 1001)]) as server:
        hub, (neighbor,) = ask(source(server), question)
    assert hub.in_degree == 1000
    assert neighbor.id in server.graph.lists["in"]["0"]
    assert [request.endpoint for request in server.log] == ["accounts", "followers"]


@pytest.mark.parametrize(("length", "pages"), [(0, 0), (99, 1), (100, 1), (101, 2)])
def test_lists_around_the_page_size(length, pages):
    """field failure 6"""
    with github([(1, 0), *((0, leaf) for leaf in range(1, length + 1))]) as server:
        found = ask(source(server), lambda network: following(network, Account("0")))
    assert (len(found.ids), found.complete) == (length, True)
    assert server.count(endpoint="neighbors") == pages


def test_a_renamed_login_is_found_again_once():
    with github(logins={"0": "new"}, page_size=4) as server:
        found = ask(server.source(sample={"seeds": ["0"]}), following)
    assert len(found.ids) == 9
    assert [request.segments[1] for request in server.log] == ["n0", "0", "new", "new", "new"]


@pytest.mark.parametrize(("refusals", "expected"), [(1, Status.HIDDEN), (2, Status.ABSENT)])
def test_only_a_look_up_by_id_proves_a_lists_owner_absent(refusals, expected):
    with github(first=[Response(404, {}) for _ in range(refusals)]) as server:
        assert ask(source(server), following).status is expected


def test_a_whole_crawl_fits_the_spec_and_the_truth():
    spec = Spec("github.openapi.json")
    options = {"gaps": 0.3, "first_id": 1, "faults": 0.03}
    with serve(heavy_tailed_edges(300, 3000), GithubDialect, **options) as server:
        job = {"source": server.source(), "method": {"name": "saddles", "top": 3}, "seed": 1}
        with spec.watch(server):
            result = crawl(job | {"budget": {"requests": 600}}).to_dict()
            assert result["spent"]["requests"] == server.count()
            owners = list(map(Account, server.graph.accounts[:3]))
            ask(server.source(), lambda n: n.lists(owners, Direction.IN), virtual=False)
    degrees = sorted(server.graph.degrees().values(), reverse=True)
    lowest, highest = server.graph.id_range()
    assert result["population"]["frame"] == f"personal accounts with IDs from {lowest} to {highest}"
    assert result["population"]["estimate"] == pytest.approx(len(degrees), rel=0.15)
    assert any("private" in warning for warning in result["warnings"])
    assert [hub["degree"] for hub in result["top"]] == degrees[:3]
    for row in result["ccdh"][:8]:
        true = sum(degree >= row["degree"] for degree in degrees)
        assert row["count"] == pytest.approx(true, rel=0.3)
