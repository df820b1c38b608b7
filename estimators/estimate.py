"""What a method concludes from its sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..adapters.contract import Interval, Side


@dataclass(frozen=True)
class Point:
    """N(d): how many accounts have at least this degree."""

    degree: int
    count: float
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class RoundCount(Point):
    """N(d) at a round degree, and its share of all the accounts."""

    share: float | None = None
    share_low: float | None = None
    share_high: float | None = None


@dataclass(frozen=True)
class TailExponent:
    """The a of N(d) ~ d^-a, fitted from this degree up."""

    from_degree: int
    estimate: float
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Hub:
    id: str
    name: str | None
    degree: int
    exact: bool = True
    in_frame: bool | None = None  # whether it is one of those counted, where that is known


@dataclass(frozen=True)
class Estimate:
    ccdh: Sequence[Point] = ()
    top: Sequence[Hub] = ()
    # Only where the method knows better than the uniform draws alone.
    populations: Mapping[Side, Interval] = field(default_factory=dict)
    summary: Mapping[str, Interval] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    doubtful: bool = False  # the intervals are too likely to miss for a crawl to stop by them
    at_least: Sequence[RoundCount] = ()
    tail: Sequence[TailExponent] = ()
