"""The weighted sample as a table for other tools: a row for each account that carries weight."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...estimators.stats.weighted_sample import REPLICATES
from ..views.tables import Row, Table
from .expression import SqlExpression
from .sample import SampleTable

_ROWS_AT_ONCE = 1 << 14  # each takes a kilobyte, several times over
_WEIGHTS = ("weight", *(f"rep{number}" for number in range(1, REPLICATES + 1)))


def sample_table(sample: SampleTable, where: str | None = None) -> Table:
    chosen = np.ones(len(sample), np.bool_)
    if where is not None:
        chosen, _ = SqlExpression(where, "--where", sample).decide()
    columns = {**sample.types, **dict.fromkeys(_WEIGHTS, float)}
    return Table(columns, _rows(sample, chosen), _batches(sample, chosen, _ROWS_AT_ONCE))


def _rows(sample: SampleTable, chosen: NDArray[np.bool_]) -> Iterator[Row]:
    for batch in _batches(sample, chosen, _ROWS_AT_ONCE // 8):
        yield from zip(*(column.tolist() for column in batch), strict=True)


def _batches(
    sample: SampleTable, chosen: NDArray[np.bool_], size: int
) -> Iterator[list[NDArray[Any]]]:
    columns = [_typed(sample, name) for name in sample.types]
    for number, weights in enumerate(sample.weighted.weights(size)):
        kept = np.flatnonzero(weights.any(axis=1) & chosen[number * size :][:size])
        described = (values[codes[number * size + kept]] for values, codes in columns)
        yield [*described, *np.ascontiguousarray(weights[kept].T)]


def _typed(sample: SampleTable, name: str) -> tuple[NDArray[np.object_], NDArray[np.intp]]:
    kind, (values, codes) = sample.types[name], sample.column(name)
    return np.array([each if each is None else kind(each) for each in values], object), codes
