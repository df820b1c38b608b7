"""The head of the distribution from vertices, and its tail from how often random edges meet each.

Sections 4.3 and 5 of Bishnu et al., "Towards tight bounds for estimating degree distribution in
streaming and query models" (2025).

For `bma`, q : r is n : m. For `bma-adaptive` it is 1 : 1, or 2 : 1 where both ends of an edge
count. Each of its q tries keeps a random end of a random edge with chance 1 / its degree, and a
kept vertex stands for 2m/q. The paper's experiments have r = (m/h) ln(n) / 2.

Accounts outside the frame are left out. An unknown m is estimated from the uniform accounts' mean
degree.
"""

import heapq
import math
from itertools import compress

from pydantic import Field, NonNegativeInt, PositiveInt

from ....adapters.contract import Account, Direction, Interval, Kind, Network
from ...base import Allowance, Cost, Finished, Method, MethodSettings, Outlook, Plan
from ...costs import Price, Prices, largest_affordable, round_size, saturation, unit_cost
from ...estimate import Estimate, Hub
from ...needs import needs_degrees, needs_random_edges, needs_uniform
from ...stats.top_list import TopList
from .curve import CITATION, Samples
from .sample import BmaSample, usable_ends

_PAPERS_FACTOR = 0.5  # c / e^2, as the sample sizes of its experiments imply
_GUESSED_RATIO = 0.1  # n/m, until the vertex sample tells


class BmaSettings(MethodSettings):
    vertex_samples: PositiveInt | None = Field(None, description="q: vertices, or tries at one.")
    edge_samples: NonNegativeInt | None = Field(None, description="r: random edges for the tail.")
    h_index: PositiveInt | None = Field(
        None, le=10**12, description="Where the tail starts; else estimated."
    )


class Bma(Method[BmaSettings]):
    Settings = BmaSettings
    citation = CITATION

    def __init__(self, settings: BmaSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._side = self.capabilities.owner_side(self.measured)
        # Either side's degrees add up to the number of edges.
        self._summed = self.measured if self._side in self.capabilities.frames else self.naming
        self._sample = BmaSample(network, self.measured)
        self._top_list = TopList(self.measured, settings.top)
        self._looked_up: set[str] = set()
        self._done = {"vertices": 0, "edges": 0}
        given = {"vertices": settings.vertex_samples, "edges": settings.edge_samples}
        self._given = {key: size for key, size in given.items() if size is not None}

    def refusal(self) -> str | None:
        capabilities = self.capabilities
        if self.settings.hidden_degrees:
            return "degrees that are told, so method.hidden_degrees must be off"
        out_degrees = self.measured is Direction.OUT and capabilities.kind is not Kind.UNDIRECTED
        if out_degrees and not capabilities.random_edges:
            return "the service's own random-edge query to measure out-degrees"
        need = needs_degrees(capabilities, self.measured) or needs_random_edges(capabilities)
        return need or self._head_needs()

    def needs_budget(self) -> bool:
        return not self._given and self._papers_edge_samples() is None

    def share_done(self) -> float | None:
        if len(self._given) < len(self._done):
            return None
        return self._price_of(self._done).cost.requests / self._price_of(self._given).cost.requests

    def outlook(self, allowance: Allowance) -> Outlook:
        sizes = self._sizes(allowance)
        note = f"About {sizes['vertices']:,} vertex samples and {sizes['edges']:,} random edges."
        return self._price_of(sizes).outlook(note)

    def plan(self, allowance: Allowance) -> Plan | Finished:
        sizes, prices = self._sizes(allowance), self._prices()
        batches = {"vertices": Prices(self.capabilities).batch(self.measured), "edges": 1}
        # Whichever lags goes next, so that a crawl which is cut short has both in proportion.
        for key in sorted(sizes, key=lambda key: self._done[key] / max(sizes[key], 1)):
            affordable = allowance.fits(unit_cost(allowance, key, prices[key].cost))
            wanted = sizes[key] - self._done[key]
            if (count := round_size(wanted, affordable, self._done[key], batches[key])) > 0:
                return {key: count}
        if len(self._given) < len(sizes) and allowance.is_limited:
            saturated = sizes == self._in_proportion(self._saturation())
            return Finished("exhausted" if saturated else None)
        return Finished("sample" if all(self._done[key] >= sizes[key] for key in sizes) else None)

    async def play(self, plan: Plan) -> None:
        ((key, count),) = plan.items()
        if key == "edges":
            await self._sample.add_edges(count)
        else:
            met = await self._add_head(count)
            self._top_list.meet(met)
            self._looked_up |= {v.id for v in met if v and v.degree(self.measured) is not None}
        self._done[key] += count

    def estimate(self) -> Estimate:
        sample, given = self._sample, self.settings.h_index
        edge_weight = sample.degree_sum(self._summed) / max(sample.ends, 1)
        samples = Samples(*self._head(), list(sample.appearances.values()), edge_weight)
        top = self._top(samples)
        if not samples.h_index():
            nothing = "No vertex with an edge is in the sample, so there is no estimate."
            return Estimate(top=top, warnings=[nothing])
        curve = samples.curve(given)
        warnings = samples.warnings("Sample more, or use census.", given) + self._warnings()
        return Estimate(
            curve.points(), top, summary={"h_index": Interval(curve.h_index())}, warnings=warnings
        )

    def _head_needs(self) -> str | None:
        return needs_uniform(self.capabilities, self._side)

    async def _add_head(self, count: int) -> list[Account | None]:
        return await self._sample.add_uniform(count, self.measured)

    def _head(self) -> tuple[list[int], float]:
        """The sampled degrees, and how many vertices each stands for."""
        degrees = self._sample.uniform
        return degrees, (self.network.population(self._side).estimate or 0) / max(len(degrees), 1)

    def _head_price(self) -> Price:
        prices = Prices(self.capabilities)
        side = self.capabilities.owner_side(self._summed)
        return prices.vertex(side).plus(prices.degree(self._summed))

    def _vertices_per_edge(self) -> float:
        """q/r = n/m, at which both samples expect as many hits at the h-index."""
        population = self.capabilities.frames[self._side].population
        if self._done["vertices"]:
            population = self.network.population(self._side).estimate
        if not (population and self._edges()):
            return _GUESSED_RATIO
        return population / self._edges()

    def _edges(self) -> float:
        """m, or 2m where only one end of each undirected edge is of use; 0 while it is unknown."""
        return self._sample.degree_sum(self._summed) / usable_ends(self.capabilities)

    def _papers_edge_samples(self) -> int | None:
        frame, h_index = self.capabilities.frames.get(self._side), self.settings.h_index
        if not (h_index and self.capabilities.edges and frame and frame.population):
            return None
        return math.ceil(_PAPERS_FACTOR * self._edges() / h_index * math.log(frame.population + 1))

    def _saturation(self) -> int:
        unknown = 10**11 if self._done["vertices"] < 1000 else 0
        return int(saturation(self._edges() or unknown))

    def _in_proportion(self, edges: int) -> dict[str, int]:
        vertices = max(1, math.ceil(edges * self._vertices_per_edge()))
        return {"vertices": vertices, "edges": edges} | self._given

    def _sizes(self, allowance: Allowance) -> dict[str, int]:
        """As given; otherwise in the paper's proportion, and as large as the budget allows."""
        if not allowance.is_limited:
            matching = math.ceil(self._given.get("vertices", 0) / self._vertices_per_edge())
            edges = self._given.get("edges", matching or self._papers_edge_samples())
            return self._in_proportion(edges or 0)
        costs = {key: unit_cost(allowance, key, p.cost) for key, p in self._prices().items()}

        def cost_of(edges: int) -> Cost:
            sizes = self._in_proportion(edges)
            head, tail = (costs[key].times(max(0, sizes[key] - self._done[key])) for key in sizes)
            return head.plus(tail)

        return self._in_proportion(largest_affordable(allowance, cost_of, self._saturation()))

    def _prices(self) -> dict[str, Price]:
        return {"vertices": self._head_price(), "edges": Prices(self.capabilities).edge()}

    def _price_of(self, sizes: dict[str, int]) -> Price:
        head, tail = (price.times(sizes[key]) for key, price in self._prices().items())
        return head.plus(tail)

    def _top(self, samples: Samples) -> list[Hub]:
        """Those that were looked up, and those that the edges put above the h-index."""
        rows = zip(self._sample.appearances, samples.tail_degrees().tolist(), strict=True)
        estimated = [
            Hub(key, None, degree, exact=False)
            for key, degree in compress(rows, samples.are_hubs(self.settings.h_index).tolist())
            if key not in self._looked_up
        ]
        hubs = self._top_list.hubs + estimated
        return heapq.nlargest(self.settings.top, hubs, key=lambda hub: hub.degree)

    def _warnings(self) -> list[str]:
        sample, found = self._sample, []
        if not self.capabilities.edges and any(sample.uniform):
            found.append(
                "The number of edges is estimated from uniform accounts, to about "
                f"{sample.mean_degree_error():.0%} or worse, and all that the random edges tell "
                "scales with it. Give source.edges if you know it."
            )
        if sample.unknown_degrees:
            found.append(
                f"{sample.unknown_degrees:,} sampled degrees were unknown, and were taken to be "
                "like the others."
            )
        if sample.share_outside() and not self.capabilities.random_edges:
            found.append(
                f"{sample.share_outside():.0%} of the sampled edges end outside the frame. The "
                "estimate is right only if the frame is a random part of the network."
            )
        found += [
            f"Only {self._done[key]:,} of the {size:,} {key} asked for are in."
            for key, size in self._given.items()
            if self._done[key] < size
        ]
        if self.settings.top:
            found.append(
                "The top list holds the accounts that random edges met. Those that were not looked "
                "up have estimated degrees, which tend to be too high."
            )
        return found


class AdaptiveBma(Bma):
    """Section 5: the head from the ends of random edges, so that no idle account is paid for."""

    def _head_needs(self) -> str | None:
        capabilities = self.capabilities
        if capabilities.edges:
            return None
        side = capabilities.owner_side(self._summed)
        need = needs_uniform(capabilities, side) or needs_degrees(capabilities, self._summed)
        return need and f"source.edges, or else to estimate the number of edges, {need}"

    async def _add_head(self, count: int) -> list[Account | None]:
        if not self.capabilities.edges:
            await self._sample.add_uniform(count, self._summed)
        return await self._sample.add_active(count)

    def _head(self) -> tuple[list[int], float]:
        sample = self._sample
        return sample.kept, sample.degree_sum(self._summed) / max(sample.tries, 1)

    def _head_price(self) -> Price:
        prices = Prices(self.capabilities)
        price = prices.edge().plus(prices.degree(self.measured))
        return price if self.capabilities.edges else price.plus(super()._head_price())

    def _vertices_per_edge(self) -> float:
        return usable_ends(self.capabilities)
