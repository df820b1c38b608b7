"""Reads an edge file a chunk at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..contract import InputError, Kind
from .columns import Columns, read_columns
from .head import read_head
from .layout import EdgeLayout, declared_kind, edge_layout, no_edges
from .parquet import is_parquet, parquet_columns
from .values import Ids, as_strings, compact, first_match, pc


class Edges(NamedTuple):
    """Some of a file's edges in its order, self-loops and repeats included."""

    sources: Ids
    targets: Ids


class EdgeReader:
    """Iterate once for the edges; `warnings` then holds whatever had to be guessed."""

    def __init__(self, path: Path, kind: Kind) -> None:
        self.path, self.kind = path, kind
        self.warnings: list[str] = []
        self.possible_header: int | None = None  # the first edge's line, if it could be one
        self._doubted: set[str] = set()

    def __iter__(self) -> Iterator[Edges]:
        return self._parquet() if is_parquet(self.path) else self._text()

    def _parquet(self) -> Iterator[Edges]:
        count = 0
        for sources, targets in parquet_columns(self.path, self.warnings):
            count += len(sources)
            yield Edges(sources, targets)
        if not count:
            raise no_edges(self.path)

    def _text(self) -> Iterator[Edges]:
        head, blocks = read_head(self.path, "edge file")
        layout, count = edge_layout(head), 0
        self.warnings += layout.doubts
        self.possible_header = layout.first_line if layout.may_start_with_header else None
        if (declared := declared_kind(head)) not in (None, self.kind):
            self.warnings.append(
                f"{self.path.name} says that it is {declared}, but was read as {self.kind}."
            )
        for columns in read_columns(self.path, blocks, layout):
            self._note_doubts(columns, layout)
            sources, targets = columns.ids
            count += len(sources)
            if len(sources):
                yield Edges(sources, targets)
                if layout.mirrored and self.kind is not Kind.UNDIRECTED:
                    yield _reversed(sources, targets)
        if layout.promised_edges not in (None, count):
            raise InputError(
                f"{self.path}, line {layout.first_line - 1}: {layout.promised_edges:,} entries are "
                f"announced, but {count:,} follow. Download or write the file again."
            )
        if not count:
            raise no_edges(self.path)

    def _note_doubts(self, columns: Columns, layout: EdgeLayout) -> None:
        if columns.doubtful_comment:
            doubt = "skipped as a comment. Put quotes around IDs that begin with # or %."
            self._warn_once(columns.doubtful_comment, doubt)
        if not layout.numeric:
            return
        for ids in columns.ids:
            if name := first_match(ids, r"[^-\d]"):
                doubt = "a name among numbers was read as an ID. Remove the line if it is no edge."
                self._warn_once(int(columns.lines[name[0]]), doubt)

    def _warn_once(self, line: int, doubt: str) -> None:
        if doubt not in self._doubted:
            self._doubted.add(doubt)
            self.warnings.append(f"{self.path.name}, line {line}: {doubt}")


def _reversed(sources: Ids, targets: Ids) -> Edges:
    """The half of a symmetric matrix that its file leaves out."""
    ends = as_strings(targets), as_strings(sources)
    off_diagonal = pc.not_equal(*ends)
    return Edges(*(compact(end.filter(off_diagonal)) for end in ends))
