"""`census` itself: it picks the way that suits the source, and stops once it is precise enough."""

from dataclasses import replace
from typing import Any

from ...adapters.contract import Interval, Network
from ..base import Allowance, Finished, Method, Outlook, Plan
from ..ccdh import rounded
from ..estimate import Estimate
from ..published.saddles.method import Saddles, SaddlesSettings
from ..stats.intervals import precision
from ..stats.weighted_sample import SampledAccounts
from .framed import FramedCensus
from .hidden.method import HiddenCensus
from .precision_trend import doubling_factor
from .settings import CensusSettings
from .walks.method import WalkCensus

_FEWEST_ROUNDS = 3  # before an interval is trusted to stop the crawl


class Census(Method[CensusSettings]):
    Settings = CensusSettings

    def __init__(self, settings: CensusSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._take_way(self._why_saddles())
        self._rounds = 0
        self._trend: list[list[float]] = []
        self._counted_if_doubled = False
        self._latest: Estimate | None = None

    def refusal(self) -> str | None:
        return self._way.refusal()

    def needs_budget(self) -> bool:
        """Walks that never mix would never stop, and `saddles` has no intervals to stop by."""
        return self.settings.precision is None or not isinstance(self._way, FramedCensus)

    def outlook(self, allowance: Allowance) -> Outlook:
        outlook = self._way.outlook(allowance)
        notes = [*outlook.notes, *filter(None, [self._instead])]
        if self.settings.precision is not None and not (self._instead or outlook.exhausts):
            notes.append("It ends once method.precision is reached, at a cost that is not known.")
        return replace(outlook, notes=notes)

    def plan(self, allowance: Allowance) -> Plan | Finished:
        found = self.estimate() if self._rounds and not self._instead else Estimate()
        wanted, reached = self.settings.precision, precision(list(found.ccdh))
        is_trusted = self._rounds >= _FEWEST_ROUNDS and not found.doubtful
        if wanted is not None and reached is not None and reached <= wanted and is_trusted:
            return Finished("precision")
        plan = self._way.plan(allowance)
        if reached is None or isinstance(plan, Finished):
            return plan
        # Kept in the plan, so that a resumed crawl need not estimate after each round again.
        return {**plan, "reached": [allowance.spent.records, reached]}

    async def play(self, plan: Plan) -> None:
        self._latest = None
        # Only `saddles` makes plans without requests here, and its paid sample must go on counting.
        if not self._rounds and "requests" not in plan and self._lacks_degrees_or_lists():
            self._take_way(self._why_saddles() or "This crawl was begun by an earlier release")
        await self._way.play(plan)
        self._rounds += 1
        self._trend += filter(None, [plan.get("reached")])
        self._counted_if_doubled = plan.get("counted_if_doubled", False)

    def estimate(self) -> Estimate:
        if self._latest is None:
            found = self._way.estimate()
            summary = dict(found.summary)
            warnings = [*filter(None, [self._instead]), *found.warnings]
            if (width := precision(list(found.ccdh))) is not None:
                summary["precision"] = Interval(width)
                factor = 0 if self._counted_if_doubled else doubling_factor(self._trend)
                summary["precision_if_doubled"] = Interval(rounded(width * factor))
            self._latest = replace(found, summary=summary, warnings=warnings)
        return self._latest

    def sampled_accounts(self) -> SampledAccounts | None:
        return self._way.sampled_accounts()

    def _lacks_degrees_or_lists(self) -> bool:
        capabilities = self.capabilities
        if capabilities.seeds and not capabilities.frames:
            return False
        return self.settings.hides_degrees(capabilities) or (
            self.naming in capabilities.random_neighbors and self.naming not in capabilities.lists
        )

    def _why_saddles(self) -> str | None:
        side = self.capabilities.owner_side(self.measured)
        if self._lacks_degrees_or_lists() and side not in self.capabilities.frames:
            return f"No {side}s can be drawn at random"
        return None

    def _take_way(self, why_saddles: str | None) -> None:
        self._instead = why_saddles and (
            f"{why_saddles}, so this is the estimate of `saddles`, which has no intervals or "
            "precision."
        )
        self._way = self._choose_way()
        self.citation = self._way.citation

    def _choose_way(self) -> Method[Any]:
        if self._instead:
            keys = self.settings.model_dump(exclude={"precision"})
            return Saddles(SaddlesSettings.model_validate(keys), self.network)
        if self._lacks_degrees_or_lists():
            return HiddenCensus(self.settings, self.network)
        from_seeds = self.capabilities.seeds and not self.capabilities.frames
        return (WalkCensus if from_seeds else FramedCensus)(self.settings, self.network)
