"""`netcensus init`."""

from typing import Annotated

import typer


def init(
    adapter: Annotated[
        str,
        typer.Argument(
            metavar="ADAPTER",
            help="bluesky, mastodon, github, twitter (or x), vk, rest (any JSON API), mock (an "
            "edge file) or replay (an earlier crawl).",
        ),
    ],
) -> None:
    """Print a commented starter job.

    Save it with `> job.yaml`, edit it, and try `netcensus check job.yaml`.
    """
    from ..job.starting import starter_text
    from .terminal import write

    write(starter_text(adapter))
