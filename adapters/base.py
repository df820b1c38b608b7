"""What an adapter implements: each query as a single request.

Caching, batching, paging, concurrency and the queries that a service lacks are built once, on top
of this, by `adapters.queries`.
"""

from abc import ABC
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from .contract import (
    Account,
    Capabilities,
    Cluster,
    Direction,
    Draw,
    Meter,
    Neighbor,
    Page,
    PageKey,
    Retractions,
    Side,
    Subject,
)
from .frames import IdList
from .settings import SourceSettings


@dataclass(frozen=True)
class Context:
    """What the crawl lends its adapter."""

    meter: Meter
    notes: Retractions
    seed: int
    # Common to all the crawls of a daemon, so that they can share a credential's rate windows.
    shared: dict[str, Any] = field(default_factory=dict)
    # For `check --probe`: open with a request or two, even if that leaves only part of the frame.
    probing: bool = False


class PageRequest(NamedTuple):
    key: PageKey
    owner: Account
    cursor: str | None  # the previous page's `next`; None for the first page, and when seeking
    expected: int | None  # how many more entries are needed at most, where that is known
    offset: int = 0  # how many entries come before this page

    @property
    def subject(self) -> Subject:
        return Subject(self.key.direction, pages=[self.key])

    def entries(self, page_size: int) -> int:
        """How many to ask for."""
        return min(self.expected or page_size, page_size)


class Adapter(ABC):
    """One source. It overrides the queries that its `capabilities` declare.

    The constructor takes an instance of `Settings`. It may read local files, and sends nothing.
    """

    Settings: ClassVar[type[SourceSettings]]
    remote: ClassVar[bool] = False  # whether requests leave this process, and so cost something
    # How the keys begin of notes that hold parts of answers, which `run --reuse` may copy.
    ANSWER_NOTES: ClassVar[tuple[str, ...]] = ()

    capabilities: Capabilities
    context: Context
    concurrency: int = 1

    def __init__(self, settings: SourceSettings) -> None:
        self.settings = settings

    def identity(self) -> dict[str, Any]:
        """What must not change between two runs on one database."""
        return self.settings.identity()

    def service(self) -> str | None:
        """A hash that names the server, where there is one."""
        return None

    def id_files(self) -> Mapping[Side, IdList]:
        """The files that frames are drawn from, where only requests tell which IDs are live."""
        return {}

    def attribute_definitions(self) -> dict[str, str]:
        """For each attribute, text that changes if the job changes what it means."""
        return dict.fromkeys(self.capabilities.attributes, "")

    def index_notes(self, earlier: Callable[[str], Any]) -> tuple[str, ...]:
        """As `ANSWER_NOTES`, for the notes on the frame's index, given those of the earlier crawl.

        The first is the whole key of the note that fixes the index's positions.
        """
        return ()

    def seconds_per_request(self) -> Mapping[str, float]:
        """The pace that the rate limit allows, for `accounts`, `neighbors` and other endpoints."""
        return {}

    def seconds_to_send(self, requests: Mapping[str, float]) -> float | None:
        """So many for `accounts`, `neighbors` and `random_vertex`. None without a rate limit."""
        if not (paces := self.seconds_per_request()):
            return None
        return sum(count * paces.get(kind, max(paces.values())) for kind, count in requests.items())

    def requests_to_open(self) -> int:
        """About how many `open` takes to find the size of a frame, which is a guess until then."""
        return 0

    def check_credentials(self) -> None:  # noqa: B027 - most sources need none
        """Raise if a credential that the job names cannot be read. Sends nothing."""

    def check_budget(self, caps: Mapping[str, float]) -> None:  # noqa: B027 - most take any
        """Raise `InputError` if a crawl under these caps could run up a bill without limit."""

    async def open(self, context: Context) -> None:
        """Get ready. An adapter may send requests here, and refine its `capabilities`."""
        self.context = context

    def check_answers(self) -> None:  # noqa: B027 - most sources never refuse
        """Before a crawl is called done: raise `Blocked` if it rests on a failing service."""

    async def close(self) -> None:  # noqa: B027 - most sources hold nothing
        """Release connections. Also called when `open` failed."""

    def in_frame(self, side: Side, account: Account) -> bool:
        """Whether a uniform draw could have given this account."""
        return account.in_frame

    def id_shows_frame(self, side: Side) -> bool:
        """Whether a profile tells no more of that than `outsiders` does."""
        return False

    def outsiders(self, side: Side, ids: Sequence[str]) -> set[str]:
        """Those of these IDs that are outside the frame whatever their profiles say."""
        return {key for key in ids if not self.in_frame(side, Account(key))}

    def batches(self, side: Side, ids: Sequence[str]) -> list[Sequence[str]]:
        """These IDs, in groups that one look-up each can answer."""
        size = self.capabilities.batch_sizes[side]
        return [ids[at : at + size] for at in range(0, len(ids), size)]

    async def look_up(self, side: Side, ids: Sequence[str]) -> Mapping[str, Account | None]:
        """One batch. None marks an absent account; an ID that is left out is asked for again."""
        raise NotImplementedError

    async def page(self, request: PageRequest) -> Page:
        raise NotImplementedError

    async def pages(self, requests: Sequence[PageRequest]) -> Mapping[PageKey, Page]:
        """Pages of several lists, where `Paging` allows it. One left out is asked for again."""
        return {request.key: await self.page(request) for request in requests}

    async def random_vertex(self, side: Side, draw: Draw, bits: int) -> Account | str | None:
        """A uniform candidate, chosen by 64 random `bits` or by the service. None is a miss."""
        raise NotImplementedError

    async def cluster(self, side: Side, cluster: Cluster) -> Sequence[Account | str]:
        """Everyone in a stretch of the frame's index, which is at most its `span` long.

        It may take a second request, as a stretch that is listed in part would bias the count.
        """
        raise NotImplementedError

    async def is_member(self, side: Side, account_id: str) -> bool:
        """For a frame with `requests_per_membership`."""
        raise NotImplementedError

    async def random_neighbor(
        self, owner: Account, direction: Direction, draw: Draw, bits: int
    ) -> Neighbor:
        raise NotImplementedError

    async def random_edge(self, draw: Draw, bits: int) -> tuple[str, str]:
        raise NotImplementedError
