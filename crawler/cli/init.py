"""`netcensus init`."""

from typing import Annotated

import typer

from ...adapters.contract import InputError


def init(
    adapter: Annotated[
        str,
        typer.Argument(
            metavar="ADAPTER",
            help="bluesky, mastodon, github, twitter, vk, rest (any JSON API), mock (an edge "
            "file) or replay (an earlier crawl).",
        ),
    ],
) -> None:
    """Print a commented starter job.

    Save it with `> job.yaml`, edit it, and try `netcensus check job.yaml`.
    """
    from importlib.resources import files

    from ..views.suggestions import choices, shown
    from .terminal import write

    folder = files("netcensus.crawler.job") / "starters"
    starters = {file.name.removesuffix(".yaml"): file for file in folder.iterdir()}
    if adapter not in starters:
        known = choices(adapter, sorted(starters), "starters")
        raise InputError(f"there is no starter job named {shown(adapter)}. {known}")
    write(starters[adapter].read_text(encoding="utf-8"))
