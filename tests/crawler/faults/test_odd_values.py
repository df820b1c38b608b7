"""What a reply says stays data, however odd, on every adapter."""

import json

import pytest

import netcensus
from netcensus.adapters.contract import Account, Blocked, Direction, InputError, Side
from netcensus.adapters.services.vk import methods as vk_methods
from netcensus.adapters.services.vk.execute import _script
from netcensus.adapters.web.values import LARGEST_COUNT, LONGEST_CURSOR, LONGEST_ID, LONGEST_NAME
from netcensus.crawler.outputs.export.files import export_table
from support.crawls import crawl, findings
from support.faults import EDGES, METHODS, job_for, replayed
from support.server import Response, serve, service
from support.server_clients import STAR, ask, look_up, page
from support.services import SERVICES

ODD = [
    "..",
    "../../x",
    "/x",
    "//x/y",
    "a?b=c",
    "a#b",
    "a&b=c",
    "a,b",
    "a\r\nX-Odd: 1",
    "{id}",
    "{0",
]
ODD += ["%2F", "a b+c", "a\\b", "a;b", "é😀", '"}),API.wall.post({"']
COUNTS = {"followers", "followers_count", "followersCount", "members_count"}
NAMES = {"name", "username", "first_name", "login", "acct"}
CURSORS = {"next", "next_token", "cursor"}
ADAPTERS = {"rest": ({"page_size": 4}, ["directed"])} | {
    name: SERVICES[name]
    for name in ("twitter", "bluesky/relay", "mastodon", "github", "vk/followers")
}


def served(adapter, edges=EDGES):
    options, kinds = ADAPTERS[adapter]
    return service(edges, **options | {"kind": kinds[0], "faults": 0, "private": 0})


def rewriting(server, keys, change):
    """Makes the service pass each value under one of these keys through `change`."""

    def rewritten(value):
        if isinstance(value, list):
            return [rewritten(item) for item in value]
        if not isinstance(value, dict):
            return value
        return {
            key: change(item) if key in keys and item is not None else rewritten(item)
            for key, item in value.items()
        }

    def intercept(request):
        response = server.dialect.answer(request)
        response.body = rewritten(response.body)
        return response

    server.intercept = intercept


def first_account(server):
    return max(server.graph.accounts, key=lambda each: len(server.graph.lists["out"][each]))


def profile(server, account):
    return ask(server.source(patience=0), lambda network: look_up(network, account)).get(account)


@pytest.mark.parametrize("adapter", ADAPTERS)
def test_an_absurd_count_is_never_a_degree(adapter):
    with served(adapter, STAR).mocked() as server:
        account = first_account(server)
        for count in (-1, 10**30, 2**63 - 1, 1e30, float("nan"), float("inf"), 2.5, True, [3]):
            rewriting(server, COUNTS, lambda _, count=count: count)
            try:
                found = profile(server, account)
            except InputError as error:  # where the job names the field, it may be the wrong one
                assert count in (2.5, True, [3]) and "where a count should be" in str(error)
            else:
                assert found is None or found.in_degree is None, count
        server.intercept = None
        assert profile(server, account).in_degree == 0


@pytest.mark.parametrize("method", METHODS)
def test_absurd_values_among_sound_ones_leave_the_hubs_true(tmp_path, method):
    absurd = (-1, 10**30, float("nan"), 2**63 - 1)
    with service(EDGES, batch_size=20).mocked() as server:
        rewriting(server, COUNTS, lambda count: absurd[count % 4] if 5 <= count < 9 else count)
        result = crawl(job_for(server, method), tmp_path / "crawl.db")
    truth = server.graph.degrees("in")
    assert result.status == "done"
    assert any("no known degree" in text for text in result.warnings)
    assert all(hub.degree == truth[hub.id] for hub in result.top if hub.exact)
    assert max(hub.degree for hub in result.top) == max(truth.values())
    assert findings(result) == replayed(tmp_path / "crawl.db", method)


@pytest.mark.parametrize("method", METHODS)
def test_the_largest_credible_count_takes_no_memory_to_match(method):
    with service(EDGES, batch_size=20).mocked() as server:
        most = max(server.graph.degrees("in").values())
        rewriting(server, COUNTS, lambda count: LARGEST_COUNT if count == most else count)
        result = crawl(job_for(server, method))
    assert json.loads(result.to_json())["top"][0]["degree"] == LARGEST_COUNT


@pytest.mark.parametrize("adapter", [name for name in ADAPTERS if "bluesky" not in name])
def test_a_name_is_made_storable_or_refused(adapter):
    with served(adapter, STAR).mocked() as server:
        account = first_account(server)
        rewriting(server, NAMES, lambda _: "a\ud83db\0c")
        assert profile(server, account).name.startswith("a?b?c")
        rewriting(server, NAMES, lambda _: "n" * (LONGEST_NAME + 1))
        with pytest.raises(Blocked, match=r"a name of 10,0\d\d characters"):
            profile(server, account)


def whole_list(server, owner):
    async def question(network):
        return (await network.lists([Account(owner)], Direction.OUT))[0]

    return ask(server.source(patience=0), question)


@pytest.mark.parametrize(
    ("listed", "error", "words"),
    [
        ("x" * (LONGEST_ID + 1), Blocked, "an ID of 513 characters"),
        (10**600, Blocked, "an ID of 601 characters"),
        ("a\0b", InputError, "where an ID should be"),
        ("a\ud83d", InputError, "where an ID should be"),
        (1.2e17, InputError, "where an ID should be"),
    ],
    ids=["long", "huge", "NUL", "surrogate", "float"],
)
def test_what_cannot_be_an_id_is_refused(listed, error, words):
    reply = Response(200, {"data": [listed], "meta": {"next": None}})
    with service(STAR, intercept=lambda _: reply).mocked() as server:
        with pytest.raises(error, match=words) as refusal:
            whole_list(server, "0")
        assert server.count() == 1
    assert len(str(refusal.value).encode()) < 600


@pytest.mark.parametrize("adapter", ["rest", "twitter", "bluesky/relay"])
def test_a_cursor_goes_back_as_it_came_or_is_refused(adapter):
    with served(adapter, STAR).mocked() as server:
        owner = first_account(server)
        source = server.source(sample={"seeds": [owner]}, patience=0)
        rewriting(server, CURSORS, lambda _: "é" * (LONGEST_CURSOR // 2 + 1))
        with pytest.raises(Blocked, match="a cursor of 16,002 bytes"):
            ask(source, lambda network: page(network, owner))
        rewriting(server, CURSORS, lambda _: "\ud83d")
        with pytest.raises(netcensus.NetcensusError):
            ask(source, lambda network: page(network, owner))

    cursors = [*ODD, "é" * (LONGEST_CURSOR // 2)]

    async def question(network):
        for cursor in cursors:
            await page(network, owner, cursor, position=1)

    empty = {"data": [], "follows": [], "meta": {"result_count": 1, "next_token": "n"}}
    options = ADAPTERS[adapter][0] | {"faults": 0, "intercept": lambda _: Response(200, empty)}
    with serve(STAR, **options) as server:
        ask(server.source(sample={"seeds": [owner]}), question, virtual=False)
    assert [
        request.pairs[-1][1] if adapter != "rest" else request.query["cursor"]
        for request in server.log
    ] == cursors
    assert len({(each.path, len(each.pairs), *each.headers) for each in server.log}) == 1


@pytest.mark.parametrize("adapter", ["rest", "twitter", "mastodon", "github"])
def test_an_id_stays_one_segment_of_the_path(adapter):
    options = ADAPTERS[adapter][0] | {"faults": 0}

    async def question(network):
        server.log.clear()
        server.intercept = lambda _: Response(404, {"error": "not found"})
        for each in ODD:
            await page(network, each)

    with serve(STAR, **options) as server:
        ask(server.source(sample={"seeds": ["1"]}), question, virtual=False)
    assert len(server.log) == len(ODD)
    for request, each in zip(server.log, ODD, strict=True):
        assert each in request.segments
        assert ".." not in request.path.split("/")
    assert len({(len(each.segments), *each.pairs, *each.headers) for each in server.log}) == 1


def test_odd_ids_are_looked_up_stored_and_exported(tmp_path):
    edges = [(source, target) for source in ("0", *ODD) for target in ODD]
    with serve(edges, random_endpoints=True, batch_size=1) as server:
        result = netcensus.run(job_for(server, "two-stage"), db=tmp_path / "crawl.db")
    assert {hub.id: hub.degree for hub in result.top if hub.degree} == dict.fromkeys(ODD, len(ODD))
    export_table(tmp_path / "crawl.db", "edges", out := tmp_path / "edges.jsonl")
    assert {json.loads(line)["target"] for line in out.read_text().splitlines()} == set(ODD)


def test_a_comma_never_splits_an_id_in_a_batch():
    async def question(network):
        with pytest.raises(InputError, match="joins IDs with commas"):
            await look_up(network, "1,2")
        await look_up(network, "0")
        return await look_up(network, "1,2", "3")

    with service(STAR).mocked() as server:
        found = ask(server.source(), question)
    assert (found["1,2"], found["3"].in_degree) == (Account("1,2"), 1)
    assert [request.query["ids"] for request in server.log] == ["0", "3"]


def test_a_batch_of_the_longest_ids_is_split_to_fit_an_address():
    ids = [f"{at:é>{LONGEST_ID}}" for at in range(30)]
    with service([("0", each) for each in ids], random_endpoints=True).mocked() as server:
        found = ask(server.source(), lambda network: network.degrees(ids, Direction.IN))
    assert [account.in_degree for account in found] == [1] * 30


@pytest.mark.parametrize(
    "link", ["{url}/users/0", "//{host}/users/0", "http://{own}@{host}/", "http://user@{own}/"]
)
def test_a_link_to_another_origin_is_not_followed(link):
    with serve(STAR) as elsewhere, serve(STAR, paging="link") as server:
        hosts = {"host": elsewhere.url[7:], "own": server.url[7:], "url": elsewhere.url}
        header = {"Link": f'<{link.format(**hosts)}>; rel="next"'}
        server.intercept = lambda _: Response(200, {"data": ["1"]}, header)
        with pytest.raises(InputError, match="not at the origin of base_url"):
            ask(server.source(), page, virtual=False)
    assert (server.count(), elsewhere.log) == (1, [])


def test_a_stored_link_that_looks_like_a_host_stays_a_path():
    with serve(STAR) as elsewhere, serve(STAR, paging="link") as server:
        path = f"//{elsewhere.url[7:]}/users/0/following"
        ask(server.source(), lambda network: page(network, "0", path, 1), virtual=False)
    assert ([request.path for request in server.log], elsewhere.log) == ([path], [])


@pytest.mark.parametrize("listed", [ODD[-1], "1", 10**30, 1.5])
def test_vk_takes_only_numbers_from_a_reply(listed):
    with pytest.raises(vk_methods.MalformedResponse):
        vk_methods.FRIENDS.query(1, 0, None).read({"count": 1, "items": [listed]})


def test_vk_execute_holds_ids_as_data():
    for each in ODD:
        script = _script([vk_methods.look_up_query(Side.ACCOUNT, [each])])
        argument = script.removeprefix('return {"answers": [API.users.get(').removesuffix(")]};")
        assert json.loads(argument)["user_ids"] == each
    with service(STAR, **SERVICES["vk/execute"][0]).mocked() as server:
        with pytest.raises(InputError, match="not a VK ID"):
            ask(server.source(), lambda network: page(network, ODD[-1]))
        assert server.log == []
