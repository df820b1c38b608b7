"""What a stream's sketch says, as a `Result`."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from ...adapters.contract import Direction, Interval, Kind, Side
from ...adapters.files.text import STANDARD_INPUT
from ...estimators.ccdh import rounded
from ...estimators.estimate import Point
from ..result import Result
from ..views.document import Population
from .sketch import Sketch


def build_result(sketch: Sketch, paths: Sequence[Path]) -> Result:
    reading, audit = sketch.reading, sketch.audit
    estimate = sketch.method.estimate(sketch.names.ids)
    bipartite = reading.kind is Kind.BIPARTITE
    measured = Side.GROUP if bipartite and reading.degree is Direction.IN else Side.ACCOUNT
    nouns = {Side.ACCOUNT: "users", Side.GROUP: "groups"} if bipartite else {measured: "accounts"}
    sizes = {side: audit.population(side) for side in nouns}
    # Each line of such a stream gives both of its accounts a degree for good.
    no_zeros = reading.kind is not Kind.DIRECTED and not sketch.method.setup.deletions
    if estimate.ccdh:
        sizes[measured] = _agreed(
            sizes[measured], estimate.ccdh[0], no_zeros and not audit.self_loops
        )
    first = "standard input" if paths[0] == STANDARD_INPUT else paths[0].name
    name = first if len(paths) == 1 else f"{len(paths)} files from {first} on"
    populations = {
        side: Population(size.estimate, size.low, size.high, f"all {nouns[side]} in {name}")
        for side, size in sizes.items()
    }
    units = max(audit.net_lines, 0) * (1 if reading.both_directions else len(reading.measured()))
    size = sizes[measured]
    mean = (rounded(units / n) if n else None for n in (size.estimate, size.high, size.low))
    warnings = [*sketch.warnings, *audit.warnings(reading.both_directions), *estimate.warnings]
    return Result(
        method=reading.method,
        kind=reading.kind.value,
        degree=reading.degree.value,
        seed=reading.seed,
        population=populations[Side.ACCOUNT],
        group_population=populations.get(Side.GROUP),
        space=sketch.space,
        ccdh=tuple(estimate.ccdh),
        top=tuple(estimate.top),
        summary={"mean_degree": Interval(*mean), **estimate.summary},
        warnings=tuple(dict.fromkeys(warnings)),
        version=version("netcensus"),
        citation=sketch.method.citation or None,
    )


def _agreed(size: Interval, linked: Point, no_zeros: bool) -> Interval:
    """The population, which is N(1) if that was counted and nobody has degree 0."""
    if no_zeros and linked.low == linked.high == linked.count:
        return Interval(*[round(linked.count)] * 3)
    return size
