"""Standard output and standard error. Whatever is printed here stays text."""

import io
import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from ...adapters.contract import InputError
from ..views.document import FORMAT
from ..views.wording import visible

err = Console(stderr=True, markup=False, emoji=False, highlight=False)
out = Console(markup=False, emoji=False, highlight=False)


def plain(words: object, style: str = "") -> Text:
    """Text from a service or a file, with nothing left in it that a terminal would obey."""
    return Text(visible(str(words)), style=style)


def say(words: str) -> None:
    """A message on standard error. It is never wrapped, so that a command in it can be copied."""
    for line in words.split("\n"):
        err.print(plain(line), soft_wrap=True)


def complain(label: str, message: str) -> None:
    first, *rest = message.split("\n")
    err.print(Text.assemble((f"{label}: ", "bold red"), plain(first)), soft_wrap=True)
    for line in rest:
        say(line)


def write(text: str) -> None:
    """Standard output, exactly as given."""
    with standard_output() as stream:
        stream.write(text)


def write_document(fields: Mapping[str, object]) -> None:
    """What `--json` prints. Every document begins with its format."""
    write(json.dumps({"format": FORMAT, **fields}, default=vars, indent=2, allow_nan=False) + "\n")


@contextmanager
def standard_output() -> Iterator[IO[str]]:
    """For data, which is UTF-8 even on a terminal."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    with _writing() as stream:
        yield stream


@contextmanager
def _writing() -> Iterator[IO[str]]:
    """The block ends quietly if the reader leaves."""
    try:
        yield sys.stdout
        sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise InputError(
                f"cannot write to standard output: {error.strerror}. Send it somewhere else."
            ) from None


def show(*sections: RenderableType | None) -> None:
    """Sections on standard output, with an empty line between them."""
    with out.capture() as capture:
        for index, section in enumerate(filter(None, sections)):
            if index:
                out.print()
            out.print(section)
    with _writing() as stream:
        stream.write("".join(f"{line.rstrip()}\n" for line in capture.get().splitlines()))


def facts(rows: Iterable[tuple[str, str | None]], label_style: str = "bold") -> Table | None:
    """Labels with their values, which wrap in a column of their own. None leaves a row out."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style=label_style, no_wrap=True)
    table.add_column(overflow="fold")
    for label, value in rows:
        if value is not None:
            table.add_row(plain(label), plain(value))
    return table if table.row_count else None


@contextmanager
def working(on: str) -> Iterator[None]:
    """A spinner for as long as the block runs, where somebody is watching."""
    if not err.is_interactive:
        yield
        return
    with err.status(plain(on), spinner="line"):
        yield


def _discard(stream: IO[str]) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
