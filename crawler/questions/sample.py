"""A weighted sample with its accounts' columns, in the form in which it is stored.

It is a few named parts, each JSON or a NumPy array without pickles:

    estimate.sha256      the digest of the stored estimate that it belongs to; the only part where
                         the method has no weighted sample
    layout.json          the columns and their types, the measured one, and the number of channels
    columns/NAME/        values.json, and in codes.npy each account's place among those values, so
                         that a question decodes only the columns that it names
    channelN/, the rest  the fields of WeightedSample, from which weights and replicates follow
"""

import io
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...adapters.contract import InputError, Kind, Side
from ...estimators.stats.weighted_sample import Channel, SampledAccounts, Terms, WeightedSample
from ...state.attributes import attribute_types
from ...state.weights import profile_rows
from ..views.document import ResultDocument

_ROWS_AT_ONCE = 1 << 14
_MOST_REMEMBERED = 1 << 16  # values of a column; beyond that, some are listed twice
_TYPES = {kind.__name__: kind for kind in (bool, int, float, str)}
_PLAIN_FIELDS = [each.name for each in fields(WeightedSample) if each.name != "channels"]


class SampleColumn(NamedTuple):
    values: list[Any]  # None is unknown, and true and false are 1 and 0
    codes: NDArray[np.intp]  # for each account, its place in `values`


class SampleTable:
    def __init__(self, parts: Mapping[str, bytes]) -> None:
        self.parts = parts
        with _decoding():
            self._layout = json.loads(parts["layout.json"])
            self.types = {name: _TYPES[kind] for name, kind in self._layout["columns"].items()}
            self.degree: str = self._layout["degree"]  # the column that the crawl measured

    @classmethod
    def gather(
        cls, weighted: SampledAccounts, result: ResultDocument, connection: sqlite3.Connection
    ) -> Self:
        """Joins the sample behind a result to the stored profiles."""
        sample, ids = weighted.sample, weighted.ids()
        undirected = result.kind == Kind.UNDIRECTED
        degree = "degree" if undirected else f"{result.degree}_degree"
        degrees = (degree,) if undirected else ("in_degree", "out_degree")
        types = {"id": str, "name": str, **dict.fromkeys(degrees, int)}
        types |= attribute_types(connection)
        layout = {
            "columns": {name: kind.__name__ for name, kind in types.items()},
            "degree": degree,
            "channels": len(sample.channels),
        }
        parts = {"layout.json": _json(layout), **_weight_parts(sample)}
        parts |= _column_parts("id", _json(ids), np.arange(len(ids)))
        distinct, codes = np.unique(sample.degrees, return_inverse=True)
        parts |= _column_parts(degree, _json(distinct.tolist()), codes)
        if result.kind == Kind.BIPARTITE:  # the other degree is the other side's, under any ID
            (other,) = {*degrees} - {degree}
            parts |= _column_parts(other, _json([None]), np.zeros(len(ids), np.intp))
        rest = [name for name in types if f"columns/{name}/codes.npy" not in parts]
        return cls(parts | _profile_parts(connection, measured_side(result), ids, rest))

    @cached_property
    def weighted(self) -> WeightedSample:
        with _decoding():
            channels = tuple(
                Channel(
                    Terms(*(self._array(f"channel{number}/{name}") for name in Terms._fields)),
                    self._array(f"channel{number}/factors"),
                )
                for number in range(self._layout["channels"])
            )
            plain: dict[str, Any] = {name: self._array(name)[()] for name in _PLAIN_FIELDS}
            return WeightedSample(channels=channels, **plain)

    def __len__(self) -> int:
        return len(self.weighted.degrees)

    def column(self, name: str) -> SampleColumn:
        with _decoding():
            values = json.loads(self.parts[f"columns/{name}/values.json"])
            return SampleColumn(values, self._array(f"columns/{name}/codes"))

    def _array(self, name: str) -> NDArray[Any]:
        array = np.load(io.BytesIO(self.parts[f"{name}.npy"]), allow_pickle=False)
        return array.astype(np.int64) if array.dtype.kind in "iu" else array


def measured_side(result: ResultDocument) -> Side:
    return Side.GROUP if (result.kind, result.degree) == (Kind.BIPARTITE, "in") else Side.ACCOUNT


def no_sample(result: ResultDocument) -> InputError:
    """Why a crawl has none."""
    if result.method != "census":
        cause = f"this crawl's method is {result.method}. Run a job with the method census"
    elif not result.ccdh:
        cause = "this one has no estimate yet. Run its job further"
    else:
        cause = "only where profiles give degrees, and this crawl had to estimate them"
        return InputError(f"census keeps a weighted sample for further questions {cause}.")
    return InputError(f"only a census has a weighted sample for further questions, and {cause}.")


@contextmanager
def _decoding() -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, EOFError):
        raise InputError(
            "the crawl's stored sample is damaged. To have it worked out again from the stored "
            "answers, run: sqlite3 FILE.db 'DELETE FROM weights'"
        ) from None


def _json(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _npy(values: Any) -> bytes:
    array, file = np.asarray(values), io.BytesIO()
    if array.dtype.kind == "i" and array.min(initial=0) == 0:
        array = array.astype(np.min_scalar_type(array.max(initial=0)))
    np.save(file, array, allow_pickle=False)
    return file.getvalue()


def _weight_parts(sample: WeightedSample) -> dict[str, bytes]:
    arrays = {name: getattr(sample, name) for name in _PLAIN_FIELDS}
    for number, (terms, factors) in enumerate(sample.channels):
        named = {**terms._asdict(), "factors": factors}
        arrays |= {f"channel{number}/{name}": array for name, array in named.items()}
    return {f"{name}.npy": _npy(array) for name, array in arrays.items()}


def _column_parts(name: str, values: bytes, codes: NDArray[Any]) -> dict[str, bytes]:
    return {f"columns/{name}/values.json": values, f"columns/{name}/codes.npy": _npy(codes)}


def _profile_parts(
    connection: sqlite3.Connection, side: Side, ids: Sequence[str], names: Sequence[str]
) -> dict[str, bytes]:
    encoders = [_ColumnEncoder(len(ids)) for _ in names]
    # In order of ID, so that a table larger than the cache is read only once.
    order = np.array(sorted(range(len(ids)), key=ids.__getitem__), np.intp)
    for start in range(0, len(ids), _ROWS_AT_ONCE):
        places = order[start : start + _ROWS_AT_ONCE]
        rows = profile_rows(connection, side, list(map(ids.__getitem__, places)), names)
        for encoder, values in zip(encoders, zip(*rows, strict=True), strict=True):
            encoder.add(places, values)
    parts: dict[str, bytes] = {}
    for name, encoder in zip(names, encoders, strict=True):
        parts |= _column_parts(name, b"[%b]" % b",".join(encoder.listed), encoder.codes)
    return parts


class _ColumnEncoder:
    def __init__(self, size: int) -> None:
        self.codes = np.zeros(size, np.int32)
        self.listed: list[bytes] = []
        self._known: dict[Any, int] = {}
        self._count = 0

    def add(self, places: NDArray[np.intp], values: Sequence[Any]) -> None:
        if len(self._known) > _MOST_REMEMBERED:
            self._known = {}
        if new := [value for value in dict.fromkeys(values) if value not in self._known]:
            self._known.update(zip(new, range(self._count, self._count + len(new)), strict=True))
            self.listed.append(_json(new)[1:-1])
            self._count += len(new)
        self.codes[places] = list(map(self._known.__getitem__, values))
