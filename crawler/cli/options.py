"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def whole_number(flag: str, help: str, least: int = 0, most: int = 2**63 - 1) -> Any:
    """An option that is typed as in a job: 10000, 10_000, 10,000 or 1e4."""

    def parse(text: str | int) -> int:
        from ..job_errors import Mistake
        from ..job_values import number

        try:
            value = number(str(text), (), whole=True)
        except Mistake as mistake:
            raise typer.BadParameter(f"{mistake.problem}.") from None
        if not isinstance(value, int) or not least <= value <= most:
            raise typer.BadParameter(f"must be a whole number from {least:,} to {most:,}.")
        return value

    return typer.Option(flag, parser=parse, metavar="N", help=help)


JobFile = Annotated[Path, typer.Argument(metavar="JOB", help="The job's YAML file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Requests = Annotated[
    int | None, whole_number("--budget", "The most requests in all, in place of the job's.", 1)
]
