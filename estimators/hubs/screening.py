"""Steps that gather many owners cheaply, and then read only the pages that promise most hubs.

Owners get a fifth of what their lists cost. Closed profiles and empty lists are passed over. Where
requests are paid for, pages are drawn with weights that are the square of their predicted hubs.
Where records are, as on X, the next few entries are read of the lists with most hubs for each
entry. If records are paid for and a page's size is fixed, nothing is screened.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...adapters.contract import Account, Direction, Neighbors, Selection, Unit
from ..base import Plan
from ..stats.cluster_sampling import cluster_width
from ..stats.list_tally import ALL_HIDDEN
from .owners import Owners, mention_worth
from .pool import Rows, best
from .search import Search, Step

# The key that marks a screened round: how many entries to read of each list, or 0 for a page.
ENTRIES = "entries"


class Screening:
    def __init__(self, search: Search, measured: Direction, top: int) -> None:
        self._search, self._network, self._top = search, search.network, top
        capabilities = self._network.capabilities
        self._measured, self._naming = measured, capabilities.reverse(measured)
        self._side = capabilities.owner_side(self._naming)
        self._one_side = self._side is capabilities.owner_side(measured)
        self.owners = Owners(self._naming, measured if self._one_side else None)
        self.drawn = self.hidden = 0  # live uniform owners, and those that withhold their lists
        self._adopted = 0

    @property
    def told(self) -> list[Direction]:
        """The degrees in an owner's profile. Either one says something of its list's length."""
        capabilities = self._network.capabilities
        return [
            way
            for way in Direction
            if way in capabilities.degrees and capabilities.owner_side(way) is self._side
        ]

    @property
    def profiles_drawn(self) -> bool:
        """Whether a profile costs much less than a list."""
        capabilities = self._network.capabilities
        frame = capabilities.frames.get(self._side)
        carried = frame and frame.index and frame.index.carries_degrees
        return bool(self.told and (carried or capabilities.batch_sizes.get(self._side, 1) > 1))

    @property
    def profiles_bridged(self) -> bool:
        """Whether a bridge's page can be profiled for one request at most."""
        capabilities = self._network.capabilities
        paging = capabilities.lists[self._measured]
        batch = capabilities.batch_sizes.get(self._side, 1)
        return bool(self.told and (paging.carries_degrees or batch >= paging.page_size))

    @property
    def clustered(self) -> bool:
        """Whether owners are drawn in clusters, as each draw would cost requests."""
        frame = self._network.capabilities.frames.get(self._side)
        return bool(frame and frame.index and frame.requests_per_draw)

    @property
    def sized(self) -> bool:
        """Whether a list can be read a few entries at a time."""
        directed = self._one_side and not self._search.undirected
        return directed and self._network.capabilities.lists[self._naming].any_size

    def steps(self, *, by_records: bool) -> set[Step]:
        """Those that gain by screening. A long page is a loss where each entry is paid for."""
        search, steps = self._search, set[Step]()
        if by_records and not self.sized:
            return steps
        if search.uniform and (self.profiles_drawn or self.clustered):
            steps |= {Step.SPREAD, Step.DRAWS}
        if by_records and not search.uniform:
            steps.add(Step.SPREAD)
        if search.bridged and (search.uniform or by_records):
            steps |= {Step.LINKED, Step.BRIDGES}
        return steps

    def available(self, step: Step) -> float:
        search = self._search
        if step is Step.BRIDGES:
            return search.available(step)
        if step is not Step.DRAWS:
            return int(np.count_nonzero(self._open_to(step)))
        if not search.lists.readable and max(self.hidden, search.lists.hidden) >= ALL_HIDDEN:
            return 0
        if not self.clustered:
            return search.draws_left(self._side, step)
        width = cluster_width(self._network.capabilities, self._side)
        return search.unread[self._side].count(search.index(self._side).size, width)

    async def play(self, plan: Plan) -> None:
        search = self._search
        if ENTRIES not in plan:
            await search.play(plan)
        else:
            step = next(step for step in Step if step in plan)
            if step is Step.DRAWS:
                await self._draw(plan[step])
            elif step is Step.BRIDGES:
                await self._read_bridges(plan[step], plan[ENTRIES])
            else:
                await self._read(step, plan[step], plan[ENTRIES])
            search.done[step] += plan[step]
        if self.sized and not search.uniform:  # every account met so far is an owner
            met = list(search.accounts.values())[self._adopted :]
            rows = self._enter([account.id for account in met])
            self.owners.profile(rows, met)
            self._adopted += len(met)

    def _open_to(self, step: Step) -> NDArray[np.bool_]:
        unread = ~self.owners["ended"]
        if not self._search.uniform:
            return unread
        return unread & (self.owners["drawn"] == (step is Step.SPREAD))

    def _enter(self, ids: Sequence[str]) -> Rows:
        owners, listers = self.owners, self._search.listers
        rows = owners.enter(ids)
        for row, key in zip(rows.tolist(), ids, strict=True):
            # The mentions of a list that a round without screening read are already counted.
            if (lister := listers.find(key)) is not None and listers["read"][lister]:
                owners["ended"][row] = True
        return rows

    async def _draw(self, count: int) -> None:
        search, owners, side = self._search, self.owners, self._side
        if self.clustered:
            width = cluster_width(self._network.capabilities, side)
            ids = await search.read_clusters(Step.DRAWS, side, count, width)
        else:
            ids = [account.id for account in await search.draw(Step.DRAWS, side, count, None)]
        rows = np.unique(self._enter(ids))
        rows = rows[~owners["drawn"][rows]]
        owners["drawn"][rows] = True
        if not self.profiles_drawn:
            self.drawn += len(rows)
            return
        live = [account for account in await self._profile(rows) if account]
        self.drawn += len(live)
        self.hidden += sum(account.hidden for account in live)
        if self._measured in self.told:
            await search.look_up(search.candidates.enter([owners.ids[row] for row in rows]))

    async def _read_bridges(self, count: int, entries: int) -> None:
        search, owners = self._search, self.owners
        lists = await search.read_bridges(search.select(Step.BRIDGES, count), entries or None)
        rows = self._enter([key for listed in lists for key in listed.ids])
        np.add.at(owners["bridges"], rows, 1)
        rows = np.unique(rows)
        if self.profiles_bridged:
            await self._profile(rows[~owners["profiled"][rows]])

    async def _profile(self, rows: Rows) -> Sequence[Account | None]:
        ids = [self.owners.ids[row] for row in rows.tolist()]
        accounts = await self._network.degrees(ids, *self.told)
        self.owners.profile(rows, accounts)
        return accounts

    async def _read(self, step: Step, count: int, entries: int) -> None:
        search, owners = self._search, self.owners

        def choose() -> Selection:
            paging = self._network.capabilities.lists[self._naming]
            worth = mention_worth(search.candidates, search.top(self._top))
            density, length = owners.forecast(worth, paging.page_size)
            scores = density
            if not entries:
                # Whole pages of the likeliest owners alone would keep to a few neighbourhoods.
                luck = self._network.uniforms(f"hubs/{step}/{search.done[step]}", 0, len(scores))
                scores = (density * length) ** 2 / -np.log(luck)
            rows = best(scores, self._open_to(step), count)
            return Selection(Unit.LIST, self._side, [owners.ids[row] for row in rows])

        rows = owners.enter(self._network.select(step.value, choose).ids)
        first_new = len(search.candidates.ids)
        ends = owners["entries"][rows] + entries if entries else owners["pages"][rows] + 1
        for end in np.unique(ends).tolist():
            group = rows[ends == end].tolist()
            limits = (None, end) if entries else (end, None)
            lists = await self._network.lists([*map(owners.account, group)], self._naming, *limits)
            for row, listed in zip(group, lists, strict=True):
                self._note(row, listed, linked=step is Step.LINKED)
        await search.take_carried_degrees(first_new)

    def _note(self, row: int, listed: Neighbors, *, linked: bool) -> None:
        search, owners = self._search, self.owners
        new = listed.ids[owners["entries"][row] :]
        if not owners["pages"][row]:
            search.lists.note(listed)
        elif listed.complete:
            search.lists.cut -= 1
        ended = listed.complete or len(listed.ids) == listed.total or not new
        owners.extend(row, search.candidates.count(new, linked=linked), ended=ended)
