"""A user's SQL expression over the sample's columns.

It never meets the crawl's file. It runs in a database of its own, which holds one row for each
distinct combination of the columns that it names.
"""

import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...adapters.contract import InputError
from ..views.suggestions import choices
from ..views.wording import visible
from .sample import SampleColumn, SampleTable

MOST_SECONDS = 20.0
_LONGEST_VALUE = 10_000  # bytes
_STEPS_BETWEEN_CHECKS = 20
_ROWS_AT_ONCE = 1 << 16

# A column's type makes SQLite compare `created >= 2024` as text, and `posts > '5'` as numbers.
_SQL_TYPES = {str: "TEXT", int: "INTEGER", bool: "INTEGER", float: "REAL"}
_TOKEN = re.compile(
    r"""'(?:[^']|'')*'|"(?:[^"]|"")*"|`(?:[^`]|``)*`|\[[^\]]*\]"""
    r"|--[^\n]*|/\*.*?(?:\*/|\Z)|\d{4}-\d\d-\d\d\b|\w+|.",
    re.DOTALL,
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_LOGIC = {*"<=>", "is", "in", "not", "and", "or", "like", "glob", "between", "isnull", "notnull"}
_WEIGHT = re.compile(r"weight|rep\d+", re.IGNORECASE)
_RANDOM = ("random", "randomblob")
_NO_CONDITION = "it must be true or false for each account, as `in_degree > 0` is"
_ONE_ACCOUNT = "it must use only one account's own columns, with no subquery, aggregate or window"


class SqlExpression:
    def __init__(self, text: str, option: str, table: SampleTable) -> None:
        """Refuses whatever is not one expression over the columns. `option` is for messages."""
        if not isinstance(text, str):
            raise InputError(f"{option} takes SQL as text, and not a {type(text).__name__}.")
        self._text, self._option, self._table = text, option, table
        self.columns: list[str] = []  # that it reads
        self._refusal: str | None = None
        self._selects = 0
        tokens = [" " if each.startswith(("--", "/*")) else each for each in _TOKEN.findall(text)]
        self.sql = self._enclosed(tokens)
        with self._database(list(table.types)) as connection:
            connection.set_authorizer(self._authorize)
            connection.execute(f"EXPLAIN SELECT 1 FROM sample WHERE {self.sql} IS NULL")
        kinds = [table.types[name] for name in self.columns]
        # SQLite gives 1 and 0 for true and false.
        self.may_be_truth = bool in kinds or not _LOGIC.isdisjoint(map(str.lower, tokens))
        if bool in kinds and str not in kinds and re.search(r"(?i)=\s*'(true|false)'", text):
            raise self.error("true and false take no quotes")

    def decide(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """As a condition: the accounts of which it is true, and those for which it is NULL."""
        values, codes = self.evaluate(np.ones(len(self._table), np.bool_), 3, _NO_CONDITION)
        if not {*values} <= {0, 1, None}:
            raise self.error(_NO_CONDITION)
        outcomes = np.array([-1 if value is None else value for value in values], np.int8)[codes]
        return outcomes == 1, outcomes == -1

    def evaluate(self, among: NDArray[np.bool_], most: int, too_many: str) -> SampleColumn:
        """Its `most` distinct values at most, for the accounts chosen."""
        columns = [self._table.column(name) for name in self.columns]
        keys = np.zeros(np.count_nonzero(among), np.intp)
        for column in columns:
            keys = _renumbered(keys * len(column.values) + column.codes[among])
        examples = np.zeros(keys.max(initial=-1) + 1, np.intp)
        examples[keys] = np.flatnonzero(among)
        found: dict[Any, int] = {}
        codes: list[int] = []
        with self._database(self.columns or ["id"]) as connection:
            insert = f"INSERT INTO sample VALUES ({', '.join('?' * len(columns) or '?')})"
            for start in range(0, len(examples), _ROWS_AT_ONCE):
                part = examples[start : start + _ROWS_AT_ONCE]
                cells = [map(c.values.__getitem__, c.codes[part].tolist()) for c in columns]
                connection.executemany(insert, zip(*cells or [part.tolist()], strict=True))
            connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _LONGEST_VALUE)
            deadline = time.monotonic() + MOST_SECONDS
            connection.set_progress_handler(lambda: self._is_late(deadline), _STEPS_BETWEEN_CHECKS)
            for (value,) in connection.execute(f"SELECT {self.sql} FROM sample ORDER BY rowid"):
                codes.append(found.setdefault(value, len(found)))
                if len(found) > most:
                    raise self.error(too_many)
        return SampleColumn(list(found), np.array(codes, np.intp)[keys])

    def error(self, problem: str, unknown: str = "") -> InputError:
        shown = visible(self._text if len(self._text) <= 200 else self._text[:200] + "…")
        columns = choices(unknown, self._table.types, "columns")
        return InputError(f"{self._option} `{shown}`: {visible(problem)}. {columns}")

    def _enclosed(self, tokens: list[str]) -> str:
        """In brackets that it cannot close."""
        depth, kept = 0, []
        for token in tokens:
            depth += (token == "(") - (token == ")")
            if depth < 0 or token == ";":
                raise self.error(f"it must be one SQL expression, and has a stray {token}")
            if token in ("'", '"', "`", "["):
                raise self.error(f"a {token} is not closed")
            if _DATE.fullmatch(token):
                raise self.error(f"a date takes single quotes, as in '{token}'")
            # SQLite would take an unknown name in double quotes for text.
            name = token[1:-1].replace('""', '"').replace("`", "``")
            kept.append(f"`{name}`" if token.startswith('"') else token)
        if depth:
            raise self.error("a ( is not closed")
        if not "".join(kept).strip():
            raise self.error("it is empty")
        return f"({''.join(kept)})"

    def _authorize(self, action: int, first: str | None, second: str | None, *_: Any) -> int:
        self._selects += action == sqlite3.SQLITE_SELECT
        if action == sqlite3.SQLITE_READ and first == "sample":
            if second and second not in self._table.types:
                self._refusal = f"there is no column {second.lower()}"
            elif second and second not in self.columns:
                self.columns.append(second)
        elif action == sqlite3.SQLITE_FUNCTION:
            if second in _RANDOM:
                self._refusal = (
                    "a random value is not a property of an account, so it cannot define a subgroup"
                )
        elif action != sqlite3.SQLITE_SELECT or self._selects > 1:
            self._refusal = _ONE_ACCOUNT
        return sqlite3.SQLITE_DENY if self._refusal else sqlite3.SQLITE_OK

    def _is_late(self, deadline: float) -> bool:
        if time.monotonic() > deadline:
            self._refusal = f"it was cut off after {MOST_SECONDS:g} seconds"
        return self._refusal is not None

    @contextmanager
    def _database(self, names: list[str]) -> Iterator[sqlite3.Connection]:
        columns = ", ".join(f'"{name}" {_SQL_TYPES[self._table.types[name]]}' for name in names)
        with closing(sqlite3.connect(":memory:")) as connection:
            connection.text_factory = lambda data: data.decode(errors="replace")
            try:
                connection.execute(f"CREATE TABLE sample ({columns})")
                yield connection
            except (sqlite3.Error, UnicodeError, MemoryError) as error:
                raise self._explained(str(error)) from None

    def _explained(self, cause: str) -> BaseException:
        if self._refusal:
            return self.error(self._refusal)
        if cause == "interrupted":  # by Ctrl-C, which SQLite swallowed
            return KeyboardInterrupt()
        if cause.startswith(("misuse of", "no such table")):
            return self.error(_ONE_ACCOUNT)
        if cause.startswith('near ")"'):  # which may be our own bracket
            return self.error("it is incomplete")
        for name in self._table.types:
            if cause == f'near "{name}": syntax error':
                return self.error(
                    f'{cause} (if SQL has a word {name}, write the column as "{name}")'
                )
        name = cause.removeprefix("no such column: ")
        if name == cause:
            return self.error(cause or "it takes too much memory")
        if _WEIGHT.fullmatch(name):
            return self.error(
                f"{name} describes how an account was sampled, so it cannot define a subgroup"
            )
        is_value = re.search(rf'(?i)(=|like|in\s*\()\s*"?{re.escape(name)}', self._text)
        hint = f" (text takes single quotes, as in '{name}')" if is_value else ""
        return self.error(f"there is no column {name}{hint}", name)


def _renumbered(keys: NDArray[np.intp]) -> NDArray[np.intp]:
    """From 0 without gaps."""
    if keys.max(initial=0) > 4 * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]
