from pathlib import Path

from netcensus.adapters.contract import Account, Direction, Status
from support.server import Limit, Response, service
from support.server_clients import ask
from support.server_service import Dialect
from support.virtual_time import virtual_now

PROFILE = Path(__file__).parents[3] / "examples" / "twitter-v1.yaml"
PAGE = 3


class V1Dialect(Dialect):
    def endpoint(self, request):
        return request.segments[1]

    def answer(self, request):
        lists, query = self.graph.lists, request.query
        if request.path == "/1.1/users/lookup.json":
            users = [
                {"id_str": each, "screen_name": f"n{each}", "protected": each in self.graph.private}
                | {"followers_count": len(lists["in"][each])}
                | {"friends_count": len(lists["out"][each])}
                for each in reversed(query["user_id"].split(","))
                if each in lists["out"]
            ]
            return Response(200, users) if users else Response(404, {"errors": [{"code": 17}]})
        direction = {"/1.1/friends/ids.json": "out", "/1.1/followers/ids.json": "in"}[request.path]
        if query["user_id"] in self.graph.private:
            return Response(401, {"error": "Not authorized."})
        assert (query["count"], query["stringify_ids"]) == ("5000", "true")
        assert query["cursor"] != "0"
        listed, start = lists[direction][query["user_id"]], max(0, int(query["cursor"]))
        cursor = start + PAGE if start + PAGE < len(listed) else 0
        page = {"ids": listed[start : start + PAGE], "next_cursor_str": str(cursor)}
        return Response(200, page | {"next_cursor": cursor})

    def source(self, url):
        keys = {"base_url": f"{url}/1.1", "sample": {"id_range": self.graph.id_range()}}
        return {"adapter": "rest", "profile": PROFILE, **keys}


def test_lists_are_whole_or_hidden_within_15_requests_a_window():
    edges = [(0, leaf) for leaf in range(1, 20)] + [(leaf, 1) for leaf in range(2, 20)]
    options = {"first_id": 2**60, "private": 0.2, "limit": Limit(15, 900, None), "now": virtual_now}
    with service(edges, V1Dialect, **options).mocked() as server:
        graph = server.graph
        for direction in Direction:
            owners = list(map(Account, graph.accounts))
            found = ask(server.source(), lambda n: n.lists(owners, direction))  # noqa: B023
            assert [None if each.status is Status.HIDDEN else list(each.ids) for each in found] == [
                None if owner in graph.private else graph.lists[direction][owner]
                for owner in graph.accounts
            ]
    assert server.count(status=429) == 0


def test_look_ups_have_a_rate_of_their_own_and_leave_out_the_missing():
    with service([(0, 1)], V1Dialect, now=virtual_now).mocked() as server:
        ids = list(map(str, range(1700)))
        found = ask(server.source(), lambda network: network.degrees(ids, Direction.IN))
    assert found == [Account("0", "n0", 0, 1), Account("1", "n1", 1, 0), *[None] * 1698]
    assert 17 <= server.count() <= 17 + 3  # so many dead IDs in a row are checked
    assert server.log[-1].time - server.log[0].time < 900
