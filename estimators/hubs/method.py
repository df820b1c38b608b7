"""The top list alone, spending on whichever kind of request is finding hubs."""

import math
from functools import reduce

from ...adapters.contract import Interval, Kind, Network, Side, routine_if
from ..base import Allowance, Cost, Finished, Method, MethodSettings, Outlook, Plan
from ..costs import Price, Prices, unit_cost
from ..estimate import Estimate, Hub
from ..needs import EXACT_DEGREES, needs_degrees, needs_lists, needs_uniform
from ..stats.cluster_sampling import cluster_width
from ..stats.top_forecasts import forecast_note, mention_rate, share_found
from .allocation import OWNER_SHARE, Offer, StepAllocation, lookup_share
from .pool import Rows
from .screening import ENTRIES, Screening
from .search import Search, Step
from .selection import choose
from .yields import found_chances, screened_rate

_SLIGHT = 0.05  # a flaw in a smaller share of the sample is routine
_LINKED_LENGTH = 10  # times the average list: a first guess, until some have been read
_FEWEST_ENTRIES = 10  # read of a list at a time, where each is paid for
_PARTS = 500  # of a budget of records, so that a large one needs no more requests than a small one
_THIN = 0.5  # expected mentions of the smallest hub, below which the recall is a rough guess


class Hubs(Method[MethodSettings]):
    def __init__(self, settings: MethodSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._side = self.capabilities.owner_side(self.naming)
        self._prices = Prices(self.capabilities)
        self._search = Search(network, self.measured, choose)
        self._screening = Screening(self._search, self.measured, max(1, settings.top))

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
        if clusters := self._search.available(Step.COUNT):
            whole = self._price(Step.COUNT).times(clusters)
            if allowance.fits(whole.cost) >= 1:
                return whole.outlook(
                    "The whole frame fits the budget, so its top list is exact.", exhausts=True
                )
        per_list, per_lookup = self._price(Step.SPREAD), self._price(Step.LOOKUPS)
        screened, entries = self._screened(allowance)
        if Step.DRAWS in screened:
            per_list, per_draw = (
                self._screened_price(step, entries) for step in (Step.SPREAD, Step.DRAWS)
            )
            draws = allowance.fits(per_draw.cost) / max(allowance.fits(per_list.cost), 1e-9)
            per_list = per_list.plus(per_draw.times(OWNER_SHARE * draws))
        most_lists = allowance.fits(per_list.cost)
        lookups = 0.0
        if per_lookup != Price():
            most_lookups = allowance.fits(per_lookup.cost)
            lookups = most_lookups * lookup_share(most_lists, most_lookups)
        lists = allowance.less(per_lookup.cost.times(lookups)).fits(per_list.cost)
        notes = [
            f"About {lists:,.0f} lists and {lookups:,.0f} look-ups. The crawl moves requests to "
            "whichever finds more big accounts. It may use more records than forecast, as it "
            "favours long lists."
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
        if search.share_counted == 1 or search.saw_everything():
            return Finished("exhausted")
        screened, entries = self._screened(allowance)
        offers = {step: self._offer(step, allowance, step in screened, entries) for step in Step}
        top = max(1, self.settings.top)
        split = StepAllocation(search, allowance, offers, top, by_entries=entries > 0)
        dual = self.naming is self.measured and self.capabilities.lists[self.naming].tells_total
        choosy = self._screening.profiles_drawn
        for step in split.preferences(lists_tell_degrees=dual, choosy=choosy):
            if (count := split.size(step)) > 0:
                return {step.value: count} | ({ENTRIES: entries} if step in screened else {})
        leads = any(offer.available for step, offer in offers.items() if step is not Step.COUNT)
        return Finished(None if leads else "exhausted")

    async def play(self, plan: Plan) -> None:
        await self._screening.play(plan)

    def estimate(self) -> Estimate:
        pool, rows = self._search.candidates, self._search.top(self.settings.top)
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
        if search.share_counted == 1:
            return 1.0, []
        if not (search.uniform and self.settings.top):
            return None, []
        if not len(rows):
            return 0.0, []
        if search.saw_everything() and not (search.lists.cut or search.lists.hidden):
            return 1.0, []
        degrees, population = pool["degree"][rows], self.network.population(self._side).estimate
        owners = search.spread_lists + self._screening.drawn
        if self._screening.drawn:
            rate = screened_rate(pool, rows, owners / population if population else math.inf)
        else:
            rate = mention_rate(pool["spread"][rows], degrees, owners, population)
        by_lists = found_chances(pool, rows, rate)
        recall = share_found(by_lists + search.share_counted * (1 - by_lists), self.settings.top)
        if rate * degrees[-1] + search.share_counted >= _THIN:
            return recall, []
        return recall, [
            "Too few lists of random accounts were read to find most accounts as big as those of "
            "the top list, so expected_recall is a rough guess, and whole clusters of hubs may "
            "be missing. A larger budget or a smaller method.top would firm it up."
        ]

    def _screened(self, allowance: Allowance) -> tuple[set[Step], int]:
        """The steps to screen, and the entries to read of a list at a time, or 0 for a page."""
        requests, records = reduce(Cost.plus, (c for _, c in allowance.history), allowance.left)
        page = self._prices.list(self.naming, 1, math.inf)
        by_records = records < requests / page.lists * page.records
        steps = self._screening.steps(by_records=by_records)
        if not (by_records and steps):
            return steps, 0
        entries = max(_FEWEST_ENTRIES, records / min(_PARTS, max(1, requests / 2)))
        return steps, math.ceil(min(entries, page.records))

    def _offer(self, step: Step, allowance: Allowance, screened: bool, entries: int) -> Offer:
        search, screening = self._search, self._screening
        available = (screening if screened else search).available(step)
        guess = (self._screened_price(step, entries) if screened else self._price(step)).cost
        if step is Step.BRIDGES:  # their lengths are known, and fall from one to the next
            return Offer(guess, available)
        cost = unit_cost(allowance, step, guess)
        # Earlier rounds say nothing of a known long list, or of a look-up that is not yet stored.
        if step is Step.LOOKUPS or search.longest(step):
            cost = Cost(*map(max, cost, guess))
        batch = 1
        if step in (Step.LOOKUPS, Step.STARTS):
            batch = self._prices.batch(self.measured)
        elif step is Step.DRAWS and not (screening.clustered or entries):
            batch = self.capabilities.batch_sizes.get(self._side, 1)
        elif step in (Step.SPREAD, Step.LINKED):
            batch = math.ceil(1 / max(guess.requests, 1e-3) - 1e-9)
        return Offer(cost, available, batch)

    def _screened_price(self, step: Step, entries: int) -> Price:
        prices, screening = self._prices, self._screening
        profile = prices.degree(screening.told[0]) if screening.told else Price()
        if step is Step.DRAWS and screening.clustered:
            width = cluster_width(self.capabilities, self._side)
            return self._cluster_price(
                self._side, width, profile if screening.profiles_drawn else Price()
            )
        if step is Step.DRAWS:
            return prices.vertex(self._side).plus(profile)
        if step is not Step.BRIDGES:
            length = entries or _LINKED_LENGTH * prices.mean_list(self.naming)
            return prices.list(self.naming, 1, length)
        page = prices.list(self.measured, 1, min(entries or math.inf, self._search.longest(step)))
        carried = self.capabilities.lists[self.measured].carries_degrees
        if screening.profiles_bridged and not carried:
            return page.plus(profile.times(page.records))
        return page

    def _cluster_price(self, side: Side, width: int, profile: Price) -> Price:
        index = self._search.index(side)
        ids = width * index.density
        listing = Price(draws=index.requests_per_cluster, records=ids) if index.span else Price()
        return listing if index.carries_degrees else listing.plus(profile.times(ids))

    def _price(self, step: Step) -> Price:
        prices, search = self._prices, self._search
        if step is Step.COUNT and search.keeps_to_frame:
            side = self.capabilities.owner_side(self.measured)
            return self._cluster_price(side, search.count_width(), prices.degree(self.measured))
        if step in (Step.COUNT, Step.DRAWS):
            return Price()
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
        search, screening, lists, found = self._search, self._screening, self._search.lists, []
        unknown = f"{search.unknown:,} candidates had no known degree, and are left out."
        if search.share_counted == 1:
            return [unknown] if search.unknown else []
        if not search.uniform:
            start = "a few uniform accounts" if search.drawn_starts else "the seeds"
            found.append(
                f"The crawl sees only what {start} lead to. Bigger accounts may lie elsewhere, "
                "and without lists of random accounts there is no expected_recall."
            )
            if not search.available(Step.SPREAD) and not search.candidates["degree"].any():
                found.append("The seeds led nowhere: they are absent, hidden or without links.")
        if lists.hidden or screening.hidden:
            # Screening passes over the lists that a profile shows to be hidden.
            share = screening.hidden / screening.drawn if screening.hidden else lists.hidden_share
            found.append(
                routine_if(
                    share < _SLIGHT,
                    f"{share:.0%} of the lists were hidden. An account that is mostly on hidden "
                    "lists may be missed, and expected_recall does not count that.",
                )
            )
        if lists.cut:
            part = "the part" if screening.owners["pages"].any() else "the one page"
            found.append(
                routine_if(
                    lists.cut < _SLIGHT * lists.readable,
                    f"{lists.cut:,} of {lists.readable:,} lists were longer than {part} that is "
                    "read of each. An account that is mostly on later pages may be missed.",
                )
            )
        if search.unknown:
            found.append(unknown)
        return found
