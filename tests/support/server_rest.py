"""A plain JSON API for the `rest` adapter, in each of the four paging styles."""

from dataclasses import dataclass
from urllib.parse import urlencode

from support.server_graph import ServedGraph
from support.server_service import Dialect, Response

_LISTS = {"following": ("neighbors", "out"), "followers": ("followers", "in")}
_DRAWS = {"random": ("random_neighbor", "out"), "random-follower": ("random_follower", "in")}
_RANDOM = {"user": "random_vertex", "group": "random_group", "edge": "random_edge"}
_PAGING = {
    "cursor": {"param": "cursor", "next": "meta.next"},
    "offset": {"param": "offset"},
    "page": {"param": "page", "first": 1},
    "link": {},
}


@dataclass
class RestDialect(Dialect):
    graph: ServedGraph
    paging: str = "cursor"
    page_size: int = 200  # larger requests are cut to this
    batch_size: int = 100  # with 1, accounts are looked up at /users/{id}
    totals: bool = False
    pages_carry_degrees: bool = False
    random_endpoints: bool = False  # whether `source` describes them; they are always served
    integer_ids: bool = False

    def endpoint(self, request):
        match request.segments:
            case ["users" | "groups" as side] | ["users" | "groups" as side, _]:
                return "accounts" if side == "users" else "groups"
            case ["users" | "groups", _, what] if what in _LISTS | _DRAWS:
                return (_LISTS | _DRAWS)[what][0]
            case ["random", what]:
                return _RANDOM.get(what)
        return None

    def answer(self, request):
        if request.endpoint is None:
            return Response(404, {"error": "no such route"})
        match request.segments:
            case ["random", "edge"]:
                ends = request.chance.choice(self.graph.edges)
                if self.graph.kind == "undirected":
                    ends = request.chance.sample(ends, 2)
                return Response(200, {"from": self._id(ends[0]), "to": self._id(ends[1])})
            case ["random", side]:
                owners = self.graph.accounts if side == "user" else self.graph.groups
                return Response(200, {"id": self._id(request.chance.choice(owners))})
            case [side]:
                ids = request.query.get("ids", "").split(",")
                if len(ids) > self.batch_size:
                    return Response(400, {"error": "too many ids"})
                profiles = (self._profile(each, side == "groups") for each in reversed(ids))
                return Response(200, {"data": [profile for profile in profiles if profile]})
            case [side, owner]:
                profile = self._profile(owner, side == "groups")
                return Response(200, profile) if profile else Response(404, {"error": "not found"})
        return self._from_list(request, *request.segments[1:])

    def _id(self, account):
        return int(account) if self.integer_ids else account

    def _profile(self, owner, is_group):
        lists, counts = self.graph.lists, {}
        if owner not in lists["in" if is_group else "out"]:
            return None
        if not is_group:
            counts["following"] = len(lists["out"][owner])
        if is_group or self.graph.kind == "directed":
            counts["followers"] = len(lists["in"][owner])
        private = self.graph.hides(owner, "in" if is_group else "out")
        return {"id": self._id(owner), "name": f"n{owner}", "counts": counts, "private": private}

    def _from_list(self, request, owner, what):
        direction = (_LISTS | _DRAWS)[what][1]
        listed = self.graph.lists[direction].get(owner)
        if listed is None:
            return Response(404, {"error": "not found"})
        if self.graph.hides(owner, direction):
            return Response(403, {"error": "private"})
        if what in _DRAWS:
            return Response(
                200, {"id": self._id(request.chance.choice(listed)) if listed else None}
            )
        return self._page(request, listed, self.graph.kind == "bipartite" and direction == "out")

    def _page(self, request, listed, of_groups):
        query = request.query
        size = min(int(query.get("limit", self.page_size)), self.page_size)
        if self.paging == "page":
            start = (int(query.get("page", 1)) - 1) * size
        elif self.paging == "offset":
            start = int(query.get("offset", 0))
        else:
            start = int(query.get("cursor", "0").split()[0])
        # Without a cursor or a total, nobody could tell an empty page from the end.
        glitch = request.fault == "empty" and (self.totals or self.paging in ("cursor", "link"))
        ids = [] if glitch else listed[start : start + size]
        end = start + len(ids)
        # It needs quoting, and differs after an empty page.
        cursor = f"{end} &=/+{len(query.get('cursor', '')) * '.' if glitch else ''}"
        items = [
            self._profile(each, of_groups) if self.pages_carry_degrees else self._id(each)
            for each in ids
        ]
        meta, headers = {"total": len(listed)} if self.totals else {}, {}
        if self.paging == "cursor":
            meta["next"] = cursor if end < len(listed) else None
        if self.paging == "link" and end < len(listed):
            target = f"{request.path}?{urlencode(query | {'cursor': cursor})}"
            headers["Link"] = f'<http://{request.headers["host"]}{target}>; rel="next"'
        return Response(200, {"data": items, "meta": meta}, headers)

    def source(self, url):
        kind = self.graph.kind
        bipartite = kind == "bipartite"
        source = {"adapter": "rest", "base_url": url, "kind": kind}
        owners = "groups" if bipartite else "users"
        endpoints = {
            "accounts": self._look_up_keys("users"),
            "neighbors": self._list_keys("/users/{id}/following", of_groups=bipartite),
        }
        if kind != "undirected":
            endpoints["followers"] = self._list_keys(f"/{owners}/{{id}}/followers", False)
        if bipartite:
            endpoints["groups"] = self._look_up_keys("groups")
        if self.random_endpoints:
            endpoints["random_vertex"] = {"path": "/random/user", "id": "id"}
            endpoints["random_neighbor"] = {"path": "/users/{id}/random", "id": "id"}
            endpoints["random_edge"] = {"path": "/random/edge", "source": "from", "target": "to"}
            if kind != "undirected":
                endpoints["random_follower"] = {"path": f"/{owners}/{{id}}/random-follower"}
            source["population"] = len(self.graph.accounts)
        else:
            source["sample"] = {"id_range": self.graph.id_range()}
        if bipartite:
            source["group_sample"] = {"id_range": self.graph.id_range(groups=True)}
        return source | {"endpoints": endpoints}

    def _account_keys(self, of_groups):
        keys = {"id": "id", "name": "name", "hidden": "private"}
        if not of_groups:
            keys["out_degree"] = "counts.following"
        if of_groups or self.graph.kind == "directed":
            keys["in_degree"] = "counts.followers"
        return keys

    def _look_up_keys(self, side):
        keys = self._account_keys(side == "groups")
        if self.batch_size == 1:
            return keys | {"path": f"/{side}/{{id}}", "items": "@"}
        batch = {"query": {"ids": "{ids}"}, "batch_size": self.batch_size, "items": "data"}
        return keys | batch | {"path": f"/{side}"}

    def _list_keys(self, path, of_groups):
        paging = {"style": self.paging, "size_param": "limit", "size": self.page_size}
        keys = {"path": path, "items": "data", "paging": paging | _PAGING[self.paging]}
        keys |= self._account_keys(of_groups) if self.pages_carry_degrees else {"id": "@"}
        return keys | ({"total": "meta.total"} if self.totals else {})
