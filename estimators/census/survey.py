"""Playing one round of `census`. docs/census.md explains the steps."""

from collections.abc import Callable, Sequence

import numpy as np

from ...adapters.contract import (
    Account,
    Direction,
    Neighbors,
    Network,
    Selection,
    Side,
    Status,
    Unit,
)
from ..base import Plan
from ..ccdh import Floats
from ..costs import Prices
from ..stats.intervals import classes
from ..stats.sampling import Indexes, chances, either, scale_to, systematic, uniform_chance
from ..stats.top_list import TopList
from .accounts import UNKNOWN, AccountTable, distinct
from .list_frame import ListFrame
from .record import GRID, Hits, NewAccounts, Record, Sources

# These powers steer effort and never enter a weight, so a poor choice costs only precision.
_PICK_POWER = 2.5  # of the times that an account has been named
_LIST_POWER = 0.9  # of a list's length
_FOLLOW_POWER = 0.5  # of the times named, among the accounts that a sampled list names

_NONE = np.zeros(0, np.intp)


class Survey:
    def __init__(self, network: Network, measured: Direction, top_list: TopList) -> None:
        self._network, self._measured, self._top_list = network, measured, top_list
        self._capabilities = capabilities = network.capabilities
        self._naming = naming = capabilities.reverse(measured)
        self.side, self.list_side = map(capabilities.owner_side, (measured, naming))
        self._one_side = self.side is self.list_side
        self.accounts_met = AccountTable(network, self.side, measured)
        self._owners = (
            self.accounts_met if self._one_side else AccountTable(network, self.list_side, naming)
        )
        self.list_frame = ListFrame(network, naming, Prices(capabilities).mean_list(naming))
        self.inline = Prices(capabilities).listed_degree(measured).cost.requests == 0
        self.records: list[Record] = []
        self.hunts: list[tuple[float, int]] = []  # each one's cost, and the new accounts it named
        self.samples: list[tuple[float, int]] = []  # the same for the sampled lists
        self._lost = 0.0

    async def play(self, plan: Plan) -> None:
        accounts_met = self.accounts_met
        starts = self._network.uniforms("census", 3 * len(self.records), 3)
        await self._hunt(plan)
        counted, asked, named = (
            accounts_met.counted(),
            accounts_met.asked.copy(),
            accounts_met.named.copy(),
        )
        kinds = classes(GRID, accounts_met.degrees[counted])
        unread_edges = np.maximum(accounts_met.degrees - named, 0)[counted]
        heard_of, lost = accounts_met.heard_of(), self._lost
        old_parts, first_new = np.flatnonzero(self.list_frame.unread), len(self.list_frame.unread)

        picks = self._network.select("named", lambda: self._choose_named(plan["named"], starts[0]))
        picked = accounts_met.places(picks.ids)
        by_mentions = np.zeros(named.max(initial=0) + 1)
        by_mentions[picks.design["mentions"]] = picks.design["chances"]
        pick = by_mentions[named] * ~asked * ~accounts_met.outside
        pick[picked] = picks.chances or ()
        uniform = await self._draw("uniform", self.side, plan["uniform"])
        direct = distinct(np.concatenate((uniform, picked)))
        direct = direct[~accounts_met.asked[direct]]
        new_parts = await self._measure(direct, plan)
        if self._one_side:
            self.list_frame.learn_usual_length(self.list_frame.told_lengths(uniform))
        else:
            new_parts = await self._draw_owners(plan["owners"])

        def drawn(places: Indexes) -> NewAccounts:
            return NewAccounts(accounts_met.degrees[places], _at(named, places), _at(pick, places))

        parts = np.concatenate((old_parts, new_parts))
        owner_pick = _at(pick, self.list_frame.owners[new_parts]) * self._one_side
        owner_pick = np.concatenate((np.ones(len(old_parts)), owner_pick))
        source_draws = plan["uniform" if self._one_side else "owners"]
        population = self._network.population(self.list_side).estimate
        in_pool = either(uniform_chance(source_draws, population), owner_pick)

        def choose_lists() -> Selection:
            read, passed_over = self._read_chances(parts, in_pool, len(old_parts), plan)
            order = np.lexsort((self.list_frame.lengths(parts), in_pool == 1))
            chosen = systematic(read, order, starts[1])
            return self._of_parts(parts[chosen])._replace(
                chances=read[chosen].tolist(), design={"passed_over": passed_over}
            )

        sampled, selection = self._select_parts("lists", choose_lists)
        chosen, read = np.searchsorted(parts, sampled), np.array(selection.chances or ())
        before = len(accounts_met.ids)
        lists, source, targets = await self._read(parts[chosen], plan)
        self.samples.append((plan["lists"], len(accounts_met.ids) - before))
        weights = 1 / (in_pool[chosen] * read)
        looked_up, follow = await self._follow(source, targets, weights, starts[2], plan)

        def hits(which: np.ndarray) -> Hits:
            which = which & accounts_met.counted(targets)
            return Hits(source[which], drawn(targets[which]), looked_up[which])

        was_asked = _at(asked, targets)
        promised, given, stretch = self._yield(parts[chosen], lists, plan)
        hidden = np.array([listed.status is Status.HIDDEN for listed in lists], np.bool_)
        self.records.append(
            Record(
                effort=plan["effort"],
                draws=plan["uniform"],
                source_draws=source_draws,
                samples_lists=bool(
                    (plan["lists"] or plan["by_list"]) and (plan["follow"] or self.inline)
                ),
                known=np.bincount(kinds, minlength=len(GRID) + 1).astype(np.float64),
                unread_edges=np.bincount(kinds, unread_edges, len(GRID) + 1).astype(np.float64),
                direct=drawn(direct[accounts_met.counted(direct)]),
                sources=Sources(owner_pick[chosen], read, follow, promised, given, stretch, hidden),
                new_hits=hits(~was_asked & (looked_up > 0)),
                old_hits=hits(was_asked),
                lost=lost,
                passed_over=selection.design["passed_over"],
                heard_of=heard_of,
                drawn_again=int(np.count_nonzero(uniform < len(asked))),
                blank_draws=int(np.count_nonzero(accounts_met.degrees[uniform] == UNKNOWN)),
            )
        )
        if plan["by_list"]:  # first pages that came with a degree name accounts for free
            fresh = first_new + np.flatnonzero(self.list_frame.unread[first_new:])
            await self._read_for_names(fresh[self.list_frame.is_first_page(fresh)], plan)

    async def _hunt(self, plan: Plan) -> None:
        """Read the most promising known lists outright: what they name needs no estimating."""
        parts, _ = self._select_parts("hunt", lambda: self._of_parts(self._most_promising(plan)))
        if plan["hunt"] and self.list_frame.unread.any():
            cost = float(self._costs(self.list_frame.lengths(parts), plan).sum())
            before = len(self.accounts_met.ids)
            await self._read_for_names(parts, plan)
            self.hunts.append((cost, len(self.accounts_met.ids) - before))

    def _of_parts(self, parts: Indexes) -> Selection:
        owners = self._owners.ids_at(self.list_frame.owners[parts])
        return Selection(Unit.LIST, self.list_side, owners, None, self.list_frame.positions(parts))

    def _select_parts(
        self, step: str, choose: Callable[[], Selection]
    ) -> tuple[Indexes, Selection]:
        selection = self._network.select(step, choose)
        return self.list_frame.find(self._owners.places(selection.ids), selection.pages), selection

    def _most_promising(self, plan: Plan) -> Indexes:
        parts = np.flatnonzero(self.list_frame.unread)
        if not plan["hunt"] or not len(parts):
            return _NONE
        lengths = self.list_frame.lengths(parts)
        costs = self._costs(lengths, plan)
        merit = self._promise(parts, lengths) / costs * (lengths <= plan["most_entries"])
        order = np.argsort(-merit, kind="stable")[: np.count_nonzero(merit)]
        order = order[costs[order] <= plan["hunt"]][: 4 * int(plan["hunt"] / costs.min() + 1)]
        order = order[~self.list_frame.is_withheld(parts[order])]
        return parts[order[np.cumsum(costs[order]) <= plan["hunt"]]]

    def _choose_named(self, count: int, start: float) -> Selection:
        met, pick = self.accounts_met, self._pick_chances(count)
        picked = systematic(pick, np.argsort(met.named, kind="stable"), start)
        waiting = np.flatnonzero(~met.asked & ~met.outside)
        mentions, first = np.unique(met.named[waiting], return_index=True)
        design = {"mentions": mentions.tolist(), "chances": pick[waiting[first]].tolist()}
        ids, chance = met.ids_at(picked), pick[picked].tolist()
        return Selection(Unit.ACCOUNT, self.side, ids, chance, None, design)

    def _pick_chances(self, count: int) -> Floats:
        accounts_met = self.accounts_met
        values = np.where(
            accounts_met.asked, 0.0, accounts_met.named.astype(np.float64) ** _PICK_POWER
        )
        pick = chances(values, scale_to(values * ~accounts_met.outside, count))
        # An outsider matters only to the top list, so only the most named are worth a look-up.
        outsiders = np.flatnonzero(accounts_met.outside & (pick >= 1))
        pick[accounts_met.outside] = 0
        pick[outsiders[np.argsort(-values[outsiders], kind="stable")[: count // 4]]] = 1
        if pick.sum() > count + 1e-6:
            inside = values * ~accounts_met.outside
            room = count - pick[accounts_met.outside].sum()
            pick = np.where(accounts_met.outside, pick, chances(inside, scale_to(inside, room)))
        return pick

    async def _draw(
        self, step: str, side: Side, count: int, reading: Direction | None = None
    ) -> Indexes:
        network = self._network
        drawn = await network.random_vertices(side, "census", count, reading) if count else []
        chance = [uniform_chance(count, network.population(side).estimate)] * count
        ids = [account.id for account in drawn]
        selection = network.select(step, lambda: Selection(Unit.ACCOUNT, side, ids, chance))
        return (self.accounts_met if side is self.side else self._owners).places(selection.ids)

    async def _draw_owners(self, count: int) -> Indexes:
        """In a bipartite network. Their counts are worth a look-up only where these batch."""
        batched = Prices(self._network.capabilities).batch(self._naming) > 1
        places = distinct(
            await self._draw("owners", self.list_side, count, None if batched else self._naming)
        )
        places = places[~self._owners.asked[places]]
        ids = self._owners.ids_at(places)
        accounts = (
            await self._network.degrees(ids, self._naming) if batched else [*map(Account, ids)]
        )
        self._owners.record(places, accounts)
        return self.list_frame.add(places, accounts)

    async def _measure(self, places: Indexes, plan: Plan) -> Indexes:
        """Learn these accounts' degrees. Gives the parts of their lists."""
        ids = self.accounts_met.ids_at(places)
        if plan["by_list"]:
            accounts = await self._measure_by_list(ids)
        else:
            also = {self._naming} & self._capabilities.degrees if self._one_side else ()
            accounts = await self._network.degrees(ids, self._measured, *also)
        self.accounts_met.record(places, accounts)
        self._top_list.meet(accounts)
        return self.list_frame.add(places, accounts) if self._one_side else _NONE

    async def _measure_by_list(self, ids: list[str]) -> list[Account | None]:
        """A first page costs what a look-up does, tells the degree, and names accounts too."""
        if self._measured not in self._capabilities.degrees:
            return await self._network.degrees(ids, self._measured)
        lists = await self._network.lists([*map(Account, ids)], self._measured, pages=1)
        found: dict[str, Account | None] = {
            key: Account(key).with_degree(self._measured, listed.length)
            for key, listed in zip(ids, lists, strict=True)
            if listed.length is not None
        }
        silent = [key for key, read in zip(ids, lists, strict=True) if read.status is Status.HIDDEN]
        found.update(zip(silent, await self._network.degrees(silent, self._measured), strict=True))
        return [found.get(key) for key in ids]

    def _read_chances(
        self, parts: Indexes, in_pool: Floats, old: int, plan: Plan
    ) -> tuple[Floats, float]:
        """For each part, given that its owner is at hand; and the share of entries left out."""
        list_frame = self.list_frame
        lengths = list_frame.lengths(parts)
        usable = ~self._owners.outside[list_frame.owners[parts]]
        free = list_frame.is_first_page(parts) & (np.arange(len(parts)) >= old) & plan["by_list"]
        too_dear = (lengths > plan["most_entries"]) & ~list_frame.can_be_cut(parts) & ~free
        costs = self._costs(np.minimum(lengths, plan["most_entries"]), plan)
        values = self._promise(parts, lengths**_LIST_POWER) / np.sqrt(costs) / in_pool
        values *= usable & ~free & ~too_dear
        read = np.where(free, 1.0, chances(values, scale_to(values, plan["lists"], costs))) * usable
        entries = lengths / in_pool * usable
        return read, float(entries[read == 0].sum() / entries.sum()) if entries.any() else 1.0

    def _promise(self, parts: Indexes, worth: Floats) -> Floats:
        """The list of an account that has been named often mostly names the same ones again."""
        return worth / (1 + self._owners.named[self.list_frame.owners[parts]])

    def _costs(self, lengths: Floats, plan: Plan) -> Floats:
        return self.list_frame.pages(lengths) * plan["per_page"] + lengths * plan["per_entry"]

    async def _read(self, parts: Indexes, plan: Plan) -> tuple[list[Neighbors], Indexes, Indexes]:
        """The lists, and for each of their entries its list's number and its account's place."""
        lists = await self.list_frame.read(parts, plan["most_entries"])
        targets = self.accounts_met.places([key for listed in lists for key in listed.ids])
        np.add.at(self.accounts_met.named, targets, 1)
        source = np.repeat(np.arange(len(lists)), [len(listed.ids) for listed in lists])
        return lists, source, targets

    async def _read_for_names(self, parts: Indexes, plan: Plan) -> None:
        lists, _, targets = await self._read(parts, plan)
        self._yield(parts, lists, plan)
        if self.inline:
            await self._measure(distinct(targets[~self.accounts_met.asked[targets]]), plan)

    async def _follow(
        self, source: Indexes, targets: Indexes, weights: Floats, start: float, plan: Plan
    ) -> tuple[Floats, Floats]:
        """Look up some of the accounts named. Gives each entry's chance of that, and each list's.

        An entry whose account was not looked up after all gets 0.
        """
        accounts_met = self.accounts_met
        unasked = ~accounts_met.asked[targets]
        places, entry = np.unique(targets[unasked], return_inverse=True)

        def choose() -> Selection:
            stands_for = np.bincount(entry, weights[source[unasked]], len(places))
            values = stands_for * accounts_met.named[places] ** _FOLLOW_POWER
            values *= self.inline | ~accounts_met.outside[places]
            scale = np.inf if self.inline else scale_to(values, plan["follow"])
            chance = chances(values, scale)
            order = np.argsort(accounts_met.named[places], kind="stable")
            chosen = np.sort(systematic(chance, order, start))
            design = {"scale": scale if len(places) and np.isfinite(scale) else None}
            ids = accounts_met.ids_at(places[chosen])
            return Selection(Unit.ACCOUNT, self.side, ids, chance[chosen].tolist(), None, design)

        selection = self._network.select("follow", choose)
        chosen, scale = accounts_met.places(selection.ids), selection.design["scale"]
        await self._measure(chosen, plan)
        by_place = np.zeros(len(accounts_met.ids))
        by_place[chosen] = selection.chances or ()
        looked_up = np.where(unasked, by_place[targets], 1.0)
        return looked_up, chances(weights, np.inf if scale is None else scale)

    def _yield(
        self, parts: Indexes, lists: Sequence[Neighbors], plan: Plan
    ) -> tuple[Floats, Floats, Floats]:
        """What each part promised and gave, and how far a list that we cut must be stretched."""
        list_frame = self.list_frame
        given = np.array([len(listed.ids) for listed in lists], np.float64)
        told, whole = list_frame.is_told(parts), list_frame.can_be_cut(parts)
        promised = list_frame.lengths(parts)
        revealed = [
            at for at in np.flatnonzero(~told).tolist() if lists[at].status is not Status.HIDDEN
        ]
        promised[revealed] = np.maximum([lists[at].length or 0 for at in revealed], given[revealed])
        list_frame.learn_usual_length(promised[revealed])
        cut = whole & (given >= plan["most_entries"]) & (promised > given)
        self._lost += float((promised - given).sum())
        return promised, given, np.where(cut, promised / np.maximum(given, 1), 1.0)


def _at(values: np.ndarray, places: Indexes) -> np.ndarray:
    """With 0 for the accounts that were enrolled after `values` was taken."""
    found = np.zeros(len(places), values.dtype)
    early = places < len(values)
    found[early] = values[places[early]]
    return found
