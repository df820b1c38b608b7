"""No output takes the place of a file that its crawl reads."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ...adapters.contract import InputError, NetcensusError
from ...state.checkpoints import StoredCheckpoints
from ...state.file import reading
from ..engine.repeats import job_of
from ..engine.status import is_document, read_result


def refuse_input(output: Path, *crawl: Path) -> None:
    """`crawl` has the job, the database or the saved result that the output is made from."""
    if not os.path.isfile(output):  # noqa: PTH113 - unlike Path.is_file, it never raises
        return
    for path in (each for named in crawl for each in _inputs(named, output)):
        with suppress(OSError):
            if output.samefile(path):
                same = "it" if path.name == output.name else f"it is {path} by another name, which"
                raise InputError(
                    f"cannot write {output}: {same} is a file that this result is made from. "
                    "Name another file with -o."
                )


def _inputs(path: Path, output: Path) -> Iterator[Path]:
    """Without databases, which no output replaces, whoever they belong to."""
    with suppress(NetcensusError, OSError):
        if path.suffix in (".yaml", ".yml"):
            from ..job.model import Job  # slow to import

            yield path
            yield from Job.load(path).files()
        elif is_document(path):
            yield path
            database = read_result(path).database
            for db in (Path(database), path.parent / Path(database).name) if database else ():
                yield from _of_database(db, output)
        else:
            yield from _of_database(path, output)


def _of_database(db: Path, output: Path) -> Iterator[Path]:
    """The job beside it may have changed since it last ran, and may not be its job at all."""
    for job in (job_of(db), job_of(db).with_suffix(".yml")):
        if job.suffix != db.suffix and job.is_file():
            yield from _inputs(job, output)
    with suppress(NetcensusError), reading(db) as connection:
        checkpoints = StoredCheckpoints(connection)
        if (stored := checkpoints.get("inputs")) is not None:
            yield from (db.resolve().parent / name for name in stored)
            return
        from ...adapters.settings import by_content

        # Format 1 knows its files by their content alone.
        if by_content(output) in json.dumps(checkpoints.get("job")):
            yield output
