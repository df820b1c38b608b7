import pytest
from jsonschema import ValidationError

from netcensus.adapters.contract import Account, Blocked, Direction, InputError, Side, Status
from netcensus.crawler.job.model import Job
from netcensus.crawler.planning.forecast import forecast
from support.crawls import crawl
from support.dialect_bluesky import BlueskyDialect, did, xrpc_error
from support.graphs import heavy_tailed_edges
from support.lexicon import Lexicons
from support.server import Limit, Response, service
from support.server_clients import STAR, ask, look_up, page
from support.server_service import MOCKED_URL, Request
from support.virtual_time import virtual_now

HUB, LEAVES = did(0), tuple(map(did, range(1, 10)))
SEEDED = {"sample": {"seeds": [HUB]}}  # so that opening sends nothing
PROFILES, FOLLOWS = "/xrpc/app.bsky.actor.getProfiles", "/xrpc/app.bsky.graph.getFollows"
EXPIRED = (400, "ExpiredToken", "Token has expired")


def bluesky(*responses, edges=STAR, **options):
    """A service that sends these first (None for the truth), and then the truth."""
    queue = list(responses)
    options.setdefault("intercept", lambda _: queue and queue.pop(0))
    return service(edges, BlueskyDialect, **options).mocked()


def hubs_page(network):
    return page(network, HUB)


async def hubs_list(network):
    [hub] = await network.degrees([HUB], Direction.OUT)
    return hub, (await network.lists([hub], Direction.OUT))[0]


@pytest.fixture
def tokens(monkeypatch):
    monkeypatch.setenv("FIRST", "first-secret")
    monkeypatch.setenv("SPARE", "spare-secret")
    return [{"env": "FIRST"}, {"env": "SPARE"}]


@pytest.mark.parametrize("index", ["relay", "pds"])
def test_every_request_and_reply_fits_the_lexicons(index):
    lexicons = Lexicons()

    async def everything(network):
        drawn = await network.random_vertices(Side.ACCOUNT, "test", 30)
        for direction in Direction:
            await network.lists([*drawn, Account(did(10**9))], direction)

    # The last account is far up, so that the relay is searched and drawn from.
    edges = [(u * 3, v * 3) for u, v in heavy_tailed_edges(60, 300)]
    edges += [(21_000 + at, 0) for at in range(0, 9000, 3)] * (index == "relay")
    options = {"index": index, "private": 0.3, "page_size": 50, "repos_size": 40}
    with bluesky(edges=edges, **options) as server:
        ask(server.source(), everything)
    assert {each.endpoint for each in server.log} == {"repos", "profiles", "follows", "followers"}
    assert server.count(status=400)
    for request in server.log:
        lexicons.check_request(request)
        lexicons.check_reply(request, server.dialect.answer(request))


@pytest.mark.parametrize(
    "target",
    [
        f"{PROFILES}?actors={HUB},{HUB}",
        f"{PROFILES}?" + "&".join([f"actors={HUB}"] * 26),
        f"{FOLLOWS}?actor={HUB}&limit=101",
        f"{FOLLOWS}?actor={HUB}&%20cursor=5",
        f"{FOLLOWS}?limit=5",
        "/xrpc/app.bsky.graph.getFriends",
    ],
    ids=["commas", "too many", "limit", "stray space", "no actor", "no such query"],
)
def test_the_lexicons_reject_a_bad_request(target):
    with pytest.raises(ValidationError):
        Lexicons().check_request(Request("GET", target, {}))


@pytest.mark.parametrize("change", [{"did": "12"}, {"followersCount": "3"}, {"labels": [{}]}])
def test_the_lexicons_reject_a_bad_reply(change):
    lexicons, request = Lexicons(), Request("GET", PROFILES, {})
    good = {"did": HUB, "handle": "a.test"}
    lexicons.check_reply(request, Response(200, {"profiles": [good]}))
    with pytest.raises(ValidationError):
        lexicons.check_reply(request, Response(200, {"profiles": [good | change]}))


@pytest.mark.parametrize(
    "error",
    [
        ("InvalidRequest", "Profile not found"),
        ("InvalidRequest", f"Actor not found: {HUB}"),
        ("AccountTakedown", "Account has been suspended"),
        ("AccountDeactivated", "Account is deactivated"),
    ],
)
def test_a_departed_account_is_absent_but_never_a_whole_batch(error):
    with bluesky(intercept=lambda _: xrpc_error(400, *error)) as server:
        source = server.source(**SEEDED)
        assert ask(source, hubs_page).status is Status.ABSENT
        assert ask(source, lambda network: look_up(network, HUB)) == {HUB: None}
        with pytest.raises(Blocked):
            ask(source, lambda network: look_up(network, *LEAVES))
    assert server.count() == 3


@pytest.mark.parametrize(
    "failure",
    [
        xrpc_error(500, "InternalServerError"),
        xrpc_error(502, "UpstreamFailure"),
        xrpc_error(400, "UpstreamFailure"),
        Response(200, b"<html>"),
        Response(200, []),
        Response(200, {"follows": [{"handle": "a.test"}]}),
        Response(200, {"follows": [], "cursor": 7}),
    ],
)
def test_a_passing_failure_is_retried_from_the_same_cursor(failure):
    """The 502s of field failure 27."""
    with bluesky(None, None, failure, page_size=5) as server:
        assert ask(server.source(**SEEDED), hubs_list)[1].ids == LEAVES
    assert server.count() == 4
    assert server.log[2].query["cursor"] == server.log[3].query["cursor"]


@pytest.mark.parametrize(
    ("error", "said"),
    [((400, "InvalidRequest", "limit is odd"), "limit is odd"), ((501, "No"), "be an AppView")],
)
def test_any_other_refusal_stops_the_crawl(error, said):
    with bluesky(xrpc_error(*error)) as server, pytest.raises(Blocked, match=said):
        ask(server.source(**SEEDED), hubs_page)
    assert server.count() == 1


def test_a_429_is_waited_out():
    refusal = xrpc_error(429, "RateLimitExceeded")
    refusal.headers["Retry-After"] = "120"
    with bluesky(refusal, now=virtual_now) as server:
        assert ask(server.source(**SEEDED), hubs_page).ids == LEAVES
    assert server.log[1].time - server.log[0].time >= 120


@pytest.mark.parametrize("limit", [Limit(5, 1, headers=None), Limit(3, 300, sliding=False)])
def test_the_default_pace_and_the_headers_draw_no_429(limit):
    async def many(network):
        for _ in range(20):
            await hubs_page(network)

    with bluesky(limit=limit, now=virtual_now) as server:
        ask(server.source(**SEEDED, rate=None), many)
    assert server.count(status=200) == server.count() == 20


@pytest.mark.parametrize("error", [EXPIRED, (400, "InvalidToken"), (401, "AuthMissing")])
def test_a_refused_token_gives_way_to_the_spare_or_blocks(error, tokens):
    """The expired token of field failure 27, where nothing renews it."""
    with bluesky(xrpc_error(*error), None, xrpc_error(*error)) as server:
        assert ask(server.source(**SEEDED, credentials=tokens), hubs_page).ids == LEAVES
        with pytest.raises(Blocked, match="No usable credential"):
            ask(server.source(**SEEDED, credentials=tokens[:1]), hubs_page)
    assert [each.token for each in server.log] == ["first-secret", "spare-secret", "first-secret"]


def test_an_expired_token_is_renewed_from_its_file(tmp_path):
    """The expired token of field failure 27."""
    (file := tmp_path / "token").write_text("old-secret")

    def expire(request):
        file.write_text("new-secret")
        return request.token == "old-secret" and xrpc_error(*EXPIRED)

    with bluesky(intercept=expire) as server:
        assert ask(server.source(**SEEDED, credentials=[{"file": file}]), hubs_page).ids == LEAVES
    assert [each.token for each in server.log] == ["old-secret", "new-secret"]


def test_a_whole_crawl_never_logs_in():
    """Reads are anonymous, so field failure 26 cannot occur."""
    with bluesky(edges=heavy_tailed_edges(100, 600)) as server:
        result = crawl({"source": server.source(), "budget": {"requests": 60}, "seed": 1})
    assert (result.status, result.to_dict()["spent"]["requests"]) == ("done", server.count())
    assert server.count(method="GET", token=None) == server.count() > server.count(endpoint=None)


def test_a_token_never_goes_to_the_list_of_repos(tokens):
    with bluesky() as server:
        ask(server.source(credentials=tokens), hubs_page)
    assert [each.token for each in server.log] == [None, "first-secret"]


def test_a_page_that_repeats_ends_the_list_as_incomplete():
    """This is field failure 1."""
    same = [Response(200, {"follows": [{"did": LEAVES[0]}], "cursor": "x"}) for _ in range(50)]
    with bluesky(None, *same) as server:
        _, listed = ask(server.source(**SEEDED), hubs_list)
    assert (listed.ids, listed.complete, server.count(endpoint="follows")) == (LEAVES[:1], False, 2)


def test_an_awkward_cursor_takes_effect():
    """This is field failure 2."""
    with bluesky(page_size=5) as server:
        assert ask(server.source(**SEEDED), hubs_list)[1].ids == LEAVES
    assert server.log[-1].query["cursor"] == "5__a +&="


def test_an_empty_page_with_a_cursor_is_not_the_end():
    """This is field failure 3."""
    with bluesky(None, Response(200, {"follows": [], "cursor": "0__"})) as server:
        _, listed = ask(server.source(**SEEDED), hubs_list)
    assert (listed.ids, listed.complete) == (LEAVES, True)


def test_the_count_is_the_degree_and_the_shorter_list_is_whole():
    """This is field failure 9."""
    with bluesky(uncounted=2) as server:
        hub, listed = ask(server.source(**SEEDED), hubs_list)
    assert (hub.out_degree, listed.length, server.count(endpoint="follows")) == (11, 9, 1)


def test_an_account_that_asks_not_to_be_shown_is_counted_without_its_name():
    with bluesky(private=1.0) as server:
        hub, listed = ask(server.source(**SEEDED), hubs_list)
    assert (hub, listed.ids) == (Account(HUB, None, 0, 9), LEAVES)


def test_a_missing_count_is_not_zero_and_an_unverified_handle_no_name():
    profile = {"did": HUB, "handle": "handle.invalid", "followsCount": -1}
    with bluesky(Response(200, {"profiles": [profile]})) as server:
        assert ask(server.source(**SEEDED), lambda n: look_up(n, HUB)) == {HUB: Account(HUB)}


def test_look_ups_go_25_at_a_time_and_leave_out_what_is_no_did():
    ids = ["987654", *map(did, range(49))]
    with bluesky() as server:
        found = ask(server.source(**SEEDED), lambda network: network.degrees(ids, Direction.IN))
    assert found[:2] == [None, Account(HUB, "user0.test", 0, 9)]
    assert sorted(len(each.pairs) for each in server.log) == [24, 25]


def test_handles_are_resolved_once(tmp_path):
    async def seeds(network):
        return network.capabilities.seeds

    with bluesky() as server:
        source = server.source(sample={"seeds": ["User1.test", HUB, "user0.test"]})
        for _ in range(2):
            assert ask(source, seeds, db=tmp_path / "crawl.db") == (did(1), HUB)
        assert server.count() == 1
        with pytest.raises(InputError, match=r"handle nobody\.test"):
            ask(server.source(sample={"seeds": ["nobody.test"]}), seeds)


def test_a_file_of_dids_replaces_the_index(tmp_path):
    (file := tmp_path / "ids.txt").write_text(f"{HUB}\n{did(77)}\n")
    with bluesky() as server:
        source = server.source(sample={"ids_file": file})
        drawn = ask(source, lambda network: network.random_vertices(Side.ACCOUNT, "test", 9))
        assert ({each.id for each in drawn}, server.count(endpoint="repos")) == ({HUB}, 0)
        file.write_text(f"{HUB}\nuser1.test\n")
        with pytest.raises(InputError, match=r"user1\.test.*not a DID"):
            ask(source, hubs_page)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({}, "give plc_url too"),
        ({"sample": {"id_range": [1, 9]}}, "not numbers"),
        ({"sample": {"seeds": ["@someone"]}}, "must be a DID"),
    ],
)
def test_a_job_that_cannot_work_is_refused(keys, said):
    with pytest.raises(InputError, match=said):
        Job.load({"source": {"adapter": "bluesky", "base_url": MOCKED_URL, **keys}})


def test_a_forecast_sends_nothing_and_counts_the_draws():
    with bluesky() as server:
        told = forecast(
            Job.load({"source": server.source(rate=None), "budget": {"requests": 2000}})
        )
    assert server.count() == 0
    assert told.seconds == pytest.approx(told.requests / 5)
    assert 1000 < told.requests <= 2001
