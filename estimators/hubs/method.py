"""The top list alone, spending on whichever kind of request is finding hubs."""

from ...adapters.contract import Interval, Kind, Network
from ..base import Allowance, Cost, Finished, Method, MethodSettings, Outlook, Plan
from ..costs import Price, Prices, unit_cost
from ..estimate import Estimate, Hub
from ..needs import EXACT_DEGREES, needs_degrees, needs_lists, needs_uniform
from ..stats.top_forecasts import forecast_note, mention_rate, share_found
from .allocation import StepAllocation, lookup_share
from .pool import Rows, best
from .search import Search, Step
from .selection import choose
from .yields import found_chances

_LINKED_LENGTH = 10  # times the average list: a first guess, until some have been read
_THIN = 0.5  # expected mentions of the smallest hub, below which the recall is a rough guess


class Hubs(Method[MethodSettings]):
    def __init__(self, settings: MethodSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._side = self.capabilities.owner_side(self.naming)
        self._prices = Prices(self.capabilities)
        self._search = Search(network, self.measured, choose)

    def refusal(self) -> str | None:
        capabilities, search = self.capabilities, self._search
        if self.settings.hidden_degrees:
            return EXACT_DEGREES
        need = needs_lists(capabilities, self.naming) or needs_degrees(capabilities, self.measured)
        if need or search.uniform:
            return need
        if not (capabilities.seeds or search.drawn_starts):
            return f"{needs_uniform(capabilities, self._side)}, or seeds"
        # Users lead to one another only through their groups' lists, and the reverse.
        bipartite = capabilities.kind is Kind.BIPARTITE
        return needs_lists(capabilities, self.measured) if bipartite else None

    def outlook(self, allowance: Allowance) -> Outlook:
        per_list, per_lookup = self._price(Step.SPREAD), self._price(Step.LOOKUPS)
        most_lists = allowance.fits(per_list.cost)
        lookups = 0.0
        if per_lookup != Price():
            most_lookups = allowance.fits(per_lookup.cost)
            lookups = most_lookups * lookup_share(most_lists, most_lookups)
        lists = allowance.less(per_lookup.cost.times(lookups)).fits(per_list.cost)
        notes = [
            f"About {lists:,.0f} lists and {lookups:,.0f} look-ups. The crawl shifts this split to "
            "what finds hubs, and lists near hubs hold more records than the average."
        ]
        if self._search.uniform and self.settings.top:
            free = per_lookup == Price()
            notes.append(
                forecast_note(
                    self.capabilities,
                    self.measured,
                    self.settings.top,
                    lists,
                    None if free else lookups,
                )
            )
        return per_list.times(lists).plus(per_lookup.times(lookups)).outlook(*notes)

    def plan(self, allowance: Allowance) -> Plan | Finished:
        search = self._search
        if search.saw_everything() or not any(map(search.available, Step)):
            return Finished("exhausted")
        costs = {step: self._cost(step, allowance) for step in Step}
        split = StepAllocation(search, allowance, costs, max(1, self.settings.top))
        dual = self.naming is self.measured and self.capabilities.lists[self.naming].tells_total
        for step in split.preferences(lists_tell_degrees=dual):
            batch = self._prices.batch(self.measured) if step in (Step.LOOKUPS, Step.STARTS) else 1
            if (count := split.size(step, batch)) > 0:
                return {step.value: count}
        return Finished()

    async def play(self, plan: Plan) -> None:
        await self._search.play(plan)

    def estimate(self) -> Estimate:
        pool = self._search.candidates
        rows = best(pool["degree"], pool["degree"] > 0, self.settings.top)
        accounts = [self._search.accounts[row] for row in rows.tolist()]
        recall, doubts = self._recall(rows)
        return Estimate(
            top=[
                Hub(account.id, account.name, int(degree), account.exact)
                for account, degree in zip(accounts, pool["degree"][rows], strict=True)
            ],
            summary={"expected_recall": Interval(recall)},
            warnings=self._warnings() + doubts,
        )

    def _recall(self, rows: Rows) -> tuple[float | None, list[str]]:
        search, pool = self._search, self._search.candidates
        if not (search.uniform and self.settings.top):
            return None, []
        if not len(rows):
            return 0.0, []
        if search.saw_everything() and not (search.lists.cut or search.lists.hidden):
            return 1.0, []
        degrees, population = pool["degree"][rows], self.network.population(self._side).estimate
        rate = mention_rate(pool["spread"][rows], degrees, search.spread_lists, population)
        recall = share_found(found_chances(pool, rows, rate), self.settings.top)
        if rate * degrees[-1] >= _THIN:
            return recall, []
        return recall, [
            "The uniform lists are too few to name most accounts of the top list's size, so "
            "expected_recall is a rough guess, and whole clusters of hubs may be missing. A larger "
            "budget or a smaller method.top would firm it up."
        ]

    def _cost(self, step: Step, allowance: Allowance) -> Cost:
        if step is Step.BRIDGES:  # their lengths are known, and fall from one to the next
            return self._price(step).cost
        guess = self._price(step).cost
        cost = unit_cost(allowance, step, guess)
        # Earlier rounds say nothing of a known long list, or of a look-up that is not yet stored.
        foreseen = step is Step.LOOKUPS or self._search.longest(step)
        return Cost(*map(max, cost, guess)) if foreseen else cost

    def _price(self, step: Step) -> Price:
        prices, search = self._prices, self._search
        if step is Step.LOOKUPS:
            # Pages that carry degrees leave nobody waiting but seeds and the like.
            carried = not search.available(step)
            return (prices.listed_degree if carried else prices.degree)(self.measured)
        if step is Step.STARTS:
            side = self.capabilities.owner_side(self.measured)
            draw = prices.vertex(side) if search.drawn_starts else Price()
            return draw.plus(prices.degree(self.measured))
        if step is Step.BRIDGES:
            length = search.longest(step)
            return prices.list(self.measured, 1, length) if length else Price()
        if step is Step.SPREAD and search.uniform:
            return prices.list(self.naming, 1).plus(prices.vertex(self._side))
        length = search.longest(step) or _LINKED_LENGTH * prices.mean_list(self.naming)
        return prices.list(self.naming, 1, length)

    def _warnings(self) -> list[str]:
        search, lists, found = self._search, self._search.lists, []
        if not search.uniform:
            start = "a few uniform accounts" if search.drawn_starts else "the seeds"
            found.append(
                f"The crawl sees only what {start} lead to. Bigger accounts may lie elsewhere, "
                "and without uniform lists there is no expected_recall."
            )
            if not search.available(Step.SPREAD) and not search.candidates["degree"].any():
                found.append("The seeds led nowhere: they are absent, hidden or without links.")
        if lists.hidden:
            found.append(
                f"{lists.hidden_share:.0%} of the lists were hidden. An account that is "
                "mostly on hidden lists may be missed, and expected_recall does not count that."
            )
        if lists.cut:
            found.append(
                f"{lists.cut:,} of {lists.readable:,} lists were longer than the one page that is "
                "read of each. An account that is mostly on later pages may be missed."
            )
        if search.unknown:
            found.append(f"{search.unknown:,} candidates had no known degree, and are left out.")
        return found
