"""A table as a pandas DataFrame."""

from pathlib import Path
from typing import Any

from ...adapters.contract import InputError
from .document import ResultDocument
from .tables import Table, estimate_table, open_seen

# Types that hold a missing value without turning whole numbers into floats.
_TYPES = {str: "string", int: "Int64", float: "float64", bool: "boolean"}


def dataframe(result: ResultDocument, name: str) -> Any:
    if name not in ("accounts", "edges"):
        return as_frame(estimate_table(result, name))
    if result.database is None:
        raise InputError(f"only a database holds the {name}. Run the job with db=FILE.")
    with open_seen(Path(result.database)) as sample:
        return as_frame(sample.table(name))


def as_frame(table: Table) -> Any:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError(
            "to_dataframe needs pandas. Install it with: pip install 'netcensus[pandas]'"
        ) from error

    types = {name: _TYPES[kind] for name, kind in table.columns.items()}
    if table.batches is None:
        return pd.DataFrame(list(table.rows), columns=list(types), dtype=object).astype(types)
    parts = (pd.DataFrame(dict(zip(types, batch, strict=True))) for batch in table.batches)
    return pd.concat(parts, ignore_index=True).astype(types).copy()  # one block, not 130
