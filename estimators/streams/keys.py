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


def scramble(values: Keys, salt: int | Keys = 0) -> Keys:
    """A one-to-one hash. Each salt gives another."""
    return _mix(values ^ np.asarray(salt, np.uint64), _FACTORS)


def unscramble(keys: Keys, salt: int = 0) -> Keys:
    return _mix(keys.copy(), _INVERSES) ^ np.uint64(salt)


def _mix(values: Keys, factors: tuple[int, ...]) -> Keys:
    spare = np.empty_like(values)
    for factor in factors:
        values ^= np.right_shift(values, _FOLD, out=spare)
        values *= np.uint64(factor)
    values ^= np.right_shift(values, _FOLD, out=spare)
    return values


def places(held: Keys, keys: Keys) -> NDArray[np.intp]:
    """Where each key is among the rising `held`, or len(held) if it is not.

    Keys are uniform, so their first bits nearly tell the place, and few need a bisection.
    """
    bits = (4 * len(held) + 1).bit_length()
    shift = np.uint64(64 - bits)
    sizes = np.bincount((held >> shift).view(np.int64), minlength=1 << bits)
    found = (np.cumsum(sizes) - sizes).take((keys >> shift).view(np.int64))
    padded = np.append(held, np.uint64(KEY_RANGE - 1))
    there = padded.take(found)
    behind = np.flatnonzero(there < keys)
    found[behind] += 1
    there[behind] = padded.take(found[behind])
    behind = behind[there[behind] < keys[behind]]
    found[behind] = held.searchsorted(keys[behind])
    there[behind] = padded.take(found[behind])
    return np.where(there == keys, found, len(held))


def tally(held: Keys, keys: Keys, signs: NDArray[np.integer] | None = None) -> NDArray[np.int64]:
    """How often each of the rising `held` is among `keys`."""
    counts = np.bincount(places(held, keys), signs, minlength=len(held) + 1)
    return counts[:-1].astype(np.int64, copy=False)


def totals(keys: Keys, amounts: NDArray[np.integer]) -> tuple[Keys, NDArray[np.int64]]:
    """The distinct keys, rising, and the sum of each one's amounts."""
    distinct, owners = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(owners, amounts, minlength=len(distinct)).astype(np.int64)
