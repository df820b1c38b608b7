"""Whole crawls of the test server's VK, and their conformance to VK's schema."""

import pytest
from jsonschema import ValidationError

import netcensus
from netcensus.adapters.contract import Account, Direction, Draw
from support.crawls import crawl_virtually
from support.dialect_vk import RELATIONS, VkDialect
from support.graphs import heavy_tailed_edges, real_graph
from support.server import serve, service
from support.server_clients import ask
from support.vk_schema import VkSchema

METHODS = {
    "directed": {"users.get", "users.getSubscriptions", "users.getFollowers"},
    "undirected": {"users.get", "friends.get"},
    "bipartite": {"users.get", "groups.get", "groups.getById", "groups.getMembers"},
}


@pytest.mark.parametrize("execute", [False, True])
@pytest.mark.parametrize("kind", RELATIONS)
def test_requests_and_replies_fit_the_schema(kind, execute):
    schema, exchanges = VkSchema(), []
    options = {"gaps": 0.3, "private": 0.3, "first_id": 1, "faults": 0.1, "fault_kinds": ["empty"]}
    server = service(heavy_tailed_edges(30, 200, kind), VkDialect, kind=kind, **options)
    answer = server.dialect.answer

    def recorded(request):
        exchanges.append((request, response := answer(request)))
        return response

    async def everything(network):
        for direction in sorted(network.capabilities.lists):
            await network.lists([Account(str(key)) for key in range(1, 45)], direction)

    server.dialect.answer = recorded
    with server.mocked():
        ask(server.source(execute=execute), everything)
    assert {method for method, _ in server.dialect.calls} == METHODS[kind]
    assert len(exchanges) == server.count()
    for request, response in exchanges:
        schema.check(request, response.body)


@pytest.mark.parametrize(
    "params", [{"count": "1001"}, {"user_id": "0"}, {"fields": "size"}, {"cursor": "1"}]
)
def test_the_checker_rejects_a_bad_request(params):
    with pytest.raises(ValidationError):
        VkSchema().check_call("groups.get", params)


@pytest.mark.parametrize("response", [{"items": []}, {"count": 1, "items": [{"id": "1"}]}])
def test_the_checker_rejects_a_bad_reply(response):
    with pytest.raises(ValidationError):
        VkSchema().check_response("groups.get", {"extended": "1"}, {"response": response})


def test_a_random_member_of_a_large_group_is_one_request():
    edges = [(user, 1) for user in range(1, 20_001)]
    draws = [(Account("1", in_degree=20_000), Draw("test", 0))]
    with service(edges, VkDialect, kind="bipartite").mocked() as server:
        (member,) = ask(server.source(), lambda n: n.random_neighbors(draws, Direction.IN))
        (request,) = server.log
        assert 0 < int(member.id) - int(request.query["offset"]) <= 1000


@pytest.mark.parametrize("kind", RELATIONS)
def test_saddles_finds_the_same_with_scripts_for_fewer_requests(kind):
    edges = heavy_tailed_edges(300, 2000, kind)
    method = {"name": "saddles", "vertex_samples": 100, "edge_samples": 100}
    options = {"gaps": 0.3, "private": 0.2, "first_id": 1, "latency": 0.01}
    with service(edges, VkDialect, kind=kind, **options).mocked() as server:
        plain, scripted = (
            crawl_virtually({"source": server.source(execute=on), "method": method, "seed": 1})
            for on in (False, True)
        )
    assert plain.ccdh
    assert (plain.ccdh, plain.top) == (scripted.ccdh, scripted.top)
    assert scripted.spent.requests < plain.spent.requests / 3


@pytest.mark.thorough
def test_two_stage_finds_the_largest_youtube_groups():
    options = {"gaps": 0.3, "private": 0.2, "faults": 0.05, "first_id": 1}
    graph = real_graph("youtube-groupmemberships")
    with serve(graph, VkDialect, kind="bipartite", **options) as server:
        job = {
            "source": server.source(),
            "method": {"name": "two-stage", "lists": 700, "lookups": 300},
            "budget": {"requests": 2000},
        }
        result = netcensus.run(job, seed=0)
    assert result.spent.requests == server.count()
    sizes = server.graph.degrees("in")
    assert all(hub.degree == sizes[hub.id] for hub in result.top)
    largest = sorted(sizes, key=sizes.get, reverse=True)[:100]
    assert len({hub.id for hub in result.top} & set(largest)) >= 72
