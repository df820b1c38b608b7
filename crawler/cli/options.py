"""Arguments that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...adapters.contract import Kind

if TYPE_CHECKING:
    from ..job.model import Job


class Degree(StrEnum):
    IN = "in"
    OUT = "out"


def whole_number(flag: str, help: str, least: int = 0, most: int = 2**63 - 1) -> Any:
    """An option that is typed as in a job: 10000, 10_000, 10,000 or 1e4."""

    def parse(text: str | int) -> int:
        from ..job.errors import Mistake
        from ..job.values import number

        try:
            value = number(str(text), (), whole=True)
        except Mistake as mistake:
            raise typer.BadParameter(f"{mistake.problem}.") from None
        if not isinstance(value, int) or not least <= value <= most:
            raise typer.BadParameter(f"must be a whole number from {least:,} to {most:,}.")
        return value

    return typer.Option(flag, parser=parse, metavar="N", help=help)


def columns_meant(text: str | None) -> tuple[str, ...]:
    from ...adapters.files.table import column_pair

    try:
        return () if text is None else column_pair(text)
    except ValueError as error:
        raise typer.BadParameter(f"{error}.", param_hint="--columns") from None


JobFile = Annotated[Path, typer.Argument(metavar="JOB", help="The job's YAML file.")]
CrawlFile = Annotated[
    Path, typer.Argument(metavar="DB", help="A crawl's database, its job, or a saved .json result.")
]
EdgeFiles = Annotated[
    list[Path],
    typer.Argument(metavar="EDGES", help="The files of one network; - is standard input."),
]
EdgeKind = Annotated[
    Kind, typer.Option(help="What a line `A B` means: A follows B, they are friends, or A is in B.")
]
Columns = Annotated[
    str | None,
    typer.Option(metavar="SOURCE,TARGET", help="The edge's columns, by name or number from 1."),
]
Measured = Annotated[Degree, typer.Option(help="Which degree is measured.")]
Top = Annotated[int, whole_number("--top", "How many of the biggest accounts to report.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Requests = Annotated[
    int | None,
    whole_number(
        "--budget",
        "The most requests to send, over all runs. Overrides the job's budget.requests.",
        1,
    ),
]


def other_caps(job: "Job") -> str | None:
    """For whoever gave --budget, and may have meant another of the job's caps."""
    from ..views import wording

    caps = job.budget.model_dump(exclude_none=True, exclude={"requests"})
    if not caps:
        return None
    named = " and ".join(
        f"budget.{cap} ({wording.amount(cap, most)})" for cap, most in caps.items()
    )
    return (
        f"--budget counts requests, not {'dollars' if 'money' in caps else ' or '.join(caps)}. "
        f"The crawl is still capped by {named}. To change that, edit {job.path}."
    )


def _question(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


Where = Annotated[
    str | None,
    _question("--where", "SQL", "Keep only the accounts that match, such as 'posts > 0'."),
]
Of = Annotated[
    str | None,
    _question(
        "--of", "COLUMN", "Measure this instead: in_degree, out_degree or a numeric attribute."
    ),
]
By = Annotated[
    str | None,
    _question("--by", "SQL", "Group the accounts by this value, such as 'substr(created, 1, 4)'."),
]
