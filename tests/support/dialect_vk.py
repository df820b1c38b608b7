"""VK's API, version 5.199, for the test server."""

import json
import re
from urllib.parse import parse_qsl

from support.server_service import Dialect, Response

RELATIONS = {"directed": "followers", "undirected": "friends", "bipartite": "groups"}
HTML = {"Content-Type": "text/html"}
_SCRIPT = re.compile(r'return \{"(\w+)": ?\[(.*)\]\};')
_CALL = re.compile(r"API\.([\w.]+)\((\{[^{}]*\})\)")


class VkError(Exception):
    def __init__(self, code, subcode=None):
        self.body = {"error_code": code, "error_msg": f"Error {code}"}
        self.body |= {"error_subcode": subcode} if subcode else {}


def params_of(request):
    return request.query | dict(parse_qsl(request.body.decode()))


def script_calls(code):
    """The key that a script returns, and its calls. It must hold nothing else."""
    script = _SCRIPT.fullmatch(code)
    if not script or _CALL.sub("", script[2]).strip(", "):
        raise VkError(12)
    calls = [
        (method, {name: str(value) for name, value in json.loads(params).items()})
        for method, params in _CALL.findall(script[2])
    ]
    return script[1], calls


def error_reply(request, code, subcode=None):
    echoed = params_of(request) | {"access_token": request.token or ""}
    echo = [{"key": key, "value": value} for key, value in echoed.items()]
    return Response(200, {"error": VkError(code, subcode).body | {"request_params": echo}})


class VkDialect(Dialect):
    """Dead IDs are deactivated if even, and else unknown. A private account is a closed profile
    if its ID is even, and else an open one that hides its lists.

    `page_size` cuts pages short. `most_calls` is the longest script whose reply is not too large.
    `fail(method, params)` may give an error code for any call, inside a script or not.
    """

    def __init__(self, graph, execute=False, page_size=5000, most_calls=25, fail=None):
        super().__init__(graph)
        self.execute, self.page_size, self.most_calls = execute, page_size, most_calls
        self.fail, self.relation = fail, RELATIONS[graph.kind]
        self.calls = []  # each method and its parameters, those inside scripts included

    def endpoint(self, request):
        return request.path.removeprefix("/method/")

    def source(self, url):
        source = {
            "adapter": "vk",
            "base_url": url,
            "relation": self.relation,
            "execute": self.execute,
            "sample": {"id_range": self.graph.id_range()},
            "rate": {"requests": 100_000, "per": 1},
        }
        if self.relation == "groups":
            source["group_sample"] = {"id_range": self.graph.id_range(groups=True)}
        return source

    def unauthorized(self, request):
        return error_reply(request, 5)

    def throttled(self, request):
        return error_reply(request, 6)

    def rate_headers(self, limit, remaining, reset, now):
        return {}

    def answer(self, request):
        if len(request.target) > 2048:
            return Response(414, b"<html>414 Request-URI Too Large</html>", dict(HTML))
        params, empty = params_of(request), request.fault == "empty"
        try:
            if params.get("v") != "5.199":
                raise VkError(8)
            if request.endpoint == "execute":
                return Response(200, self._run(params.get("code", ""), empty))
            return Response(200, {"response": self._call(request.endpoint, params, empty)})
        except VkError as error:
            return error_reply(request, error.body["error_code"], error.body.get("error_subcode"))

    def _run(self, code, empty):
        key, calls = script_calls(code)
        if len(calls) > self.most_calls:
            raise VkError(13)
        answers, errors = [], []
        for method, params in calls:
            try:
                answers.append(self._call(method, params, empty))
            except VkError as error:
                answers.append(False)
                errors.append({"method": method} | error.body)
        return {"response": {key: answers}} | ({"execute_errors": errors} if errors else {})

    def _call(self, method, params, empty):
        self.calls.append((method, params))
        if code := self.fail and self.fail(method, params):
            raise VkError(*code) if isinstance(code, tuple) else VkError(code)
        fields = params.get("fields", "").split(",")
        if method == "users.get":
            return self._profiles(params["user_ids"], 1000, self._user, fields)
        if method == "groups.getById":
            groups = self._profiles(params["group_ids"], 500, self._group, fields)
            return {"groups": groups, "profiles": []}
        if method == "users.getSubscriptions":  # it pages only when extended
            users = self._users_list(params, "followers", "out", 30)
            return {
                "users": {"count": len(users), "items": [] if empty else users},
                "groups": {"count": 1, "items": [1]},
            }
        if method == "users.getFollowers":
            listed, usual, most = self._users_list(params, "followers", "in", 30), 100, 1000
        elif method == "friends.get":
            listed, usual, most = self._users_list(params, "friends", "out", 15), 5000, 5000
        elif method == "groups.get":
            listed, usual, most = self._users_list(params, "groups", "out", 260), 1000, 1000
        elif method == "groups.getMembers":
            if params["group_id"] not in self.graph.lists["in"]:
                raise VkError(125)
            listed = sorted(map(int, self.graph.lists["in"][params["group_id"]]))
            usual = most = 1000
        else:
            raise VkError(3)
        offset, count = int(params.get("offset", 0)), int(params.get("count", usual))
        if count > most:
            raise VkError(100)
        items = [] if empty else listed[offset : offset + min(count, self.page_size)]
        if method == "groups.get" and params.get("extended") == "1":
            items = [self._group(str(group), fields) for group in items]
        return {"count": len(listed), "items": items}

    def _profiles(self, ids, most, describe, fields):
        if len(ids := ids.split(",")) > most:
            raise VkError(100)
        return list(filter(None, (describe(each, fields) for each in ids)))

    def _users_list(self, params, relation, direction, denial):
        user = params["user_id"]
        if user not in self.graph.lists["out"]:
            raise VkError(113 if int(user) % 2 else 18)
        if user in self.graph.private:
            raise VkError(denial if int(user) % 2 else 30)
        listed = self.graph.lists[direction][user] if relation == self.relation else []
        return sorted(map(int, listed))

    def _user(self, user, fields):
        if user not in self.graph.lists["out"]:
            return _dead(user, first_name="DELETED", last_name="")
        closed = user in self.graph.private and int(user) % 2 == 0
        profile = {"id": int(user), "first_name": "User", "last_name": user}
        profile |= {"is_closed": closed, "can_access_closed": not closed}
        if "followers_count" in fields:
            followers = self.graph.lists["in"][user] if self.relation == "followers" else []
            profile["followers_count"] = len(followers)
        more = {
            "last_seen": {"time": 1700000000},
            "city": {"id": 2, "title": "Тверь"},
            "verified": 0,
        }
        return profile | {field: more[field] for field in fields if field in more}

    def _group(self, group, fields):
        if self.relation != "groups" or group not in self.graph.lists["in"]:
            return _dead(group, name="DELETED")
        profile = {"id": int(group), "name": f"Group {group}", "is_closed": 0, "type": "group"}
        if "members_count" in fields:
            profile["members_count"] = len(self.graph.lists["in"][group])
        return profile


def _dead(key, **names):
    return None if int(key) % 2 else {"id": int(key), "deactivated": "deleted", **names}


_AWKWARD = {"dialect": VkDialect, "gaps": 0.3, "first_id": 2**60}
CONTRACT_CASES = {
    "vk/followers": (_AWKWARD | {"faults": 0.03}, ["directed"]),
    "vk/friends": (_AWKWARD | {"page_size": 4}, ["undirected"]),
    "vk/groups": (_AWKWARD | {"page_size": 4, "faults": 0.03}, ["bipartite"]),
    "vk/execute": (_AWKWARD | {"execute": True, "most_calls": 6}, list(RELATIONS)),
}
