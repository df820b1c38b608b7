"""Tuples of arrays that run in parallel."""

from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

Columns = TypeVar("Columns", bound=tuple[Any, ...])


def rows_of(columns: Columns, which: Any) -> Columns:
    make: Any = type(columns)
    return make(*(column[which] for column in columns))


def joined(parts: Iterable[Columns]) -> Columns:
    parts = list(parts)
    make: Any = type(parts[0])
    return make(*map(np.concatenate, zip(*parts, strict=True)))
