"""Any JSON API, described by the job alone."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, TypeVar

import httpx

from ..base import Context, PageRequest
from ..contract import (
    Account,
    Cluster,
    Direction,
    Draw,
    InputError,
    Neighbor,
    Page,
    Side,
    Status,
    Subject,
    Unanswerable,
)
from ..web.adapter import HttpAdapter
from ..web.messages import Call, Reply
from ..web.sending_time import Quota
from ..web.settings import Rate
from ..web.verdict import Action, Verdict, is_throttled
from .attributes import AttributePaths, AttributeReader
from .batch_watch import BatchWatch
from .capabilities import (
    ASSUMED_PAGE_SIZE,
    LISTS,
    LOOK_UPS,
    RANDOM_NEIGHBORS,
    RANDOM_VERTICES,
    describe,
)
from .endpoints import AccountEndpoint, Listing, LookUp, NetworkSize, RandomEdge, RandomNeighbor
from .evidence import Evidence
from .expressions import is_null, search
from .index import Directory, IdsAfter, IndexFrame
from .judge import RestJudge
from .later_pages import LaterPages
from .paging import PageReader, page_query
from .reading import AccountReader, Entry, Misfit, read_id
from .settings import LATER_PAGES, RestSettings

T = TypeVar("T")

_LATER_PAGES_SHARE = 0.5  # of the pages of lists, for forecasts
_NO_LIST = (Action.ABSENT, Action.HIDDEN)


class RestAdapter(HttpAdapter):
    Settings = RestSettings

    def __init__(self, settings: RestSettings) -> None:
        super().__init__(settings)
        self._settings = settings
        self._keys: dict[str, Any] = settings.endpoints.given()
        self.endpoints = tuple(self._keys)
        self.pools_credentials = settings.pool_credentials
        self._index: IndexFrame | None = None
        if settings.index:
            maker = Directory if settings.endpoints.directory else IdsAfter
            self._index = maker(settings.index, settings, self._index_page, self._network_size)
        self._describe()

    def rate(self, endpoint: str) -> Rate | None:
        return self._settings.rates.get(endpoint, self._settings.rate)

    def endpoint_for(self, kind: str) -> str:
        if self._index and kind == "random_vertex":
            return self._index.ENDPOINT
        return super().endpoint_for(kind)

    def quotas(self, kinds: Iterable[str]) -> list[Quota]:
        found = super().quotas(kinds)
        if rate := self._settings.rates.get(LATER_PAGES):
            found.append(Quota(rate.requests, rate.per, {"neighbors": _LATER_PAGES_SHARE}))
        return found

    def requests_to_open(self) -> int:
        return self._index.requests_to_open() if self._index else 0

    async def open(self, context: Context) -> None:
        await super().open(context)
        self._evidence = Evidence(context.notes)
        self._readers = {
            name: AccountReader(
                name, keys, self.capabilities.kind, self._evidence, self._attribute_reader(name)
            )
            for name, keys in self._keys.items()
            if isinstance(keys, AccountEndpoint)
        }
        self._watches = {side: BatchWatch(name, side, context) for side, name in LOOK_UPS.items()}
        rate = self._settings.rates.get(LATER_PAGES)
        self._later_pages = rate and LaterPages(rate, context, self.shared_limits)
        if self._index:
            await self._index.open(context)
            self._describe()

    def in_frame(self, side: Side, account: Account) -> bool:
        if side in self.candidates:  # `outside` speaks of the service's own draws
            return account.id in self.candidates[side]
        if self._index and side is Side.ACCOUNT and not self._index.may_hold(account.id):
            return False
        return account.in_frame

    def id_shows_frame(self, side: Side) -> bool:
        rules = (getattr(keys, "outside", None) for keys in self._keys.values())
        return side in self.candidates or not any(rules)

    def attribute_definitions(self) -> dict[str, str]:
        paths = self.attribute_paths().values()
        return {
            name: " ".join(sorted({each[name] for each in paths if name in each}))
            for name in self.capabilities.attributes
        }

    def index_notes(self, earlier: Callable[[str], Any]) -> tuple[str, ...]:
        return (f"rest/{self._index.ENDPOINT}",) if self._index else ()

    async def look_up(self, side: Side, ids: Sequence[str]) -> Mapping[str, Account | None]:
        name = LOOK_UPS[side]
        keys: LookUp = self._keys[name]
        if "ids" in keys.placeholders() and (odd := [each for each in ids if "," in each]):
            return await self._look_up_without(side, ids, odd)

        async def listed_among(others: Sequence[str]) -> set[str]:
            return set(await self._listed(side, others))

        listed = await self._listed(side, ids)
        found = dict.fromkeys(ids) | listed
        if len(ids) == 1 or self.context.probing:  # a probe has a test of its own
            return found
        return await self._watches[side].checked(found, set(listed), listed_among)

    async def _listed(self, side: Side, ids: Sequence[str]) -> dict[str, Account | None]:
        """The accounts that the reply holds. None is one that it marks as absent."""
        name = LOOK_UPS[side]
        reader, batch = self._readers[name], self._keys[name].batch_size > 1

        def read(reply: Reply) -> tuple[dict[str, Account | None], int]:
            if batch:
                found = reader.matched(reply.body, ids)
            else:
                account = reader.one(reply.body, ids[0])
                found = {ids[0]: account and account._replace(id=ids[0])}
            return found, sum(account is not None for account in found.values())

        verdict = await self._ask(
            Call(name, self._url(name, ids), len(ids), about=Subject(side, ids)),
            read,
            usual=[Action.ABSENT],
            by_rule=[Action.HIDDEN] if len(ids) == 1 else [],
            batch=batch,
            expected=len(ids) > 1,
        )
        if verdict.action is Action.HIDDEN:
            return {ids[0]: Account(ids[0], hidden=True)}
        return verdict.value or {}

    async def _look_up_without(
        self, side: Side, ids: Sequence[str], odd: list[str]
    ) -> Mapping[str, Account | None]:
        """The service would read an ID with a comma as two, so its degree stays unknown."""
        name = LOOK_UPS[side]
        if name not in self._evidence:  # later, a changed job would cost the answers so far
            raise InputError(
                f"source.endpoints.{name} joins IDs with commas, and the ID {odd[0]!r} holds one. "
                "Use {id} instead of {ids}."
            )
        others = [each for each in ids if each not in odd]
        found = await self.look_up(side, others) if others else {}
        return {**found, **{each: Account(each) for each in odd}}

    async def page(self, request: PageRequest) -> Page:
        if not self._keys[LISTS[request.key.direction]].by_name:
            return await self._page(request, request.key.account)
        # Names change, so only a look-up by ID can prove that the account is gone.
        side, notes = self.capabilities.owner_side(request.key.direction), self.context.notes
        owner_id = request.key.account
        note = f"rest/name/{side}/{owner_id}"
        name = notes.note(note) or request.owner.name
        if name and (page := await self._page(request, name)).status is not Status.ABSENT:
            return page
        owner = (await self.look_up(side, [owner_id]))[owner_id]
        if owner is None:
            return Page(Status.ABSENT)
        if owner.name and owner.name != name:
            notes.put_note(note, owner.name)
            if (page := await self._page(request, owner.name)).status is not Status.ABSENT:
                return page
        return Page(Status.HIDDEN)

    async def _page(self, request: PageRequest, owner: str) -> Page:
        name = LISTS[request.key.direction]
        keys: Listing = self._keys[name]
        paging, pages = keys.paging, PageReader(name, keys, self._evidence, self.secrets)
        numbered = paging is not None and paging.is_numbered
        if paging and paging.style == "link" and request.cursor is not None:
            url = httpx.URL(self.http.base_url).copy_with(raw_path=request.cursor.encode())
        else:
            url = self._url(name, [owner], page_query(paging, request))

        def read(reply: Reply) -> tuple[Page, int]:
            if reply.status == 204:
                return pages.empty(Page(), reply, request), 0
            page = pages.read(reply, request, self._readers[name].many(reply.body))
            return page, len(page.ids)

        has_cursor = request.cursor is not None and not numbered
        limit = self._later_pages if request.key.position else None
        async with limit.place(name) if limit else nullcontext():
            verdict = await self._ask(
                Call(name, url, keys.page_size or ASSUMED_PAGE_SIZE, about=request.subject),
                read,
                usual=[*_NO_LIST, Action.STALE] if has_cursor else _NO_LIST,
                expected=bool(request.owner.degree(request.key.direction)),
                reads_empty=True,
            )
        return verdict.value or Page(verdict.status)

    async def random_vertex(self, side: Side, draw: Draw, bits: int) -> Account | str | None:
        if side in self.candidates:
            return await super().random_vertex(side, draw, bits)
        if self._index and side is Side.ACCOUNT:
            return await self._index.draw(bits)
        name = RANDOM_VERTICES[side]

        def read(reply: Reply) -> tuple[Account | None, int]:
            account = self._readers[name].one(reply.body)
            if account is None and self._keys[name].absent is None:
                raise Misfit("items", "finds an empty list where one account should be")
            return account, 1

        verdict = await self._ask(Call(name, self._url(name)), read, by_rule=[Action.ABSENT])
        return verdict.value

    async def cluster(self, side: Side, cluster: Cluster) -> Sequence[Account | str]:
        if self._index and side is Side.ACCOUNT:
            return await self._index.within(cluster)
        return await super().cluster(side, cluster)

    async def random_neighbor(
        self, owner: Account, direction: Direction, draw: Draw, bits: int
    ) -> Neighbor:
        name = RANDOM_NEIGHBORS[direction]
        keys: RandomNeighbor = self._keys[name]

        def read(reply: Reply) -> tuple[str | None, int]:
            body = reply.body
            if body in (None, []) or (search(keys.id, body) is None and is_null(keys.id, body)):
                return None, 0
            return read_id("id", keys.id, body), 1

        call = Call(name, self._url(name, [owner.id]), about=Subject(direction, draws=[draw]))
        verdict = await self._ask(call, read, usual=_NO_LIST, reads_empty=True)
        return Neighbor(verdict.status, verdict.value)

    async def random_edge(self, draw: Draw, bits: int) -> tuple[str, str]:
        keys: RandomEdge = self._keys["random_edge"]

        def read(reply: Reply) -> tuple[tuple[str, str], int]:
            source = read_id("source", keys.source, reply.body)
            return (source, read_id("target", keys.target, reply.body)), 1

        verdict = await self._ask(Call("random_edge", self._url("random_edge")), read)
        assert verdict.value is not None  # no answer but OK is allowed
        return verdict.value

    def attribute_paths(self) -> AttributePaths:
        given = self._keys.items()
        return {name: keys.attributes for name, keys in given if isinstance(keys, AccountEndpoint)}

    def _attribute_reader(self, endpoint: str) -> AttributeReader:
        paths, side_of = self.attribute_paths(), self._settings.side_of
        alike = [paths[name] for name in paths if side_of(name) is side_of(endpoint)]
        return AttributeReader(
            paths.get(endpoint, {}),
            paths.get(LOOK_UPS[side_of(endpoint)], {}),
            {name: path for each in alike for name, path in each.items()},
        )

    def _describe(self) -> None:
        found = {Side.ACCOUNT: self._index.frame} if self._index else {}
        caveats = self._index.caveats() if self._index else ()
        self.capabilities = describe(
            self._settings, found | self.job_frames(), caveats, self.attribute_paths()
        )

    async def _network_size(self, name: str, keys: NetworkSize) -> int | None:
        """It only adds a remark to the result, so a service that will not tell is not pressed."""

        def judge(reply: Reply) -> Verdict[int]:
            if is_throttled(reply):
                return Verdict(Action.WAIT)
            count = search(keys.count, reply.body) if reply.succeeded else None
            return Verdict(Action.OK, value=count if type(count) is int else None)

        return (await self.ask(Call(name, self.url(keys.path), 0), judge)).value

    async def _index_page(
        self, name: str, start: int, check: Callable[[list[Entry]], None]
    ) -> list[Entry]:
        keys = self._keys[name]

        def read(reply: Reply) -> tuple[list[Entry], int]:
            entries = self._readers[name].many(reply.body)
            check(entries)
            return entries, len(entries)

        query = [(keys.param, start), *([(keys.size_param, keys.size)] if keys.size_param else [])]
        verdict = await self._ask(Call(name, self._url(name, (), query), keys.size), read)
        return verdict.value or []

    def _url(
        self, name: str, ids: Sequence[str] = (), paging: Iterable[tuple[str, str | int]] = ()
    ) -> httpx.URL:
        path, query = self._keys[name].fill(ids)
        try:
            return self.url(path, [*query, *paging])
        except httpx.InvalidURL as error:
            if len(ids) > 1:  # which has the batch halved
                raise Unanswerable(f"{len(ids)} IDs make too long an address") from None
            raise InputError(f"source.endpoints.{name} makes no usable address: {error}") from None

    async def _ask(
        self, call: Call, read: Callable[[Reply], tuple[T, int]], **meanings: Any
    ) -> Verdict[T]:
        rules = self._keys[call.endpoint].errors + self._settings.errors
        judge = RestJudge(call.endpoint, rules, self._evidence, read, **meanings)
        return await self.ask(call, judge)
