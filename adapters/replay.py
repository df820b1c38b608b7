"""An earlier crawl as a source. It opens no socket."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from .base import Adapter, PageRequest
from .contract import (
    Account,
    Answers,
    Blocked,
    Capabilities,
    Cluster,
    Direction,
    Draw,
    Drawn,
    Neighbor,
    Page,
    PageKey,
    Side,
)
from .randomness import Streams
from .settings import JobPath, SourceSettings


class ReplaySettings(SourceSettings):
    recording: JobPath = Field(description="The database of an earlier crawl.")


class Tape(NamedTuple):
    """What the adapter needs of a recording."""

    answers: Answers
    capabilities: Capabilities
    source: Mapping[str, Any]
    seed: int
    requests: int  # that the crawl spent, like `records`
    records: int
    streams: Streams | None = None  # what a fixture holds in place of its crawl's seed


class ReplayAdapter(Adapter):
    Settings = ReplaySettings

    def __init__(self, settings: ReplaySettings, tape: Tape) -> None:
        super().__init__(settings)
        self._path: Path = settings.recording
        self._tape = tape
        self.capabilities = tape.capabilities
        self._requests_left, self._records_left = tape.requests, tape.records

    def identity(self) -> dict[str, Any]:
        # Not the file's bytes: a recording that has been crawled further is the same source.
        return {"adapter": "replay", "recording": {**self._tape.source, "seed": self._tape.seed}}

    def outsiders(self, side: Side, ids: Sequence[str]) -> set[str]:
        return self._tape.answers.outsiders(side, ids)

    async def look_up(self, side: Side, ids: Sequence[str]) -> Mapping[str, Account | None]:
        found = self._tape.answers.profiles(side, ids)
        # Later IDs may be padding, which the recording need not have. If not, they come again.
        if ids[0] not in found:
            raise self._lacks(f"the profile of {side} {ids[0]}")
        await self._count("accounts", sum(account is not None for account in found.values()))
        return found

    async def page(self, request: PageRequest) -> Page:
        return (await self.pages([request]))[request.key]

    async def pages(self, requests: Sequence[PageRequest]) -> Mapping[PageKey, Page]:
        found = {request.key: self._page(request.key) for request in requests}
        endpoint = "neighbors" if requests[0].key.direction is Direction.OUT else "followers"
        await self._count(endpoint, sum(len(page.ids) for page in found.values()))
        return found

    def _page(self, key: PageKey) -> Page:
        page = self._tape.answers.page(key)
        if page is None:
            raise self._lacks(
                f"page {key.position + 1} of the {key.direction}-list of {key.account}"
            )
        if not self.capabilities.lists[key.direction].carries_degrees:
            return page
        side = self.capabilities.owner_side(self.capabilities.reverse(key.direction))
        listed = self._tape.answers.profiles(side, page.ids).values()
        return page._replace(accounts=tuple(account for account in listed if account))

    async def random_vertex(self, side: Side, draw: Draw, bits: int) -> Account | str | None:
        key = self._drawn(draw, "a random account").id
        if not self.capabilities.frames[side].requests_per_draw:
            return key
        await self._count("random_vertex", key is not None)
        return key and (self._tape.answers.profiles(side, [key]).get(key) or key)

    async def cluster(self, side: Side, cluster: Cluster) -> Sequence[Account | str]:
        ids, index = self._tape.answers.cluster(side, cluster), self.capabilities.frames[side].index
        if ids is None:
            raise self._lacks(f"positions {cluster.id} of the frame")
        if index and index.span:
            await self._count("random_vertex", len(ids))
        known = self._tape.answers.profiles(side, ids) if index and index.carries_degrees else {}
        return [known.get(key) or key for key in ids]

    async def is_member(self, side: Side, account_id: str) -> bool:
        known = self._tape.answers.memberships(side, [account_id])
        if not known:
            raise self._lacks(f"whether {side} {account_id} is in the frame")
        await self._count("membership", 0)
        return known[account_id]

    async def random_neighbor(
        self, owner: Account, direction: Direction, draw: Draw, bits: int
    ) -> Neighbor:
        drawn = self._drawn(draw, f"a random neighbour of {owner.id}")
        await self._count("random_neighbor", drawn.id is not None)
        return Neighbor(drawn.status, drawn.id)

    async def random_edge(self, draw: Draw, bits: int) -> tuple[str, str]:
        _, source, target = self._drawn(draw, "a random edge")
        await self._count("random_edge", 1)
        return source or "", target or ""

    def _drawn(self, draw: Draw, what: str) -> Drawn:
        if self.context.seed != self._tape.seed:
            raise self._lacks(
                f"the draws of seed {self.context.seed}: it has seed {self._tape.seed}"
            )
        drawn = self._tape.answers.draws([draw]).get(draw)
        if drawn is None:
            raise self._lacks(what)
        return drawn

    async def _count(self, endpoint: str, records: int) -> None:
        # Never more than the crawl spent, or its own budget could cut the replay short: a service
        # may give many draws for one request, and a fixture's look-ups fall into other batches.
        if not self._requests_left:
            return
        records = min(records, self._records_left)
        self._requests_left -= 1
        self._records_left -= records
        meter = self.context.meter
        meter.settle(await meter.charge(endpoint, records), "ok", records)

    def _lacks(self, what: str) -> Blocked:
        return Blocked(
            f"the recording {self._path.name} lacks {what}. Replay it with the method, seed and "
            "budget that made it, or run the original crawl further."
        )
