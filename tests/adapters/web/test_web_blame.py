"""One account's trouble is told from the service's, on every adapter. In virtual time."""

import pytest

from netcensus.adapters.contract import Account, Blocked, Direction, Status
from netcensus.crawler.engine.budget import OutOfBudget
from support.crawls import crawl_virtually, findings
from support.dialect_bluesky import BlueskyDialect, did
from support.dialect_github import GithubDialect
from support.dialect_mastodon import MastodonDialect
from support.dialect_twitter import TwitterDialect
from support.dialect_vk import VkDialect, error_reply
from support.faults import execute
from support.graphs import heavy_tailed_edges
from support.server import Response, service
from support.server_clients import ask
from support.server_rest import RestDialect
from support.virtual_time import virtual_now

# Accounts 1 to 60 each follow the next two.
RING = [(owner, (owner + step) % 60 + 1) for owner in range(1, 61) for step in range(2)]
USERS = [str(owner) for owner in range(1, 61)]
QUOTA = {"error": "daily quota used up"}
NOT_OK = "SELECT account FROM pages WHERE status != 'ok'"


def mocked(dialect=RestDialect, edges=RING, **options):
    return service(edges, dialect, now=virtual_now, **options).mocked()


def lists_of(ids=USERS):
    """With profiles that do not tell who is private, so that each list is asked for."""
    owners = [Account(key, f"n{key}") for key in ids]
    return lambda network: network.lists(owners, Direction.OUT)


def unread(lists, ids=USERS):
    return [key for key, each in zip(ids, lists, strict=True) if not each.ids]


@pytest.fixture
def tokens(monkeypatch):
    monkeypatch.setenv("MAIN", "main-token")
    monkeypatch.setenv("SPARE", "spare-token")
    return [{"env": "MAIN"}, {"env": "SPARE"}]


def x_problem(request):
    return Response(200, {"errors": [{"type": "https://api.x.com/2/problems/withheld-here"}]})


# An error that no adapter knows, for each of them.
NOVEL = {
    "rest": (RestDialect, lambda _: Response(451, {"error": "withheld"})),
    "mastodon": (MastodonDialect, lambda _: Response(403, {"error": "withheld"})),
    "github": (GithubDialect, lambda _: Response(451, {"message": "withheld"})),
    "x": (TwitterDialect, x_problem),
    "vk": (VkDialect, lambda request: error_reply(request, 7777)),
    "bluesky": (BlueskyDialect, lambda _: Response(400, {"error": "Withheld"})),
}


def novel_case(name):
    dialect, refusal = NOVEL[name]
    ids = [did(int(key)) for key in USERS] if name == "bluesky" else USERS
    return dialect, refusal, ids, {"sample": {"seeds": ids[:1]}}


def is_about(request, ids):
    words = {*request.segments[1:], request.query.get("user_id"), request.query.get("actor")}
    return any(key in words or f"n{key}" in words for key in ids)


@pytest.mark.parametrize("name", NOVEL)
@pytest.mark.parametrize("places", [(0, 30), (20, 21, 59)])
def test_an_unknown_error_for_a_few_lists_makes_them_missing_values(name, places):
    dialect, refusal, ids, keys = novel_case(name)
    bad = [ids[at] for at in places]
    with mocked(dialect) as server:
        ask(server.source(**keys), lists_of(ids))
        usual = server.count()
        server.intercept = lambda request: is_about(request, bad) and refusal(request)
        assert unread(ask(server.source(**keys), lists_of(ids)), ids) == bad
    assert server.count() - usual <= usual + 2


@pytest.mark.parametrize("name", NOVEL)
@pytest.mark.parametrize("start", [0, 25])
def test_an_unknown_error_for_all_lists_blocks_and_leaves_no_trace(name, start, tmp_path):
    dialect, refusal, ids, keys = novel_case(name)
    db = tmp_path / "crawl.db"
    with mocked(dialect, latency=0.1) as server:
        server.intercept = lambda request: server.count() > start and refusal(request)
        for _ in range(2):
            with pytest.raises(Blocked, match=r"(?i)withheld|7777"):
                ask(server.source(**keys), lists_of(ids), db=db)
            assert execute(db, NOT_OK) == []
        assert server.count() <= start + 24
        server.intercept = None
        assert unread(ask(server.source(**keys), lists_of(ids), db=db), ids) == []


@pytest.mark.parametrize("execute", [False, True])
@pytest.mark.parametrize("hiding", [["1", "31", "60"], ["9", "29", "49"]])
def test_vk_error_7_for_some_users_hides_their_lists(hiding, execute, tokens):
    def fail(method, params):
        return 7 if params.get("user_id") in hiding else None

    with mocked(VkDialect, kind="bipartite", fail=fail, execute=execute) as server:
        lists = ask(server.source(credentials=tokens[:1]), lists_of())
    assert unread(lists) == hiding
    assert {each.status for each in lists} == {Status.OK, Status.HIDDEN}
    assert len(server.dialect.calls) <= 65


@pytest.mark.parametrize("execute", [False, True])
@pytest.mark.parametrize("code", [7, 15, 38, 1051, 7777])
def test_a_vk_token_that_loses_its_rights_gives_way_to_the_spare(code, execute, tokens):
    def fail(method, params):
        is_late = len(server.dialect.calls) > 10
        return code if is_late and server.log[-1].token == "main-token" else None

    with mocked(VkDialect, kind="bipartite", fail=fail, execute=execute) as server:
        assert unread(ask(server.source(credentials=tokens), lists_of())) == []


def test_a_pooled_token_is_not_excused_by_anothers_answers(tokens):
    def refuse(request):
        return request.token == "main-token" and server.count() > 10 and Response(403, QUOTA)

    with mocked(intercept=refuse, latency=0.1) as server:
        source = server.source(credentials=tokens, pool_credentials=True)
        assert unread(ask(source | {"rate": {"requests": 2, "per": 1}}, lists_of())) == []


def test_lists_whose_deep_pages_are_refused_are_cut_short():
    def refuse(request):
        return int(request.query["page"]) > 3 and Response(422, {"error": "too deep"})

    async def question(network):
        return await lists_of(USERS[:10])(network), network.warnings()

    edges = [(owner, leaf) for owner in range(1, 11) for leaf in range(11, 21)]
    with mocked(edges=edges, paging="page", page_size=2, intercept=refuse) as server:
        lists, warnings = ask(server.source(), question)
    assert {(each.status, len(each.ids), each.complete) for each in lists} == {("ok", 6, False)}
    assert [warning[:36] for warning in warnings] == ["10 lists could not be read to their "]
    assert server.count() <= 10 * 4 + 3


@pytest.mark.parametrize(
    ("start", "refusal"),
    [
        (100, lambda: Response(403, QUOTA)),
        (0, lambda: Response(403, QUOTA)),
        (100, lambda: Response(403, {"error": "private"})),  # as for the lists that truly are
        (100, lambda: Response(404, {"error": "not found"})),
    ],
    ids=["quota", "from the start", "same words", "404"],
)
def test_a_quota_that_runs_out_hides_no_list(start, refusal, tmp_path):
    def refuse(request):
        return request.endpoint == "neighbors" and server.count() > start and refusal()

    db = tmp_path / "crawl.db"
    with mocked(edges=heavy_tailed_edges(400, 3000), private=0.2, latency=0.1) as server:
        source = server.source()
        del source["endpoints"]["accounts"]["hidden"]
        method = {"name": "two-stage", "lists": 200, "lookups": 100}
        job = {"source": source, "method": method, "seed": 1}
        unbroken = crawl_virtually(job)
        server.log.clear()
        server.intercept = refuse
        assert crawl_virtually(job, db).status == "blocked"
        assert {key for (key,) in execute(db, NOT_OK)} <= server.graph.private
        assert server.count() < start + 55
        server.intercept = None
        assert findings(crawl_virtually(job, db)) == findings(unbroken)


def test_finished_rounds_that_used_a_failing_services_replies_are_played_again(tmp_path):
    db = tmp_path / "crawl.db"
    with mocked(edges=heavy_tailed_edges(2000, 9000), batch_size=5) as server:
        job = {"source": server.source(), "budget": {"requests": 150}, "seed": 1}
        server.intercept = lambda request: request.endpoint == "neighbors" and Response(403, QUOTA)
        assert crawl_virtually(job, db).status == "blocked"
        assert execute(db, NOT_OK) == []
        server.intercept = None
        resumed = crawl_virtually(job | {"budget": {"requests": 200}}, db)
    assert (resumed.status, execute(db, NOT_OK)) == ("done", [])
    assert resumed.ccdh
    assert resumed.spent.requests == server.count() <= 200


@pytest.mark.parametrize("concurrency", [1, 8])
def test_where_most_lists_are_hidden_few_probes_are_bought(concurrency):
    edges = [(owner, owner % 300 + 1) for owner in range(1, 301)]
    ids = [str(owner) for owner in range(1, 301)]
    with mocked(edges=edges, private=0.9, latency=0.1) as server:
        lists = ask(server.source(concurrency=concurrency), lists_of(ids))
    assert set(unread(lists, ids)) == server.graph.private
    assert server.count() <= 305


def test_one_stray_403_hides_nothing():
    with mocked() as server:
        server.intercept = lambda _: server.count() == 59 and Response(403, QUOTA)
        assert unread(ask(server.source(), lists_of())) == []


def test_a_probe_whose_account_has_closed_does_not_block_the_crawl():
    with mocked() as server:
        server.intercept = lambda _: (
            server.count() == 55 and server.graph.private.update(["1", "55"])
        )
        assert unread(ask(server.source(concurrency=1), lists_of())) == ["55"]


def test_a_refusal_that_the_budget_leaves_unchecked_is_not_stored(tmp_path):
    with mocked() as server, pytest.raises(OutOfBudget):
        server.intercept = lambda _: server.count() >= 55 and Response(403, QUOTA)
        ask(server.source(concurrency=1), lists_of(), db=tmp_path / "crawl.db", budget=55)
    assert (server.count(), execute(tmp_path / "crawl.db", NOT_OK)) == (55, [])


def test_a_service_that_starts_to_find_nobody_declares_nobody_dead(tmp_path):
    with mocked(batch_size=2) as server, pytest.raises(Blocked, match="answered before"):
        server.intercept = lambda _: server.count() > 10 and Response(200, {"data": []})
        ask(server.source(), lambda n: n.degrees(USERS, Direction.IN), db=tmp_path / "crawl.db")
    assert execute(tmp_path / "crawl.db", "SELECT present, count(*) FROM accounts GROUP BY 1") == [
        (1, 20)
    ]


@pytest.mark.parametrize("status", [500, 400])
def test_a_profile_that_sinks_its_batch_costs_about_a_request_for_each_halving(status):
    def broken(request):
        return "77" in request.query["ids"].split(",") and Response(status, {})

    ids = [str(owner) for owner in range(128)]
    edges = [(owner, (owner + 1) % 128) for owner in range(128)]
    with mocked(edges=edges, batch_size=64, intercept=broken) as server:
        found = ask(server.source(), lambda network: network.degrees(ids, Direction.IN))
    assert [each.id for each in found if each.in_degree is None] == ["77"]
    assert server.count(status=status) <= 6 + 4
    assert server.count(status=200) <= 1 + 6 + 2


def test_a_first_batch_that_is_always_refused_blocks_only_the_first_run(tmp_path):
    def question(network):
        return network.degrees(USERS, Direction.IN)

    with mocked() as server:
        server.intercept = lambda asked: "7" in asked.query["ids"].split(",") and Response(400, {})
        with pytest.raises(Blocked):
            ask(server.source(), question, db=tmp_path / "crawl.db")
        found = ask(server.source(), question, db=tmp_path / "crawl.db")
    assert [each.id for each in found if each.in_degree is None] == ["7"]


@pytest.mark.parametrize("page", [0, 1])
def test_an_x_page_that_always_partly_fails_is_bought_twice_and_kept(page):
    def spoil(request):
        response = server.dialect.answer(request)
        if ("pagination_token" in request.query) == bool(page):
            del response.body["data"][0]
            response.body["errors"] = [server.dialect.problem("internal-error")]
        return response

    star = [(0, leaf) for leaf in range(1, 10)]
    with mocked(TwitterDialect, star, page_size=5, intercept=spoil) as server:
        owner = Account("0", "u0", 0, 9)
        (found,) = ask(server.source(), lambda network: network.lists([owner], Direction.OUT))
    assert (len(found.ids), found.complete, server.count()) == (8, False, 3)


def test_graphql_errors_for_every_list_make_no_missing_value(tokens, tmp_path):
    def refuse(request):
        if b"pageInfo" not in request.body:
            return None
        answer = server.dialect.answer(request).body
        fields = answer["data"].keys() - {"rateLimit"}
        errors = [{"type": "UNHEARD_OF", "path": [field]} for field in fields]
        return Response(200, {"data": dict.fromkeys(fields), "errors": errors})

    db = tmp_path / "crawl.db"
    with mocked(GithubDialect) as server:
        source = server.source(credentials=tokens[:1], sample={"seeds": ["1"]})
        ask(source, lists_of(USERS[:5]), db=db)
        server.intercept = refuse
        with pytest.raises(Blocked, match="UNHEARD_OF"):
            ask(source, lists_of(USERS[:10]), db=db)
    assert execute(db, NOT_OK) == []


SLOW = {"rate": {"requests": 3, "per": 900}, "concurrency": 1}


def one_by_one(ids):
    async def question(network):
        return [(await lists_of([key])(network))[0] for key in ids]

    return question


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("fault", [(403, QUOTA), (404, b"<html>No such site</html>")])
def test_a_fault_that_ends_during_a_wait_is_not_borne_out_by_later_answers(fault, first, tmp_path):
    db, question = tmp_path / "crawl.db", one_by_one(USERS[:8])
    with mocked(intercept=lambda _: first < server.count() <= 3 and Response(*fault)) as server:
        with pytest.raises(Blocked, match="refused accounts for a while"):
            ask(server.source(**SLOW), question, db=db)
        assert execute(db, NOT_OK) == []
        assert unread(ask(server.source(**SLOW), question, db=db), USERS[:8]) == []


def test_nor_is_it_by_a_private_account_among_those_refused(tmp_path):
    def refuse(request):
        if server.count() <= 3:
            return Response(403, QUOTA)
        return is_about(request, ["3"]) and Response(403, {"error": "private"})

    with mocked(intercept=refuse) as server, pytest.raises(Blocked, match="for a while"):
        ask(server.source(**SLOW), one_by_one(USERS[:8]), db=tmp_path / "crawl.db")
    assert execute(tmp_path / "crawl.db", NOT_OK) == []


def test_an_earlier_runs_refusals_at_another_endpoint_are_taken_back_too(tmp_path):
    db = tmp_path / "crawl.db"

    def followers(network):
        return network.lists([Account("9")], Direction.IN)

    with mocked() as server:
        ask(server.source(), lists_of(["1"]), db=db)
        server.intercept = lambda _: Response(403, QUOTA)
        ask(server.source(), followers, db=db)
        assert execute(db, NOT_OK) == [("9",)]
        with pytest.raises(Blocked, match="quota"):
            ask(server.source(), lists_of(), db=db)
    assert execute(db, NOT_OK) == []


def test_private_accounts_before_a_wait_cost_one_more_request():
    def private(request):
        return is_about(request, ["2", "3", "6"]) and Response(403, {"error": "private"})

    with mocked(intercept=private) as server:
        lists = ask(server.source(**SLOW), one_by_one(USERS[:12]))
    assert (unread(lists, USERS[:12]), server.count()) == (["2", "3", "6"], 13)


def test_a_quotas_words_are_not_learnt_from_a_private_account(tmp_path):
    """The quota comes back just as a private account is checked, and later runs out for good."""

    def refuse(request):
        if server.count() == 53 or server.count() > 56:
            return Response(403, QUOTA)
        return is_about(request, ["53"]) and Response(403, {"error": "private"})

    with mocked(intercept=refuse) as server, pytest.raises(Blocked, match="quota"):
        ask(server.source(), one_by_one(USERS[:57]), db=tmp_path / "crawl.db")
    assert set(execute(tmp_path / "crawl.db", NOT_OK)) <= {("53",)}
