"""Keys stand for accounts in a stream: 64 bits, uniformly spread, and different for each seed.

So the accounts with the smallest keys are a uniform sample, in any order and on any shard.
"""

import numpy as np
from numpy.typing import NDArray

Keys = NDArray[np.uint64]

KEY_RANGE = 2**64
NO_KEYS: Keys = np.empty(0, np.uint64)

_FACTORS = (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53)  # those of MurmurHash3's finaliser
_INVERSES = tuple(pow(factor, -1, KEY_RANGE) for factor in reversed(_FACTORS))
_FOLD = np.uint64(33)  # more than half the bits, so a fold undoes itself
_CACHED = 1 << 14  # keys that stay in the processor's cache from one step to the next


def scramble(values: Keys, salt: int | Keys = 0) -> Keys:
    """A one-to-one hash. Each salt gives another."""
    return _mix(values ^ np.asarray(salt, np.uint64), _FACTORS)


def unscramble(keys: Keys, salt: int = 0) -> Keys:
    return _mix(keys.copy(), _INVERSES) ^ np.uint64(salt)


def _mix(values: Keys, factors: tuple[int, ...]) -> Keys:
    for start in range(0, len(values), _CACHED):
        part = values[start : start + _CACHED]
        for factor in factors:
            part ^= part >> _FOLD
            part *= np.uint64(factor)
        part ^= part >> _FOLD
    return values


def matches(held: Keys, keys: Keys) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows of `keys` that are among the rising `held`, and their places there.

    Keys are uniform, so their first bits rule out most, and nearly tell the place of the rest.
    """
    bits = (2 * len(held) + 1).bit_length()
    shift, fine = np.uint64(64 - bits), np.uint64(61 - bits)
    possible = np.zeros(8 << bits, bool)
    possible[(held >> fine).view(np.int64)] = True
    rows = np.flatnonzero(possible.take((keys >> fine).view(np.int64)))
    keys = keys.take(rows)
    sizes = np.bincount((held >> shift).view(np.int64), minlength=1 << bits)
    found = (np.cumsum(sizes) - sizes).take((keys >> shift).view(np.int64))
    behind = np.flatnonzero(held.take(found) < keys)
    found[behind] += 1
    behind = behind[held.take(found[behind], mode="clip") < keys[behind]]
    found[behind] = held.searchsorted(keys[behind])
    there = np.flatnonzero(held.take(found, mode="clip") == keys)
    return rows.take(there), found.take(there)


def places(held: Keys, keys: Keys) -> NDArray[np.intp]:
    """Where each key is among the rising `held`, or len(held) if it is not."""
    rows, found = matches(held, keys)
    everywhere = np.full(len(keys), len(held), np.intp)
    everywhere[rows] = found
    return everywhere


def tally(held: Keys, keys: Keys, signs: NDArray[np.integer] | None = None) -> NDArray[np.int64]:
    """How often each of the rising `held` is among `keys`."""
    rows, found = matches(held, keys)
    counts = np.bincount(found, None if signs is None else signs[rows], minlength=len(held))
    return counts.astype(np.int64, copy=False)


def totals(keys: Keys, amounts: NDArray[np.integer]) -> tuple[Keys, NDArray[np.int64]]:
    """The distinct keys, rising, and the sum of each one's amounts."""
    distinct, owners = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(owners, amounts, minlength=len(distinct)).astype(np.int64)
