"""Numbers a file's accounts in order of first appearance, so that renaming changes nothing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .edges import Edges
from .labels import Labels, NameLabels, NumberLabels
from .values import Ids, as_strings


def number_side(chunks: Sequence[Ids]) -> tuple[Labels, NDArray[np.int32]]:
    """The distinct IDs, and the index of every ID given."""
    numeric = all(isinstance(chunk, np.ndarray) for chunk in chunks)
    if numeric:
        column: Any = pa.chunked_array(chunks, pa.int64())
    else:
        column = pa.chunked_array([as_strings(chunk).cast(pa.large_string()) for chunk in chunks])
    encoded = column.dictionary_encode().chunks
    distinct = encoded[-1].dictionary
    labels = NumberLabels(distinct.to_numpy()) if numeric else NameLabels(distinct)
    return labels, np.concatenate([chunk.indices.to_numpy() for chunk in encoded])


def alternating(edges: Edges) -> Ids:
    """Source, target, source, target: the order in which the file names them."""
    if isinstance(edges.sources, np.ndarray) and isinstance(edges.targets, np.ndarray):
        return np.column_stack(edges).ravel()
    both = pa.concat_arrays([as_strings(end) for end in edges])
    return both.take(np.arange(len(both)).reshape(2, -1).T.ravel())
