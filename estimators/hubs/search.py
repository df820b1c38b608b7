"""The kinds of request with which `hubs` searches, and what they have shown.

A spread list is that of a uniform account. Its mentions rise with degree, anywhere in the network.
A linked list is that of an account near the hubs. It names many more hubs, but only of that
neighbourhood. Its owner is found on a bridge: a hub's followers, or a big group's members.

In an undirected network, the linked lists are those of the biggest and most promising accounts. A
directed source without lists of followers uses the biggest known accounts' own lists.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from ...adapters.contract import (
    Account,
    Cluster,
    Direction,
    FrameIndex,
    Kind,
    Neighbors,
    Network,
    Selection,
    Side,
    Status,
    Unit,
)
from ..base import Plan
from ..costs import saturation
from ..stats.cluster_sampling import UnreadPositions
from ..stats.list_tally import ALL_HIDDEN, ListTally
from ..stats.sampling import uniform_chance
from .pool import Pool, Rows, best

_STALE_ROUNDS = 5  # in a row that draw nobody new, after which the frame is taken to be used up


class Step(StrEnum):
    SPREAD = "spread"  # lists of uniform accounts, or from seeds of random named ones
    LINKED = "linked"  # lists of accounts that are near the hubs
    BRIDGES = "bridges"  # hubs' lists in the other direction, which name such accounts
    LOOKUPS = "lookups"
    STARTS = "starts"  # uniform candidates, where those who list them cannot be drawn
    DRAWS = "draws"  # uniform accounts, or clusters of them, among which spread lists are chosen
    COUNT = "count"  # clusters of the candidates' own frame, each account with its degree


class Search:
    def __init__(self, network: Network, measured: Direction, choose: "Choice") -> None:
        self._choose = choose
        capabilities = network.capabilities
        self.network, self._measured = network, measured
        self._naming = capabilities.reverse(measured)
        self.undirected = capabilities.kind is Kind.UNDIRECTED
        self._one_side = capabilities.kind is not Kind.BIPARTITE
        self._sides = capabilities.owner_side(self._naming), capabilities.owner_side(measured)
        self.uniform = self._sides[0] in capabilities.frames
        self.drawn_starts = not self.uniform and self._sides[1] in capabilities.frames
        self.bridged = not self.undirected and measured in capabilities.lists
        self.candidates = Pool()
        # Those whose lists name candidates. Its `linked` counts mentions on bridges.
        self.listers = self.candidates if self.undirected else Pool()
        self.accounts: dict[int, Account] = {}  # by row, where the degree is known
        self.done: Counter[Step] = Counter()
        self.lists = ListTally()  # of the lists that name candidates
        self.spread_lists = self.unknown = 0
        self.unread = {side: UnreadPositions(side) for side in Side}
        self._drawn: set[str] = set()
        self._seen: set[tuple[Side, str]] = set()
        self._stale_rounds = 0
        for side, pool in zip(self._sides, (self.listers, self.candidates), strict=True):
            if side is Side.ACCOUNT:
                rows = pool.enter(capabilities.seeds)
                pool["visits"][rows] = 1

    @property
    def keeps_to_frame(self) -> bool:
        """Whether the frame is what was asked about: everyone, or all that the service indexes."""
        frame = self.network.capabilities.frames.get(self._sides[1])
        if not (frame and frame.index):
            return False
        return frame.whole or (frame.requests_per_draw > 0 and not frame.requests_per_membership)

    @property
    def share_counted(self) -> float:
        """Of such a frame."""
        if not self.keeps_to_frame or not (indexed := self.candidates["indexed"]).any():
            return 0
        read = min(1, self.unread[self._sides[1]].read / self.index(self._sides[1]).size)
        return read * float(self.candidates["asked"][indexed].mean())

    def index(self, side: Side) -> FrameIndex:
        index = self.network.capabilities.frames[side].index
        assert index is not None
        return index

    def count_width(self) -> int:
        side = self._sides[1]
        return self.index(side).span or self.network.capabilities.batch_sizes.get(side, 1)

    def top(self, count: int) -> Rows:
        pool = self.candidates
        inside = pool["indexed"] if self.share_counted == 1 else ~pool["outside"]
        return best(pool["degree"], (pool["degree"] > 0) & inside, count)

    def available(self, step: Step) -> float:
        """How many more of this step could be taken now, without screening."""
        if step is Step.DRAWS or (step is Step.COUNT and not self.keeps_to_frame):
            return 0
        if step is Step.COUNT:
            side = self._sides[1]
            return self.unread[side].count(self.index(side).size, self.count_width())
        if step is Step.STARTS:
            return self.draws_left(self._sides[1], step) if self.drawn_starts else 0
        if step is Step.SPREAD and self.uniform:
            return self.draws_left(self._sides[0], step)
        return int(np.count_nonzero(self.open_to(step)))

    def longest(self, step: Step) -> float:
        """The longest list known to be next in this step, or 0."""
        if step is Step.BRIDGES or (step is Step.LINKED and self.undirected):
            return float(self.candidates["degree"][self.open_to(step)].max(initial=0))
        return 0

    def saw_everything(self) -> bool:
        """Whether every account of the frame was read, and every one that they name looked up."""
        population = self.network.population(self._sides[0]).high
        whole = population is not None and len(self._drawn) >= population
        return whole and not self.available(Step.LOOKUPS)

    async def play(self, plan: Plan) -> None:
        for name, count in plan.items():
            await self._take(step := Step(name), count)
            self.done[step] += count

    async def _take(self, step: Step, count: int) -> None:
        if step is Step.LOOKUPS:
            await self.look_up(self.select(step, count))
        elif step is Step.BRIDGES:
            await self.read_bridges(self.select(step, count))
        elif step is Step.STARTS:
            drawn = await self.draw(step, self._sides[1], count, None)
            await self.look_up(np.unique(self.candidates.enter([one.id for one in drawn])))
        elif step is Step.COUNT:
            await self.read_clusters(step, self._sides[1], count, self.count_width())
            pool = self.candidates
            await self.look_up(np.flatnonzero(pool["indexed"] & ~pool["asked"]))
        elif step is Step.LINKED:
            rows = self.select(step, count)
            await self._read(self._owners(rows), linked=True)
            if self.undirected:  # a hidden list tells no degree
                await self.look_up(rows[~self.listers["asked"][rows]])
        elif self.uniform:
            owners = await self.draw(step, self._sides[0], count, self._naming)
            self._drawn.update(owner.id for owner in owners)
            await self._read(owners, linked=False)
        else:
            await self._read(self._owners(self.select(step, count)), linked=False)

    def select(self, step: Step, count: int) -> Rows:
        of_listers = step in (Step.SPREAD, Step.LINKED)
        pool, side = (
            (self.listers, self._sides[0]) if of_listers else (self.candidates, self._sides[1])
        )

        def choose() -> Selection:
            ids = [pool.ids[row] for row in self._choose(self, step, count).tolist()]
            return Selection(Unit.ACCOUNT if step is Step.LOOKUPS else Unit.LIST, side, ids)

        return pool.enter(self.network.select(step.value, choose).ids)

    async def draw(
        self, step: Step, side: Side, count: int, reading: Direction | None
    ) -> list[Account]:
        network = self.network
        drawn = await network.random_vertices(side, "hubs", count, reading)
        chance = [uniform_chance(count, network.population(side).estimate)] * count
        unit, ids = Unit.LIST if reading else Unit.ACCOUNT, [account.id for account in drawn]
        selection = network.select(step.value, lambda: Selection(unit, side, ids, chance))
        profiles = dict(zip(ids, drawn, strict=True))
        new = {(side, key) for key in selection.ids} - self._seen
        self._seen |= new
        self._stale_rounds = 0 if new else self._stale_rounds + 1
        return [profiles.get(key) or Account(key) for key in selection.ids]

    async def read_clusters(self, step: Step, side: Side, count: int, width: int) -> list[str]:
        network, unread = self.network, self.unread[side]

        def choose() -> Selection:
            luck = network.uniforms(f"hubs/{step}", self.done[step], count)
            return unread.choose(self.index(side).size, width, luck)

        selection = network.select(step.value, choose)
        found = await network.clusters(side, [*map(Cluster.from_id, selection.ids)])
        unread.mark(selection)
        ids = [key for cluster in found for key in cluster]
        if side is self._sides[1]:
            rows = self.candidates.enter(ids)
            self.candidates["indexed"][rows] = True
        return ids

    def open_to(self, step: Step) -> NDArray[np.bool_]:
        candidates = self.candidates
        if step is Step.LOOKUPS:
            return ~candidates["asked"]
        if step is Step.BRIDGES:
            return (candidates["degree"] > 0) & ~candidates["read"] & self.bridged
        unread = ~self.listers["read"]
        if step is Step.SPREAD or self.undirected:
            return unread
        return unread & (self.listers["linked" if self.bridged else "degree"] > 0)

    def draws_left(self, side: Side, step: Step) -> float:
        barren = step is not Step.DRAWS and not self.lists.readable
        if self._stale_rounds >= _STALE_ROUNDS or (barren and self.done[step] >= ALL_HIDDEN):
            return 0
        population = self.network.population(side).high
        most = math.ceil(saturation(population)) if population else math.inf
        return max(0, most - self.done[step])

    def _owners(self, rows: Rows) -> list[Account]:
        owners = []
        for key in (self.listers.ids[row] for row in rows):
            row = self.candidates.find(key) if self._one_side else None
            owners.append(self.accounts.get(-1 if row is None else row) or Account(key))
        return owners

    async def _read(self, owners: Sequence[Account], *, linked: bool) -> None:
        before = len(self.candidates.ids)
        lists = await self.network.lists(owners, self._naming, 1)
        for listed in lists:
            self._note(listed, linked=linked)
        rows = self.listers.enter([owner.id for owner in owners])
        self.listers["read"][rows] = True
        await self.take_carried_degrees(before)
        if self.undirected:
            for row, owner, listed in zip(rows.tolist(), owners, lists, strict=True):
                self._learn_from_list(row, owner, listed)

    async def take_carried_degrees(self, first_row: int) -> None:
        if self.network.capabilities.lists[self._naming].carries_degrees:
            fresh = np.arange(first_row, len(self.candidates.ids))
            named = self.candidates["spread"][fresh] + self.candidates["linked"][fresh] > 0
            await self.look_up(fresh[named])

    def _note(self, listed: Neighbors, *, linked: bool) -> None:
        self.lists.note(listed)
        if listed.status is not Status.OK:
            return
        self.spread_lists += not linked
        self.candidates.count(listed.ids, linked=linked)
        if self._one_side and not self.undirected and not self.uniform:
            self.listers.count(listed.ids, linked=False)

    def _learn_from_list(self, row: int, owner: Account, listed: Neighbors) -> None:
        if self.candidates["asked"][row]:
            return
        if listed.status is Status.ABSENT:
            self._learn(row, None)
        elif owner.out_degree is not None:
            self._learn(row, owner)
        elif listed.total is not None:
            self._learn(row, owner.with_degree(self._measured, listed.total))

    async def read_bridges(self, rows: Rows, entries: int | None = None) -> list[Neighbors]:
        owners = [self.accounts[row] for row in rows.tolist()]
        lists = await self.network.lists(owners, self._measured, 1, entries)
        for listed in lists:
            self.listers.count(listed.ids, linked=True)
            if self._one_side and not self.uniform:  # nothing else may ever name them
                self.candidates.enter(listed.ids)
        self.candidates["read"][rows] = True
        return lists

    async def look_up(self, rows: Rows) -> None:
        if not len(rows):
            return
        ids = [self.candidates.ids[row] for row in rows]
        accounts = await self.network.degrees(ids, self._measured)
        for row, account in zip(rows.tolist(), accounts, strict=True):
            self._learn(row, account)

    def _learn(self, row: int, account: Account | None) -> None:
        pool = self.candidates
        pool["asked"][row] = True
        if account is None:
            return
        degree = account.degree(self._measured)
        if degree is None:
            self.unknown += 1
            return
        self.accounts[row] = account
        pool["degree"][row], pool["known"][row] = degree, True
        pool["outside"][row] = not account.in_frame and self.keeps_to_frame
        if self._one_side and not self.undirected and not self.bridged:
            lister = self.listers.enter([account.id])
            self.listers["degree"][lister] = degree


Choice = Callable[[Search, Step, int], Rows]  # the rows to take next, given how many
