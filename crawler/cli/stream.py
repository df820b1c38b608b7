"""`netcensus stream`."""

from typing import Annotated

import typer

from ..stream.methods import DEFAULT_METHOD, DEFAULT_SPACE, METHODS
from .options import (
    AsJson,
    Columns,
    Degree,
    EdgeFiles,
    EdgeKind,
    Measured,
    Top,
    columns_meant,
    whole_number,
)
from .paths import edges_meant


def stream(
    edges: EdgeFiles,
    kind: EdgeKind,
    method: Annotated[
        str, typer.Option(metavar="M", help=f"One of {', '.join(METHODS)}.")
    ] = DEFAULT_METHOD,
    space: Annotated[
        int,
        whole_number(
            "--space",
            "The most counters and edges to hold in memory. More gives a better estimate.",
            100,
            10**9,
        ),
    ] = DEFAULT_SPACE,
    seed: Annotated[int | None, whole_number("--seed", "Fixes every random choice.")] = None,
    columns: Columns = None,
    degree: Measured = Degree.IN,
    top: Top = 100,
    both_directions: Annotated[
        bool, typer.Option("--both-directions", help="Each undirected edge is listed twice.")
    ] = False,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Read in shards on Dask; `local` starts a cluster."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Estimate from edge files or a pipe, in a fixed space.

    For `report` and `export`, save the result: add --json > result.json.
    """
    from .summary import print_result
    from .terminal import working

    with working("Reading"):
        from ..stream.run import stream as estimate

        result = estimate(
            edges_meant(edges),
            kind,
            method,
            space=space,
            seed=seed,
            degree=degree.value,
            top=top,
            both_directions=both_directions,
            columns=columns_meant(columns),
            scheduler=scheduler,
        )
    print_result(result, as_json)
