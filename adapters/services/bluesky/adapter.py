"""Bluesky: profiles and lists from an AppView, and uniform accounts from a directory or relay."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import httpx
from pydantic import Field, model_validator

from ...base import Context, PageRequest
from ...contract import (
    Account,
    Capabilities,
    Cluster,
    Direction,
    Draw,
    Frame,
    FrameIndex,
    InputError,
    Kind,
    Notes,
    Page,
    Paging,
    Routine,
    Side,
    Status,
    Subject,
)
from ...files.ids import read_ids
from ...frames import job_seeds
from ...web.adapter import HttpAdapter
from ...web.messages import Call, Reply
from ...web.settings import Address, HttpSettings, Rate
from ...web.urls import build_url
from .index import PAGE, REQUESTS_TO_OPEN, AccountIndex, address_hash
from .plc import PlcIndex, read_export
from .relay import RepoIndex
from .xrpc import (
    IndexPage,
    index_judge,
    is_did,
    is_handle,
    judge,
    read_list,
    read_profiles,
    read_repos,
    read_status,
)

_APP_VIEW, _RELAY = "https://public.api.bsky.app", "https://bsky.network"
_DIRECTORY = "https://plc.directory"
_BATCH, _PAGE = 25, 100
_LISTS = {Direction.OUT: ("getFollows", "follows"), Direction.IN: ("getFollowers", "followers")}
# The AppView publishes no limit. Its two endpoints together stay within a PDS's 10 a second.
_POLITE = Rate(requests=5, per=1, shared=False)
_DIRECTORY_PACE = Rate(requests=3, per=2, shared=False)  # mirrors report 500 in 5 minutes
# For forecasts only: `open` measures them.
_GUESSED_DIRECTORY = FrameIndex(100_000_000, PAGE, density=0.6)
_GUESSED_RELAY = FrameIndex(20_000_000, PAGE, requests_per_cluster=RepoIndex.REQUESTS_PER_CLUSTER)
_HANDLES = "bluesky/handles"
_COUNTS_CAVEAT = Routine(
    "Degrees are the counts on Bluesky's profiles. These can include deactivated, suspended and "
    "deleted accounts, which its lists leave out."
)
_PDS_CAVEAT = (  # until `open` has seen which it is
    f"If source.repos_url is a PDS, all its accounts must be listed first, {PAGE:,} a request. "
    "The crawl stops early if that would take most of the budget."
)


class BlueskySettings(HttpSettings):
    CHANGEABLE: ClassVar[frozenset[str]] = HttpSettings.CHANGEABLE | {"plc_url", "repos_url"}

    base_url: Address = Field(_APP_VIEW, description="The AppView.")  # pyright: ignore[reportGeneralTypeIssues]
    plc_url: Address = Field(_DIRECTORY, description="The PLC directory that lists accounts.")
    repos_url: Address = Field(_RELAY, description="A relay or PDS that lists them instead.")

    def names(self, key: str) -> bool:
        return key in self.model_fields_set

    @model_validator(mode="after")
    def _describes_bluesky(self) -> Self:
        if self.group_sample or self.group_population:
            raise ValueError("Bluesky has no groups: remove group_sample and group_population")
        if self.sample and self.sample.id_range:
            raise ValueError("DIDs are not numbers: remove sample, or give ids_file or seeds")
        for seed in job_seeds(self):
            if not (is_did(seed) or is_handle(seed)):
                raise ValueError(
                    f"the seed {seed[:60]!r} must be a DID, or a handle such as name.bsky.social"
                )
        has_frame = self.sample or self.names("plc_url") or self.names("repos_url")
        if self.base_url != _APP_VIEW and not has_frame:
            raise ValueError(
                "with a base_url of your own, give plc_url too: the PLC directory that lists its "
                f"accounts (the public one is {_DIRECTORY}). For a relay or PDS, give repos_url"
            )
        return self


class BlueskyAdapter(HttpAdapter):
    Settings = BlueskySettings
    endpoints = ("accounts", "neighbors", "random_vertex")

    def __init__(self, settings: BlueskySettings) -> None:
        super().__init__(settings)
        self._keys = settings
        self._index: AccountIndex | None = None
        self._uses_directory = not settings.names("repos_url")
        self._most_requests: int | None = None
        frames = self.job_frames()
        if settings.sample is None:
            frames[Side.ACCOUNT] = self._guessed_frame()
        elif path := settings.sample.ids_file:
            ids = read_ids(path, settings.sample.column).ids
            odd = next((each for each in ids if not is_did(each)), None)
            if odd is not None:
                raise InputError(
                    f"{path} holds {odd[:60]!r}, which is not a DID. List each account by its "
                    "DID (did:plc:...), since handles change hands."
                )
        self.capabilities = Capabilities(
            Kind.DIRECTED,
            frames=frames,
            seeds=job_seeds(settings),
            batch_sizes={Side.ACCOUNT: _BATCH},
            degrees=frozenset(Direction),
            lists=dict.fromkeys(Direction, Paging(_PAGE)),
            edges=settings.edges,
            profile_urls={Side.ACCOUNT: "https://bsky.app/profile/{id}"},
            caveats=(
                _COUNTS_CAVEAT,
                *[_PDS_CAVEAT] * (not (self._uses_directory or settings.sample)),
            ),
            attributes=("created", "posts"),
        )

    def rate(self, endpoint: str) -> Rate:
        is_export = endpoint == "random_vertex" and self._uses_directory
        return self.http.rate or (_DIRECTORY_PACE if is_export else _POLITE)

    def requests_to_open(self) -> int:
        return 0 if self.http.sample else REQUESTS_TO_OPEN

    def check_budget(self, caps: Mapping[str, float]) -> None:
        most = min(caps.get("requests", math.inf), caps.get("records", math.inf) / PAGE)
        self._most_requests = math.ceil(most) if most < math.inf else None

    async def open(self, context: Context) -> None:
        await super().open(context)
        if self.http.sample is None:
            self._index = index = self._chosen_index(context.notes)
            self._uses_directory = isinstance(index, PlcIndex)
            await index.open(context, self._most_requests)
            is_unused = self._keys.names("plc_url") and not self._uses_directory
            unused = (
                ["source.plc_url is not used, as this crawl began on a relay or PDS."]
                if is_unused
                else []
            )
            self.capabilities = replace(
                self.capabilities,
                frames={Side.ACCOUNT: index.frame(self.http.population)},
                caveats=(_COUNTS_CAVEAT, *index.caveats, *unused),
            )
        else:
            self.capabilities = replace(self.capabilities, seeds=await self._seed_dids())

    def index_notes(self, earlier: Callable[[str], Any]) -> tuple[str, ...]:
        keys = self._keys
        index, url = (
            (PlcIndex, keys.plc_url) if self._uses_directory else (RepoIndex, keys.repos_url)
        )
        state = earlier(index.STATE_NOTE) or {}
        is_same = keys.sample is None and state.get("address") == address_hash(url)
        return (index.STATE_NOTE, index.PAGES_NOTE) if is_same else ()

    def in_frame(self, side: Side, account: Account) -> bool:
        if self._index is None:
            return super().in_frame(side, account)
        return account.id in self._index

    async def random_vertex(self, side: Side, draw: Draw, bits: int) -> Account | str | None:
        if self._index is None:
            return await super().random_vertex(side, draw, bits)
        return await self._index.draw(bits)

    async def cluster(self, side: Side, cluster: Cluster) -> Sequence[Account | str]:
        if self._index is None:
            return await super().cluster(side, cluster)
        return await self._index.cluster(cluster)

    async def is_member(self, side: Side, account_id: str) -> bool:
        if not is_did(account_id):
            return False
        path = "/xrpc/com.atproto.sync.getRepoStatus"
        url = build_url(self._keys.repos_url, path, [("did", account_id)])
        call = Call("membership", url, anonymous=True, address_key="repos_url")
        verdict = await self.ask(call, index_judge("repos_url", read_status, one_repo=True))
        return bool(verdict.value)

    async def look_up(self, side: Side, ids: Sequence[str]) -> Mapping[str, Account | None]:
        # One malformed actor would have the whole batch refused.
        profiles = await self._profiles([each for each in ids if is_did(each)])
        found = {account.id: account for _, account in profiles}
        return {each: found.get(each) for each in ids}

    async def page(self, request: PageRequest) -> Page:
        if not is_did(request.key.account):
            return Page(Status.ABSENT)
        method, key = _LISTS[request.key.direction]
        query = _paged(request.cursor, _PAGE)
        url = self.url(f"/xrpc/app.bsky.graph.{method}", [("actor", request.key.account), *query])
        call = Call("neighbors", url, _PAGE, about=request.subject)
        verdict = await self.ask(call, judge(partial(read_list, key), one_actor=True))
        return verdict.value or Page(verdict.status)

    async def _profiles(self, actors: Sequence[str]) -> list[tuple[str, Account]]:
        if not actors:
            return []
        url = self.url("/xrpc/app.bsky.actor.getProfiles", [("actors", each) for each in actors])
        call = Call("accounts", url, len(actors), about=Subject(Side.ACCOUNT, actors))
        verdict = await self.ask(call, judge(read_profiles, one_actor=len(actors) == 1))
        return verdict.value or []

    async def _seed_dids(self) -> tuple[str, ...]:
        """A handle is resolved once, so that a crawl keeps to the account that had it then."""
        notes = self.context.notes
        seeds = [seed if is_did(seed) else seed.lower() for seed in job_seeds(self.http)]
        dids: dict[str, str] = notes.note(_HANDLES) or {}
        handles = [seed for seed in seeds if not is_did(seed) and seed not in dids]
        for at in range(0, len(handles), _BATCH):
            batch = handles[at : at + _BATCH]
            dids |= {handle: account.id for handle, account in await self._profiles(batch)}
            notes.put_note(_HANDLES, dids)
            if unknown := [handle for handle in batch if handle not in dids]:
                raise InputError(
                    f"no live account has the handle {', '.join(unknown)}. Correct "
                    "source.sample.seeds, and start a new crawl with --db OTHER.db."
                )
            if self.context.probing:
                break
        return tuple(dict.fromkeys(filter(is_did, (dids.get(seed, seed) for seed in seeds))))

    def _guessed_frame(self) -> Frame:
        keys, plc = self._keys, self._uses_directory
        url, guess = (keys.plc_url, _GUESSED_DIRECTORY) if plc else (keys.repos_url, _GUESSED_RELAY)
        index = replace(guess, size=max(guess.size, keys.population or 0))
        return Frame(
            f"accounts that {build_url(url, '').host} lists",
            index.size,
            keys.population,
            requests_per_draw=1,
            index=index,
            requests_per_membership=0 if plc else 1,
        )

    def _chosen_index(self, notes: Notes) -> AccountIndex:
        """A crawl keeps the frame that it began with."""
        keys = self._keys
        if keys.names("repos_url") and notes.note(PlcIndex.STATE_NOTE):
            raise InputError(
                "this crawl draws from a PLC directory, and source.repos_url names other "
                "accounts. Remove it, or start a new crawl with --db OTHER.db."
            )
        if keys.names("repos_url") or notes.note(RepoIndex.STATE_NOTE):
            index: AccountIndex = RepoIndex(keys.repos_url, self._list_repos, notes)
        else:
            index = PlcIndex(keys.plc_url, self._export, notes)
        if index.has_moved and not keys.names(index.KEY):
            raise InputError(
                f"this crawl counts the {index.description}. Give that address as "
                f"source.{index.KEY}, or start a new crawl with --db OTHER.db."
            )
        return index

    async def _export(self, cursor: str | None, limit: int) -> IndexPage:
        after = cursor or "0"  # a server without seq numbers takes this for a date long past
        url = build_url(self._keys.plc_url, "/export", [("count", limit), ("after", after)])
        return await self._index_page("plc_url", url, limit, partial(read_export, after, limit))

    async def _list_repos(self, cursor: str | None, limit: int) -> IndexPage:
        path = "/xrpc/com.atproto.sync.listRepos"
        url = build_url(self._keys.repos_url, path, _paged(cursor, limit))
        return await self._index_page("repos_url", url, limit, read_repos)

    async def _index_page(
        self, key: str, url: httpx.URL, limit: int, read: Callable[[Reply], tuple[IndexPage, int]]
    ) -> IndexPage:
        call = Call("random_vertex", url, limit, anonymous=True, address_key=key)
        verdict = await self.ask(call, index_judge(key, read))
        assert verdict.value is not None  # no answer but OK is allowed
        return verdict.value


def _paged(cursor: str | None, limit: int) -> list[tuple[str, str | int]]:
    return [("limit", limit)] if cursor is None else [("limit", limit), ("cursor", cursor)]
