"""Serves a `Network` on loopback as Bluesky, X, VK, GitHub and Mastodon do."""

import asyncio
import json
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, cached_property
from typing import Any
from urllib.parse import parse_qs, urlsplit

import numpy as np

from .network import Network

Json = dict[str, Any]
Reply = tuple[Any, ...]  # the status, the body, and perhaps the query of the next page

PROBLEMS = "https://api.x.com/2/problems/"
# Filling this in costs a fraction of what encoding each operation would.
PLC_OPERATION = (
    '{"type": "sequenced_op", "did": "%s", "cid": "bafy%d", "seq": %d, '
    '"createdAt": "2025-01-01T00:00:00.000Z", "operation": {"type": "plc_operation", '
    '"prev": %s, "sig": "x", "alsoKnownAs": ["at://u%d.test"], "rotationKeys": [], '
    '"verificationMethods": {}, "services": {"atproto_pds": '
    '{"type": "AtprotoPersonalDataServer", "endpoint": "%s"}}}}'
)


@cache
def _directory(network: Network) -> list[int]:
    n = network.shape.accounts
    rng, weights = np.random.default_rng(1), np.linspace(1, 3, n - 5)
    local = rng.choice(n - 5, network.shape.directory, replace=False, p=weights / weights.sum())
    return sorted(local.tolist(), key=network.id_of, reverse=True)


class Server:
    def __init__(self, network: Network, service: str, relay: int = 0) -> None:
        """Bluesky's frame is the PLC directory, or a `relay` with this percentage of accounts."""
        self.network, self.service, self.relay = network, service, relay
        self.requests: Counter[str] = Counter()
        self.records, self.points, self.url = 0, 0, ""

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        listener = await asyncio.start_server(self._connection, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{listener.sockets[0].getsockname()[1]}"
        try:
            yield
        finally:
            listener.close()

    def source(self) -> Json:
        """The job's `source` block. Any token will do."""
        token, unlimited = {"credentials": [{"env": "ANY_TOKEN"}]}, {"requests": 100_000, "per": 1}
        ranged = {"sample": {"id_range": [1, self.network.ids]}, **token}
        extra = {
            "bluesky": {"repos_url" if self.relay else "plc_url": self.url},
            "github": token,
            "mastodon": {},
            "twitter": ranged,
            "vk": ranged,
        }[self.service]
        return {"adapter": self.service, "base_url": self.url, "rate": unlimited, **extra}

    def name(self, account: int) -> str:
        return self._name(self.network.id_of(int(account)))

    def _name(self, number: int) -> str:
        return f"did:plc:{number:024}" if self.service == "bluesky" else str(number)

    async def _connection(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            while True:
                first, *lines = (await reader.readuntil(b"\r\n\r\n")).decode().strip().split("\r\n")
                length = dict(line.lower().split(": ", 1) for line in lines).get(
                    "content-length", 0
                )
                sent, url = await reader.readexactly(int(length)), urlsplit(first.split()[1])
                query = (
                    json.loads(sent) if sent[:1] == b"{" else parse_qs(sent.decode() or url.query)
                )
                status, body, *link = getattr(self, self.service)(
                    url.path.strip("/").split("/"), query
                )
                kind, data = (
                    ("jsonlines", body.encode())
                    if isinstance(body, str)
                    else ("json", json.dumps(body).encode())
                )
                link = "".join(
                    f'link: <{self.url}{url.path}?{each}>; rel="next"\r\n' for each in link if each
                )
                writer.write(
                    f"HTTP/1.1 {status} -\r\ncontent-type: application/{kind}\r\n{link}"
                    f"content-length: {len(data)}\r\n\r\n".encode()
                    + data
                )
        except (asyncio.IncompleteReadError, ConnectionError, asyncio.CancelledError):
            pass
        finally:
            writer.close()

    def account(self, text: str) -> int | None:
        digits = text.removeprefix("did:plc:").removeprefix("u").removesuffix(".test")
        return self.network.account_of(int(digits)) if digits.isdigit() else None

    def _after(self, number: int, count: int) -> tuple[list[int], int]:
        found = []
        while len(found) < count and number < self.network.ids:
            number += 1
            if self.is_listed(account := self.network.account_of(number)):
                found.append(account)
        return found, number

    def is_listed(self, account: int | None) -> bool:
        return account is not None and (not self.relay or account * 37 % 100 < self.relay)

    def page(self, account: int, following: bool, start: int, size: int) -> tuple[list[int], bool]:
        if following:
            whole = self.network.list_of(account)
            page, total = whole[start : start + size], len(whole)
        else:
            page, total = self.network.followers_page(account, start, size)
        return page.tolist(), start + size < total

    def counts(self, account: int, *names: str) -> Json:
        return dict(zip(names, self.network.profile(account), strict=True))

    def _plc_operation(self, seq: int) -> str | None:
        """Of five numbers, two create a DID, one updates one, and two are unused. Spam follows."""
        ids, (group, place) = self.network.ids, divmod(seq - 1, 5)
        spam = group >= ids // 2
        if place > 2 and not spam:
            return None
        number = (
            ids + seq
            if spam
            else 2 * group + 1 + place
            if place < 2
            else 1 + int(2 * group * (group * 0.618 % 1) ** 4)
        )
        host = "https://spam.invalid" if spam else "https://pds.test"
        previous = "null" if spam or place < 2 else '"bafy"'
        return PLC_OPERATION % (self._name(number), seq, seq, previous, number, host)

    def bluesky(self, path: list[str], query: Json) -> Reply:
        def brief(account: int) -> Json:
            number = self.network.id_of(account)
            return {"did": self._name(number), "handle": f"u{number}.test"}

        method = path[-1].split(".")[-1]
        self.requests[method] += 1
        if method == "export":
            seq, found = int(query["after"][0]), []
            count = min(1000, int(query.get("count", [1000])[0]))
            while len(found) < count and seq < 3 * self.network.ids:
                seq += 1
                if operation := self._plc_operation(seq):
                    found.append(operation)
            return 200, "\n".join(found)
        start, limit = int(query.get("cursor", [0])[0]), int(query.get("limit", [50])[0])
        if method == "listRepos":
            found, row = self._after(start, min(limit, 1000))
            repos = [
                {"did": self.name(a), "head": "bafy", "rev": "3l", "active": True} for a in found
            ]
            return 200, {
                "repos": repos,
                **({"cursor": str(row)} if len(found) == limit > 1 else {}),
            }
        if method == "getRepoStatus":
            if not self.is_listed(self.account(query["did"][0])):
                return 404, {"error": "RepoNotFound", "message": "account not found"}
            return 200, {"did": query["did"][0], "active": True, "rev": "3l"}
        if method == "getProfiles" and len(query["actors"]) <= 25:
            found = [a for a in map(self.account, query["actors"]) if a is not None]
            return 200, {
                "profiles": [
                    brief(a)
                    | self.counts(a, "followersCount", "followsCount", "postsCount", "createdAt")
                    for a in found
                ]
            }
        if method not in ("getFollows", "getFollowers") or limit > 100:
            return 400, {"error": "InvalidRequest", "message": "not served here"}
        if (account := self.account(query["actor"][0])) is None:
            return 400, {"error": "InvalidRequest", "message": "Actor not found"}
        page, more = self.page(account, method == "getFollows", start, limit)
        return 200, {
            "subject": brief(account),
            method[3:].lower(): [*map(brief, page)],
            **({"cursor": str(start + limit)} if more else {}),
        }

    def twitter(self, path: list[str], query: Json) -> Reply:
        def user(account: int) -> Json:
            self.records += 1
            metrics = self.counts(
                account, "followers_count", "following_count", "tweet_count", "created_at"
            )
            return {
                "id": self.name(account),
                "name": "n",
                "username": f"u{self.name(account)}",
                "protected": self.network.is_hidden(account),
                "created_at": metrics.pop("created_at"),
                "public_metrics": metrics,
            }

        def problem(kind: str, number: str) -> Json:
            return {
                "title": kind,
                "type": PROBLEMS + kind,
                "resource_id": number,
                "value": number,
                "resource_type": "user",
                "parameter": "ids",
                "detail": kind,
            }

        self.requests[path[-1]] += 1
        if path == ["2", "users"]:
            found = {number: self.account(number) for number in query["ids"][0].split(",")[:100]}
            body = {
                "data": [user(a) for a in found.values() if a is not None],
                "errors": [problem("resource-not-found", n) for n, a in found.items() if a is None],
            }
            return 200, {key: value for key, value in body.items() if value}
        account = self.account(path[2])
        if account is None or self.network.is_hidden(account):
            return 200, {
                "errors": [
                    problem(
                        "resource-not-found" if account is None else "not-authorized-for-resource",
                        path[2],
                    )
                ]
            }
        start, size = (
            int(query.get("pagination_token", ["T0"])[0][1:]),
            int(query.get("max_results", [100])[0]),
        )
        page, more = self.page(account, path[3] == "following", start, min(size, 1000))
        meta = {
            "result_count": len(page),
            **({"next_token": f"T{start + size:015}"} if more else {}),
        }
        return 200, {"meta": meta, **({"data": [*map(user, page)]} if page else {})}

    def vk(self, path: list[str], query: Json) -> Reply:
        """`relation: followers`. Only an account's own list tells how long that list is."""

        def user(account: int) -> Json:
            closed = self.network.is_hidden(account)
            return {
                "id": int(self.name(account)),
                "first_name": "n",
                "last_name": "n",
                "is_closed": closed,
                "can_access_closed": not closed,
                "followers_count": self.network.followers_count(account),
            }

        def error(code: int) -> Reply:
            return 200, {
                "error": {"error_code": code, "error_msg": "refused", "request_params": []}
            }

        self.requests[method := path[-1]] += 1
        if method == "users.get":
            found = map(self.account, query["user_ids"][0].split(",")[:1000])
            return 200, {"response": [user(a) for a in found if a is not None]}
        if method not in ("users.getSubscriptions", "users.getFollowers"):
            return error(3)
        if (account := self.account(query["user_id"][0])) is None or self.network.is_hidden(
            account
        ):
            return error(18 if account is None else 30)
        if method == "users.getSubscriptions":
            whole = self.network.list_of(account)
            users = {"count": len(whole), "items": [int(self.name(a)) for a in whole[:10_000]]}
            return 200, {"response": {"users": users, "groups": {"count": 0, "items": []}}}
        start, size = int(query.get("offset", [0])[0]), min(1000, int(query.get("count", [100])[0]))
        page, total = self.network.followers_page(account, start, size)
        return 200, {
            "response": {
                "count": total,
                "items": [
                    user(a) if "fields" in query else int(self.name(a)) for a in page.tolist()
                ],
            }
        }

    def github(self, path: list[str], query: Json) -> Reply:
        def brief(account: int) -> Json:
            number = self.name(account)
            return {
                "id": int(number),
                "node_id": f"U_{int(number) * 7919:x}",
                "login": f"u{number}",
                "type": "User",
            }

        self.requests[path[0] if len(path) < 3 else path[2]] += 1
        if path == ["graphql"]:
            from .github_graphql import answer  # only GitHub needs graphql-core

            return 200, answer(self, query)
        size = min(100, int(query.get("per_page", [30])[0]))
        if path == ["users"]:
            found, last = self._after(int(query.get("since", [0])[0]), size)
            return 200, [*map(brief, found)], len(found) == size and f"per_page={size}&since={last}"
        account = self.account(path[1]) if len(path) > 1 else None
        if account is None:
            return 404, {"message": "Not Found"}
        if len(path) == 2:
            return 200, brief(account) | self.counts(
                account, "followers", "following", "public_repos", "created_at"
            )
        number = int(query.get("page", [1])[0])
        page, more = self.page(account, path[2] == "following", (number - 1) * size, size)
        return 200, [*map(brief, page)], more and f"per_page={size}&page={number + 1}"

    @property
    def directory(self) -> list[int]:
        """One server's accounts, newest first: more followed than the rest, but not the largest."""
        return _directory(self.network)

    @cached_property
    def _local(self) -> set[int]:
        return set(self.directory)

    def mastodon(self, path: list[str], query: Json) -> Reply:
        def profile(account: int) -> Json:
            name, local = f"u{self.name(account)}", account in self._local
            return {
                "id": self.name(account),
                "username": name,
                "acct": name if local else f"{name}@other.test",
                "discoverable": local,
                "hide_collections": self.network.is_hidden(account),
                "bot": False,
                **self.counts(
                    account, "followers_count", "following_count", "statuses_count", "created_at"
                ),
            }

        self.requests[path[-1]] += 1
        size = min(80, int(query.get("limit", [40])[0]))
        if path[-1] == "instance":
            return 200, {"stats": {"user_count": 3 * len(self.directory)}}
        if path[-1] == "directory":
            start = int(query.get("offset", [0])[0])
            return 200, [*map(profile, self.directory[start : start + size])]
        if path[-1] == "accounts":
            return 200, [profile(a) for a in map(self.account, query["id[]"][:40]) if a is not None]
        if (account := self.account(path[3])) is None:
            return 404, {"error": "Record not found"}
        if self.network.is_hidden(account):
            return 200, []
        start = int(query.get("max_id", [0])[0])
        page, more = self.page(account, path[4] == "following", start, size)
        return 200, [*map(profile, page)], more and f"limit={size}&max_id={start + size}"
