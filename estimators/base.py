"""What a method implements.

A crawl is a series of rounds: `plan`, `play`, `estimate`. Plans are stored, and a resumed crawl
plays them again from the first against the stored answers. So `plan` may look at the budget but
must change nothing, while `play` and `estimate` may depend only on the plans, the answers and
`network.uniforms`. A choice made through `network.select` is stored too, and read back, so the
code that makes it is free to change. A round that the budget cuts short is left out whole.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt

from ..adapters.contract import Capabilities, Direction, Kind, Network
from .estimate import Estimate

if TYPE_CHECKING:
    from .stats.weighted_sample import SampledAccounts

Plan = Mapping[str, Any]  # plain JSON, and never an account's ID


class Cost(NamedTuple):
    requests: float = 0
    records: float = 0

    def plus(self, other: "Cost") -> "Cost":
        return Cost(self.requests + other.requests, self.records + other.records)

    def times(self, factor: float) -> "Cost":
        return Cost(self.requests * factor, self.records * factor)


@dataclass(frozen=True)
class Allowance:
    """What is left to spend, with money and hours turned into requests and records."""

    left: Cost = Cost(math.inf, math.inf)  # noqa: RUF009 - a tuple
    history: Sequence[tuple[Plan, Cost]] = ()  # each finished round, with what it really cost
    # Rounds before this index may have been free through reused answers, or a smaller budget.
    idle_from: int = 0

    @property
    def is_limited(self) -> bool:
        return math.isfinite(min(self.left))

    @property
    def spent(self) -> Cost:
        """By the finished rounds."""
        return Cost(*map(sum, zip(*(cost for _, cost in self.history), strict=True)))

    def less(self, cost: Cost) -> "Allowance":
        """What would be left after paying this."""
        return Allowance(self.left.plus(cost.times(-1)), self.history, self.idle_from)

    def fits(self, cost: Cost) -> float:
        """How many times this cost can still be paid."""
        shares = [left / part for left, part in zip(self.left, cost, strict=True) if part > 0]
        return max(0.0, min(shares, default=math.inf))


@dataclass(frozen=True)
class Finished:
    """The end of a crawl. Without a reason of the method's own, the nearest cap is named."""

    reason: str | None = None


@dataclass(frozen=True)
class Outlook:
    """What a job will probably cost, before anything has been seen."""

    lookups: float = 0  # requests, like `lists` and `draws`
    lists: float = 0
    draws: float = 0
    records: float = 0
    notes: Sequence[str] = field(default_factory=tuple)
    exhausts: bool = False  # it will end with nothing left to ask


class MethodSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    # Keys that may change between runs.
    CHANGEABLE: ClassVar[frozenset[str]] = frozenset({"top"})

    name: str
    top: NonNegativeInt = Field(100, description="How many hubs to report.")
    degree: Literal["in", "out"] = Field("in", description="Which degree is measured.")
    hidden_degrees: bool | None = Field(
        None,
        description=(
            "Estimate each degree from how soon its random neighbours repeat. The default where "
            "profiles give no counts."
        ),
    )

    def identity(self) -> dict[str, Any]:
        return self.model_dump(exclude=set(self.CHANGEABLE), exclude_defaults=True)

    def measured(self, capabilities: Capabilities) -> Direction:
        return Direction.OUT if capabilities.kind is Kind.UNDIRECTED else Direction(self.degree)

    def hides_degrees(self, capabilities: Capabilities) -> bool:
        if self.hidden_degrees is not None:
            return self.hidden_degrees
        return not capabilities.tells_degree(self.measured(capabilities))


SettingsT = TypeVar("SettingsT", bound=MethodSettings)


class Method(ABC, Generic[SettingsT]):
    Settings: ClassVar[type[MethodSettings]] = MethodSettings
    citation: str = ""

    def __init__(self, settings: SettingsT, network: Network) -> None:
        self.settings = settings
        self.network = network
        self.measured = settings.measured(self.capabilities)
        # The lists that name an account once for each unit of its measured degree.
        self.naming = self.capabilities.reverse(self.measured)

    @property
    def capabilities(self) -> Capabilities:
        return self.network.capabilities

    @abstractmethod
    def refusal(self) -> str | None:
        """Why this source cannot serve this method, as the end of "METHOD needs ..."."""

    def needs_budget(self) -> bool:
        """Whether it would go on for ever without one."""
        return True

    def share_done(self) -> float | None:
        """How much of the sample is in, where its size is given."""
        return None

    @abstractmethod
    def outlook(self, allowance: Allowance) -> Outlook: ...

    @abstractmethod
    def plan(self, allowance: Allowance) -> Plan | Finished: ...

    @abstractmethod
    async def play(self, plan: Plan) -> None: ...

    @abstractmethod
    def estimate(self) -> Estimate: ...

    def sampled_accounts(self) -> "SampledAccounts | None":
        """The weighted sample behind the latest `estimate`, if it has one."""
        return None
