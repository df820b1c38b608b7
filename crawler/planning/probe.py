"""`check --probe`: a handful of requests that prove the credentials and the replies' shapes."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import closing
from dataclasses import dataclass, field, replace

from ...adapters.base import Context, PageRequest
from ...adapters.contract import (
    Account,
    Blocked,
    Direction,
    Draw,
    InputError,
    Page,
    PageKey,
    Side,
    Status,
)
from ...adapters.queries.network import SourceNetwork
from ...adapters.queries.source import Source
from ...adapters.web.settings import HttpSettings
from ...state.journal import StoredJournal
from ...state.ledger import Ledger
from ...state.store import Store
from ..engine.budget import BudgetMeter, OutOfBudget
from ..engine.clock import LoopClock
from ..engine.preparation import Preparation
from ..job.model import Job
from ..views.document import Spent

_MOST_REQUESTS = 15  # for each credential
_ACCOUNTS = 10  # where one request looks up that many: enough to find one with a list
_ENTRIES = 5  # of a list, where the service lets us ask for so few
_TRIES = 3  # to find an account whose list can be read
_LONGEST_WAIT = 30.0


@dataclass
class Proof:
    proved: list[str] = field(default_factory=list)
    unproved: list[str] = field(default_factory=list)
    spent: Spent = field(default_factory=Spent)


def run_probe(job: Job) -> Proof:
    """Raises as a crawl would: `Blocked` for a refused credential, `InputError` for a misfit."""
    proof = Proof()
    for number, single in enumerate(_one_for_each_credential(job)):
        asyncio.run(_probe(single, proof, _Probe.everything if number == 0 else _Probe.access))
        if isinstance(single.source, HttpSettings) and single.source.credentials:
            (source,) = single.source.credentials
            token = source.label if source.oauth else f"the token in {source.env or source.file}"
            proof.proved.append(f"{token} is accepted")
    return proof


def _one_for_each_credential(job: Job) -> list[Job]:
    """Or a bad token would hide behind the next one."""
    if not isinstance(job.source, HttpSettings):
        return [job]
    hasty = {"patience": 0, "max_wait": _LONGEST_WAIT}
    alone = [(source,) for source in job.source.credentials] or [()]
    return [
        replace(job, source=job.source.model_copy(update={"credentials": one, **hasty}))
        for one in alone
    ]


async def _probe(job: Job, proof: Proof, steps: Callable[["_Probe"], Awaitable[None]]) -> None:
    with closing(Preparation(job)) as prepared, closing(Store(None)) as store:
        adapter, before = prepared.adapter, vars(proof.spent)
        caps = {cap: most - before[cap] for cap, most in prepared.caps.items() if cap in before}
        caps["requests"] = min(caps.get("requests", _MOST_REQUESTS), _MOST_REQUESTS)
        meter = BudgetMeter(caps, Ledger(store), LoopClock(), adapter.capabilities)
        journal = StoredJournal(store)
        recorded = prepared.recording.identity.seed if prepared.recording else 0
        seed = recorded if job.seed is None else job.seed
        try:
            await adapter.open(Context(meter, journal, seed, probing=True))
            await steps(_Probe(SourceNetwork(Source(adapter, journal, meter, seed, True)), proof))
        except OutOfBudget as out:
            if not Ledger(store).totals().answered:
                raise Blocked(f"the probe got no answer within budget.{out.cap}.") from None
            proof.unproved.append(
                f"The probe stopped early, at its limit on {out.cap}. If it found no account, "
                "few IDs of source.sample are live."
            )
        finally:
            await adapter.close()
            used = meter.used()
            proof.spent = Spent(**{cap: spent + used[cap] for cap, spent in before.items()})


class _Probe:
    def __init__(self, network: SourceNetwork, proof: Proof) -> None:
        self._network, self._proof = network, proof
        self._capabilities = network.capabilities
        self._live: dict[Side, list[Account]] = {}

    async def access(self) -> None:
        """One answer, by the first kind of request that the source has."""
        side = next(iter(self._capabilities.frames), Side.ACCOUNT)
        ids = await self._some_ids(side, 1)
        directions = [way for way in Direction if self._capabilities.owner_side(way) is side]
        if told := [way for way in directions if self._capabilities.tells_degree(way)]:
            await self._network.degrees(ids, told[0])
        elif drawn := [way for way in directions if self._capabilities.draws_neighbors(way)]:
            await self._network.random_neighbors([(Account(ids[0]), Draw("probe", 0))], drawn[0])

    async def everything(self) -> None:
        capabilities = self._capabilities
        for side in capabilities.frames or [Side.ACCOUNT]:
            count = min(_ACCOUNTS, max(capabilities.batch_sizes.get(side, 1), _TRIES))
            await self._look_up(side, await self._some_ids(side, count))
        for direction in sorted(capabilities.lists, reverse=True):  # OUT first: it names groups
            await self._read_list(direction)
        for direction in capabilities.random_neighbors:
            for owner in self._owners(direction)[:1]:
                await self._network.random_neighbors([(owner, Draw("probe", 0))], direction)
                self._proof.proved.append(f"random {direction}-neighbours can be drawn")
        if capabilities.random_edges:
            await self._network.random_edges("probe", 1)
            self._proof.proved.append("random edges can be drawn")

    async def _some_ids(self, side: Side, count: int) -> list[str]:
        if side not in self._capabilities.frames:
            return list(self._capabilities.seeds[:count])
        return [each.id for each in await self._network.random_vertices(side, "probe", count)]

    async def _look_up(self, side: Side, ids: list[str]) -> None:
        capabilities = self._capabilities
        told = [way for way in sorted(capabilities.degrees) if capabilities.owner_side(way) is side]
        found = await self._network.degrees(ids, *told) if told else list(map(Account, ids))
        self._live[side] = live = [account for account in found if account]
        if not live:
            raise InputError(f"none of the IDs {', '.join(ids)} is live. Check source.sample.")
        for direction in told:
            known = [account for account in live if account.degree(direction) is not None]
            if known:
                example = f"{side} {known[0].id} has {known[0].degree(direction):,}"
                self._proof.proved.append(f"look-ups tell {direction}-degrees: {example}")
            elif not all(account.hidden for account in live):
                raise InputError(
                    f"none of {len(live)} profiles held an {direction}-degree. Check the token's "
                    f"scope, or under `rest` the key {direction}_degree."
                )

    def _owners(self, direction: Direction) -> list[Account]:
        """The longest lists first, since only those can prove the paging."""
        live = self._live.get(self._capabilities.owner_side(direction), [])
        readable = [owner for owner in live if not owner.hidden and owner.degree(direction) != 0]
        return sorted(readable, key=lambda owner: -(owner.degree(direction) or 0))

    async def _read_list(self, direction: Direction) -> None:
        for owner in self._owners(direction)[:_TRIES]:
            first = await self._page(owner, direction, None)
            if first.status is Status.OK and first.ids:
                break
        else:
            self._proof.unproved.append(f"The probe met no {direction}-list that it could read.")
            return
        finding = f"{direction}-lists can be read: that of {owner.id} starts with {first.ids[0]}"
        if first.next is not None:
            second = await self._page(owner, direction, first)
            if second.ids and set(second.ids) <= set(first.ids):
                raise InputError(
                    f"the second page of an {direction}-list repeats the first, so the service "
                    "ignores the paging parameter. Under `rest`, check paging.param."
                )
            finding += ", and its second page differs" if second.ids else ""
        self._proof.proved.append(finding)
        listed = self._capabilities.owner_side(self._capabilities.reverse(direction))
        if listed not in self._live:
            await self._look_up(listed, list(first.ids[:1]))

    async def _page(self, owner: Account, direction: Direction, before: Page | None) -> Page:
        key = PageKey(owner.id, direction, int(before is not None))
        cursor, offset = (before.next, len(before.ids)) if before else (None, 0)
        return await self._network.adapter.page(PageRequest(key, owner, cursor, _ENTRIES, offset))
