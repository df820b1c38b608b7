"""The table of commands. Each imports what is heavy only when it runs."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from .check import check
from .compare import compare
from .daemon import daemon
from .demo import demo
from .diff import diff
from .estimate import estimate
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
    epilog="New here? Try `netcensus demo`, then `netcensus run bluesky --budget 2000`.",
)

_EXAMPLES = {
    demo: "demo --accounts 100,000 --budget 2,000",
    init: "init bluesky > job.yaml",
    check: "check job.yaml --probe",
    run: "run job.yaml --budget 5,000",
    status: "status job.db",
    estimate: "estimate job.db --where 'NOT bot' --by lang",
    report: "report job.db -o report.html",
    export: "export job.db top -o top.csv",
    diff: "diff january.db february.db",
    daemon: "daemon jobs/ --port 8642",
    compare: "compare job.yaml --methods census,hubs",
    exact: "exact follows.txt --kind directed",
    stream: "stream follows.txt.gz --kind directed",
}


class _WithExample(TyperCommand):
    """The usage line heads both the help and each complaint about arguments."""

    def format_usage(self, ctx: Any, formatter: Any) -> None:
        super().format_usage(ctx, formatter)
        example = next(text for each, text in _EXAMPLES.items() if each.__name__ == self.name)
        formatter.write(f"Example: netcensus {example}\n")


for command in _EXAMPLES:
    app.command(cls=_WithExample, no_args_is_help=command is not demo)(command)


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
