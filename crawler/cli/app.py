"""The table of commands. Each imports what is heavy only when it runs."""

from typing import Annotated

import typer

from .check import check
from .compare import compare
from .daemon import daemon
from .demo import demo
from .diff import diff
from .exact import exact
from .export import export
from .init import init
from .report import report
from .run import run
from .status import status
from .stream import stream

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,  # plain help starts sooner, and fits any width
    pretty_exceptions_enable=False,  # they can show variables, and so tokens
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="New here? Try `netcensus demo`, then `netcensus init mock`.",
)

for command in (
    demo,
    init,
    check,
    run,
    daemon,
    status,
    report,
    export,
    diff,
    compare,
    exact,
    stream,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        from .terminal import write

        write(f"netcensus {version('netcensus')}\n")
        raise typer.Exit


@app.callback()
def _netcensus(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Estimate a social network's degree distribution and its biggest accounts from a few
    thousand API requests."""
