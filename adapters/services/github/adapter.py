"""GitHub: `rest` with the profile in this folder, and GraphQL for counts and lists.

REST lists the accounts of a stretch of IDs with their node IDs, by which GraphQL knows them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import yaml
from pydantic import Field

from ...base import Context, PageRequest
from ...contract import (
    Account,
    Cluster,
    Direction,
    Kind,
    Page,
    PageKey,
    Side,
    Status,
    Unanswerable,
)
from ...rest.adapter import RestAdapter
from ...rest.attributes import AttributePaths
from ...rest.endpoints import Endpoints
from ...rest.evidence import Evidence
from ...rest.index import IdsAfter
from ...rest.settings import RestSettings
from ...web.messages import Call, Reply
from ...web.sending_time import Quota
from ...web.settings import Rate
from ...web.verdict import Verdict
from .graphql import ENDPOINT, GraphqlApi, QueryTooLarge

T = TypeVar("T")

_PROFILE = Path(__file__).parent / "profile.yaml"
_BEGUN_ON_GRAPHQL = "github/graphql"
_GRAPHQL_SHARE = 2 / 3  # of the 90 s of response time a minute, 60 s may be GraphQL's
_HOURLY_POINTS = 5000
_POINTS = {"accounts": 4, "neighbors": 10}  # of a full query: one for each 50 accounts


class GithubSettings(RestSettings):
    CHANGEABLE: ClassVar[frozenset[str]] = RestSettings.CHANGEABLE | {"graphql"}
    SHIPPED_PROFILE = _PROFILE

    graphql: bool = Field(True, description="If false, a new crawl uses only the REST API.")

    def suits_graphql(self) -> bool:
        if not (self.graphql and self.credentials and self.kind is Kind.DIRECTED):
            return False
        shipped = yaml.safe_load(_PROFILE.read_text(encoding="utf-8"))["endpoints"]
        return self.endpoints == Endpoints.model_validate(shipped)


class GithubAdapter(RestAdapter):
    Settings = GithubSettings
    ANSWER_NOTES = ("github/node/",)

    def __init__(self, settings: GithubSettings) -> None:
        self._uses_graphql = False
        super().__init__(settings)
        self._graphql = GraphqlApi(self, settings.errors)
        # What lists the frame's IDs, unless they come from a file or from seeds.
        self._listing = self._index if isinstance(self._index, IdsAfter) else None
        self._id_range = settings.sample and settings.sample.id_range
        if keys := settings.endpoints.ids_after:
            # Not in the profile, whose keys are part of every earlier crawl's identity.
            self._keys["ids_after"] = keys.model_copy(update={"absent": "type != 'User'"})
            if self._id_range:
                self._listing = IdsAfter(keys, settings, self._index_page, self._network_size)
        self._uses_graphql = settings.suits_graphql()
        self._describe()

    async def open(self, context: Context) -> None:
        # A crawl stays with the API that it began on, as the two page their lists differently.
        if context.notes.note(_BEGUN_ON_GRAPHQL):
            self._uses_graphql = True
        elif Evidence(context.notes):
            self._uses_graphql = False
        elif self._uses_graphql:
            context.notes.put_note(_BEGUN_ON_GRAPHQL, True)
        self._graphql.open(context.notes)
        await super().open(context)
        self._describe()

    def rate(self, endpoint: str) -> Rate | None:
        rate = super().rate(endpoint)
        if rate is None or not self._uses_graphql:
            return rate
        is_graphql = endpoint == ENDPOINT  # which has a quota of its own
        share = _GRAPHQL_SHARE if is_graphql else 1 - _GRAPHQL_SHARE
        seconds = rate.response_seconds and rate.response_seconds * share
        shared = rate.shared and not is_graphql
        return rate.model_copy(update={"shared": shared, "response_seconds": seconds})

    def endpoint_for(self, kind: str) -> str:
        return ENDPOINT if self._uses_graphql and kind in _POINTS else super().endpoint_for(kind)

    def quotas(self, kinds: Iterable[str]) -> list[Quota]:
        found = super().quotas(kinds)
        if self._uses_graphql:
            found.append(
                Quota(_HOURLY_POINTS, 3600, _POINTS if self._listing else _POINTS | {"accounts": 0})
            )
        return found

    def batches(self, side: Side, ids: Sequence[str]) -> list[Sequence[str]]:
        if not self._uses_graphql:
            return super().batches(side, ids)
        known = self._node_ids(ids)
        return [*super().batches(side, list(known)), *([key] for key in ids if key not in known)]

    async def look_up(self, side: Side, ids: Sequence[str]) -> Mapping[str, Account | None]:
        if not self._uses_graphql or not (known := self._node_ids(ids)):
            return await super().look_up(side, ids[:1] if self._uses_graphql else ids)
        try:
            return await self._graphql.accounts(known)
        finally:
            self._describe_sizes()

    async def page(self, request: PageRequest) -> Page:
        if not self._uses_graphql:
            return await super().page(request)
        while True:
            with suppress(QueryTooLarge):  # the next try asks for a shorter page
                return (await self.pages([request]))[request.key]

    async def pages(self, requests: Sequence[PageRequest]) -> Mapping[PageKey, Page]:
        known = self._node_ids([request.key.account for request in requests])
        ready = [(each, known[each.key.account]) for each in requests if each.key.account in known]
        if not ready:
            return await self._page_of_unknown_node(requests[0])
        try:
            return await self._graphql.pages(ready)
        finally:
            self._describe_sizes()

    async def _page_of_unknown_node(self, request: PageRequest) -> Mapping[PageKey, Page]:
        owner = request.key.account
        if (await super().look_up(Side.ACCOUNT, [owner]))[owner] is None:
            return {request.key: Page(Status.ABSENT)}
        if not self._node_ids([owner]):
            raise Unanswerable(f"GitHub tells no node ID for account {owner}")
        return await self.pages([request])

    async def cluster(self, side: Side, cluster: Cluster) -> Sequence[Account | str]:
        if not (self._uses_graphql and self._listing):
            return await super().cluster(side, cluster)
        base = self._id_range[0] - 1 if self._id_range else self._listing.base
        return await self._listing.between(self.context.notes, base, cluster)

    def attribute_paths(self) -> AttributePaths:
        # The few look-ups that go through REST must tell no more than GraphQL does of the others.
        if self._uses_graphql:
            return {"accounts": {"created": "created_at"}}
        return super().attribute_paths()

    def _node_ids(self, ids: Sequence[str]) -> dict[str, str]:
        return {key: node_id for key in ids if (node_id := self._graphql.node_ids.get(key))}

    def _describe(self) -> None:
        super()._describe()
        if not self._uses_graphql:
            return
        frame = self.capabilities.frames.get(Side.ACCOUNT)
        if self._listing and frame and frame.size:
            # An ID that is drawn alone has no node ID yet, and so takes a request to itself.
            index = self._listing.listed_index(frame.size)
            frames = {Side.ACCOUNT: replace(frame, index=index, requests_per_draw=1)}
            self.capabilities = replace(self.capabilities, frames=frames)
        self._describe_sizes()

    def _describe_sizes(self) -> None:
        self.capabilities = replace(
            self.capabilities,
            batch_sizes={Side.ACCOUNT: self._graphql.batch_size if self._listing else 1},
            lists=dict.fromkeys(Direction, self._graphql.paging),
        )

    async def _ask(
        self, call: Call, read: Callable[[Reply], tuple[T, int]], **meanings: Any
    ) -> Verdict[T]:
        def read_node_ids_too(reply: Reply) -> tuple[T, int]:
            found = read(reply)
            if self._uses_graphql:
                self._graphql.node_ids.take_from_rest(reply.body)
            return found

        return await super()._ask(call, read_node_ids_too, **meanings)
