"""`netcensus stream`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ...adapters.contract import InputError, Kind
from ..stream.methods import DEFAULT_METHOD, DEFAULT_SPACE, METHODS
from .exact import Degree
from .options import AsJson, whole_number


def stream(
    edges: Annotated[
        list[Path],
        typer.Argument(metavar="EDGES", help="The files of one network; - is standard input."),
    ],
    kind: Annotated[Kind, typer.Option(help="u follows v, u and v are friends, or u is in v.")],
    method: Annotated[
        str, typer.Option(metavar="M", help=f"One of {', '.join(METHODS)}.")
    ] = DEFAULT_METHOD,
    space: Annotated[
        int, whole_number("--space", "The most counters and edges to keep.", 100, 10**9)
    ] = DEFAULT_SPACE,
    seed: Annotated[int | None, whole_number("--seed", "Fixes every random choice.")] = None,
    degree: Annotated[Degree, typer.Option(help="Which degree is measured.")] = Degree.IN,
    top: Annotated[int, whole_number("--top", "How many hubs to report.")] = 100,
    both_directions: Annotated[
        bool, typer.Option("--both-directions", help="Each undirected edge is listed twice.")
    ] = False,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Read in shards on Dask; `local` starts a cluster."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE.json", help="Save it for report and export."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Estimate from edge files or a pipe, in a fixed space."""
    from ..output import replacing
    from .summary import print_result
    from .terminal import working

    if output:
        if output.suffix.lower() != ".json" or output.resolve() in map(Path.resolve, edges):
            raise InputError(f"cannot save the result as {output}. Name a new .json file with -o.")
        # A pipe cannot be read again, so a place that refuses must be found out first.
        with suppress(_Rehearsed), replacing(output):
            raise _Rehearsed
    with working("Reading"):
        from ..stream.run import stream as estimate

        result = estimate(
            edges,
            kind,
            method,
            space=space,
            seed=seed,
            degree=degree.value,
            top=top,
            both_directions=both_directions,
            scheduler=scheduler,
        )
    try:
        if output:
            with replacing(output) as draft:
                draft.write_text(result.to_json() + "\n", encoding="utf-8")
    finally:
        print_result(result, as_json)


class _Rehearsed(Exception):
    """Leaves `replacing` without replacing anything."""
