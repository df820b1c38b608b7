"""Words for a name that is not known."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

_PART = r"[A-Z]?[^-_ \dA-Z]{1,13}"
_WORD = re.compile(rf"{_PART}([-_ ]{_PART}){{0,2}}\d?|[A-Z_]{{1,14}}|\d{{1,4}}")


def shown(name: object) -> str:
    """A name from a job, unless it is so unlike a word that it may be a secret."""
    return str(name) if _WORD.fullmatch(str(name)) else "(not shown)"


def closest(name: object, known: Iterable[str]) -> str | None:
    return next(iter(get_close_matches(str(name).lower(), list(known), n=1, cutoff=0.7)), None)


def choices(name: object, known: Iterable[str], plural: str) -> str:
    """The way out of an unknown name: a guess where there is one, and every known name."""
    names = list(known)
    guess = closest(name, names)
    return (f"Did you mean {guess}? " if guess else "") + f"The {plural} are: {', '.join(names)}."
