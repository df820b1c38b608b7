"""Counts and lists through GraphQL: many accounts, or pages of many lists, for one request."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import httpx

from ...base import PageRequest
from ...contract import Account, Notes, Page, PageKey, Paging, Side, Subject, Unanswerable
from ...rest.rules import Rule
from ...web.adapter import HttpAdapter
from ...web.messages import Call, Reply
from ...web.verdict import Action, Verdict
from .node_ids import NodeIds
from .queries import IDS_PER_FIELD, ListField, accounts_query, alias, lists_query
from .query_size import QuerySize
from .replies import GraphqlData, Unreadable, judge_query

T = TypeVar("T")

ENDPOINT = "graphql"
_PAGE_SIZE = 100
_ENTRIES_PER_LIST = 5  # a query of many tiny lists must shrink along with one of few long ones


class GraphqlApi:
    node_ids: NodeIds  # once it is open

    def __init__(self, adapter: HttpAdapter, rules: Sequence[Rule]) -> None:
        self._adapter, self._rules = adapter, rules
        base = adapter.http.base_url
        # GitHub Enterprise Server has REST at /api/v3, and GraphQL at /api/graphql.
        self._url = httpx.URL(f"{base.removesuffix('/v3')}/{ENDPOINT}")
        self._accounts, self._entries = QuerySize("accounts", 200), QuerySize("entries", 500)
        self._dearest = 0  # the most points that a query has cost

    def open(self, notes: Notes) -> None:
        self.node_ids = NodeIds(notes)
        self._accounts.open(notes)
        self._entries.open(notes)

    @property
    def batch_size(self) -> int:
        return self._accounts.limit

    @property
    def paging(self) -> Paging:
        entries = self._entries.limit
        return Paging(
            min(_PAGE_SIZE, entries),
            carries_degrees=True,
            needs_profile=True,
            lists_per_request=entries // _ENTRIES_PER_LIST,
            entries_per_request=entries,
        )

    async def accounts(self, node_ids: dict[str, str]) -> dict[str, Account | None]:
        """By account ID. Those for which the reply failed are left out."""

        def read(data: GraphqlData) -> tuple[dict[str, Account | None], int]:
            found: dict[str, Account | None] = {}
            for number, key in enumerate(node_ids):
                field, place = divmod(number, IDS_PER_FIELD)
                with suppress(Unreadable):
                    user = data.user(alias(field), place)
                    if user is None or user.account.id == key:
                        found[key] = user and user.account
            return found, sum(account is not None for account in found.values())

        size, query = len(node_ids), accounts_query(list(node_ids.values()))
        about = Subject(Side.ACCOUNT, list(node_ids))
        return await self._ask(query, about, size, size, self._accounts, read)

    async def pages(self, requests: Sequence[tuple[PageRequest, str]]) -> dict[PageKey, Page]:
        """Each request comes with its owner's node ID. Pages that failed are left out."""

        def read(data: GraphqlData) -> tuple[dict[PageKey, Page], int]:
            found: dict[PageKey, Page] = {}
            for number, (request, _) in enumerate(requests):
                with suppress(Unreadable):
                    found[request.key], users = data.page(alias(number), bool(request.cursor))
                    for node_id, account in users:
                        self.node_ids.put(account.id, node_id)
            return found, sum(len(page.ids) for page in found.values())

        page_size = self.paging.page_size
        lists = [
            ListField(node_id, request.key.direction, request.entries(page_size), request.cursor)
            for request, node_id in requests
        ]
        entries = sum(each.first for each in lists)
        size = max(entries, _ENTRIES_PER_LIST * len(lists))
        about = Subject(lists[0].direction, pages=[request.key for request, _ in requests])
        return await self._ask(lists_query(lists), about, size, entries, self._entries, read)

    async def _ask(
        self,
        query: str,
        about: Subject,
        size: int,
        records: int,
        allowed: QuerySize,
        read: Callable[[GraphqlData], tuple[T, int]],
    ) -> T:
        """Raises `Unanswerable` for a query that is too large, which has its caller halve it."""

        def judge(reply: Reply) -> Verdict[T]:
            def answer(data: GraphqlData) -> Verdict[T]:
                value, held = read(data)
                if data.was_too_large:
                    allowed.refused(size)
                else:
                    allowed.answered()
                if about.pages and not value:
                    if data.was_too_large and size > allowed.limit:
                        return Verdict(Action.TOO_LARGE)
                    return Verdict(Action.RETRY, "no list in the reply can be read")
                verdict = Verdict(Action.OK, value=value, records=held)
                return replace(verdict, seconds=self._pause(data.fields.get("rateLimit"), reply))

            return judge_query(reply, self._rules, answer, allowed.may_shrink(size))

        if size <= allowed.limit:
            call = Call(ENDPOINT, self._url, records, json={"query": query}, about=about)
            if (found := (await self._adapter.ask(call, judge)).value) is not None:
                return found
            allowed.refused(size)
        raise QueryTooLarge(f"GitHub will not answer a query of {size} accounts")

    def _pause(self, points: Any, reply: Reply) -> float | None:
        """Until the reset, if the points that remain may not pay for the queries in flight."""
        match points:
            case {"cost": int(cost), "remaining": int(remaining)}:
                self._dearest = max(self._dearest, cost)
                is_low = remaining < self._dearest * self._adapter.concurrency
                return reply.rate.reset if is_low else None
            case _:
                return None


class QueryTooLarge(Unanswerable):
    """The size allowed has shrunk below that of this query."""
