"""Bluesky: profiles and lists from an AppView, and uniform accounts from a relay or PDS."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from ...base import Context, PageRequest
from ...contract import (
    Account,
    Capabilities,
    Direction,
    Draw,
    Frame,
    InputError,
    Kind,
    Page,
    Paging,
    Side,
    Status,
)
from ...files.ids import read_ids
from ...frames import job_seeds
from ...web.adapter import HttpAdapter
from ...web.messages import Call
from ...web.settings import Address, HttpSettings, Rate
from ...web.urls import build_url
from .relay import RepoIndex
from .xrpc import Malformed, Repos, is_did, is_handle, judge, read_list, read_profiles, read_repos

_APP_VIEW, _RELAY = "https://public.api.bsky.app", "https://bsky.network"
_BATCH, _PAGE = 25, 100
_LISTS = {Direction.OUT: ("getFollows", "follows"), Direction.IN: ("getFollowers", "followers")}
# The AppView publishes no limit. Its two endpoints together stay within a PDS's 10 a second.
_POLITE = Rate(requests=5, per=1, shared=False)
_GUESSED_ROWS = 40_000_000  # for forecasts only: `open` measures it
_HANDLES = "bluesky/handles"


class BlueskySettings(HttpSettings):
    CHANGEABLE: ClassVar[frozenset[str]] = HttpSettings.CHANGEABLE | {"repos_url"}

    base_url: Address = Field(_APP_VIEW, description="The AppView.")  # pyright: ignore[reportGeneralTypeIssues]
    repos_url: Address = Field(_RELAY, description="The relay or PDS that lists accounts.")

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
        if self.base_url != _APP_VIEW and not (self.sample or "repos_url" in self.model_fields_set):
            raise ValueError(
                "with a base_url of your own, give repos_url too: the relay or PDS that lists "
                f"its accounts (the public relay is {_RELAY})"
            )
        return self


class BlueskyAdapter(HttpAdapter):
    Settings = BlueskySettings
    endpoints = ("accounts", "neighbors", "random_vertex")

    def __init__(self, settings: BlueskySettings) -> None:
        super().__init__(settings)
        self._repos_url = settings.repos_url
        self._index: RepoIndex | None = None
        frames = self.job_frames()
        if settings.sample is None:
            listed = f"accounts that {build_url(self._repos_url, '').host} lists"
            size = max(_GUESSED_ROWS, settings.population or 0)
            frames[Side.ACCOUNT] = Frame(listed, size, settings.population, requests_per_draw=1)
        elif path := settings.sample.ids_file:
            odd = next((each for each in read_ids(path) if not is_did(each)), None)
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
                "Degrees are the counts on Bluesky's profiles. These can include deactivated, "
                "suspended and deleted accounts, which its lists leave out.",
            ),
        )

    def rate(self, endpoint: str) -> Rate:
        return self.http.rate or _POLITE

    async def open(self, context: Context) -> None:
        await super().open(context)
        if self.http.sample is None:
            self._index = RepoIndex(self._repos_url, self._list_repos, context.notes)
            await self._index.open(context.probing)
            frames = {Side.ACCOUNT: self._index.frame(self.http.population)}
            self.capabilities = replace(self.capabilities, frames=frames)
        else:
            self.capabilities = replace(self.capabilities, seeds=await self._seed_dids())

    def in_frame(self, side: Side, account: Account) -> bool:
        if self._index is None:
            return super().in_frame(side, account)
        return account.id in self._index

    async def random_vertex(self, side: Side, draw: Draw, bits: int) -> Account | str | None:
        if self._index is None:
            return await super().random_vertex(side, draw, bits)
        return await self._index.draw(bits)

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
        call = Call("neighbors", url, _PAGE)
        verdict = await self.ask(call, judge(partial(read_list, key), one_actor=True))
        return verdict.value or Page(verdict.status)

    async def _profiles(self, actors: Sequence[str]) -> list[tuple[str, Account]]:
        if not actors:
            return []
        url = self.url("/xrpc/app.bsky.actor.getProfiles", [("actors", each) for each in actors])
        call = Call("accounts", url, len(actors))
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

    async def _list_repos(self, cursor: str | None, limit: int) -> Repos:
        def read(body: Any) -> tuple[Repos, int]:
            repos, records = read_repos(body)
            if repos.row is not None and not repos.dids:
                raise Malformed("the relay gave a cursor and no account")
            return repos, records

        url = build_url(self._repos_url, "/xrpc/com.atproto.sync.listRepos", _paged(cursor, limit))
        verdict = await self.ask(Call("random_vertex", url, limit, anonymous=True), judge(read))
        assert verdict.value is not None  # no answer but OK is allowed
        return verdict.value


def _paged(cursor: str | None, limit: int) -> list[tuple[str, str | int]]:
    return [("limit", limit)] if cursor is None else [("limit", limit), ("cursor", cursor)]
