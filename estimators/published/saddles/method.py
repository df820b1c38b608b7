"""SADDLES: the head of the distribution from uniform vertices, and its tail from their edges.

Algorithm 1 of Eden, Jain, Pinar, Ron and Seshadhri, "Provable and practical approximations for
the degree distribution using sublinear graph samples" (WWW 2018).

It draws r uniform accounts out of n. Where at least `threshold` of them have degree d or more, N(d)
is n/r times their number. Beyond that it uses q edges, each from a drawn account chosen in
proportion to its degree. With D the drawn accounts' total degree, N(d) is (n/r)(D/q) times the sum
of 1/degree over the far ends of degree d or more.

Beyond the paper:

- For in-degree, sources are chosen by out-degree, and a target is weighted by 1 / its in-degree.
  For out-degree it is the reverse. In a bipartite network without uniform groups, the edges give
  the whole curve.
- With both sizes given, all vertices are drawn first, as in the paper. Sizes that come from a
  budget grow as costs become known: see `SaddlesSample`.
- Hidden lists and unknown degrees are missing values. The rest are weighted up.
- Hidden degrees are rounded, and are never below the number of distinct neighbours seen.
- The curve is made non-increasing where the two estimators meet.
"""

import math

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from ....adapters.contract import Direction, Interval, Kind, Network
from ...base import Allowance, Cost, Finished, Method, MethodSettings, Outlook, Plan
from ...ccdh import curve_area, curve_h_index, degree_grid, rounded
from ...costs import Price, Prices, largest_affordable, round_size, saturation, unit_cost
from ...estimate import Estimate, Point
from ...needs import needs_degrees, needs_neighbors, needs_uniform
from ...stats.top_list import TopList
from ..collisions import CollisionDegrees
from .sample import SaddlesSample

_PILOT = 0.1  # of the affordable sample: enough to learn what an edge costs


class SaddlesSettings(MethodSettings):
    vertex_samples: PositiveInt | None = Field(None, description="r, for each repetition.")
    edge_samples: NonNegativeInt | None = Field(None, description="q, for each repetition.")
    threshold: PositiveInt = Field(
        100,
        description="Edges are used at degrees that fewer vertices than this reach.",
    )
    repeats: PositiveInt = Field(1, le=1000, description="Repetitions to take the median of.")
    collisions: PositiveInt = Field(25, description="Collisions for each hidden degree.")


class Saddles(Method[SaddlesSettings]):
    Settings = SaddlesSettings
    citation = (
        "T. Eden, S. Jain, A. Pinar, D. Ron and C. Seshadhri. Provable and practical "
        "approximations for the degree distribution using sublinear graph samples. WWW 2018."
    )

    def __init__(self, settings: SaddlesSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._hidden = settings.hides_degrees(self.capabilities)
        self._oracle = CollisionDegrees(network, settings.collisions) if self._hidden else network
        self._samples: list[SaddlesSample] = []
        self._top_list = TopList(self.measured, settings.top)
        self._done = {"vertices": 0, "edges": 0}
        self._given = {"vertices": settings.vertex_samples, "edges": settings.edge_samples}

    def refusal(self) -> str | None:
        capabilities = self.capabilities
        need = needs_uniform(capabilities, capabilities.owner_side(self.naming))
        need = need or needs_neighbors(capabilities, self.naming)
        if self._hidden:
            lacking = needs_neighbors(capabilities, self.measured)
            return need or (
                lacking and f"degrees, or else to estimate them by collisions, {lacking}"
            )
        if self.naming not in capabilities.lists:
            need = need or needs_degrees(capabilities, self.naming)
        return need or needs_degrees(capabilities, self.measured)

    def needs_budget(self) -> bool:
        return all(size is None for size in self._given.values())

    def share_done(self) -> float | None:
        if None in self._given.values():
            return None
        costs = {key: price.cost.requests for key, price in self._prices().items()}
        whole = sum(costs[key] * (self._given[key] or 0) for key in costs)
        return sum(costs[key] * self._done[key] for key in costs) / whole

    def outlook(self, allowance: Allowance) -> Outlook:
        sizes, prices = self._sizes(allowance), self._prices()
        total = (
            prices["vertices"].times(sizes["vertices"]).plus(prices["edges"].times(sizes["edges"]))
        )
        return total.outlook(
            f"About {sizes['vertices']:,} vertex samples and {sizes['edges']:,} edge samples. "
            "Accounts and lists that come up twice are free."
        )

    def plan(self, allowance: Allowance) -> Plan | Finished:
        sizes, prices = self._sizes(allowance), self._prices()
        derived = None in self._given.values()
        if derived and not self._done["edges"] and sizes["edges"]:
            sizes = {key: math.ceil(_PILOT * size) for key, size in sizes.items()}
        wanted = {key: sizes[key] - self._done[key] for key in sizes}
        # Vertices come first, as in the paper, unless it is only to chase a shifting target.
        trifle = derived and self._done["vertices"] and wanted["vertices"] < wanted["edges"] / 4
        batch = 1 if self._hidden else Prices(self.capabilities).batch(self.measured)
        for key in ("edges", "vertices") if trifle else ("vertices", "edges"):
            affordable = allowance.fits(unit_cost(allowance, key, prices[key].cost))
            if (count := round_size(wanted[key], affordable, self._done["vertices"], batch)) > 0:
                return {key: count}
        if derived and allowance.is_limited:
            return Finished("exhausted" if max(self._done.values()) >= self._saturation() else None)
        return Finished(None if max(wanted.values()) > 0 else "sample")

    async def play(self, plan: Plan) -> None:
        self._samples = self._samples or [
            SaddlesSample(self.network, self._oracle.degrees, self.measured, f"saddles/{repeat}")
            for repeat in range(self.settings.repeats)
        ]
        ((key, count),) = plan.items()
        for sample in self._samples:
            add = sample.add_vertices if key == "vertices" else sample.add_edges
            self._top_list.meet(await add(count))
        self._done[key] += count

    def estimate(self) -> Estimate:
        seen = [degree for s in self._samples for degree in (*s.head, *s.targets) if degree]
        if not any(sample.head for sample in self._samples) and not seen:
            return Estimate(warnings=["No degree has been seen yet, so there is no estimate."])
        grid = degree_grid(max(seen, default=0))
        steps = np.union1d(grid, seen).astype(np.int64)
        curves = [sample.curve(steps, self.settings.threshold) for sample in self._samples]
        # The two estimators can disagree where they meet, and N(d) cannot rise.
        curve = np.minimum.accumulate(np.median(curves, axis=0))
        summary = {"h_index": Interval(curve_h_index(steps, curve))}
        if population := self.network.population(
            self.capabilities.owner_side(self.measured)
        ).estimate:
            summary["mean_degree"] = Interval(rounded(curve_area(steps, curve) / population))
        counts = curve[np.searchsorted(steps, grid)]
        return Estimate(
            ccdh=[Point(int(d), rounded(count)) for d, count in zip(grid, counts, strict=True)],
            top=self._top_list.hubs,
            summary=summary,
            warnings=self._warnings(),
        )

    def _sizes(self, allowance: Allowance) -> dict[str, int]:
        """As given; otherwise equal, and as large as the budget allows at the costs seen so far."""
        costs = {key: unit_cost(allowance, key, p.cost) for key, p in self._prices().items()}
        given = {key: size for key, size in self._given.items() if size is not None}
        largest = self._saturation()
        if not allowance.is_limited:
            largest = max(given.values())

        def cost_of(size: int) -> Cost:
            head, tail = (
                costs[key].times(max(0, given.get(key, size) - self._done[key])) for key in costs
            )
            return head.plus(tail)

        size = largest_affordable(allowance, cost_of, int(largest))
        return {"vertices": max(size, 1), "edges": size} | given

    def _saturation(self) -> float:
        side = self.capabilities.owner_side(self.naming)
        frame = self.capabilities.frames[side]
        known = self.network.population(side).high if self._samples else frame.population
        return saturation(known or frame.size or 10**11)

    def _prices(self) -> dict[str, Price]:
        prices, capabilities = Prices(self.capabilities), self.capabilities

        def degree(direction: Direction) -> Price:
            if self._hidden:
                return prices.collisions(direction, self.settings.collisions)
            return prices.degree(direction)

        vertex = prices.vertex(capabilities.owner_side(self.naming)).plus(degree(self.naming))
        if capabilities.kind is Kind.BIPARTITE:
            if (side := capabilities.owner_side(self.measured)) in capabilities.frames:
                vertex = vertex.plus(prices.vertex(side)).plus(degree(self.measured))
        elif self.measured is not self.naming and (
            self._hidden or not {self.measured, self.naming} <= capabilities.degrees
        ):
            vertex = vertex.plus(degree(self.measured))
        # Edges lead to large accounts, whose degrees take more collisions to tell.
        end = (
            degree(self.measured).times(2) if self._hidden else prices.listed_degree(self.measured)
        )
        edge = prices.neighbor(self.naming).plus(end)
        repeats = self.settings.repeats
        return {"vertices": vertex.times(repeats), "edges": edge.times(repeats)}

    def _warnings(self) -> list[str]:
        samples, found = self._samples, []
        ends = [target for sample in samples for target in sample.targets]
        missing = ends.count(None)
        if len(ends) == missing:
            found.append(
                "No edge has been sampled, so the tail rests on a handful of vertices, or on none."
            )
        elif missing:
            found.append(
                f"{missing / len(ends):.0%} of the sampled edges led to a hidden list or an "
                "unknown degree. They were taken to be like the others."
            )
        if unknown := sum(sample.unknown_degrees for sample in samples):
            found.append(
                f"{unknown:,} sampled accounts had no known degree. They were taken to be like the "
                "others."
            )
        if outside := sum(sample.outside_frame for sample in samples):
            found.append(
                f"{outside / len(ends):.0%} of the sampled edges lead out of the frame. The tail "
                "is right only if the frame is a random part of the network."
            )
        for key, size in self._given.items():
            if size is not None and self._done[key] < size:
                found.append(f"Only {self._done[key]:,} of the {size:,} {key} asked for are in.")
        if self._hidden:
            error = 1 / math.sqrt(self.settings.collisions)
            found.append(
                "Degrees are estimated by collisions (repeats among random neighbours), each to "
                f"about {error:.0%}."
            )
        if self._top_list.hubs:
            found.append(
                "SADDLES does not search for hubs: the top list is only those that it met."
            )
        return found
