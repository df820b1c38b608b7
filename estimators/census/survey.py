"""Playing one round of `census`: buying what was selected, and noting what it showed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...adapters.contract import Account, Direction, Neighbors, Network, Selection, Status, Unit
from ..base import Plan
from ..ccdh import CLASS_FLOORS, Floats, degree_classes
from ..costs import Prices
from ..stats.cluster_sampling import UnreadPositions
from ..stats.columns import rows_of
from ..stats.sampling import Indexes, chances, either, uniform_chance
from ..stats.top_list import TopList
from . import sampler
from .accounts import AccountTable, distinct
from .list_frame import WHOLE, ListFrame, Parts
from .round_sample import Finds, RoundSample, SampledLists

_NONE = np.zeros(0, np.intp)


class Survey:
    def __init__(self, network: Network, measured: Direction, top: int) -> None:
        self._network, self._measured = network, measured
        capabilities = network.capabilities
        self._naming = naming = capabilities.reverse(measured)
        self.side, self.list_side = map(capabilities.owner_side, (measured, naming))
        self.one_side = self.side is self.list_side
        self.accounts = AccountTable(network, self.side, measured)
        owners = self.accounts if self.one_side else AccountTable(network, self.list_side, naming)
        self.lists = ListFrame(network, owners, naming, Prices(capabilities).mean_list(naming))
        self.positions = UnreadPositions(self.side)
        self.clustered = np.zeros(0, np.intp)  # the accounts that the index itself has shown
        self.listed_ids = 0  # dead ones too
        self.rounds: list[RoundSample] = []
        self.top, self.top_outside = TopList(measured, top), TopList(measured, top)
        self.absent = 0  # accounts that lists name, and that no longer exist
        self._needs_membership = self._asks_membership()
        self._unconfirmed: list[Indexes] = []

    @property
    def inline(self) -> bool:
        return Prices(self._network.capabilities).listed_degree(self._measured).cost.requests == 0

    async def play(self, plan: Plan) -> None:
        accounts, select = self.accounts, self._network.select
        starts = self._network.uniforms("census", 3 * len(self.rounds), 3)
        # Release 1 took every account that a list named for one of a relay's.
        trusted = self._asks_membership() or not self._needs_membership
        while trusted and self._unconfirmed:
            places = self._unconfirmed.pop()
            accounts["asked"][places] = accounts.known(places)
        hunted = select("hunt", lambda: sampler.most_promising(self.lists, plan))
        await self._read_for_names(self.lists.selected(hunted), plan)

        named, heard_of, counted = accounts["named"].copy(), accounts.heard_of(), accounts.counted()
        unread = np.maximum(accounts.degrees - named, 0)[counted]
        unread = np.bincount(degree_classes(accounts.degrees[counted]), unread, len(CLASS_FLOORS))
        owners_before = self.lists.owners["asked"].copy()

        picks = select("named", lambda: sampler.often_named(accounts, plan["named"], starts[0]))
        picked, by_mentions = accounts.places(picks.ids), np.zeros(named.max(initial=0) + 1)
        by_mentions[picks.design["mentions"]] = picks.design["chances"]
        pick = by_mentions[named] * accounts.waiting() * trusted
        drawn = await self._draw("uniform", accounts, plan["uniform"])
        clustered, cluster_of, clusters = await self._read_clusters(plan)
        uniform = np.r_[clustered, drawn]
        direct, first = np.unique(np.r_[uniform, picked], return_index=True)
        direct, units = direct[np.argsort(first)], np.sort(first)
        await self._measure(direct, plan, members=uniform, known_from=1)
        owner_draws = await self._draw_owners(plan["owners"])

        def finds(places: Indexes, units: Indexes, looked_up: Floats) -> Finds:
            mentions, chance = (_padded(each, len(accounts))[places] for each in (named, pick))
            found = Finds(places, units, mentions, chance, looked_up)
            new = (accounts["known_from"][places] > len(self.rounds)) & (looked_up > 0)
            return rows_of(found, new & accounts.known(places))

        units = np.r_[cluster_of, np.full(len(drawn) + len(picked), -1)][units]
        found_directly = finds(direct, units, np.ones(len(direct)))
        cluster_chance = clusters.chances[0] if clusters.chances else 0.0
        population = self._network.population(self.list_side).estimate
        uniform_owner = uniform_chance(len(drawn) if self.one_side else owner_draws, population)
        owners = len(self.lists.owners)
        owner_pick = np.maximum(
            _padded(owners_before, owners), _padded(pick * self.one_side, owners)
        )
        at_hand = either(max(uniform_owner, cluster_chance * self.one_side), owner_pick)
        free = self._free_pages(owners_before, plan, in_frame=True)
        pool = self.lists.unread()
        pool_sizes = self.lists.sizes(pool, plan["most_entries"]) * pool.copies
        by_owner = np.bincount(pool.owner, pool_sizes / at_hand[pool.owner], len(at_hand))
        selection = select(
            "lists", lambda: sampler.sampled_lists(self.lists, pool, at_hand, free, plan, starts[1])
        )
        parts, read = self.lists.selected(selection), np.array(selection.chances or ())
        sizes = self.lists.sizes(parts, plan["most_entries"])
        lists, source, targets = await self._read(parts, plan)
        weights = 1 / np.maximum(at_hand[parts.owner] * read, 1e-300)
        looked_up, follow = await self._follow(source, targets, weights, starts[2], plan)

        shown = np.where(looked_up > 0, looked_up, 1.0)
        outside = np.bincount(source, accounts["outside"][targets] / shown, len(lists))
        outcomes = self._outcomes(parts, lists, plan)
        sampled: tuple[Any, ...] = (
            owner_pick[parts.owner],
            read,
            follow,
            *outcomes,
            outside,
            sizes,
        )
        again = accounts.counted(targets) & (accounts["known_from"][targets] <= len(self.rounds))
        kept = slice(None if trusted else 0)
        self.rounds.append(
            RoundSample(
                draws=len(drawn),
                clusters=len(clusters.ids),
                cluster_chance=cluster_chance,
                owner_draws=owner_draws,
                unread_edges=unread.astype(np.float64),
                direct=found_directly,
                lists=rows_of(SampledLists(*sampled), kept),
                listed=finds(targets[kept], source[kept], looked_up[kept]),
                recaptured=(source[again][kept], targets[again][kept]),
                all_sizes=float(by_owner.sum()),
                all_sizes_variance=float(np.sum(by_owner**2 * (1 - at_hand))),
                passed_over=selection.design["passed_over"],
                heard_of=heard_of,
                drawn_again=int(np.count_nonzero(drawn < len(named))),
            )
        )
        await self._read_for_names(self._free_pages(owners_before, plan, in_frame=False), plan)

    def _asks_membership(self) -> bool:
        frame = self._network.capabilities.frames.get(self.side)
        return frame is not None and frame.requests_per_membership > 0

    def _free_pages(self, asked_before: np.ndarray, plan: Plan, *, in_frame: bool) -> Parts:
        """Unread first pages that came with this round's degrees."""
        owners = self.lists.owners
        fresh = owners["asked"] & ~_padded(asked_before, len(owners)) & plan["by_list"]
        return self.lists.first_pages(np.flatnonzero(fresh & (owners.known() | (not in_frame))))

    async def _draw(
        self, step: str, table: AccountTable, count: int, reading: Direction | None = None
    ) -> Indexes:
        network, side = self._network, table.side
        drawn = await network.random_vertices(side, "census", count, reading) if count else []
        chance = [uniform_chance(count, network.population(side).estimate)] * count
        ids = [account.id for account in drawn]
        return table.places(
            network.select(step, lambda: Selection(Unit.ACCOUNT, side, ids, chance)).ids
        )

    async def _read_clusters(self, plan: Plan) -> tuple[Indexes, Indexes, Selection]:
        """Their accounts, and the number of each one's cluster."""
        if not plan.get("clusters"):
            return _NONE, _NONE, Selection(Unit.CLUSTER, self.side, ())
        network, index = self._network, self._network.capabilities.frames[self.side].index
        assert index is not None
        luck = network.uniforms(f"clusters/{len(self.rounds)}", 0, plan["clusters"])
        chosen = network.select(
            "clusters", lambda: self.positions.choose(index.size, plan["width"], luck)
        )
        found = await network.clusters(self.side, self.positions.mark(chosen))
        places = self.accounts.places([key for ids in found for key in ids])
        self.clustered, self.listed_ids = (
            np.r_[self.clustered, places],
            self.listed_ids + len(places),
        )
        return places, np.repeat(np.arange(len(found)), [*map(len, found)]), chosen

    async def _draw_owners(self, count: int) -> int:
        """In a bipartite network. Their counts are worth a look-up only where these batch."""
        if self.one_side:
            return 0
        owners, batched = (
            self.lists.owners,
            Prices(self._network.capabilities).batch(self._naming) > 1,
        )
        places = distinct(
            await self._draw("owners", owners, count, None if batched else self._naming)
        )
        ids = owners.ids_at(places := places[~owners["asked"][places]])
        found = await self._network.degrees(ids, self._naming) if batched else [*map(Account, ids)]
        live = owners.record(places, found)
        owners["known_from"][live[~owners["outside"][live]]] = 0
        self.lists.add(live)
        return count

    async def _measure(
        self, places: Indexes, plan: Plan, members: Indexes = _NONE, known_from: int = 0
    ) -> None:
        """Learn the degrees of those not yet known. `members` are surely in the frame.

        They count as known from the start of this round, or with `known_from` 1, of the next.
        """
        accounts = self.accounts
        sure = np.isin(places, members)
        due = ~accounts["asked"][places] | (sure & ~accounts.known(places) & self._needs_membership)
        places, sure = places[due], sure[due]
        if self._asks_membership():
            doubted = places[~sure & ~accounts["outside"][places]]
            inside = await self._network.members(self.side, accounts.ids_at(doubted))
            accounts["outside"][doubted] = ~np.array(inside, np.bool_)
        found = await self._profiles(accounts.ids_at(places), plan)
        live = accounts.record(places, found)
        self.absent += int(np.count_nonzero(~sure & ~np.isin(places, live)))
        inside = live[~accounts["outside"][live]]
        if self._needs_membership and not self._asks_membership():
            self._unconfirmed.append(inside)
            inside = inside[np.isin(inside, members)]
        accounts["known_from"][inside] = len(self.rounds) + known_from
        for top, which in (
            (self.top, accounts.known(places)),
            (self.top_outside, accounts["outside"][places]),
        ):
            top.meet(found[at] for at in np.flatnonzero(which).tolist())
        if self.one_side:
            self.lists.add(live)

    async def _profiles(self, ids: list[str], plan: Plan) -> list[Account | None]:
        network, way = self._network, self._measured
        told = network.capabilities.degrees
        if not (plan["by_list"] and way in told):
            return await network.degrees(
                ids, way, *({self._naming} & told if self.one_side else ())
            )
        # A first page costs what a look-up does, tells the degree, and names accounts too.
        read = dict(zip(ids, await network.lists([*map(Account, ids)], way, pages=1), strict=True))
        found: dict[str, Account | None] = {
            key: Account(key).with_degree(way, listed.length)
            for key, listed in read.items()
            if listed.length is not None
        }
        silent = [key for key, listed in read.items() if listed.status is Status.HIDDEN]
        found.update(zip(silent, await network.degrees(silent, way), strict=True))
        return [found.get(key) for key in ids]

    async def _read(self, parts: Parts, plan: Plan) -> tuple[list[Neighbors], Indexes, Indexes]:
        """The lists, and for each of their entries its list's number and its account's place."""
        lists = await self.lists.read(parts, plan["most_entries"])
        targets = self.accounts.places([key for listed in lists for key in listed.ids])
        np.add.at(self.accounts["named"], targets, np.int32(1))  # a plain 1 is far slower
        return lists, np.repeat(np.arange(len(lists)), [len(each.ids) for each in lists]), targets

    async def _read_for_names(self, parts: Parts, plan: Plan) -> None:
        if len(parts.owner):
            *_, targets = await self._read(parts, plan)
            if self.inline:
                await self._measure(distinct(targets), plan)

    async def _follow(
        self, source: Indexes, targets: Indexes, weights: Floats, start: float, plan: Plan
    ) -> tuple[Floats, Floats]:
        """Look up some of the accounts named. Gives each entry's chance of that, and each list's.

        An entry whose account was not looked up after all gets 0.
        """
        accounts = self.accounts
        unasked, count = ~accounts["asked"][targets], np.inf if self.inline else plan["follow"]
        selection = self._network.select(
            "follow",
            lambda: sampler.followed_up(
                accounts, targets[unasked], weights[source[unasked]], count, start
            ),
        )
        chosen, scale = accounts.places(selection.ids), selection.design["scale"]
        await self._measure(chosen, plan, known_from=1)
        chance = np.zeros(len(accounts))
        chance[chosen] = selection.chances or ()
        return np.where(unasked, chance[targets], 1.0), chances(
            weights, np.inf if scale is None else scale
        )

    def _outcomes(
        self, parts: Parts, lists: Sequence[Neighbors], plan: Plan
    ) -> tuple[np.ndarray, ...]:
        """The columns of `SampledLists` from `expected` to `told`."""
        given = np.array([len(listed.ids) for listed in lists], np.float64)
        told, whole = self.lists.is_told(parts.owner), parts.page == WHOLE
        length = np.where(told, parts.length, [listed.length or 0 for listed in lists])
        cut = whole & (given >= plan["most_entries"]) & (length > given)
        expected = np.where(
            whole, np.minimum(parts.length, np.maximum(plan["most_entries"], given)), parts.length
        )
        hidden = np.array([listed.status is Status.HIDDEN for listed in lists], np.bool_)
        return expected, given, np.where(cut, length / np.maximum(given, 1), 1.0), hidden, told


def _padded(values: np.ndarray, size: int) -> np.ndarray:
    """With 0 for the accounts that were enrolled after `values` was taken."""
    found = np.zeros(size, values.dtype)
    found[: len(values)] = values[:size]
    return found
