import gzip
import json

import graphql
import pytest

from netcensus.adapters.contract import Account, Blocked, Cluster, Direction, Draw, Side, Status
from netcensus.adapters.services.github.queries import ListField, accounts_query, lists_query
from support.crawls import crawl, findings
from support.dialect_github import GithubDialect
from support.graphs import heavy_tailed_edges, shared_path
from support.server import Response, service
from support.server_clients import ask
from support.virtual_time import EPOCH, virtual_now

# Accounts 1 to 300 each follow three others, and 1 to 4 follow all.
EDGES = sorted(
    {(owner, (owner + step) % 300 + 1) for owner in range(1, 301) for step in range(3)}
    | {(owner, other) for owner in range(1, 5) for other in range(1, 301) if other != owner}
)
TOKEN = {"credentials": [{"env": "A"}]}


@pytest.fixture(autouse=True)
def _token(monkeypatch):
    monkeypatch.setenv("A", "first-token")


def github(edges=EDGES, first=(), **options):
    """`first` are the replies to the first GraphQL queries."""
    queue = list(first)

    def intercept(request):
        return request.endpoint == "graphql" and queue and queue.pop(0)

    return service(edges, GithubDialect, intercept=intercept, now=virtual_now, **options).mocked()


def queries(server):
    return [each for each in server.log if each.endpoint == "graphql"]


async def listed(network):
    index = network.capabilities.frames[Side.ACCOUNT].index
    starts = range(0, index.size, index.span)
    stretches = [Cluster(at, min(at + index.span, index.size)) for at in starts]
    return [each for ids in await network.clusters(Side.ACCOUNT, stretches) for each in ids]


async def profiles(network):
    return await network.degrees(await listed(network), Direction.IN)


async def everyones_lists(network):
    owners = await profiles(network)
    found = await network.lists(owners, Direction.OUT)
    return {owner.id: list(each.ids) for owner, each in zip(owners, found, strict=True)}


def test_every_query_is_valid_by_githubs_schema():
    text = gzip.decompress(shared_path("specs/github.graphql.gz").read_bytes()).decode()
    schema = graphql.build_schema(text, assume_valid=True)
    fields = [ListField('U_"1', way, 7, after) for way in Direction for after in (None, "Y3Vy\\")]
    for query in (accounts_query(["U_1"]), accounts_query(["U_1"] * 200), lists_query(fields)):
        assert graphql.validate(schema, graphql.parse(query)) == []


@pytest.mark.parametrize("sample", [None, {"id_range": [1, 600]}])
def test_a_stretch_is_listed_by_rest_and_looked_up_200_at_a_time(sample):
    with github(gaps=0.3, first_id=1) as server:
        found = ask(server.source(sample=sample, **TOKEN), profiles)
    assert server.dialect.organizations
    assert {account.id: account.in_degree for account in found} == server.graph.degrees()
    assert (len(queries(server)), server.count(endpoint="accounts")) == (2, 0)


def test_lists_share_queries_and_ask_for_no_more_than_they_hold():
    with github() as server:
        assert ask(server.source(**TOKEN), everyones_lists) == server.graph.lists["out"]
    texts = [json.loads(each.body)["query"] for each in queries(server)[2:]]
    asked = [sum(int(part.split(",")[0]) for part in text.split("first:")[1:]) for text in texts]
    assert sum(asked) == len(EDGES)
    assert len(asked) == 5 and max(asked) <= 500


def test_what_a_query_carries_does_not_depend_on_timing():
    sent = []
    for seed in (1, 2):
        with github(latency=0.3, seed=seed) as server:
            ask(server.source(**TOKEN), everyones_lists)
        sent.append(sorted(each.body for each in queries(server)))
    assert sent[0] == sent[1]


def test_seeds_are_looked_up_by_rest_and_their_lists_carry_counts():
    async def question(network):
        (found,) = await network.lists([Account("1")], Direction.OUT)
        return await network.degrees(found.ids, Direction.IN)

    with github() as server:
        found = ask(server.source(sample={"seeds": ["1"]}, **TOKEN), question)
    assert all(account.in_degree == server.graph.degrees()[account.id] for account in found)
    assert [each.endpoint for each in server.log] == ["accounts", *["graphql"] * 3]


def test_an_owner_whose_node_id_is_unknown_is_asked_for_it():
    owners = [Account("7", "n7", 1, 3), Account("999", "gone", 1, 3)]
    with github() as server:
        source = server.source(sample={"seeds": ["1"]}, **TOKEN)
        found = ask(source, lambda network: network.lists(owners, Direction.OUT))
    assert [(each.status, len(each.ids)) for each in found] == [(Status.OK, 3), (Status.ABSENT, 0)]


def test_random_draws_and_neighbours_work_without_a_listing():
    async def question(network):
        drawn = await network.random_vertices(Side.ACCOUNT, "test", 20)
        draws = [(account, Draw("test", at)) for at, account in enumerate(drawn)]
        return drawn, await network.random_neighbors(draws, Direction.IN)

    with github() as server:
        drawn, neighbors = ask(server.source(**TOKEN), question)
    lists = server.graph.lists["in"]
    assert all(each.id in lists[owner.id] for owner, each in zip(drawn, neighbors, strict=True))
    assert 0 < server.count(endpoint="accounts") <= len({account.id for account in drawn})
    assert sum(b"pageInfo" in each.body for each in queries(server)) == 1


def test_node_ids_outlast_a_restart(tmp_path):
    with github() as server:
        ask(server.source(**TOKEN), listed, db=tmp_path / "crawl.db")
        server.log.clear()
        ask(server.source(**TOKEN), profiles, db=tmp_path / "crawl.db")
    assert [each.endpoint for each in server.log] == ["graphql"] * 2


@pytest.mark.parametrize("most_nodes", [150, 60])
def test_a_query_that_is_too_large_shrinks_and_stays_so(most_nodes, tmp_path):
    async def sizes(network):
        capabilities = network.capabilities
        entries = capabilities.lists[Direction.OUT].entries_per_request
        return capabilities.batch_sizes[Side.ACCOUNT], entries

    with github(most_nodes=most_nodes) as server:
        source, db = server.source(**TOKEN), tmp_path / "crawl.db"
        assert ask(source, everyones_lists, db=db) == server.graph.lists["out"]
        assert max(ask(source, sizes, db=db)) < 1.3 * most_nodes


@pytest.mark.parametrize("status", [502, 504])
def test_a_timeout_halves_the_query(status):
    with github(first=[Response(status, b"<html>")]) as server:
        assert all(ask(server.source(concurrency=1, **TOKEN), profiles))
    assert [each.body.count(b"U_") for each in queries(server)] == [200, 100, 100, 100]


def test_a_partial_reply_is_kept_and_what_failed_is_never_absent():
    with github(broken={"7"}) as server:
        found = {each.id: each for each in ask(server.source(**TOKEN), profiles)}
    assert found.pop("7") == Account("7")
    assert all(account.in_degree for account in found.values())
    assert sorted(each.body.count(b"U_") for each in queries(server)) == [1, 1, 1, 100, 200]


def test_one_broken_list_is_a_missing_value():
    async def question(network):
        owners = (await profiles(network))[4:10]
        server.dialect.broken = {"7"}
        return await network.lists(owners, Direction.OUT)

    with github() as server:
        found = ask(server.source(**TOKEN), question)
    assert [len(each.ids) for each in found] == [3, 3, 0, 3, 3, 3]
    assert found[2].status is Status.HIDDEN


def quota(remaining):
    return {"x-ratelimit-remaining": str(remaining), "x-ratelimit-reset": str(int(EPOCH) + 1800)}


@pytest.mark.parametrize(
    ("error", "remaining", "seconds"),
    [
        ({"type": "RATE_LIMITED", "message": "API rate limit exceeded"}, 0, 1800),
        ({"type": "RATE_LIMITED", "message": "API rate limit exceeded"}, 3, 1800),
        ({"type": "RATE_LIMITED", "message": "API rate limit exceeded"}, 4000, 60),
        ({"message": "You have exceeded a secondary rate limit"}, 3, 60),
    ],
)
def test_a_limit_inside_a_200_is_waited_out(error, remaining, seconds):
    with github(first=[Response(200, {"errors": [error]}, quota(remaining))]) as server:
        assert all(ask(server.source(concurrency=1, **TOKEN), profiles))
    refused, answered, _ = queries(server)
    assert answered.time - refused.time == pytest.approx(seconds, abs=5)


def test_the_last_points_are_not_overdrawn():
    def with_headers(request):
        if request.endpoint != "graphql":
            return None
        response = server.dialect.answer(request)
        response.headers.update(quota(3))
        return response

    with github(points=1) as server:
        server.intercept = with_headers
        ask(server.source(concurrency=1, **TOKEN), profiles)
    assert queries(server)[1].time >= EPOCH + 1800


def test_graphql_takes_under_60_seconds_a_minute():
    with github(latency=9, most_nodes=30) as server:
        ask({"adapter": "github", "base_url": server.url, **TOKEN}, profiles)
    times = [each.time for each in queries(server)]
    assert max(sum(start <= time < start + 51 for time in times) for start in times) * 9 < 60


def test_a_rejected_query_stops_the_crawl():
    rejected = Response(200, {"errors": [{"message": "Field 'x' doesn't exist"}]})
    with github(first=[rejected]) as server, pytest.raises(Blocked, match="rejects the query"):
        ask(server.source(**TOKEN), profiles)


@pytest.mark.parametrize(
    "keys", [{}, TOKEN | {"graphql": False}, TOKEN | {"endpoints": {"ids_after": {"about": 400}}}]
)
def test_rest_serves_jobs_without_a_token_or_with_endpoints_of_their_own(keys):
    with github() as server:
        ask(server.source(**keys), lambda n: n.lists([Account("7")], Direction.OUT))
    assert (server.count(endpoint="neighbors"), queries(server)) == (1, [])


def test_a_crawl_stays_with_the_api_that_it_began_on(tmp_path):
    def following(owner):
        return lambda network: network.lists([Account(owner)], Direction.OUT)

    for name, begun, then in (("rest", {}, TOKEN), ("graphql", TOKEN, TOKEN | {"graphql": False})):
        with github() as server:
            ask(server.source(**begun), following("7"), db=tmp_path / name)
            ask(server.source(**then), following("20"), db=tmp_path / name)
        assert server.count(endpoint="neighbors") == (2 if name == "rest" else 0)


def test_a_whole_crawl_finds_the_largest_accounts_and_replays(tmp_path):
    options = {"gaps": 0.3, "first_id": 1, "faults": 0.03}
    with github(heavy_tailed_edges(300, 3000), **options) as server:
        job = {"method": {"name": "census", "top": 3}, "seed": 1, "budget": {"requests": 300}}
        result = crawl(job | {"source": server.source(**TOKEN)}, db=tmp_path / "crawl.db").to_dict()
    degrees = sorted(server.graph.degrees().values(), reverse=True)
    assert [hub["degree"] for hub in result["top"]] == degrees[:3]
    replayed = crawl(job | {"source": {"adapter": "replay", "recording": tmp_path / "crawl.db"}})
    assert findings(replayed.to_dict()) == findings(result)
