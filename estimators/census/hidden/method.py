"""`census` without degrees, or without lists: a few collisions for each of many accounts.

The uniform accounts are also fitted alone. If the ends of edges contradict them, the ends are
dropped. Without a query for random edges, the interval always holds the uniform accounts' own
estimate, wherever ten of them are expected.

Where the source tells degrees and lacks only lists, a look-up takes the place of the collisions.
"""

import math
from dataclasses import replace

import numpy as np

from ....adapters.contract import Interval, Network, Status, routine_if
from ...base import Allowance, Cost, Finished, Method, Outlook, Plan
from ...ccdh import Floats, rounded
from ...costs import Price, Prices, ends_per_edge, saturation, unit_cost
from ...estimate import Estimate, Hub, Point
from ...needs import needs_degrees, needs_neighbors
from ..settings import CensusSettings
from .figures import RANDOM_NUMBERS, HiddenFigures, deconvolve
from .likelihood import Sightings
from .probes import REPEATS, Probe, Prober
from .sample import CollisionSample

BY_COLLISIONS = (
    "Degrees are hidden, so they are inferred from how soon random neighbours repeat. The curve is "
    "smoothed, and the top list is rough."
)

# Shares of each round's requests. The rest goes to the degrees of accounts at the ends of edges.
_SLIGHT = 0.05  # a flaw in a smaller share of the sample is routine
_UNIFORM_SHARE = 0.25
_EDGE_SHARE = 0.3
_FIRST_ROUND = 200  # requests
_GROWTH = 0.5  # of the requests so far
_FEWEST = 10  # uniform accounts of roughly known degree, for an interval
_FEWEST_OWNERS = 30  # that gave ends, for those ends to be used


class HiddenCensus(Method[CensusSettings]):
    def __init__(self, settings: CensusSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._hidden = settings.hides_degrees(self.capabilities)
        self._sample = CollisionSample(network, self.measured, hidden=self._hidden)
        self._planned = 0

    def refusal(self) -> str | None:
        capabilities = self.capabilities
        if not self._hidden:
            return needs_degrees(capabilities, self.measured)
        lacking = needs_neighbors(capabilities, self.measured)
        return lacking and f"degrees, or else to estimate them by collisions, {lacking}"

    def outlook(self, allowance: Allowance) -> Outlook:
        requests = allowance.fits(self._price().cost)
        requests = int(requests) if math.isfinite(requests) else 0
        how = "a few collisions each" if self._sample.prober.by_collisions else "lists or look-ups"
        ends = " and of accounts at the ends of random edges" if self._source_of_ends() else ""
        note = f"The degrees of uniform accounts{ends}, from {how}."
        return self._price().times(requests).outlook(note)

    def plan(self, allowance: Allowance) -> Plan | Finished:
        sample = self._sample
        size = self.network.population(sample.side).high
        saturated = size is not None and sample.uniform.total() >= saturation(size)
        if saturated and not sample.settling_goals():
            return Finished("exhausted")
        guess = self._price().cost
        cost = Cost(*map(max, guess, unit_cost(allowance, "requests", guess)))
        affordable = min(allowance.fits(cost), 2**53)
        # A round that the budget cuts short is wasted. Draws cost what was planned; lists may not.
        safe = affordable * (0.8 if sample.prober.by_collisions else 0.5)
        usual = max(_FIRST_ROUND, _GROWTH * self._planned)
        requests = int(min(usual, max(safe, min(affordable, _FEWEST))))
        if not requests:
            return Finished()
        settling = {"accounts": 0, "owners": 0, "edges": 0, "steps": {"settle": requests}}
        return {"requests": requests, **(settling if saturated else self._split(requests))}

    async def play(self, plan: Plan) -> None:
        await self._sample.play(plan)
        self._planned += plan["requests"]

    def estimate(self) -> Estimate:
        sample = self._sample
        population = self.network.population(sample.side)
        probes, sightings = sample.sightings(with_ends=False)
        known = int(np.count_nonzero(sightings.informative))
        if not known or not population.estimate:
            return Estimate(warnings=["No degree has been seen yet, so there is no estimate."])
        uniforms = self.network.uniforms("census/bootstrap", 0, RANDOM_NUMBERS)
        figures = deconvolve(sightings, population, uniforms)
        warnings, doubtful = self._caveats(probes), False
        complete = len(probes) >= (population.high or math.inf)
        if not (unused := self._why_no_ends()):
            all_probes, all_sightings = sample.sightings(with_ends=True)
            sharper = self._with_ends(all_sightings, population, uniforms, warnings)
            least = _FEWEST * population.estimate / len(probes)  # that uniform accounts can show
            if sharper.contradicts(figures, least):
                unused = "The accounts reached by random edges disagree with those drawn at random"
            else:
                # Owners miss the few very long lists, and no bootstrap can show that.
                sharper = sharper if sample.edges else sharper.spanning(figures, least)
                probes, sightings, figures = all_probes, all_sightings, sharper
                doubtful = sample.ends_owed() > sample.hits.total()
        points, top = figures.points(), self._top(probes, sightings, figures)
        summary = {"h_index": figures.h_index(), "mean_degree": figures.mean_degree}
        if doubtful:
            warnings.append(
                "A few very long lists hold most of the sampled edges, and only a small part of "
                "those lists has been sampled. The intervals may miss the truth. Raise the "
                "budget."
            )
        if figures.blurred:
            warnings.append(
                "The curve seems to have a sharp step, as where many accounts have one degree. "
                "Estimated degrees are too rough to place it exactly, so the intervals were "
                "widened."
            )
        if unused and not complete:
            summary["mean_degree"] = Interval(figures.mean_degree.estimate)
            warnings.append(
                f"{unused}, so the estimate rests on randomly drawn accounts alone. Such draws "
                "miss the biggest accounts, and the mean degree has no interval."
            )
        if lack := self._why_no_intervals(known, population, complete=complete):
            points = [Point(point.degree, point.count) for point in points]
            summary = {name: Interval(figure.estimate) for name, figure in summary.items()}
            warnings.insert(0, f"{lack}, so there are no intervals. Raise the budget.")
        return Estimate(points, top, summary=summary, warnings=warnings, doubtful=doubtful)

    def _with_ends(
        self, sightings: Sightings, population: Interval, uniforms: Floats, warnings: list[str]
    ) -> HiddenFigures:
        """A known number of edges fixes the rate of hits, if the sample bears it out."""
        capabilities, free = self.capabilities, deconvolve(sightings, population, uniforms)
        if not (capabilities.edges and capabilities.frames[self._sample.side].whole):
            return free
        degree_sum = ends_per_edge(capabilities) * capabilities.edges
        sizes = (population.estimate or 1, population.high or math.inf, population.low or 1)
        told = [degree_sum / size for size in sizes]
        mean, high = free.mean_degree.estimate or 0, free.mean_degree.high or 0
        if not mean or abs(math.log(told[0] / mean)) > 2 * math.log(high / mean):
            warnings.append(
                f"The sample disagrees with the given total of {capabilities.edges:,} edges, so "
                "that was not used."
            )
            return free
        fixed = deconvolve(sightings, population, uniforms, degree_sum)
        return replace(fixed, mean_degree=Interval(*map(rounded, told)))

    def _source_of_ends(self) -> str | None:
        capabilities, sample = self.capabilities, self._sample
        if capabilities.frames[sample.side].requests_per_membership:
            return None
        if capabilities.random_edges:
            return "edges"
        frame = capabilities.frames.get(sample.owner_side)
        if not frame or not capabilities.draws_neighbors(self.naming):
            return None
        # Only drawn neighbours can show that a frame of some IDs leaves nobody out.
        checkable = sample.prober.by_collisions or sample.owner_side is sample.side
        closed = checkable and not frame.requests_per_membership and sample.lists_explain_degrees()
        return "owners" if frame.whole or closed else None

    def _split(self, requests: int) -> Plan:
        sample, source = self._sample, self._source_of_ends()
        share = _UNIFORM_SHARE if source else 1
        finding = _EDGE_SHARE * requests if source else 0
        steps = {"uniform": share * requests}
        if source == "owners":
            steps["ends"] = min(sample.ends_owed() + finding / 4, finding)
            together = sample.owner_prober is sample.prober
            key = "uniform" if together else "owners"
            steps[key] = steps.get(key, 0) + finding - steps["ends"]
        steps["named"] = requests - sum(steps.values()) - (finding if source == "edges" else 0)
        edges = int(finding) if source == "edges" else 0
        steps = {step: int(amount) for step, amount in steps.items()}
        steps["uniform"] += requests - edges - sum(steps.values())
        accounts = self._newcomers("uniform", steps, sample.prober, sample.uniform.total())
        owners = 0
        if source == "owners":
            owners = accounts
            if "owners" in steps:
                owners = self._newcomers("owners", steps, sample.owner_prober, len(sample.owners))
                if sample.owner_side is sample.side:
                    accounts = max(accounts, owners)
        return {"accounts": accounts, "owners": owners, "edges": edges, "steps": steps}

    def _newcomers(self, step: str, steps: Plan, prober: Prober, drawn: int) -> int:
        """As many accounts as this step can probe, besides those that are waiting."""
        sample = self._sample
        waiting = len(sample.uniform_goals() if step == "uniform" else sample.owner_goals())
        each = (sample.spent[step] + 2 * prober.least_cost) / (max(drawn - waiting, 0) + 1)
        side = self.capabilities.owner_side(prober.direction)
        drawing = Prices(self.capabilities).vertex(side, self.network.population(side).estimate)
        each = max(each, prober.least_cost / (REPEATS + 1)) + drawing.cost.requests
        return max(math.ceil(steps[step] / each) - waiting, 0)

    def _price(self) -> Price:
        """Of one request."""
        if self._sample.prober.by_collisions:
            return Price(draws=1, records=1)
        prices = Prices(self.capabilities)
        one = prices.list(self.measured, 1) if self._hidden else prices.degree(self.measured)
        return one.times(1 / one.cost.requests)

    def _why_no_ends(self) -> str | None:
        sample, source = self._sample, self._source_of_ends()
        if source is None:
            return "The source cannot give a fair sample of the links to the frame's accounts"
        owners = (sample.owner_prober.probe(key).unbiased_degree() for key in sample.owners)
        if not sample.hits or (source == "owners" and sum(map(bool, owners)) < _FEWEST_OWNERS):
            return "Too few edges have been sampled"
        return None

    def _why_no_intervals(self, known: int, population: Interval, *, complete: bool) -> str | None:
        if known < _FEWEST and not complete:
            return f"Fewer than {_FEWEST} randomly drawn accounts have a known degree"
        return None if population.high else "The population has no upper bound yet"

    def _caveats(self, probes: list[Probe]) -> list[str]:
        found = []
        if self._sample.prober.by_collisions:
            found.append(BY_COLLISIONS)
        if withheld := sum(probe.status is not Status.OK for probe in probes):
            found.append(
                routine_if(
                    withheld < _SLIGHT * len(probes),
                    f"{withheld / len(probes):.0%} of the randomly drawn accounts withheld their "
                    "degree. They were taken to be like the others.",
                )
            )
        return found

    def _top(self, probes: list[Probe], sightings: Sightings, figures: HiddenFigures) -> list[Hub]:
        degrees = np.rint(figures.degrees) * (sightings.informative | (sightings.hits > 1))
        order = np.argsort(-degrees, kind="stable")[: self.settings.top]
        return [
            Hub(account.id, account.name, int(degrees[at]), account.exact and known)
            for at in order
            if degrees[at]
            for account, known in [(probes[at].account, bool(sightings.exact[at]))]
        ]
