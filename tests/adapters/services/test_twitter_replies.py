"""Each of X's errors leads to its action. Replies come through respx, in virtual time."""

import pytest

from netcensus.adapters.contract import Account, Blocked, Direction, Neighbors, Side, Status
from netcensus.crawler.engine.budget import OutOfBudget
from support.dialect_twitter import VERSIONS, TwitterDialect
from support.server import Limit, Response, service
from support.server_clients import STAR, ask
from support.virtual_time import virtual_now

LEAVES = [str(leaf) for _, leaf in STAR]
NO_ONE = {"meta": {"result_count": 0}}


@pytest.fixture(params=VERSIONS)
def x(request):
    with service(STAR, TwitterDialect, version=request.param, now=virtual_now).mocked() as server:
        yield server


def first(x, *responses):
    """Send these, then answer as usual. None stands for a usual answer."""
    queue = iter(responses)
    x.intercept = lambda request: next(queue, None)


def following(x, count=9, **keys):
    owner = Account("0", "u0", 0, count)
    return ask(x.source(**keys), lambda network: network.lists([owner], Direction.OUT))[0]


def profiles(x, ids=("0", "1"), **keys):
    return ask(x.source(**keys), lambda network: network.degrees(ids, Direction.IN))


def is_whole(listed):
    return listed.complete and sorted(listed.ids) == LEAVES


def asked(x, parameter):
    return [request.query.get(parameter) for request in x.log]


@pytest.fixture
def tokens(monkeypatch):
    monkeypatch.setenv("MAIN", "main-token")
    monkeypatch.setenv("SPARE", "spare-token")
    return [{"env": "MAIN"}, {"env": "SPARE"}]


@pytest.mark.parametrize("kind", ["resource-not-found", "resource-unavailable"])
@pytest.mark.parametrize("naming", ["resource_id", "value"])
def test_an_absent_account_is_skipped_and_the_rest_kept(x, kind, naming):
    """field failure 14: a deleted account does not abort the job."""
    errors = [x.dialect.problem(kind, resource_type="user", **{naming: "0"})]
    first(x, Response(200, {"data": [x.dialect.user("1")], "errors": errors}))
    assert profiles(x) == [None, Account("1", "u1", 1, 0)]
    first(x, Response(200, {"errors": errors}))
    assert following(x).status is Status.ABSENT
    assert x.count() == 2


def test_a_404_is_absent_only_where_x_says_so(x):
    first(x, x.dialect.refusal(404, "resource-not-found"))
    assert following(x).status is Status.ABSENT
    first(x, x.dialect.refusal(404, "resource-not-found"))
    assert profiles(x, ["0"]) == [None]
    first(x, Response(404, b"<html>no route</html>"))
    assert is_whole(following(x))
    with pytest.raises(Blocked, match="404"):
        profiles(x, base_url=f"{x.url}/2")


def test_a_protected_list_is_hidden_and_not_asked_for_when_known(x):
    first(x, x.dialect.refusal(403, "not-authorized-for-resource", "0"))
    assert following(x).status is Status.HIDDEN
    x.graph.private.add("0")
    assert following(x).status is Status.HIDDEN
    x.log.clear()
    listed = ask(x.source(), lambda network: network.lists([Account("0")], Direction.OUT))
    assert listed == [Neighbors(Status.HIDDEN)]
    assert [request.endpoint for request in x.log] == ["accounts"]


def refuse_batches_with(x, culprit, named=None):
    refusal = x.dialect.refusal(403, "not-authorized-for-resource", named)
    x.intercept = lambda request: culprit in request.query["ids"].split(",") and refusal


@pytest.mark.parametrize(("named", "requests"), [("3", 2), (None, 7)])
def test_one_protected_account_does_not_sink_a_batch(x, named, requests):
    """field failure 15: the culprit is read from the error, or found by halving."""
    refuse_batches_with(x, "3", named)
    found = profiles(x, LEAVES)
    assert found.pop(2) == Account("3", hidden=True)
    assert [account.in_degree for account in found] == [1] * 8
    assert x.count() == requests


def test_a_half_that_was_paid_for_outlives_the_budget(x):
    refuse_batches_with(x, "9")

    async def stored(network):
        with pytest.raises(OutOfBudget):
            await network.degrees(LEAVES, Direction.IN)
        return network.adapter.context.notes.accounts(Side.ACCOUNT, LEAVES)

    assert len(ask(x.source(), stored, budget=2)) == x.dialect.billed == 4


@pytest.mark.parametrize("kind", ["internal-error", "field-hydration-failure"])
def test_only_the_failed_part_of_a_batch_is_asked_again(x, kind):
    data = [x.dialect.user("0"), x.dialect.user("1", fields="")]
    first(x, Response(200, {"data": data, "errors": [x.dialect.problem(kind)]}))
    assert [account.in_degree for account in profiles(x, ["0", "1", "2"])] == [0, 1, 1]
    assert asked(x, "ids") == ["0,1,2", "1,2"]


def test_a_page_that_partly_failed_is_asked_again(x):
    errors = [x.dialect.problem("internal-error")]
    first(x, Response(200, {"data": [x.dialect.user("1")], "errors": errors}))
    assert is_whole(following(x))


def test_a_stale_token_restarts_the_list_and_any_other_400_stops(x):
    x.dialect.page_size = 5
    x.intercept = lambda request: x.dialect.cursors.clear() if x.count() == 2 else None
    assert is_whole(following(x))
    assert [token is None for token in asked(x, "pagination_token")] == [True, False, True, False]
    x.intercept = lambda request: x.dialect.refusal(400, "invalid-request")
    owners = [Account(str(key), "u", 0, 9) for key in range(20)]
    with pytest.raises(Blocked, match="invalid-request"):
        ask(x.source(), lambda network: network.lists(owners, Direction.OUT))
    with pytest.raises(Blocked, match="invalid-request"):
        profiles(x)


@pytest.mark.parametrize("question", [following, profiles])
@pytest.mark.parametrize(
    ("status", "kind", "remaining"),
    [
        (401, "about:blank", 299),
        (402, "credits-depleted", 299),
        (402, "credits", 299),
        (403, "spend-cap-reached", 0),
        (403, "client-forbidden", 0),
        (429, "usage-capped", 299),
    ],
)
def test_a_refused_token_is_disabled(x, tokens, question, status, kind, remaining):
    """field failure 20: a monthly cap comes as a 429, and waiting does not help."""
    usual = question(x)
    x.log.clear()
    refusal = x.dialect.refusal(status, kind)
    refusal.headers |= {"x-rate-limit-remaining": str(remaining), "x-rate-limit-reset": "60"}
    x.intercept = lambda request: request.token == "main-token" and refusal
    assert question(x, credentials=tokens) == usual
    with pytest.raises(Blocked, match=f"No usable credential.*{status}"):
        question(x, credentials=tokens[:1])
    assert [request.token for request in x.log] == ["main-token", "spare-token", "main-token"]


def test_any_other_429_waits_for_the_reset_with_the_same_token(x, tokens):
    first(x, Response(429, {"errors": [{"code": 88}]}, {"x-rate-limit-reset": "1800000600"}))
    assert is_whole(following(x, credentials=tokens))
    assert 600 <= x.log[1].time - x.log[0].time < 660
    assert x.count(token="main-token") == 2


def test_the_published_rate_is_the_default_and_a_spare_adds_none(x, tokens):
    x.limit = Limit(300, 900, headers=None)

    async def many(network):
        for _ in range(301):
            await network.adapter.look_up(Side.ACCOUNT, ["0"])

    ask(x.source(credentials=tokens, rate=None), many)
    assert x.count(status=200, token="main-token") == x.count() == 301
    assert x.log[299].time - x.log[0].time < 900 <= x.log[300].time - x.log[0].time


@pytest.mark.parametrize("status", [500, 502, 503, 504])
def test_a_server_error_is_retried(x, status):
    first(x, Response(status, {}))
    assert is_whole(following(x))


@pytest.mark.parametrize(
    "body",
    [
        b"<html></html>",
        b"",
        {},
        [],
        {"data": []},
        {"data": None},
        {"data": {"id": "1"}},
        {"data": [{"id": 1.0e18}]},
        {"errors": "none"},
        {"errors": [{"message": "?"}]},
        {"meta": {"result_count": 9}},
        {"meta": {"result_count": 0, "next_token": 7}},
    ],
    ids=repr,
)
def test_a_misshapen_200_is_neither_absent_nor_empty(x, body):
    first(x, *[Response(200, body)] * 5)
    assert is_whole(following(x))
    first(x, *[Response(200, body)] * 5)
    assert all(profiles(x))


def test_empty_pages_do_not_end_a_list(x):
    """field failure 4: empty pages in mid-list, with a token and without."""
    x.dialect.page_size = 5
    x.dialect.cursors["0", "out", "T" * 16] = 5
    with_token = Response(200, {"meta": {"result_count": 0, "next_token": "T" * 16}})
    first(x, None, with_token, Response(200, NO_ONE), Response(200, NO_ONE))
    assert is_whole(following(x))
    assert x.count() == 5


def test_a_list_that_stays_empty_is_believed_at_the_third_time(x):
    x.intercept = lambda request: Response(200, NO_ONE)
    assert following(x) == Neighbors(Status.OK)
    assert x.count() == 3


@pytest.mark.parametrize(("count", "sizes"), [(9, ["14"]), (1, ["6", "10"]), (5000, ["1000"])])
def test_a_page_is_little_larger_than_the_count(x, count, sizes):
    assert is_whole(following(x, count))
    assert asked(x, "max_results") == sizes
