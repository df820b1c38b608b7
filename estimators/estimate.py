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

    def at_most(self, most: float) -> "Point":
        low, high = (None if bound is None else min(bound, most) for bound in (self.low, self.high))
        return Point(self.degree, min(self.count, most), low, high)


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
    doubtful: bool = False  # a warning says that the intervals may miss the truth
