"""`netcensus exact`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ...adapters.contract import Kind
from .options import AsJson, whole_number


class Degree(StrEnum):
    IN = "in"
    OUT = "out"


def exact(
    edges: Annotated[list[Path], typer.Argument(metavar="EDGES", help="The files of one network.")],
    kind: Annotated[Kind, typer.Option(help="u follows v, u and v are friends, or u is in v.")],
    degree: Annotated[Degree, typer.Option(help="Which degree is measured.")] = Degree.IN,
    top: Annotated[int, whole_number("--top", "How many hubs to report.")] = 100,
    as_json: AsJson = False,
) -> None:
    """Count the true answer for an edge file."""
    from .summary import print_result
    from .terminal import working

    with working("Counting"):
        from ..exact import exact as count

        result = count(edges, kind, degree.value, top)
    print_result(result, as_json)
