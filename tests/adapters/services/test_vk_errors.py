"""Each of VK's errors leads to its action. Served through respx, in virtual time."""

import asyncio
from contextlib import contextmanager

import pytest

from netcensus.adapters.contract import Account, Blocked, Direction, InputError, Side, Status
from netcensus.crawler.engine.budget import OutOfBudget
from support.dialect_vk import HTML, VkDialect, error_reply, params_of
from support.server import Limit, Response, service
from support.server_clients import ask, look_up, page
from support.virtual_time import virtual_now

USERS = [str(user) for user in range(1, 61)]
EDGES = [(user, 100 + int(user) % 7) for user in USERS]
OUT = Direction.OUT


@contextmanager
def vk(edges=EDGES, kind="bipartite", **options):
    with service(edges, VkDialect, kind=kind, now=virtual_now, **options).mocked() as server:
        yield server


def first(*codes):
    """Fails the first calls with these codes."""
    left = list(codes)
    return lambda method, params: left.pop(0) if left else None


def one_page(network):
    return page(network, "1")


def all_lists(network):
    return network.lists(list(map(Account, USERS)), OUT)


def listed(server):
    return [params["user_id"] for method, params in server.dialect.calls if method == "groups.get"]


@pytest.fixture
def tokens(monkeypatch):
    monkeypatch.setenv("VK_A", "first-secret")
    monkeypatch.setenv("VK_B", "second-secret")
    return [{"env": "VK_A"}, {"env": "VK_B"}]


@pytest.mark.parametrize("code", [1, 10, 32, 36, 43])
def test_passing_failures_are_retried(code):
    with vk(fail=first(code, code)) as server:
        assert ask(server.source(), one_page).ids == ("101",)
        assert server.count() == 3


@pytest.mark.parametrize(
    ("code", "status"),
    [(code, Status.HIDDEN) for code in (15, 30, 203, 260)]
    + [(code, Status.ABSENT) for code in (18, 39, 40, 113, 125)],
)
def test_hidden_and_absent_lists_are_skipped(code, status):
    with vk(fail=first(code)) as server:
        assert ask(server.source(), one_page).status is status
        assert server.count() == 1


@pytest.mark.parametrize("code", [5, 1117, 2, 27, 28, 38, 1051, 42, 14, 17, (15, 1133), (15, 1134)])
def test_a_refused_token_gives_way_to_the_spare_and_then_blocks(code, tokens):
    with vk(fail=first(code)) as server:
        assert ask(server.source(credentials=tokens), one_page).ids == ("101",)
        assert [request.token for request in server.log] == ["first-secret", "second-secret"]
    with vk(fail=first(code)) as server, pytest.raises(Blocked, match="VK error") as caught:
        ask(server.source(credentials=tokens[:1]), one_page)
    assert not any(word in str(caught.value) for word in ("request_params", "secret", "user_id"))


@pytest.mark.parametrize("code", [5, 1117])
def test_an_expired_token_is_read_again_from_its_file(code, tmp_path):
    file = tmp_path / "vk.token"
    file.write_text("old-token")

    def expire(request):
        file.write_text("new-token")
        return error_reply(request, code) if request.token == "old-token" else None

    with vk(intercept=expire) as server:
        assert ask(server.source(credentials=[{"file": file}]), one_page).ids == ("101",)
        assert server.count() == 2


@pytest.mark.parametrize("code", [3, 8, 12, 23, 100, 9876])
def test_a_rejected_request_stops_the_crawl(code):
    with vk(fail=first(code)) as server:
        with pytest.raises(Blocked, match=f"VK error {code}") as caught:
            ask(server.source(), lambda network: look_up(network, "1"))
        assert server.count() == 1
    assert "request_params" not in str(caught.value)


def test_error_6_waits_and_slows_down():
    with vk(limit=Limit(3, 1)) as server:
        lists = ask(server.source(rate={"requests": 6, "per": 1}), all_lists)
        assert all(each.complete and each.ids for each in lists)
        assert 0 < server.count() - 61 < 15  # keeping the pace would draw one for every few answers


def test_the_default_rate_is_shared_by_all_methods():
    async def both(network):
        groups = [Account(str(group)) for group in range(100, 107)]
        await asyncio.gather(all_lists(network), network.lists(groups, Direction.IN))

    with vk() as server:
        ask(server.source(rate=None), both)
        times = [request.time for request in server.log]
        assert len(times) == 69
        assert min(late - early for early, late in zip(times, times[3:], strict=False)) >= 1


def test_flood_control_gets_one_long_wait(tokens):
    with vk(fail=first(9, 9)) as server:
        assert ask(server.source(credentials=tokens), one_page).ids == ("101",)
        assert [request.token for request in server.log] == ["first-secret"] * 2 + ["second-secret"]
        assert server.log[1].time - server.log[0].time >= 3600


def test_error_29_switches_off_that_method_only():
    async def question(network):
        for _ in range(2):
            with pytest.raises(Blocked, match=r"quota for groups\.get"):
                await one_page(network)
        return await look_up(network, "1")

    with vk(fail=first(29)) as server:
        assert ask(server.source(), question)["1"].name == "User 1"
        assert server.count() == 2


def test_error_29_is_waited_out_with_enough_patience():
    with vk(fail=first(29)) as server:
        assert ask(server.source(patience=86400), one_page).ids == ("101",)
        assert server.log[1].time - server.log[0].time >= 86400


def test_counts_come_in_batches_and_a_missing_one_is_unknown():
    """field failure 13"""
    users = [{"id": 1, "followers_count": 4}, {"id": 2}, {"id": 3, "deactivated": "banned"}]
    with vk(kind="directed", intercept=lambda _: Response(200, {"response": users})) as server:
        found = ask(server.source(), lambda network: network.degrees(USERS[:4], Direction.IN))
        assert found == [Account("1", in_degree=4), Account("2"), None, None]
        assert [request.query["fields"] for request in server.log] == [
            "followers_count,last_seen,city,verified"
        ]


def test_a_large_batch_is_posted():
    """field failure 16"""
    ids = [str(user) for user in range(1, 1001)]
    with vk() as server:
        found = ask(server.source(), lambda network: look_up(network, *ids))
        assert [key for key in ids if found[key]] == USERS
        assert [request.method for request in server.log] == ["POST"]


def oversized(refusal, most):
    def intercept(request):
        params = params_of(request)
        if max(len(params.get("user_ids", "").split(",")), str(params).count("API.")) > most:
            html = Response(refusal, b"<html>No</html>", dict(HTML))
            return error_reply(request, 13) if refusal == 13 else html
        return None

    return intercept


@pytest.mark.parametrize("execute", [False, True])
@pytest.mark.parametrize("refusal", [13, 404, 414])
def test_an_oversized_batch_shrinks_and_nobody_is_called_absent(refusal, execute):
    """field failure 17"""
    with vk(intercept=oversized(refusal, 3), execute=execute) as server:
        assert all(
            each.status is Status.OK and each.ids for each in ask(server.source(), all_lists)
        )
        assert sorted(listed(server)) == sorted(USERS)


def test_the_paid_parts_of_a_split_batch_survive_a_stop(tmp_path):
    with vk(intercept=oversized(414, 15)) as server:
        with pytest.raises(OutOfBudget):
            ask(server.source(), all_lists, db=tmp_path / "crawl.db", budget=4)
        assert len(server.dialect.calls) == 2
        ask(server.source(), all_lists, db=tmp_path / "crawl.db")
        asked = ",".join(p["user_ids"] for m, p in server.dialect.calls if m == "users.get")
        assert asked.split(",") == USERS


def test_an_error_about_one_user_does_not_sink_its_batch():
    with vk(fail=lambda _, params: 18 if "7" in params["user_ids"].split(",") else None) as server:
        found = ask(server.source(), lambda network: look_up(network, *USERS))
        assert [key for key in USERS if found[key] is None] == ["7"]


def test_a_closed_profile_costs_no_list_request():
    with vk(private=0.5) as server:
        lists = dict(zip(USERS, ask(server.source(), all_lists), strict=True))
        private = server.graph.private
        assert {key for key in USERS if lists[key].status is Status.HIDDEN} == private
        assert set(USERS) - set(listed(server)) == {key for key in private if int(key) % 2 == 0}


@pytest.mark.parametrize("served", [0, 2])
def test_a_page_that_stays_empty_is_truncation(served):
    def cut(request):
        if request.endpoint == "friends.get" and int(request.query["offset"]) >= served:
            return Response(200, {"response": {"count": 9, "items": []}})
        return None

    async def question(network):
        return *await network.lists([Account("1")], OUT), network.warnings()

    edges = [(1, friend) for friend in range(2, 11)]
    with vk(edges, "undirected", page_size=2, intercept=cut) as server:
        friends, warnings = ask(server.source(), question)
        assert (len(friends.ids), friends.complete, friends.total) == (served, False, 9)
        assert "could not be read to their end" in warnings[0]
        assert server.count(endpoint="friends.get") == 3 + served // 2


def test_a_quota_met_inside_a_script_blocks_and_resumes(tmp_path):
    """field failure 21"""
    with vk(execute=True) as server:
        server.dialect.fail = lambda method, _: 29 if len(listed(server)) > 10 else None
        with pytest.raises(Blocked, match=r"groups\.get is used up .* after [25]\d calls"):
            ask(server.source(concurrency=1), all_lists, db=tmp_path / "crawl.db")
        answered = listed(server)[:10]
        server.dialect.fail, server.dialect.calls = None, []
        assert all(each.ids for each in ask(server.source(), all_lists, db=tmp_path / "crawl.db"))
        assert sorted(listed(server) + answered) == sorted(USERS)


def test_each_inner_error_goes_to_its_own_call():
    """field failure 22"""
    codes = {"2": 30, "3": 29, "5": 18, "6": 10, "8": 260, "9": 6}
    with vk(execute=True, fail=lambda _, params: codes.pop(params.get("user_id"), None)) as server:
        lists = ask(server.source(patience=86400), all_lists)
        skipped = {key: each.status for key, each in zip(USERS, lists, strict=True) if not each.ids}
        assert skipped == {"2": Status.HIDDEN, "5": Status.ABSENT, "8": Status.HIDDEN}
        assert sorted(listed(server)) == sorted([*USERS, "3", "6", "9"])


@pytest.mark.parametrize("code", [8, 5, 9])
def test_siblings_of_a_fatal_inner_error_are_kept(code, tmp_path):
    with vk(execute=True, fail=lambda _, p: code if p.get("user_id") == "4" else None) as server:
        with pytest.raises(Blocked, match=f"VK error {code}"):
            ask(server.source(), all_lists, db=tmp_path / "crawl.db")
        server.dialect.fail = None
        ask(server.source(), all_lists, db=tmp_path / "crawl.db")
        assert sorted(key for key in listed(server) if key != "4") == sorted({*USERS} - {"4"})


def test_a_call_that_always_fails_does_not_sink_its_script():
    with vk(execute=True, fail=lambda _, p: 10 if p.get("user_id") == "4" else None) as server:

        async def question(network):
            await one_page(network)  # proof that the method itself works
            return await all_lists(network)

        lists = ask(server.source(), question)
        assert [key for key, each in zip(USERS, lists, strict=True) if not each.ids] == ["4"]


def test_a_spent_quota_for_scripts_leaves_plain_calls():
    def spent(request):
        return error_reply(request, 29) if request.endpoint == "execute" else None

    with vk(execute=True, intercept=spent) as server:
        assert all(each.ids for each in ask(server.source(concurrency=1), all_lists))
        assert server.count(endpoint="execute") == 1


def test_a_refused_script_hides_nobody():
    def deny(request):
        return error_reply(request, 15) if request.endpoint == "execute" else None

    with vk(execute=True, intercept=deny) as server, pytest.raises(Blocked, match="service token"):
        ask(server.source(), all_lists)


@pytest.mark.parametrize(("execute", "requests"), [(False, 60), (True, 3)])
def test_scripts_are_sent_only_when_asked_for_and_are_full(execute, requests):
    with vk(execute=execute, latency=0.2) as server:
        ask(server.source(), all_lists)
        assert server.count() == 1 + requests
        assert server.count(endpoint="execute") == (requests if execute else 0)


@pytest.mark.parametrize("execute", [False, True])
def test_the_monthly_quota_blocks_and_is_remembered(execute, tmp_path):
    """field failure 23"""

    async def next_month(network):
        await asyncio.sleep(31 * 86400)
        return await all_lists(network)

    with vk(execute=execute) as server:
        source, db = server.source(monthly_calls=40, concurrency=1), tmp_path / "crawl.db"
        for _ in range(2):
            with pytest.raises(Blocked, match=r"40 of the 40 calls.*source\.monthly_calls"):
                ask(source, all_lists, db=db)
            assert len(server.dialect.calls) == 40
        assert all(each.ids for each in ask(source, next_month, db=db))
        assert len(server.dialect.calls) == 61


def test_only_positive_numbers_are_sent_as_ids():
    with vk() as server:
        assert ask(server.source(), lambda n: n.adapter.look_up(Side.GROUP, ["0"])) == {"0": None}
        with pytest.raises(InputError, match="not a VK ID"):
            ask(server.source(execute=True), lambda network: page(network, '1"}),API.x({'))
        assert server.count() == 0
