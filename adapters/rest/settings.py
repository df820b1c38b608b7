"""The keys of a `rest` source."""

from typing import Any, ClassVar, Self

from pydantic import Field, NonNegativeFloat, model_validator

from ..contract import Kind
from ..web.settings import HttpSettings
from .endpoints import AccountEndpoint, Endpoints, Listing
from .rules import Rules

_ONLY_FOR = {
    "groups": {Kind.BIPARTITE},
    "random_group": {Kind.BIPARTITE},
    "followers": {Kind.DIRECTED, Kind.BIPARTITE},
    "random_follower": {Kind.DIRECTED, Kind.BIPARTITE},
}
_DRAWS = ("random_vertex", "random_group", "random_edge")
_OF_GROUPS = ("groups", "random_group", "neighbors")  # in a bipartite source


class RestSettings(HttpSettings):
    CHANGEABLE: ClassVar[frozenset[str]] = HttpSettings.CHANGEABLE | {
        "errors",
        "pool_credentials",
        "price_per_request",
        "price_per_record",
    }

    kind: Kind = Field(Kind.DIRECTED, description="What an edge is.")
    endpoints: Endpoints = Field(description="The requests that the API offers.")
    errors: Rules = Field((), description="What replies mean, where the defaults are wrong.")
    pool_credentials: bool = Field(True, description="If false, further tokens are only spares.")
    price_per_request: NonNegativeFloat = Field(0, description="Money for each request.")
    price_per_record: NonNegativeFloat = Field(0, description="Money for each account returned.")

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        given = self.endpoints.given()
        if not given:
            raise ValueError("endpoints is empty: describe at least accounts or neighbors")
        for name, endpoint in given.items():
            if self.kind not in _ONLY_FOR.get(name, Kind):
                raise ValueError(f"endpoints.{name} has no meaning where kind is {self.kind}")
            if isinstance(endpoint, AccountEndpoint):
                self._check_degrees(name, endpoint)
            if isinstance(endpoint, Listing) and self.price_per_record and not endpoint.page_size:
                raise ValueError(f"price_per_record needs endpoints.{name}.paging.size")
        if self.kind is not Kind.BIPARTITE and (self.group_sample or self.group_population):
            raise ValueError("group_sample and group_population need kind: bipartite")
        if not (self.sample or self.group_sample or any(map(given.get, _DRAWS))):
            raise ValueError(
                "give sample, such as {id_range: [1, 1000]}, or endpoints.random_vertex"
            )
        return self

    def _check_degrees(self, name: str, endpoint: AccountEndpoint) -> None:
        if self.kind is Kind.UNDIRECTED:
            if len(set(endpoint.counts().values())) > 1:
                raise ValueError(f"endpoints.{name}: an undirected network has just one degree")
            return
        allowed = ["in_degree", "out_degree"]
        if self.kind is Kind.BIPARTITE:
            allowed = ["in_degree" if name in _OF_GROUPS else "out_degree"]
        if stray := endpoint.counts().keys() - allowed:
            raise ValueError(
                f"endpoints.{name}.{min(stray)} has no meaning where kind is {self.kind}: "
                f"use {' or '.join(allowed)}"
            )

    def identity(self) -> dict[str, Any]:
        """Without the keys whose mending a stopped crawl asks for, and which alter no answer."""
        identity = super().identity()
        for endpoint in identity["endpoints"].values():
            for key in ("errors", "items", "batch_size"):
                endpoint.pop(key, None)
        return identity
