"""What `jump-walk` and `frontier` share: scaling weighted visits by the population."""

from ....adapters.contract import Network
from .distribution import Distribution, SettingsT
from .links import Links, Place


class Walking(Distribution[SettingsT]):
    def __init__(self, settings: SettingsT, network: Network) -> None:
        super().__init__(settings, network)
        self.links = Links(self)
        self._visits: list[tuple[Place, float]] = []  # of this round
        self._starts = self._linked_starts = 0
        self._departed = 0.0  # the weight of the hops from the side on which walks start

    def refusal(self) -> str | None:
        if need := self.links.refusal() or self.needs_population():
            return need
        need = self.links.needs_both_ways() if self.settings.reweight else None
        return need and f"{need}, as only a walk that goes both ways can be reweighted"

    async def start(self, count: int) -> list[Place]:
        places = await self.links.starts(count)
        self._starts += count
        self._linked_starts += sum(place.links > 0 for place in places)
        return places

    def depart(self, place: Place, weight: float) -> None:
        self._departed += weight * (place.side is self.links.home)

    def visit(self, place: Place, weight: float) -> None:
        self.size += 1
        if place.side is self.side:
            self._visits.append((place, weight))

    def record_visits(self) -> None:
        visits, self._visits = self._visits, []
        self.record([place.account for place, _ in visits], [weight for _, weight in visits])

    def scale(self) -> float | None:
        # No walk reaches an account without links, so the uniform starts tell their share.
        linked = self.population(self.links.home) * self._linked_starts / self._starts
        if self.links.home is self.side:
            return linked / sum(self.weights)
        return linked / self._departed / self.known_share() if self._departed else None

    def bias(self) -> list[str]:
        return super().bias() or [
            "A walk's visits are correlated, and reweighting removes its bias only in the long "
            "run. A short walk on a clustered network can be far off."
        ]
