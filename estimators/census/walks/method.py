"""`census` from seed accounts alone: reweighted walks, and a population from their collisions."""

import math

from ....adapters.contract import Direction, Interval, Network, Side
from ...base import Allowance, Cost, Finished, Method, Outlook, Plan
from ...costs import Price, Prices, round_size, spent_on, unit_cost
from ...estimate import Estimate
from ...leaders import Leaders
from ...needs import needs_degrees, needs_lists
from ..settings import CensusSettings
from .atlas import Atlas
from .caveats import COMPONENT, UNMIXED, walk_warnings
from .counts import FEWEST_COLLISIONS, SideCounts
from .walkers import REVISITS, WALKERS, Walkers

_DEAREST_MOVE = 0.01  # of the budget
_ALWAYS_AFFORDABLE = Cost(requests=2, records=50)


class WalkCensus(Method[CensusSettings]):
    Settings = CensusSettings

    def __init__(self, settings: CensusSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._atlas = Atlas(network)
        self._walkers = Walkers(self._atlas)
        self._swept = 0

    def refusal(self) -> str | None:
        capabilities, ways = self.capabilities, self._atlas.directions
        if not capabilities.seeds:
            return "accounts to start from, under source.sample.seeds"
        start = "uniform accounts under source.sample, or else, to walk from seeds,"
        if self.settings.hidden_degrees or (
            capabilities.random_neighbors and not capabilities.lists
        ):
            return (
                f"{start} lists and degrees that are not hidden: a walk is weighted by exact "
                "degrees, and random neighbours alone give too few collisions for a population"
            )
        for way in ways:
            if need := needs_lists(capabilities, way):
                return (
                    f"{start} {need}: a walk that cannot follow links both ways reaches accounts "
                    "with unknown chances. The method hubs still works from seeds"
                )
        for way in ways:
            if need := needs_degrees(capabilities, way):
                return f"{start} {need}, by which a walk is weighted"
        return None

    def outlook(self, allowance: Allowance) -> Outlook:
        price = self._price(self._limits(allowance))
        moves = allowance.fits(price.cost)
        moves = int(moves) if math.isfinite(moves) else 0
        return price.times(moves).outlook(
            f"About {moves:,} moves by {WALKERS} walkers from the seeds. Accounts that come up "
            "twice are free."
        )

    def plan(self, allowance: Allowance) -> Plan | Finished:
        walkers, limits = self._walkers, self._limits(allowance)
        if self._exhausted():
            return Finished("exhausted")
        guess = self._price(limits).cost
        # Once walks mostly retrace their steps, the budget goes to what they have not reached.
        if walkers.turns > REVISITS * (len(walkers.met) + WALKERS) + self._swept:
            cost = unit_cost(allowance, "sweep", guess.times(len(self._atlas.directions)))
            count = round_size(math.inf, allowance.fits(cost), self._swept)
            return {"sweep": count} if count else Finished()
        affordable = allowance.fits(unit_cost(allowance, "moves", guess))
        count = round_size(math.inf, affordable, walkers.turns, WALKERS)
        return {"moves": count, "limits": limits} if count else Finished()

    async def play(self, plan: Plan) -> None:
        if "sweep" in plan:
            nodes = self._atlas.unfinished()[: plan["sweep"]]
            await self._atlas.sweep(nodes)
            self._swept += len(nodes)
        else:
            await self._walkers.advance(plan["moves"], plan["limits"])

    def estimate(self) -> Estimate:
        atlas, side = self._atlas, self.capabilities.owner_side(self.measured)
        leaders = Leaders(self.measured, self.settings.top)
        leaders.meet(found for node, found in atlas.accounts.items() if atlas.sides[node] is side)
        counts = {
            each: SideCounts(atlas, self._walkers.all, each, self._counted(each))
            for each in atlas.ways
        }
        exhausted = self._exhausted()
        fits = {each: c.exact() if exhausted else c.estimated() for each, c in counts.items()}
        warnings = [COMPONENT]
        if not exhausted:
            warnings += walk_warnings(atlas, self._walkers, counts[side])
            warnings += [
                f"The walkers met too few of one another's {each}s (at least {FEWEST_COLLISIONS}, "
                f"by several walkers) to tell how many {each}s there are. Raise the budget."
                for each, fit in fits.items()
                if fit is None
            ]
        elif not len(counts[side].seen):
            warnings.append("No seed is a live account with links. Check source.sample.seeds.")
        elif atlas.hidden:
            warnings.append(
                f"{len(atlas.hidden):,} accounts hide their lists. Accounts that only they lead to "
                "are not counted, and may be most of the network. If so, give more seeds."
            )
        populations = {each: fit[1] if fit else Interval(None) for each, fit in fits.items()}
        if (fit := fits[side]) is None or not len(counts[side].seen):
            return Estimate(top=leaders.hubs, populations=populations, warnings=warnings)
        points = fit[0].points()
        doubtful = any(UNMIXED in warning for warning in warnings)
        summary = fit[0].summary(points)
        return Estimate(points, leaders.hubs, populations, summary, warnings, doubtful)

    def _counted(self, side: Side) -> Direction:
        ways = self._atlas.ways[side]
        return self.measured if self.measured in ways else ways[0]

    def _exhausted(self) -> bool:
        atlas = self._atlas
        return len(atlas.accounts) == len(atlas.ids) and not atlas.unfinished()

    def _limits(self, allowance: Allowance) -> dict[str, int]:
        """The longest list worth entering, in each direction where a list could cost too much."""
        budget = allowance.left.plus(spent_on(allowance, "moves")).plus(
            spent_on(allowance, "sweep")
        )
        pages, records = map(max, budget.times(_DEAREST_MOVE), _ALWAYS_AFFORDABLE)
        limits = {}
        for way in self._atlas.directions:
            paging = self.capabilities.lists[way]
            if not paging.seekable:
                limits[way.value] = min(pages * paging.page_size, records)
            elif paging.page_size > records:
                limits[way.value] = records
        return {way: int(limit) for way, limit in limits.items() if math.isfinite(limit)}

    def _price(self, limits: dict[str, int]) -> Price:
        """Of one move."""
        atlas, prices, total = self._atlas, Prices(self.capabilities), Price()
        for way in atlas.directions:
            side = atlas.listed_side(way)
            length = min(prices.mean_list(way), limits.get(way, math.inf))
            page = prices.list(way, 1 if self.capabilities.lists[way].seekable else None, length)
            probes = self._walkers.probes(way)
            if atlas.pages_tell_degrees(side) and not limits:
                page = page.times(len(atlas.ways[side]))
            elif math.isfinite(probes):
                page = page.plus(Price(lookups=probes / atlas.batch(side), records=probes))
            total = total.plus(page)
        return total.times(1 / len(atlas.directions))
