"""The true answer for an edge file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...adapters.contract import Direction, InputError, Interval, Kind, Side
from ...adapters.files.graph import Graph, load_graph
from ...estimators.estimate import Hub
from ...estimators.stats.figures import Figures
from ...estimators.stats.measures import z_index
from ...estimators.stats.weighted_sample import Histogram
from ..result import Result
from ..views.document import Population


def exact(
    paths: Sequence[Path],
    kind: Kind,
    degree: str = "in",
    top: int = 100,
    columns: Sequence[str] = (),
) -> Result:
    _check(degree, top)
    return exact_result(load_graph(paths, kind, columns), degree, top)


def exact_result(graph: Graph, degree: str = "in", top: int = 100) -> Result:
    _check(degree, top)
    direction = Direction(degree)
    degrees = graph.degrees(direction)
    found = Figures(Histogram.counted(degrees)).estimate()
    leaders = np.argsort(-degrees, kind="stable")[:top]  # ties go to the first to appear
    ids = graph.labels[graph.owner_side(direction)].ids(leaders)
    z = round(z_index(degrees))  # as Eden et al. print it
    return Result(
        method="exact",
        kind=graph.kind.value,
        degree=degree,
        population=_population(graph, Side.ACCOUNT),
        group_population=_population(graph, Side.GROUP) if Side.GROUP in graph.labels else None,
        ccdh=tuple(found.ccdh),
        at_least=tuple(found.at_least),
        tail=tuple(found.tail),
        top=tuple(Hub(hub, None, d) for hub, d in zip(ids, degrees[leaders].tolist(), strict=True)),
        summary={**found.summary, "z_index": Interval(z, z, z)},
        warnings=graph.warnings,
    )


def _check(degree: str, top: int) -> None:
    if degree not in tuple(Direction):
        raise InputError(f'degree is {degree!r}. Give "in" or "out".')
    if top < 0:
        raise InputError(f"top is {top}. Give 0 or more.")


def _population(graph: Graph, side: Side) -> Population:
    size = len(graph.labels[side])
    return Population(size, size, size, graph.describe(side))
