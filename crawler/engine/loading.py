"""`netcensus.load`: a stored result, and the weighted sample behind it. Nothing is written."""

from os import PathLike
from pathlib import Path

from ...adapters.contract import InputError
from ...state.file import reading
from ...state.weights import has_current_weights, read_weights
from ..questions.sample import SampleTable, no_sample
from ..result import Result, with_sample
from .repeats import database_meant
from .status import is_document, read_result, read_status


def load(path: str | PathLike[str]) -> Result:
    """The result in a crawl's database. It also takes the crawl's job, or a saved .json result."""
    found = database_meant(Path(path))
    result = read_result(found)
    return result if is_document(found) else with_sample(result, StoredSample(found))


class StoredSample:
    """Read when it is first asked for, so that all of one result's answers agree."""

    def __init__(self, db: Path) -> None:
        self._db = db.absolute()  # the working directory may change
        self._found: tuple[Result, SampleTable] | None = None

    def __call__(self) -> tuple[Result, SampleTable]:
        self._found = self._found or read_sample(self._db)
        return self._found


class HeldSample:
    """Of a crawl that had no database."""

    def __init__(self, result: Result, table: SampleTable | None) -> None:
        self._result, self._table = result, table

    def __call__(self) -> tuple[Result, SampleTable]:
        if self._table is None:
            raise no_sample(self._result)
        return self._result, self._table


def read_sample(db: Path) -> tuple[Result, SampleTable]:
    """With the result that it belongs to. It is worked out again where none is stored."""
    if is_document(db):
        raise InputError(f"{db} is a result, which holds no sample. Give the crawl's database.")
    with reading(db) as connection:
        connection.execute("BEGIN")
        result = read_status(db, connection)
        parts = read_weights(connection) if has_current_weights(connection) else None
    if parts:
        return result, SampleTable(parts)
    if parts is not None or result.method != "census":
        raise no_sample(result)
    from .reweighing import reweighed  # the methods are slow to import

    return reweighed(db, result)
