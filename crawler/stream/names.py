"""From IDs to keys, and back for the few that a method may report."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...adapters.files.values import Ids, pc
from ...estimators.streams.keys import NO_KEYS, Keys, places, scramble, unscramble

_NAME = np.uint64(1 << 63)  # set in a name's number, and in no integer ID
_LARGEST = str(2**63 - 1)
_WORD = 8
_MASKS = np.array([(1 << 8 * length) - 1 for length in range(_WORD + 1)], np.uint64)


def keys_of(ids: Ids, salt: int) -> Keys:
    """An ID has one key, whether its column came as integers or as text."""
    if isinstance(ids, np.ndarray):
        return scramble(ids.view(np.uint64), salt)
    numbers, whole = _hashed(ids) | _NAME, _are_integers(ids)
    numbers[whole.to_numpy(zero_copy_only=False)] = ids.filter(whole).cast(pa.uint64()).to_numpy()
    return scramble(numbers, salt)


def _are_integers(ids: Any) -> Any:
    """Which the reader would give as integers, among others like them."""
    digits = pc.binary_length(ids)
    fits = pc.or_(
        pc.less(digits, len(_LARGEST)),
        pc.and_(pc.equal(digits, len(_LARGEST)), pc.less_equal(ids, _LARGEST)),
    )
    padded = pc.and_(pc.starts_with(ids, "0"), pc.greater(digits, 1))
    return pc.and_not(pc.and_(pc.ascii_is_decimal(ids), fits), padded)


def _hashed(ids: Any) -> Keys:
    """Eight bytes of every name at a time. Arrow offers no hash of strings."""
    _, offsets, data = ids.buffers()
    bounds = np.frombuffer(offsets, np.int32)[ids.offset : ids.offset + len(ids) + 1]
    text = (data.to_pybytes() if data else b"") + bytes(_WORD)
    words = np.ndarray(len(text) - _WORD + 1, "<u8", text, strides=(1,))
    starts, left = bounds[:-1].astype(np.intp), np.diff(bounds)
    hashes, rows = scramble(left.astype(np.uint64)), np.arange(len(ids))
    while len(rows):
        hashes[rows] = scramble(hashes[rows], words[starts] & _MASKS[np.minimum(left, _WORD)])
        longer = left > _WORD
        rows, starts, left = rows[longer], starts[longer] + _WORD, left[longer] - _WORD
    return hashes


class Column(NamedTuple):
    keys: Keys
    ids: Any  # Arrow strings


class Names:
    """The text behind some keys. An integer needs none, since its key can be undone."""

    def __init__(self, salt: int) -> None:
        self.salt = salt
        self.known = Column(NO_KEYS, pa.array([], pa.string()))  # by rising key

    def keep(self, wanted: Keys, columns: list[Column]) -> None:
        """Remembers just these keys, looking for new ones in the columns."""
        wanted = np.sort(wanted[unscramble(wanted, self.salt) >= _NAME])
        wanted = wanted[np.append(True, wanted[1:] != wanted[:-1])[: len(wanted)]]
        columns = [self.known, *columns]
        keys = np.concatenate([column.keys for column in columns])
        rows = np.full(len(wanted) + 1, -1)
        rows[places(wanted, keys)] = np.arange(len(keys))
        found = rows[:-1] >= 0
        ids = pa.concat_arrays([column.ids for column in columns])
        self.known = Column(wanted[found], ids.take(rows[:-1][found]))

    def ids(self, keys: Keys) -> list[str]:
        numbers, rows = unscramble(keys, self.salt).tolist(), places(self.known.keys, keys).tolist()
        return [
            str(number) if number < _NAME else self.known.ids[row].as_py()
            for number, row in zip(numbers, rows, strict=True)
        ]
