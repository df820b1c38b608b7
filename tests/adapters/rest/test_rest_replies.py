import pytest

from netcensus.adapters.contract import Account, Blocked, Direction, Draw, InputError, Status
from netcensus.crawler.job.model import Job
from support.server import Response, service
from support.server_clients import STAR, ask, look_up, look_ups, page

HTML = b"<html>Not here</html>"


def replying(*responses, **options):
    """A service that sends these first, and then the truth."""
    queue = list(responses)
    return service(STAR, intercept=lambda _: queue and queue.pop(0), **options).mocked()


def changed(source, endpoint, **keys):
    source["endpoints"][endpoint] = source["endpoints"].get(endpoint, {}) | keys
    return source


@pytest.mark.parametrize(
    ("status", "body", "errors", "expected"),
    [
        (404, {}, {}, Status.ABSENT),
        (410, b"", {}, Status.ABSENT),
        (403, {}, {}, Status.HIDDEN),
        (400, {}, {}, Status.STALE),
        (403, {}, {403: "absent"}, Status.ABSENT),
        (404, {}, {"4xx": "hidden", 404: "retry"}, Status.OK),
        (200, {"code": 30}, [{"when": "code == `30`", "action": "hidden"}], Status.HIDDEN),
        (200, {"code": 6}, [{"contains": "code", "action": "wait", "seconds": 9}], Status.OK),
        (500, {}, {}, Status.OK),
        (200, HTML, {}, Status.OK),
    ],
)
def test_what_a_reply_to_a_list_means(status, body, errors, expected):
    with replying(Response(status, body)) as server:
        found = ask(server.source(errors=errors), lambda network: page(network, cursor="2"))
    assert found.status is expected
    assert len(found.ids) == (7 if expected is Status.OK else 0)


def test_an_endpoints_rules_come_first():
    with replying(Response(451, {})) as server:
        source = changed(server.source(errors={451: "stop"}), "neighbors", errors={451: "hidden"})
        assert ask(source, page).status is Status.HIDDEN


@pytest.mark.parametrize("status", [400, 401, 403, 422])
def test_a_refused_look_up_blocks(status):
    with replying(Response(status, {})) as server, pytest.raises(Blocked, match=str(status)):
        ask(server.source(), lambda network: look_ups(network, 10))
    assert server.count() == 1


def test_an_html_404_proves_no_batch_absent():
    with replying(Response(404, HTML)) as server:
        found = ask(server.source(), lambda network: look_up(network, "0", "77"))
    assert found == {"0": Account("0", "n0", 0, 9), "77": None}


def test_missing_and_negative_counts_are_unknown():
    body = {"data": [{"id": 0, "counts": {"followers": -1}}]}
    with replying(Response(200, body)) as server:
        assert ask(server.source(), look_up) == {"0": Account("0")}


@pytest.mark.parametrize(
    ("endpoint", "key", "wrong"),
    [
        ("accounts", "items", "users"),
        ("accounts", "id", "name"),
        ("accounts", "in_degree", "counts"),
        ("accounts", "in_degree", "counts.folowers"),
        ("neighbors", "items", "meta"),
        ("neighbors", "id", "id"),
        ("neighbors", "total", "meta.count"),
        ("neighbors", "paging", {"style": "cursor", "param": "c", "next": "nxt", "size": 2}),
    ],
)
def test_a_wrong_key_is_named_with_the_reply(endpoint, key, wrong):
    async def question(network):
        for _ in range(25):
            await (look_up if endpoint == "accounts" else page)(network)

    message = rf'endpoints\.{endpoint}\.{key}.*\{{"data"'
    with replying(page_size=2) as server, pytest.raises(InputError, match=message):
        ask(changed(server.source(), endpoint, **{key: wrong}), question)


def test_a_single_look_up_that_ignores_the_id_is_noticed():
    with replying(batch_size=1) as server, pytest.raises(InputError, match="not asked for"):
        source = changed(server.source(), "accounts", path="/users/7", query={"id": "{id}"})
        ask(source, lambda network: look_ups(network, 3))


def test_an_empty_page_below_the_total_is_asked_again():
    glitch = Response(200, {"data": [], "meta": {"total": 9}})
    with replying(glitch, paging="offset", totals=True) as server:
        found = ask(server.source(), page)
    assert (len(found.ids), found.next) == (9, None)


def test_only_a_null_that_is_there_means_no_neighbor():
    def question(network):
        return network.adapter.random_neighbor(Account("1"), Direction.OUT, Draw("test", 0), 0)

    with replying(random_endpoints=True) as server:
        assert ask(server.source(), question) == (Status.OK, None)
        with pytest.raises(InputError, match=r"random_neighbor\.id"):
            ask(changed(server.source(), "random_neighbor", id="friend"), question)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"items": "data["}, r"neighbors\.items"),
        ({"total": "lenght(data)"}, r"neighbors\.total"),
        ({"path": "/users/{user}"}, r"neighbors\.path"),
        ({"path": "/users/{id.__class__}"}, r"neighbors\.path"),
        ({"path": "/users"}, r"must hold \{id\}"),
        ({"query": {"of": "{id"}}, r"neighbors\.query"),
        ({"paging": {"style": "cursor", "param": "c"}}, "needs next"),
        ({"errors": {403: "ignore"}}, r"neighbors\.errors"),
    ],
)
def test_a_bad_description_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Job.load({"source": changed(service(STAR).source(), "neighbors", **keys)})
