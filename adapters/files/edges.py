"""Reads an edge file a chunk at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..contract import InputError, Kind
from .columns import Columns, read_columns
from .head import FileHead, read_head
from .layout import EdgeLayout, declared_kind, edge_layout, no_edges
from .parquet import has_signs, is_parquet, parquet_columns
from .text import Block, Span, read_blocks
from .values import Ids, Signs, as_strings, compact, first_match, is_ascii, pc

_ODD_AMONG_NUMBERS = (
    r"[^-\d]",
    "a name among numbers was read as an ID. Remove the line if it is no edge.",
)
_ODD_AMONG_NAMES = (
    r"\pL[\x{300}-\x{30c}\x{327}]",
    "an accent is stored apart from its letter, so one name may count as two accounts. "
    "Normalise the file to NFC.",
)


class Edges(NamedTuple):
    """Some of a file's edges in its order, self-loops and repeats included."""

    sources: Ids
    targets: Ids


class EdgeReader:
    """Iterate once for the edges; `warnings` then holds whatever had to be guessed."""

    def __init__(self, path: Path, kind: Kind, span: Span | None = None) -> None:
        self.path, self.kind, self.span = path, kind, span
        self.warnings: list[str] = []
        self.possible_header: int | None = None  # the first edge's line, if it could be one
        self._doubted: set[str] = set()
        self._started: tuple[FileHead, EdgeLayout, Iterator[Block]] | None = None

    @property
    def _start(self) -> tuple[FileHead, EdgeLayout, Iterator[Block]]:
        """Not a `cached_property`, whose one lock in Python 3.11 would stall every other reader."""
        if self._started is None:
            head, blocks = read_head(self.path, "edge file")
            if self.span:
                blocks = read_blocks(self.path, "edge file", self.span)
            self._started = head, edge_layout(head), blocks
        return self._started

    @property
    def signed(self) -> bool:
        """Whether it is a log of additions and deletions. Asking uses up nothing of a pipe."""
        return has_signs(self.path) if is_parquet(self.path) else self._start[1].signed

    @property
    def counted(self) -> bool:
        """Whether it announces its length, which only a reader of the whole can check."""
        return not is_parquet(self.path) and self._start[1].promised_edges is not None

    def __iter__(self) -> Iterator[Edges]:
        if self.signed:
            raise InputError(
                f"{self.path} is a log of additions and deletions, which only `netcensus stream` "
                "reads. Write one edge a line, as two IDs."
            )
        return (edges for edges, _ in self.changes())

    def changes(self) -> Iterator[tuple[Edges, Signs | None]]:
        """In place of iterating, for a caller that takes deletions."""
        count = 0
        for edges, signs in self._parquet() if is_parquet(self.path) else self._text():
            count += len(edges.sources)
            yield edges, signs
        if not count and not self.span:
            raise no_edges(self.path)

    def _parquet(self) -> Iterator[tuple[Edges, Signs | None]]:
        for ids, signs in parquet_columns(self.path, self.warnings, self.span):
            yield Edges(*ids), signs

    def _text(self) -> Iterator[tuple[Edges, Signs | None]]:
        head, layout, blocks = self._start
        self._started = None  # or each reader of many files would go on holding its first block
        count = 0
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
                yield Edges(sources, targets), columns.signs
                if layout.mirrored and self.kind is not Kind.UNDIRECTED:
                    yield _reversed(sources, targets), None
        if layout.promised_edges not in (None, count):
            raise InputError(
                f"{self.path}, line {layout.first_line - 1}: {layout.promised_edges:,} entries are "
                f"announced, but {count:,} follow. Download or write the file again."
            )

    def _note_doubts(self, columns: Columns, layout: EdgeLayout) -> None:
        if columns.doubtful_comment:
            doubt = "skipped as a comment. Put quotes around IDs that begin with # or %."
            self._warn_once(columns.doubtful_comment, doubt)
        if columns.long_row:
            doubt = (
                "this row has more cells than the others, and the rest were ignored. Put quotes "
                "around an ID that holds the separator, and write one edge a line."
            )
            self._warn_once(columns.long_row, doubt)
        pattern, doubt = _ODD_AMONG_NUMBERS if layout.numeric else _ODD_AMONG_NAMES
        for ids in columns.ids:
            if (layout.numeric or not is_ascii(ids)) and (odd := first_match(ids, pattern)):
                self._warn_once(int(columns.lines[odd[0]]), doubt)

    def _warn_once(self, line: int, doubt: str) -> None:
        if doubt not in self._doubted:
            self._doubted.add(doubt)
            self.warnings.append(f"{self.path.name}, line {line}: {doubt}")


def _reversed(sources: Ids, targets: Ids) -> Edges:
    """The half of a symmetric matrix that its file leaves out."""
    ends = as_strings(targets), as_strings(sources)
    off_diagonal = pc.not_equal(*ends)
    return Edges(*(compact(end.filter(off_diagonal)) for end in ends))
