"""The keys of a `rest` source."""

from pathlib import Path
from typing import Any, ClassVar, Self
from urllib.parse import urlsplit

from pydantic import Field, NonNegativeFloat, model_validator

from ..contract import Kind, Side
from ..settings import JobPath
from ..web.settings import HttpSettings, Rate
from .endpoints import AccountEndpoint, Endpoints, Index, Listing
from .expressions import PageAddress
from .rules import Rules

_ONLY_FOR = {
    "groups": {Kind.BIPARTITE},
    "random_group": {Kind.BIPARTITE},
    "followers": {Kind.DIRECTED, Kind.BIPARTITE},
    "random_follower": {Kind.DIRECTED, Kind.BIPARTITE},
}
LATER_PAGES = "later_pages"
_ACCOUNT_DRAWS = ("random_vertex", "directory", "ids_after")
_DRAWS = (*_ACCOUNT_DRAWS, "random_group", "random_edge")
_MENDABLE = (
    "errors",
    "items",
    "batch_size",
    "about",
    "description",
    "caveats",
    "out_of",
    "attributes",
)
_OF_GROUPS = ("groups", "random_group", "neighbors")  # in a bipartite source


class RestSettings(HttpSettings):
    CHANGEABLE: ClassVar[frozenset[str]] = HttpSettings.CHANGEABLE | {
        "profile",
        "profile_url",
        "caveats",
        "routine_caveats",
        "rates",
        "errors",
        "pool_credentials",
        "price_per_request",
        "price_per_record",
    }
    SHIPPED_PROFILE: ClassVar[Path | None] = None

    profile: JobPath | None = Field(None, description="A YAML file with defaults for these keys.")
    kind: Kind = Field(Kind.DIRECTED, description="What an edge is.")
    endpoints: Endpoints = Field(description="The requests that the API offers.")
    errors: Rules = Field((), description="What replies mean, where the defaults are wrong.")
    pool_credentials: bool = Field(True, description="If false, further tokens are only spares.")
    price_per_request: NonNegativeFloat = Field(0, description="Money for each request.")
    price_per_record: NonNegativeFloat = Field(0, description="Money for each account returned.")
    rates: dict[str, Rate] = Field({}, description="Limits by endpoint, and for later_pages.")
    one_server: bool = Field(False, description="Whether IDs mean something on this host only.")
    profile_url: PageAddress | None = Field(None, description="An account's page on the web.")
    caveats: tuple[str, ...] = Field((), description="Warnings for every result.")
    routine_caveats: tuple[str, ...] = Field(
        (), description="Minor warnings, shown after the figures."
    )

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
            if isinstance(endpoint, Listing) and endpoint.needs_profile:
                self._check_look_up(name, endpoint)
        if stray := self.rates.keys() - {*Endpoints.model_fields, LATER_PAGES}:
            raise ValueError(f"rates.{min(stray)} is neither an endpoint nor {LATER_PAGES}")
        if len(draws := [name for name in _ACCOUNT_DRAWS if name in given]) > 1:
            raise ValueError(f"endpoints.{draws[0]} and {draws[1]} both draw accounts: keep one")
        if self.kind is not Kind.BIPARTITE and (self.group_sample or self.group_population):
            raise ValueError("group_sample and group_population need kind: bipartite")
        if not (self.sample or self.group_sample or any(map(given.get, _DRAWS))):
            raise ValueError(
                "give sample, such as {id_range: [1, 1000]}, or endpoints.random_vertex"
            )
        return self

    @property
    def index(self) -> Index | None:
        """The endpoint whose end must be found, unless the job has a sample of its own."""
        return None if self.sample else self.endpoints.directory or self.endpoints.ids_after

    @property
    def host(self) -> str:
        return urlsplit(self.base_url).hostname or ""

    def side_of(self, endpoint: str) -> Side:
        """Of the accounts in this endpoint's replies."""
        is_group = self.kind is Kind.BIPARTITE and endpoint in _OF_GROUPS
        return Side.GROUP if is_group else Side.ACCOUNT

    def _check_look_up(self, name: str, listing: Listing) -> None:
        owners = "groups" if self.kind is Kind.BIPARTITE and name == "followers" else "accounts"
        look_up = self.endpoints.groups if owners == "groups" else self.endpoints.accounts
        if listing.by_name and not (look_up and look_up.name):
            raise ValueError(f"{{name}} in endpoints.{name} needs endpoints.{owners}.name")
        count = "in_degree" if name == "followers" else "out_degree"
        counts = look_up.counts() if look_up else {}
        if listing.hidden_if_empty and not (
            count in counts or (counts and self.kind is Kind.UNDIRECTED)
        ):
            raise ValueError(f"endpoints.{name}.hidden_if_empty needs endpoints.{owners}.{count}")

    def _check_degrees(self, name: str, endpoint: AccountEndpoint) -> None:
        if self.kind is Kind.UNDIRECTED:
            if len(set(endpoint.counts().values())) > 1:
                raise ValueError(f"endpoints.{name}: an undirected network has just one degree")
            return
        allowed = ["in_degree", "out_degree"]
        if self.kind is Kind.BIPARTITE:
            allowed = ["in_degree" if self.side_of(name) is Side.GROUP else "out_degree"]
        if stray := endpoint.counts().keys() - allowed:
            raise ValueError(
                f"endpoints.{name}.{min(stray)} has no meaning where kind is {self.kind}: "
                f"use {' or '.join(allowed)}"
            )

    def identity(self) -> dict[str, Any]:
        """Without the keys whose mending a stopped crawl asks for, and which alter no answer."""
        identity = super().identity()
        for endpoint in identity["endpoints"].values():
            for key in _MENDABLE:
                endpoint.pop(key, None)
        return identity | ({"base_url": self.host} if self.one_server else {})
