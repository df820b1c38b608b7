"""VK: followers, friends, or users and their groups."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, Literal, NamedTuple, Self, cast

from pydantic import Field, PositiveInt, model_validator

from ...base import Context, PageRequest
from ...contract import Account, Capabilities, Direction, Kind, Meter, Page, Routine, Side, Status
from ...frames import job_seeds
from ...web.adapter import HttpAdapter
from ...web.settings import Address, HttpSettings, Rate
from . import methods as methods
from .api import VkApi
from .execute import MOST_CALLS, Scripts
from .limits import Brakes, QuotaMeter
from .list_ends import ListEnds
from .lookups import VkLookups

_RATE = Rate(requests=3, per=1, shared=True)  # a user token's, which is the lowest
_PROFILE_URLS = {Side.ACCOUNT: "https://vk.ru/id{id}", Side.GROUP: "https://vk.ru/club{id}"}


class _Relation(NamedTuple):
    kind: Kind
    lists: Mapping[Direction, methods.VkList]
    counted: Side | None  # whose in-degree a look-up tells
    caveat: str


_RELATIONS = {
    "followers": _Relation(
        Kind.DIRECTED,
        {Direction.OUT: methods.SUBSCRIPTIONS, Direction.IN: methods.FOLLOWERS},
        Side.ACCOUNT,
        Routine(
            "VK lists friends apart from followers and subscriptions, so these lists may hold "
            "fewer accounts than a profile's follower count."
        ),
    ),
    "friends": _Relation(
        Kind.UNDIRECTED,
        {Direction.OUT: methods.FRIENDS},
        None,
        "VK tells no friend count for a closed profile, so degrees come from open profiles alone.",
    ),
    "groups": _Relation(
        Kind.BIPARTITE,
        {Direction.OUT: methods.GROUPS, Direction.IN: methods.MEMBERS},
        Side.GROUP,
        Routine("A VK group's size may include deleted and banned users, whom no sample reaches."),
    ),
}


class VkSettings(HttpSettings):
    CHANGEABLE: ClassVar[frozenset[str]] = HttpSettings.CHANGEABLE | {"execute", "monthly_calls"}

    base_url: Address = Field("https://api.vk.ru", description="Where the API is.")
    relation: Literal["followers", "friends", "groups"] = Field(
        "followers", description="Which of VK's networks to measure."
    )
    execute: bool = Field(False, description="Whether to read up to 25 pages with one request.")
    monthly_calls: PositiveInt = Field(10_000, description="Calls allowed in a calendar month.")

    @model_validator(mode="after")
    def _fits_vk(self) -> Self:
        if self.relation != "groups" and (self.group_sample or self.group_population):
            raise ValueError("group_sample and group_population need `relation: groups`")
        if self.base_url.endswith("/method"):
            raise ValueError("base_url must leave out /method, which is added to it")
        return self


class VkAdapter(HttpAdapter):
    Settings = VkSettings

    def __init__(self, settings: VkSettings) -> None:
        super().__init__(settings)
        self._keys, self._relation = settings, _RELATIONS[settings.relation]
        self._scripts: Scripts | None = None
        if settings.execute:  # enough queries at once to fill every request in flight
            self.concurrency *= MOST_CALLS
        seeds, relation = job_seeds(settings), self._relation
        for seed in seeds:
            methods.vk_id(seed)
        sides = list(Side) if relation.kind is Kind.BIPARTITE else [Side.ACCOUNT]
        self.capabilities = Capabilities(
            relation.kind,
            frames=self.job_frames(),
            seeds=seeds,
            batch_sizes={side: methods.BATCH_SIZES[side] for side in sides},
            degrees=frozenset([Direction.IN] if relation.counted else []),
            lists={direction: listing.paging for direction, listing in relation.lists.items()},
            edges=settings.edges,
            profile_urls={side: _PROFILE_URLS[side] for side in sides},
            caveats=(relation.caveat,),
            attributes=tuple(name for side in sides for name in methods.ATTRIBUTES[side]),
        )

    def rate(self, endpoint: str) -> Rate:
        return self.http.rate or _RATE

    async def open(self, context: Context) -> None:
        quota = QuotaMeter(context.meter, context.notes, self._keys.monthly_calls)
        await super().open(replace(context, meter=cast(Meter, quota)))
        pace = max(self.seconds_per_request().values())
        self._api = VkApi(self, Brakes(context.meter, quota, pace, self.http.patience or 0))
        self._scripts = Scripts(self._api, quota) if self._keys.execute else None
        self._lookups = {side: VkLookups(side, self._api, context.notes) for side in Side}
        self._ends = {
            direction: ListEnds(listing.method, listing.paging.page_size, context.notes)
            for direction, listing in self._relation.lists.items()
        }

    async def close(self) -> None:
        if self._scripts is not None:
            await self._scripts.close()
        await super().close()

    async def look_up(self, side: Side, ids: Sequence[str]) -> Mapping[str, Account | None]:
        found = await self._lookups[side].fetch(ids)
        if side is self._relation.counted:
            return found
        # A user's followers are no degree in the network of friends or of groups.
        return {key: user and user._replace(in_degree=None) for key, user in found.items()}

    async def page(self, request: PageRequest) -> Page:
        owner = methods.vk_id(request.key.account)
        if owner is None:
            return Page(Status.ABSENT)
        if request.cursor == "0":  # the first page stayed empty, and has had its tries
            return Page(next="0")
        query = self._relation.lists[request.key.direction].query(
            owner, request.offset, request.subject
        )

        async def fetch() -> Page:
            verdict = await (self._scripts or self._api).call(query)
            return verdict.value or Page(verdict.status)

        return await self._ends[request.key.direction].page(request.offset, fetch)
