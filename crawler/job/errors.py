"""Words for the mistakes in a job. No value is ever quoted, because any of them may be a token."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...adapters.contract import InputError
from ..views.suggestions import closest, shown

Key = tuple[str | int, ...]

# A few short words, or a status code. Tokens are longer, and mix digits and cases.

_WHOLE = "must be a whole number, such as 2000"
_NUMBER = "must be a number, such as 2000 or 0.5"
_BLOCK = "must be a block of `key: value` lines, or {key: value}"
_LIST = "must be a list, such as [a, b]"
_CURES = {
    "missing": "is missing: add it",
    "extra_forbidden": "unknown key. Remove it",
    "int_type": _WHOLE,
    "int_parsing": _WHOLE,
    "int_from_float": _WHOLE,
    "float_type": _NUMBER,
    "float_parsing": _NUMBER,
    "finite_number": _NUMBER,
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "string_type": "must be text: put it in quotes",
    "path_type": "must be the path of a file",
    "model_type": _BLOCK,
    "dict_type": _BLOCK,
    "list_type": _LIST,
    "tuple_type": _LIST,
}
_CURES_WITH_LIMITS = {
    "greater_than": "must be more than {gt:,}",
    "greater_than_equal": "must be at least {ge:,}",
    "less_than": "must be less than {lt:,}",
    "less_than_equal": "must be at most {le:,}",
    "too_short": "needs {min_length} or more entries",
    "too_long": "takes at most {max_length} entries",
    "literal_error": "must be {expected}",
    "enum": "must be {expected}",
}


class Mistake(Exception):
    """What is wrong at one key, before the file and the line are put to it."""

    def __init__(self, key: Key, problem: str, line: int | None = None) -> None:
        super().__init__(problem)
        self.key, self.problem, self.line = key, problem, line


@dataclass(frozen=True)
class Origin:
    """Where a job came from, and on which line each of its keys stands."""

    name: str
    lines: dict[Key, int] = field(default_factory=dict)

    def error(self, mistake: Mistake) -> InputError:
        key = mistake.key
        enclosing = (self.lines.get(key[:length]) for length in range(len(key), 0, -1))
        line = mistake.line or next(filter(None, enclosing), None)
        place = f"{self.name}, line {line}" if line else self.name
        words = f"{_dotted(key)}: {mistake.problem}" if key else mistake.problem
        return InputError(f"{place}: {words}{'' if words.endswith(('.', '?')) else '.'}")


def cure(error: Mapping[str, Any]) -> str:
    """One of pydantic's errors, in the terms of a job file."""
    kind, limits = error["type"], error.get("ctx", {})
    if kind in _CURES:
        return _CURES[kind]
    if kind not in _CURES_WITH_LIMITS:
        return re.sub(r"^(Value error|Assertion failed), ", "", error["msg"])
    words = _CURES_WITH_LIMITS[kind].format(**limits).replace("'", "")
    guess = closest(error["input"], re.findall(r"'([^']*)'", limits.get("expected", "")))
    return f"{words}. Did you mean {guess}?" if guess else words


def _dotted(key: Key) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{shown(part)}" for part in key)
    return "".join(parts).removeprefix(".")
