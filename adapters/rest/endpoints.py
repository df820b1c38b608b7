"""The keys that describe one endpoint of a JSON API."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, PositiveInt, field_validator, model_validator

from ..contract import attribute_name_fault
from ..settings import Keys
from ..web.urls import segment
from .expressions import Expression, PathTemplate, Template, placeholders
from .rules import Rules


def _as_text(value: Any) -> Any:
    if isinstance(value, dict):
        raise ValueError('must be text; in YAML a placeholder needs quotes, as in "{id}"')
    return str(value).lower() if isinstance(value, bool) else value


def _as_list(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [value]
    return [_as_text(item) for item in values]


class Endpoint(Keys):
    TAKES: ClassVar[frozenset[str]] = frozenset()  # the placeholders, one of which it needs

    path: PathTemplate = Field(description="The path under base_url.")
    query: dict[str, Annotated[tuple[Template, ...], BeforeValidator(_as_list)]] = Field(
        {}, description="Query parameters. A list repeats its parameter."
    )
    errors: Rules = Field((), description="What replies mean here; tried before the source's.")

    @model_validator(mode="after")
    def _has_its_placeholder(self) -> Self:
        used = self.placeholders()
        if stray := used - self.TAKES:
            raise ValueError(f"{{{min(stray)}}} has no meaning in this path or query")
        if self.TAKES and len(used) != 1:
            wanted = " or ".join(f"{{{name}}}" for name in sorted(self.TAKES))
            raise ValueError(f"path or query must hold {wanted}")
        return self

    def placeholders(self) -> set[str]:
        templates = [self.path, *(text for texts in self.query.values() for text in texts)]
        return {name for template in templates for name in placeholders(template)}

    def fill(self, ids: Sequence[str]) -> tuple[str, list[tuple[str, str | int]]]:
        """The path and the query that ask about these IDs, or about this one name."""
        quoted, joined = ",".join(map(segment, ids)), ",".join(ids)
        query: list[tuple[str, str | int]] = [
            (name, template.format(id=value, ids=value, name=value))
            for name, templates in self.query.items()
            for template in templates
            for value in (ids if "id" in placeholders(template) else [joined])
        ]
        return self.path.format(id=quoted, ids=quoted, name=quoted), query


class AccountEndpoint(Endpoint):
    """An endpoint whose reply holds accounts."""

    items: Expression = Field("@", description="Where the accounts are in the body.")
    id: Expression | None = Field(None, description="An account's ID: by default id, or itself.")
    name: Expression | None = Field(None, description="An account's name.")
    in_degree: Expression | None = Field(None, description="Its followers, or a group's members.")
    out_degree: Expression | None = Field(None, description="How many it follows or has joined.")
    degree: Expression | None = Field(None, description="Its degree, in an undirected network.")
    hidden: Expression | None = Field(None, description="True if it withholds its lists.")
    absent: Expression | None = Field(None, description="True if it is not a live account.")
    second_hand: Expression | None = Field(
        None, description="True if its counts are copied from another server."
    )
    outside: Expression | None = Field(None, description="True if the service never draws it.")
    attributes: dict[str, Expression] = Field(
        {}, description="What else to store of an account: a name for each JMESPath."
    )

    @field_validator("attributes")
    @classmethod
    def _names_are_free(cls, paths: dict[str, str]) -> dict[str, str]:
        for name in paths:
            if fault := attribute_name_fault(name, paths.keys() - {name}):
                raise ValueError(fault)
        return paths

    def counts(self) -> dict[str, str]:
        """The degree keys that are given, with their expressions."""
        keys = {"degree": self.degree, "out_degree": self.out_degree, "in_degree": self.in_degree}
        return {key: expression for key, expression in keys.items() if expression}


class LookUp(AccountEndpoint):
    TAKES: ClassVar[frozenset[str]] = frozenset({"id", "ids"})

    batch_size: PositiveInt = Field(1, description="The most IDs in one request.")

    @model_validator(mode="after")
    def _batch_fits(self) -> Self:
        if self.batch_size > 1 and "id" in placeholders(self.path):
            raise ValueError("batch_size needs {ids}; a path with {id} asks for one account")
        return self


_PAGING_KEYS = {  # needed, allowed besides
    "cursor": ({"param", "next"}, {"first", "end"}),
    "offset": ({"param"}, {"first"}),
    "page": ({"param"}, {"first"}),
    "link": (set(), {"next"}),
}


class PagingKeys(Keys):
    style: Literal["cursor", "offset", "page", "link"]
    param: str | None = Field(None, min_length=1, description="The parameter that picks a page.")
    next: Expression | None = Field(None, description="The next cursor or link in the body.")
    first: int | str | None = Field(None, description="The parameter's value for the first page.")
    end: str | None = Field(None, description="A cursor that means the end, such as 0.")
    size_param: str | None = Field(None, min_length=1, description="The parameter for `size`.")
    size: PositiveInt | None = Field(None, description="Entries on a full page.")

    @model_validator(mode="after")
    def _fits_style(self) -> Self:
        needed, allowed = _PAGING_KEYS[self.style]
        given = {key for key in ("param", "next", "first", "end") if getattr(self, key) is not None}
        if missing := needed - given:
            raise ValueError(f"the {self.style} style needs {' and '.join(sorted(missing))}")
        if stray := given - needed - allowed:
            raise ValueError(f"the {self.style} style takes no {min(stray)}")
        if self.is_numbered and isinstance(self.first, str):
            raise ValueError("first must be a whole number")
        if self.size_param and not self.size:
            raise ValueError("size_param needs size")
        return self

    @property
    def is_numbered(self) -> bool:
        return self.style in ("offset", "page")


class Listing(AccountEndpoint):
    TAKES: ClassVar[frozenset[str]] = frozenset({"id", "name"})

    paging: PagingKeys | None = Field(None, description="Left out if one reply is the whole list.")
    total: Expression | None = Field(None, description="The whole list's length, in the body.")
    hidden_if_empty: bool = Field(
        False, description="Whether the service returns a hidden list as an empty one."
    )

    @property
    def page_size(self) -> int | None:
        return self.paging.size if self.paging else None

    @property
    def by_name(self) -> bool:
        return "name" in self.placeholders()

    @property
    def needs_profile(self) -> bool:
        return self.by_name or self.hidden_if_empty


class NetworkSize(Keys):
    path: PathTemplate = Field(description="The path under base_url.")
    count: Expression = Field(description="Where the number of accounts is in the body.")


class Index(AccountEndpoint):
    """All accounts in a fixed order, which can be entered anywhere and does not tell its end."""

    param: str = Field(min_length=1, description="The parameter that says where to start.")
    size_param: str | None = Field(None, min_length=1, description="The parameter for `size`.")
    size: PositiveInt = Field(description="Entries on a full page.")
    about: PositiveInt = Field(10_000, description="A guess at the end, to start the search from.")
    description: str = Field("listed accounts", description="The frame, as the result names it.")
    caveats: tuple[str, ...] = Field((), description="Warnings for results that use this frame.")
    out_of: NetworkSize | None = Field(None, description="Counts all accounts, listed or not.")


class RandomNeighbor(Endpoint):
    TAKES: ClassVar[frozenset[str]] = frozenset({"id"})

    id: Expression = Field("id", description="The neighbour's ID; null if there is none.")


class RandomEdge(Endpoint):
    source: Expression = Field(description="The follower's ID.")
    target: Expression = Field(description="The followed account's ID.")


class Endpoints(Keys):
    accounts: LookUp | None = Field(None, description="Accounts and their degrees.")
    groups: LookUp | None = Field(None, description="Groups and their sizes.")
    neighbors: Listing | None = Field(None, description="Whom an account follows; its groups.")
    followers: Listing | None = Field(None, description="Who follows it; a group's members.")
    directory: Index | None = Field(None, description="The accounts from an offset on.")
    ids_after: Index | None = Field(None, description="The accounts whose IDs follow a number.")
    random_vertex: AccountEndpoint | None = Field(None, description="A uniform account.")
    random_group: AccountEndpoint | None = Field(None, description="A uniform group.")
    random_neighbor: RandomNeighbor | None = Field(None, description="One of `neighbors`.")
    random_follower: RandomNeighbor | None = Field(None, description="One of `followers`.")
    random_edge: RandomEdge | None = Field(None, description="A uniform edge.")

    @model_validator(mode="before")
    @classmethod
    def _empty_is_none(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        return {name: None if endpoint == {} else endpoint for name, endpoint in keys.items()}

    def given(self) -> dict[str, Endpoint]:
        return {name: endpoint for name, endpoint in self if endpoint is not None}
