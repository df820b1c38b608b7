"""The value types, errors and protocols that adapters, estimators and state share.

This is the only module that they may import from one another. It loads nothing heavy, so that
`status` and `--help` stay quick.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


SERVICE_NOTE = "service"  # the note that names, by a hash, the host that a crawl last called


class NetcensusError(Exception):
    """A failure whose message is meant for the user: it names the cause and the cure."""


class InputError(NetcensusError):
    """A bad job, file or argument."""


class Blocked(NetcensusError):
    """The crawl cannot go on for now. Nothing is lost, and running it again resumes it."""


class Unanswerable(Blocked):
    """One request keeps failing while the service answers others, so the crawl may do without."""


class Kind(StrEnum):
    DIRECTED = "directed"
    UNDIRECTED = "undirected"
    BIPARTITE = "bipartite"


class Direction(StrEnum):
    """Which of an account's lists, or degrees. An undirected network has only OUT."""

    OUT = "out"  # whom it follows; a user's groups
    IN = "in"  # who follows it; a group's members


class Side(StrEnum):
    """Users and groups may share IDs, so an ID means nothing without its side."""

    ACCOUNT = "account"
    GROUP = "group"


class Status(StrEnum):
    """What came of asking for a list."""

    OK = "ok"
    ABSENT = "absent"  # no such live account: it is outside the population
    HIDDEN = "hidden"  # the account exists and withholds the list: a missing value
    STALE = "stale"  # the service no longer accepts the cursor
    FAILED = "failed"  # the request kept failing; a method sees a missing value, as for HIDDEN


Attribute = bool | int | float | str  # a date is ISO text, such as 2024-02-29
LONGEST_LABEL = 100  # characters: anything longer is free text, and is not stored

_OWN_COLUMNS = re.compile(
    r"id|name|(in_|out_)?degree|weight|rep\d+|side|present|hidden|exact|in_frame", re.IGNORECASE
)


def attribute_name_fault(name: object, others: Collection[str] = ()) -> str | None:
    """Why this cannot name an attribute beside the others. SQL ignores a column's case."""
    if not isinstance(name, str) or not re.fullmatch(r"\w{1,64}", name):
        return f"an attribute's name takes up to 64 letters, digits and _, unlike {name!r:.80}"
    if _OWN_COLUMNS.fullmatch(name):
        return f"an attribute cannot be called {name}, as netcensus has a column of that name"
    if name.casefold() in map(str.casefold, others):
        return f"two attributes are called {name}"
    return None


class Account(NamedTuple):
    """A live account. A degree of None is unknown, which is not zero."""

    id: str
    name: str | None = None
    in_degree: int | None = None
    out_degree: int | None = None  # an undirected network's degree goes here
    hidden: bool = False  # the profile says that its lists are withheld
    exact: bool = True  # false for second-hand counts
    in_frame: bool = True
    # What else the profile tells. It is stored for later questions, and methods must not read it.
    attributes: Mapping[str, Attribute | None] | None = None

    def degree(self, direction: Direction) -> int | None:
        return self.in_degree if direction == "in" else self.out_degree  # quicker than the enum

    def with_degree(self, direction: Direction, degree: int | None) -> Account:
        if direction is Direction.IN:
            return self._replace(in_degree=degree)
        return self._replace(out_degree=degree)


class PageKey(NamedTuple):
    account: str
    direction: Direction
    position: int  # pages count from 0
    reading: int = 0  # 1 once a list had to be read another way: see `queries.lists`


class Page(NamedTuple):
    status: Status = Status.OK
    ids: tuple[str, ...] = ()
    next: str | None = None  # the cursor; None only where the list is known to end here
    total: int | None = None  # the length of the whole list, where the page tells it
    accounts: tuple[Account, ...] = ()  # the listed accounts, where the page has their degrees


class Neighbors(NamedTuple):
    status: Status
    ids: tuple[str, ...] = ()
    complete: bool = True
    total: int | None = None

    @property
    def length(self) -> int | None:
        """Of the whole list, where that is known."""
        if self.total is not None:
            return self.total
        return len(self.ids) if self.status is Status.OK and self.complete else None


class Neighbor(NamedTuple):
    """One random neighbour. With status OK, an `id` of None means that the list is empty."""

    status: Status
    id: str | None = None


class Draw(NamedTuple):
    """One random choice, named so that it comes out the same whenever it is made."""

    purpose: str
    number: int


class Subject(NamedTuple):
    """What a request asks about: some profiles, pages of lists, or random neighbours."""

    topic: str  # the profiles' side, or the lists' direction
    ids: Sequence[str] = ()
    pages: Sequence[PageKey] = ()
    draws: Sequence[Draw] = ()

    @property
    def keys(self) -> tuple[str | PageKey | Draw, ...]:
        return (*self.ids, *self.pages, *self.draws)


class Drawn(NamedTuple):
    """What a draw gave: an account, a neighbour, or an edge from `id` to `target`."""

    status: Status
    id: str | None = None
    target: str | None = None


class Unit(StrEnum):
    """What a method can select."""

    ACCOUNT = "account"
    CLUSTER = "cluster"  # a stretch of an index, whose accounts are taken together
    LIST = "list"  # an account's list, or one page of it


class Selection(NamedTuple):
    """The units that one step of a round chose. The three sequences run in parallel."""

    unit: Unit
    side: Side
    ids: Sequence[str]  # of a list, its owner's
    chances: Sequence[float] | None = None  # None where the units were chosen outright
    pages: Sequence[int | None] | None = None  # None for a list that is read from its start
    # What else an estimate needs to know of the choice: plain JSON, and never an ID.
    design: Mapping[str, Any] = {}


@dataclass(frozen=True)
class Interval:
    """An estimate, with its 95% bounds where it has any."""

    estimate: float | None
    low: float | None = None
    high: float | None = None

    @classmethod
    def from_repeats(cls, pairs: float, repeats: int, seen: int) -> Interval:
        """A population, where each of `pairs` was one account twice with chance 1/n."""
        from scipy.special import gammaincinv

        def size(expected_repeats: float) -> int:
            return max(seen, round(pairs / expected_repeats))

        high = size(gammaincinv(repeats, 0.025)) if repeats else None
        return cls(size(max(repeats, 1)), size(gammaincinv(repeats + 1, 0.975)), high)


class Cluster(NamedTuple):
    """A stretch of an index: its positions from `start` up to, and without, `stop`."""

    start: int
    stop: int

    @property
    def id(self) -> str:
        return f"{self.start}-{self.stop}"

    @classmethod
    def from_id(cls, key: str) -> Cluster:
        return cls(*map(int, key.split("-")))


@dataclass(frozen=True)
class FrameIndex:
    """Positions from 0 that hold each account of a frame once. Many may hold none."""

    size: int
    span: int | None = None  # the positions that one request covers; None if none is needed
    density: float = 1.0  # a guess at the IDs for each position, dead ones included
    carries_degrees: bool = False  # so its accounts need no look-up
    requests_per_cluster: int = 1  # more where it takes another to find where a cluster ends


@dataclass(frozen=True)
class Frame:
    """The accounts that a uniform draw can reach."""

    description: str
    size: int | None = None  # how many IDs a draw chooses among, dead ones included
    population: int | None = None  # how many of them are live, where that is known
    all_live: bool = False
    requests_per_draw: float = 0
    whole: bool = False  # known to hold every account of its side
    foreseeable: bool = False  # the seed alone tells which ID each draw gives
    index: FrameIndex | None = None  # where neighbouring accounts can be listed together
    # Above 0 where neither an ID nor a profile shows whether an account is in the frame.
    requests_per_membership: float = 0


@dataclass(frozen=True)
class Paging:
    """How the lists of one direction are read."""

    page_size: int
    seekable: bool = False  # any page can be asked for
    tells_total: bool = False
    carries_degrees: bool = False
    needs_profile: bool = False  # addressed by name, or silent about being hidden
    by_number: bool = False  # a page is asked for by its number, whatever came before it
    any_size: bool = False  # a page holds no more than the entries that a method asks for
    # Such a stored page may be of any length, so a list is read to what was asked, and cut there.
    cut_to_size: bool = False
    # Where one request can carry pages of several lists: how many pages, and entries in all.
    lists_per_request: int = 1
    entries_per_request: int | None = None


class Routine(str):
    """A warning that does not change how the figures are read, and so is shown after the others."""

    __slots__ = ()


def routine_if(is_slight: bool, warning: str) -> str:
    return Routine(warning) if is_slight else warning


@dataclass(frozen=True)
class Capabilities:
    """What a source can do, and at what price. Methods read this before spending anything."""

    kind: Kind
    frames: Mapping[Side, Frame] = field(default_factory=dict)
    seeds: tuple[str, ...] = ()
    batch_sizes: Mapping[Side, int] = field(default_factory=dict)  # sides that can be looked up
    degrees: frozenset[Direction] = frozenset()  # the degrees that a look-up tells
    lists: Mapping[Direction, Paging] = field(default_factory=dict)
    random_neighbors: frozenset[Direction] = frozenset()  # drawn by the service itself
    random_edges: bool = False  # likewise
    edges: int | None = None
    price_per_record: float = 0.0
    price_per_request: float = 0.0
    profile_urls: Mapping[Side, str] = field(default_factory=dict)  # with {id} or {name}
    caveats: tuple[str, ...] = ()  # repeated in every result's warnings; some may be Routine
    attributes: tuple[str, ...] = ()  # the names of those that a profile may have

    def __post_init__(self) -> None:
        for place, name in enumerate(self.attributes):
            if fault := attribute_name_fault(name, self.attributes[:place]):
                raise InputError(f"{fault}. Give it another name.")

    def owner_side(self, direction: Direction) -> Side:
        """The side that has lists, and degrees, in this direction."""
        is_group = self.kind is Kind.BIPARTITE and direction is Direction.IN
        return Side.GROUP if is_group else Side.ACCOUNT

    def reverse(self, direction: Direction) -> Direction:
        """The direction in which a listed account lists the owner back."""
        if self.kind is Kind.UNDIRECTED or direction is Direction.IN:
            return Direction.OUT
        return Direction.IN

    def tells_degree(self, direction: Direction) -> bool:
        """Whether a single request gives this degree."""
        paging = self.lists.get(direction)
        return direction in self.degrees or (paging is not None and paging.tells_total)

    def draws_neighbors(self, direction: Direction) -> bool:
        return direction in self.random_neighbors or direction in self.lists


class Network(Protocol):
    """The queries that a method asks. Answers keep the order of the questions, and are bought once.

    Any call may raise because the budget ran out or the crawl was stopped; a method lets that
    pass. Pass on the fullest `Account` at hand: a known degree or privacy flag saves requests.
    """

    @property
    def capabilities(self) -> Capabilities: ...

    def uniforms(self, purpose: str, start: int, count: int) -> NDArray[np.float64]:
        """Numbers in (0, 1), fixed by the seed, the purpose and their place in its sequence."""
        ...

    def select(self, step: str, choose: Callable[[], Selection]) -> Selection:
        """What this step of the round chose. `choose` is called, and stored, only the first time.

        So a crawl resumes and replays even after the way of choosing has changed.
        """
        ...

    async def random_vertices(
        self, side: Side, purpose: str, count: int, reading: Direction | None = None
    ) -> list[Account]:
        """The next `count` live accounts of this purpose's uniform sequence, with replacement.

        Their degrees may be unknown. `reading` names a list that the caller will read anyway,
        and which can therefore prove an ID live for free.
        """
        ...

    async def clusters(self, side: Side, clusters: Sequence[Cluster]) -> list[tuple[str, ...]]:
        """The IDs in each of these stretches of the frame's index. Some may be dead."""
        ...

    async def members(self, side: Side, ids: Sequence[str]) -> list[bool]:
        """Whether each is in a frame with `requests_per_membership`."""
        ...

    def population(self, side: Side) -> Interval:
        """The frame's live accounts: as told, or estimated from the uniform draws so far."""
        ...

    async def degrees(self, ids: Sequence[str], *directions: Direction) -> list[Account | None]:
        """Each account with these degrees filled in where they can be had, or None if absent."""
        ...

    def outsiders(self, side: Side, ids: Sequence[str]) -> set[str]:
        """Those whose ID alone shows that no uniform draw could give them. It costs nothing."""
        ...

    async def lists(
        self,
        owners: Sequence[Account],
        direction: Direction,
        pages: int | None = None,
        entries: int | None = None,
    ) -> list[Neighbors]:
        """Each owner's list: whole, or until `pages` pages that are not empty, or `entries`."""
        ...

    async def pages(
        self, places: Sequence[tuple[Account, int]], direction: Direction
    ) -> list[Neighbors]:
        """Single pages of seekable lists, by owner and position."""
        ...

    async def random_neighbors(
        self, draws: Sequence[tuple[Account, Draw]], direction: Direction
    ) -> list[Neighbor]: ...

    async def random_edges(self, purpose: str, count: int) -> list[tuple[str, str]]:
        """The next `count` uniform edges of this purpose, as (source, target)."""
        ...


class Answers(Protocol):
    """The answers that a crawl has stored. What is not stored is left out, or None."""

    def accounts(self, side: Side, ids: Sequence[str]) -> dict[str, Account | None]:
        """Stored look-ups. A value of None is an absent account."""
        ...

    def profiles(self, side: Side, ids: Sequence[str]) -> dict[str, Account | None]:
        """The same with their attributes, which `accounts` leaves out to be quick."""
        ...

    def outsiders(self, side: Side, ids: Sequence[str]) -> set[str]: ...

    def page(self, key: PageKey) -> Page | None: ...

    def draws(self, draws: Sequence[Draw]) -> dict[Draw, Drawn]: ...

    def cluster(self, side: Side, cluster: Cluster) -> tuple[str, ...] | None: ...

    def memberships(self, side: Side, ids: Sequence[str]) -> dict[str, bool]: ...


class Notes(Protocol):
    """JSON values that an adapter keeps across restarts. Never a secret."""

    def note(self, key: str) -> Any | None: ...

    def put_note(self, key: str, value: Any) -> None: ...


class Retractions(Notes, Protocol):
    """Lets an adapter take back what a failing service said. The run must then end."""

    def round_number(self) -> int: ...

    def retract(self, subjects: Sequence[Subject], since_round: int) -> None:
        """Forget that these were hidden, absent or failed, and have that round played again."""
        ...


class Journal(Answers, Retractions, Protocol):
    """Stores answers. The first one stored stands, so a run never sees two."""

    def put_accounts(self, side: Side, accounts: Mapping[str, Account | None]) -> None: ...

    def put_outsiders(self, side: Side, ids: Collection[str]) -> None: ...

    def put_page(self, key: PageKey, page: Page) -> None: ...

    def put_draws(self, draws: Mapping[Draw, Drawn]) -> None: ...

    def put_cluster(self, side: Side, cluster: Cluster, ids: Sequence[str]) -> None: ...

    def put_membership(self, side: Side, account_id: str, in_frame: bool) -> None: ...

    def put_selection(self, round_number: int, step: str, selection: Selection) -> None: ...


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since the epoch. It never runs backwards within one process."""
        ...


class Meter(Protocol):
    """The budget as an adapter sees it. Every request passes `charge`, then `settle`.

    `check`, `charge` and `wait` raise once the crawl must end; an adapter lets that pass.
    """

    def now(self) -> float: ...

    def check(self) -> None:
        """Raise if no further request can be sent, so that nobody waits for nothing."""
        ...

    async def charge(self, endpoint: str, records: int, bucket: str | None = None) -> int:
        """Durably pay for one request that returns at most `records`; gives its ticket."""
        ...

    def settle(self, ticket: int, outcome: str, records: int | None) -> None:
        """Say how it went and how many records came. With None, the worst case stays charged.

        `outcome` is "ok" for every answer, absent and hidden included, and else names the failure.
        """
        ...

    def refund(self, ticket: int) -> None:
        """Instead of `settle`, for a request that provably never left: no connection was made."""
        ...

    async def wait(self, seconds: float, endpoint: str, reason: str) -> None:
        """Sleep where the user can see it, and where a stop interrupts it."""
        ...

    def sent(self, bucket: str, since: float) -> list[tuple[float, float | None]]:
        """When this bucket's requests were sent and answered, earlier runs included."""
        ...

    def halt(self, error: BaseException) -> None:
        """End the crawl: requests in flight land, and everything else raises `error`."""
        ...
