"""How release 1's `census` chose from a frame. It keeps only what its choices depended on."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...adapters.contract import Account, Direction, Kind, Network, Selection, Side, Status, Unit
from ..base import Plan
from ..ccdh import Floats

_Places = NDArray[np.intp]

_WHOLE = -1
_NONE = np.zeros(0, np.intp)
_PART = np.dtype(
    [("owner", np.intp), ("page", np.int64), ("length", np.int64), ("unread", np.bool_)]
)
_MET = np.dtype([("named", np.int64), ("asked", np.bool_), ("outside", np.bool_)])


class _Met:
    """Accounts, in order of first appearance."""

    def __init__(self, network: Network, side: Side) -> None:
        self._network, self.side = network, side
        self._places: dict[str, int] = {}
        self._ids: list[str] = []
        self.table = np.zeros(0, _MET)

    def places(self, ids: Sequence[str]) -> _Places:
        new = [key for key in dict.fromkeys(ids) if key not in self._places]
        self._places.update((key, at) for at, key in enumerate(new, len(self._ids)))
        self._ids += new
        outside = self._network.outsiders(self.side, new)
        rows = np.array([(0, False, key in outside) for key in new], _MET)
        self.table = np.concatenate((self.table, rows))
        return np.array([self._places[key] for key in ids], np.intp)

    def ids(self, places: _Places) -> list[str]:
        return [self._ids[at] for at in places.tolist()]

    def record(self, places: _Places, accounts: Sequence[Account | None]) -> None:
        self.table["asked"][places] = True
        self.table["outside"][places] |= np.array(
            [bool(a and not a.in_frame) for a in accounts], bool
        )


class Release1Census:
    def __init__(self, network: Network, measured: Direction) -> None:
        self._network, self._measured = network, measured
        self._source = source = network.capabilities
        self._naming = naming = source.reverse(measured)
        self._paging = paging = source.lists.get(naming)
        self._met = _Met(network, source.owner_side(measured))
        self._one_side = self._met.side is source.owner_side(naming)
        self._owners = self._met if self._one_side else _Met(network, source.owner_side(naming))
        self._inline = paging is not None and paging.carries_degrees
        self._parts, self._profiles = np.zeros(0, _PART), dict[int, Account]()
        self._usual_length, self._typical, self._rounds = 200.0, np.zeros(2), 0
        frame = source.frames.get(self._owners.side)
        if source.edges and frame and frame.population:
            ends = 2 if source.kind is Kind.UNDIRECTED else 1
            self._usual_length = ends * source.edges / frame.population

    async def play(self, plan: Plan) -> None:
        met = self._met
        starts = self._network.uniforms("census", 3 * self._rounds, 3)
        self._rounds += 1
        await self._read_for_names(self._keep_parts("hunt", self._hunted(plan)), plan)
        old_parts, first_new = np.flatnonzero(self._parts["unread"]), len(self._parts)

        pick, table = self._pick_chances(plan["named"]), met.table
        picked = _systematic(pick, np.argsort(table["named"], kind="stable"), starts[0])
        waiting = np.flatnonzero(~table["asked"] & ~table["outside"])
        mentions, first = np.unique(table["named"][waiting], return_index=True)
        by_mentions = {"mentions": mentions.tolist(), "chances": pick[waiting[first]].tolist()}
        self._keep("named", met, picked, pick[picked], by_mentions)
        uniform = await self._draw("uniform", met, plan["uniform"])
        direct = _distinct(np.concatenate((uniform, picked)))
        new_parts = await self._measure(direct[~met.table["asked"][direct]], plan)
        if self._one_side:
            self._learn_usual_length(self._told_lengths(uniform))
        else:
            new_parts = await self._draw_owners(plan["owners"])

        parts = np.concatenate((old_parts, new_parts))
        pick = np.pad(pick * self._one_side, (0, max(0, len(self._owners.table) - len(pick))))
        owner_pick = np.concatenate(
            (np.ones(len(old_parts)), pick[self._parts["owner"][new_parts]])
        )
        drawn = self._uniform_chance(self._owners, plan["uniform" if self._one_side else "owners"])
        in_pool = 1 - (1 - drawn) * (1 - owner_pick)
        read, passed_over = self._read_chances(parts, in_pool, len(old_parts), plan)
        chosen = _systematic(read, np.lexsort((self._lengths(parts), in_pool == 1)), starts[1])
        self._keep_parts("lists", parts[chosen], read[chosen], {"passed_over": passed_over})
        source, targets, revealed = await self._read(parts[chosen], plan)
        await self._follow(targets, 1 / (in_pool * read)[chosen][source], starts[2], plan)
        self._learn_usual_length(revealed)
        if plan["by_list"]:
            fresh = first_new + np.flatnonzero(self._parts["unread"][first_new:])
            await self._read_for_names(fresh[self._is_first_page(fresh)], plan)

    def _keep(self, step: str, met: _Met, places: _Places, chance: Floats, design: Plan) -> None:
        chosen = Selection(Unit.ACCOUNT, met.side, met.ids(places), chance.tolist(), None, design)
        self._network.select(step, lambda: chosen)

    def _keep_parts(
        self, step: str, parts: _Places, chance: Floats | None = None, design: Plan | None = None
    ) -> _Places:
        rows, owners = self._parts[parts], self._owners
        pages = [None if page == _WHOLE else page for page in rows["page"].tolist()]
        chances = None if chance is None else chance.tolist()
        ids = owners.ids(rows["owner"])
        self._network.select(
            step, lambda: Selection(Unit.LIST, owners.side, ids, chances, pages, design or {})
        )
        return parts

    def _hunted(self, plan: Plan) -> _Places:
        parts = np.flatnonzero(self._parts["unread"])
        if not plan["hunt"] or not len(parts):
            return _NONE
        lengths = self._lengths(parts)
        costs = self._costs(lengths, plan)
        merit = self._promise(parts, lengths) / costs * (lengths <= plan["most_entries"])
        order = np.argsort(-merit, kind="stable")[: np.count_nonzero(merit)]
        order = order[costs[order] <= plan["hunt"]][: 4 * int(plan["hunt"] / costs.min() + 1)]
        owners = self._parts["owner"][parts[order]].tolist()
        order = order[~np.array([self._profiles[owner].hidden for owner in owners], bool)]
        return parts[order[np.cumsum(costs[order]) <= plan["hunt"]]]

    def _pick_chances(self, count: int) -> Floats:
        table = self._met.table
        outside = table["outside"]
        values = np.where(table["asked"], 0.0, table["named"].astype(np.float64) ** 2.5)
        pick = _capped(values, _scale(values * ~outside, count))
        outsiders = np.flatnonzero(outside & (pick >= 1))
        pick[outside] = 0
        pick[outsiders[np.argsort(-values[outsiders], kind="stable")[: count // 4]]] = 1
        if pick.sum() > count + 1e-6:
            inside, room = values * ~outside, count - pick[outside].sum()
            pick = np.where(outside, pick, _capped(inside, _scale(inside, room)))
        return pick

    def _uniform_chance(self, met: _Met, draws: int) -> float:
        population = self._network.population(met.side).estimate
        return 1 - (1 - 1 / max(population, 1)) ** draws if population else 0.0

    async def _draw(
        self, step: str, met: _Met, count: int, reading: Direction | None = None
    ) -> _Places:
        network = self._network
        drawn = await network.random_vertices(met.side, "census", count, reading) if count else []
        places = met.places([account.id for account in drawn])
        self._keep(step, met, places, np.full(count, self._uniform_chance(met, count)), {})
        return places

    async def _draw_owners(self, count: int) -> _Places:
        owners, source = self._owners, self._source
        batched = self._naming in source.degrees and source.batch_sizes.get(owners.side, 1) > 1
        drawn = await self._draw("owners", owners, count, None if batched else self._naming)
        places = _distinct(drawn[~owners.table["asked"][drawn]])
        ids = owners.ids(places)
        found = await self._network.degrees(ids, self._naming) if batched else [*map(Account, ids)]
        owners.record(places, found)
        return self._add_parts(places, found)

    async def _measure(self, places: _Places, plan: Plan) -> _Places:
        network, ids, way = self._network, self._met.ids(places), self._measured
        if plan["by_list"] and way in self._source.degrees:
            read = dict(zip(ids, await network.lists([*map(Account, ids)], way, 1), strict=True))
            told: dict[str, Account | None] = {
                key: Account(key).with_degree(way, listed.length)
                for key, listed in read.items()
                if listed.length is not None
            }
            silent = [key for key, listed in read.items() if listed.status is Status.HIDDEN]
            told.update(zip(silent, await network.degrees(silent, way), strict=True))
            found = [told.get(key) for key in ids]
        else:
            also = {self._naming} & self._source.degrees if self._one_side else ()
            found = await network.degrees(ids, way, *also)
        self._met.record(places, found)
        return self._add_parts(places, found) if self._one_side else _NONE

    def _add_parts(self, places: _Places, accounts: Sequence[Account | None]) -> _Places:
        rows, paging, first = [], self._paging, len(self._parts)
        for place, account in zip(places.tolist(), accounts, strict=True):
            if not (paging and account) or (length := account.degree(self._naming)) == 0:
                continue
            self._profiles[place], size = account, paging.page_size
            if length is None or not paging.seekable:
                rows.append((place, _WHOLE, length or 0, True))
            else:
                starts = enumerate(range(0, length, size))
                rows += ((place, page, min(size, length - at), True) for page, at in starts)
        self._parts = np.concatenate((self._parts, np.array(rows, _PART)))
        return np.arange(first, len(self._parts))

    def _read_chances(
        self, parts: _Places, in_pool: Floats, old: int, plan: Plan
    ) -> tuple[Floats, float]:
        rows, lengths = self._parts[parts], self._lengths(parts)
        usable = ~self._owners.table["outside"][rows["owner"]]
        free = self._is_first_page(parts) & (np.arange(len(parts)) >= old) & plan["by_list"]
        too_dear = (lengths > plan["most_entries"]) & (rows["page"] != _WHOLE) & ~free
        costs = self._costs(np.minimum(lengths, plan["most_entries"]), plan)
        values = self._promise(parts, lengths**0.9) / np.sqrt(costs) / in_pool
        values *= usable & ~free & ~too_dear
        read = np.where(free, 1.0, _capped(values, _scale(values, plan["lists"], costs))) * usable
        entries = lengths / in_pool * usable
        return read, float(entries[read == 0].sum() / entries.sum()) if entries.any() else 1.0

    async def _read(self, parts: _Places, plan: Plan) -> tuple[_Places, _Places, Floats]:
        """Each entry's list and account, and the lengths that no profile had told."""
        self._parts["unread"][parts] = False
        rows, network, way = self._parts[parts].tolist(), self._network, self._naming
        whole = [self._profiles[owner] for owner, page, *_ in rows if page == _WHOLE]
        single = [(self._profiles[owner], page) for owner, page, *_ in rows if page != _WHOLE]
        lists = iter(await network.lists(whole, way, entries=plan["most_entries"]) if rows else ())
        pages = iter(await network.pages(single, way) if rows else ())
        read = [next(lists if page == _WHOLE else pages) for _, page, *_ in rows]
        targets = self._met.places([key for listed in read for key in listed.ids])
        np.add.at(self._met.table["named"], targets, 1)
        revealed = [
            max(listed.length or 0, len(listed.ids))
            for listed, (_, _, length, _) in zip(read, rows, strict=True)
            if not length and listed.status is not Status.HIDDEN
        ]
        source = np.repeat(np.arange(len(read)), [len(listed.ids) for listed in read])
        return source, targets, np.array(revealed, np.float64)

    async def _read_for_names(self, parts: _Places, plan: Plan) -> None:
        _, targets, revealed = await self._read(parts, plan)
        self._learn_usual_length(revealed)
        if self._inline:
            await self._measure(_distinct(targets[~self._met.table["asked"][targets]]), plan)

    async def _follow(self, targets: _Places, weights: Floats, start: float, plan: Plan) -> None:
        table = self._met.table
        unasked = ~table["asked"][targets]
        places, entry = np.unique(targets[unasked], return_inverse=True)
        values = np.bincount(entry, weights[unasked], len(places)) * table["named"][places] ** 0.5
        values *= self._inline | ~table["outside"][places]
        scale = np.inf if self._inline else _scale(values, plan["follow"])
        chance = _capped(values, scale)
        order = np.argsort(table["named"][places], kind="stable")
        chosen = np.sort(_systematic(chance, order, start))
        design = {"scale": scale if len(places) and math.isfinite(scale) else None}
        self._keep("follow", self._met, places[chosen], chance[chosen], design)
        await self._measure(places[chosen], plan)

    def _lengths(self, parts: _Places) -> Floats:
        told = self._parts["length"][parts]
        return np.where(told > 0, told, self._usual_length)

    def _told_lengths(self, owners: _Places) -> Floats:
        size, parts = int(owners.max(initial=0)) + 1, self._parts
        untold = np.bincount(parts["owner"], parts["length"] == 0, size)[owners] > 0
        return np.bincount(parts["owner"], parts["length"], size)[owners[~untold]].astype(
            np.float64
        )

    def _learn_usual_length(self, typical: Floats) -> None:
        self._typical += typical.sum(), len(typical)
        if len(typical):
            self._usual_length = max(1.0, self._typical[0] / self._typical[1])

    def _is_first_page(self, parts: _Places) -> np.ndarray:
        rows = self._parts[parts]
        short = (rows["length"] > 0) & (self._pages(self._lengths(parts)) == 1)
        return (rows["page"] == 0) | ((rows["page"] == _WHOLE) & short)

    def _pages(self, entries: Floats) -> Floats:
        return np.ceil(entries / (self._paging.page_size if self._paging else 1))

    def _promise(self, parts: _Places, worth: Floats) -> Floats:
        return worth / (1 + self._owners.table["named"][self._parts["owner"][parts]])

    def _costs(self, lengths: Floats, plan: Plan) -> Floats:
        return self._pages(lengths) * plan["per_page"] + lengths * plan["per_entry"]


def _distinct(places: _Places) -> _Places:
    return places[np.sort(np.unique(places, return_index=True)[1])]


def _scale(values: Floats, total: float, costs: Floats | None = None) -> float:
    costs, scale = np.ones(len(values)) if costs is None else costs, 0.0
    if total <= 0 or not values.any():
        return scale
    while total < costs[values > 0].sum():
        certain = scale * values >= 1
        raised = (total - costs[certain].sum()) / (values * costs)[~certain].sum()
        if raised <= scale * (1 + 1e-12):
            return scale
        scale = float(raised)
    return math.inf


def _capped(values: Floats, scale: float) -> Floats:
    return (values > 0).astype(np.float64) if math.isinf(scale) else np.minimum(1.0, scale * values)


def _systematic(chance: Floats, order: _Places, start: float) -> _Places:
    crossings = np.floor(np.cumsum(chance[order]) + start)
    return order[(np.diff(crossings, prepend=0) > 0) | (chance[order] >= 1)]
