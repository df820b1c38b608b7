"""`census` from seed accounts alone: reweighted walks, and a population from their collisions.

No walker enters a list that would cost over 1% of the budget, though 2 pages and 50 records are
always allowed. Where any page can be asked for, a move costs one page however long the list is.
Once the walks mostly repeat themselves, requests go to unread lists. When none is left, the counts
are exact.
"""

import math
from dataclasses import replace

from ....adapters.contract import Direction, Interval, Network, Side
from ...base import Allowance, Cost, Finished, Method, Outlook, Plan
from ...costs import Price, Prices, round_size, spent_on, unit_cost
from ...estimate import Estimate
from ...needs import needs_degrees, needs_lists
from ...stats.figures import Figures
from ...stats.top_list import TopList
from ...stats.weighted_sample import SampledAccounts
from ..settings import CensusSettings
from .caveats import COMPONENT, UNMIXED, walk_warnings
from .counts import FEWEST_COLLISIONS, SideCounts
from .explored_graph import ExploredGraph
from .steering import REVISITS, NonBacktracking
from .walkers import WALKERS, Walkers

_DEAREST_MOVE = 0.01  # of the budget
_ALWAYS_AFFORDABLE = Cost(requests=2, records=50)


class WalkCensus(Method[CensusSettings]):
    Settings = CensusSettings

    def __init__(self, settings: CensusSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._explored = ExploredGraph(network)
        self._steering = NonBacktracking(self._explored)
        self._walkers = Walkers(self._explored, self._steering)
        self._weighted: SampledAccounts | None = None

    def refusal(self) -> str | None:
        capabilities, ways = self.capabilities, self._explored.directions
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
        if walkers.turns > REVISITS * (len(walkers.met) + WALKERS) + walkers.swept:
            cost = unit_cost(allowance, "sweep", guess.times(len(self._explored.directions)))
            count = round_size(math.inf, allowance.fits(cost), walkers.swept)
            return {"sweep": count} if count else Finished()
        affordable = allowance.fits(unit_cost(allowance, "moves", guess))
        count = round_size(math.inf, affordable, walkers.turns, WALKERS)
        return {"moves": count, "limits": limits} if count else Finished()

    async def play(self, plan: Plan) -> None:
        await self._walkers.play(plan)

    def estimate(self) -> Estimate:
        explored, side = self._explored, self.capabilities.owner_side(self.measured)
        top_list = TopList(self.measured, self.settings.top)
        top_list.meet(
            found for node, found in explored.accounts.items() if explored.sides[node] is side
        )
        counts = {
            each: SideCounts(explored, self._walkers.all, each, self._counted(each))
            for each in explored.ways
        }
        exhausted = self._exhausted()
        fits = {each: c.exact() if exhausted else c.estimated() for each, c in counts.items()}
        warnings = [COMPONENT]
        if not exhausted:
            warnings += walk_warnings(explored, self._walkers, counts[side])
            warnings += [
                f"The walkers met too few of one another's {each}s (at least {FEWEST_COLLISIONS}, "
                f"by several walkers) to tell how many {each}s there are. Raise the budget."
                for each, fit in fits.items()
                if fit is None
            ]
        elif not len(counts[side].seen):
            warnings.append("No seed is a live account with links. Check source.sample.seeds.")
        elif explored.hidden:
            warnings.append(
                f"{len(explored.hidden):,} accounts hide their lists. Accounts that only they lead "
                "to are not counted, and may be most of the network. If so, give more seeds."
            )
        populations = {each: fit[1] if fit else Interval(None) for each, fit in fits.items()}
        if (fit := fits[side]) is None or not len(counts[side].seen):
            self._weighted = None
            return Estimate(top=top_list.hubs, populations=populations, warnings=warnings)
        nodes = counts[side].nodes
        self._weighted = SampledAccounts(lambda: [explored.ids[n] for n in nodes.tolist()], fit[0])
        return replace(
            Figures(fit[0].histogram()).estimate(),
            top=top_list.hubs,
            populations=populations,
            warnings=warnings,
            doubtful=any(UNMIXED in warning for warning in warnings),
        )

    def sampled_accounts(self) -> SampledAccounts | None:
        return self._weighted

    def _counted(self, side: Side) -> Direction:
        ways = self._explored.ways[side]
        return self.measured if self.measured in ways else ways[0]

    def _exhausted(self) -> bool:
        explored = self._explored
        return len(explored.accounts) == len(explored.ids) and not explored.unfinished()

    def _limits(self, allowance: Allowance) -> dict[str, int]:
        """The longest list worth entering, in each direction where a list could cost too much."""
        budget = allowance.left.plus(spent_on(allowance, "moves")).plus(
            spent_on(allowance, "sweep")
        )
        pages, records = map(max, budget.times(_DEAREST_MOVE), _ALWAYS_AFFORDABLE)
        limits = {}
        for way in self._explored.directions:
            paging = self.capabilities.lists[way]
            if not paging.seekable:
                limits[way.value] = min(pages * paging.page_size, records)
            elif paging.page_size > records:
                limits[way.value] = records
        return {way: int(limit) for way, limit in limits.items() if math.isfinite(limit)}

    def _price(self, limits: dict[str, int]) -> Price:
        """Of one move."""
        explored, prices, total = self._explored, Prices(self.capabilities), Price()
        for way in explored.directions:
            side = explored.listed_side(way)
            length = min(prices.mean_list(way), limits.get(way, math.inf))
            page = prices.list(way, 1 if self.capabilities.lists[way].seekable else None, length)
            probes = self._steering.probe_count(way)
            if explored.pages_tell_degrees(side) and not limits:
                page = page.times(len(explored.ways[side]))
            elif math.isfinite(probes):
                page = page.plus(Price(lookups=probes / explored.batch(side), records=probes))
            total = total.plus(page)
        return total.times(1 / len(explored.directions))
