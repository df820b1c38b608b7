"""Edge sampling: one end of each uniform edge (Eden et al., section 5.3).

An end of degree d is weighted by 1/d, times the network's edge ends over the samples. Unless the
number of edges is told, it is estimated from one uniform account for each sample.
"""

from ....adapters.contract import Direction, Kind, Network, Side
from ...costs import Price, ends_per_edge
from ...needs import needs_degrees, needs_neighbors, needs_uniform
from .distribution import Distribution, DistributionSettings


class Edge(Distribution[DistributionSettings]):
    def __init__(self, settings: DistributionSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._counts_edges = settings.reweight and not self.capabilities.edges
        self._out_degrees: list[int] = []  # of uniform accounts, which tell the number of edges

    def refusal(self) -> str | None:
        capabilities = self.capabilities
        uniform = needs_uniform(capabilities, Side.ACCOUNT)
        if not capabilities.random_edges and (
            need := uniform or needs_neighbors(capabilities, Direction.OUT)
        ):
            return f"random edges, or else to draw them, {need}"
        if self._counts_edges and (need := uniform or needs_degrees(capabilities, Direction.OUT)):
            return f"source.edges, or else to estimate it, {need}"
        return self.needs_told_degrees() or self.needs_population()

    def price(self) -> Price:
        prices = self.prices
        price = prices.degree(self.measured).plus(self.population_price())
        if self._counts_edges:
            price = price.plus(self._uniform_price())
        if self.capabilities.random_edges:
            return price.plus(Price(draws=1, records=1))
        return price.plus(self._uniform_price()).plus(prices.neighbor(Direction.OUT))

    async def advance(self, steps: int) -> None:
        edges = await self.network.random_edges("edge", steps)
        ends = await self.look_up([edge[self._end()] for edge in edges])
        # A told number of edges is the whole network's, so ends outside the frame must not count.
        counted = [end if self._counts_edges or (end and end.in_frame) else None for end in ends]
        self.record(ends, [self.inverse_degree(end) for end in counted])
        self.size += steps
        await self.learn_population(steps)
        if self._counts_edges:
            drawn = await self.network.random_vertices(Side.ACCOUNT, "edge-count", steps)
            told = await self.network.degrees([account.id for account in drawn], Direction.OUT)
            self._out_degrees += [v.out_degree for v in told if v and v.out_degree is not None]

    def scale(self) -> float | None:
        if self.capabilities.edges:
            ends = self.capabilities.edges * ends_per_edge(self.capabilities)
        else:
            mean = sum(self._out_degrees) / max(1, len(self._out_degrees))
            ends = mean * self.population(Side.ACCOUNT)
        return ends / self.size / self.known_share()

    def bias(self) -> list[str]:
        if not self._counts_edges:
            return super().bias()
        return [
            "Every count scales with the number of edges, estimated from "
            f"{len(self._out_degrees):,} uniform accounts. Give source.edges if you know it."
        ]

    def _end(self) -> int:
        """The one whose measured degree the edge adds to."""
        if self.capabilities.kind is Kind.UNDIRECTED:
            return int(self.dice.roll() < 0.5)
        return int(self.measured is Direction.IN)

    def _uniform_price(self) -> Price:
        prices = self.prices
        told = self.capabilities.tells_degree(Direction.OUT)
        degree = prices.degree(Direction.OUT) if told else prices.neighbor(Direction.OUT)
        return prices.vertex(Side.ACCOUNT).plus(degree)
