"""Reads an edge file a chunk at a time."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..contract import InputError, Kind
from .columns import read_columns
from .doubts import Doubts
from .head import FileHead, read_head
from .layout import EdgeLayout, declared_kind, edge_layout, no_edges
from .parquet import has_signs, is_parquet, parquet_columns
from .text import Block, Span, read_blocks
from .values import Ids, Signs, as_strings, compact, pc


class Edges(NamedTuple):
    """Some of a file's edges in its order, self-loops and repeats included."""

    sources: Ids
    targets: Ids


class EdgeReader:
    """Iterate once for the edges; `warnings` then holds whatever had to be guessed.

    `columns` are the source's and the target's, by name or by number from 1.
    """

    def __init__(
        self, path: Path, kind: Kind, span: Span | None = None, columns: Sequence[str] = ()
    ) -> None:
        self.path, self.kind, self.span, self.columns = path, kind, span, columns
        self._doubts = Doubts(path)
        self.warnings = self._doubts.warnings
        self._started: tuple[FileHead, EdgeLayout, Iterator[Block]] | None = None

    @property
    def _start(self) -> tuple[FileHead, EdgeLayout, Iterator[Block]]:
        """Not a `cached_property`, whose one lock in Python 3.11 would stall every other reader."""
        if self._started is None:
            head, blocks = read_head(self.path, "edge file", may_be_tagged=bool(self.columns))
            if self.span:
                blocks = read_blocks(self.path, "edge file", self.span)
            self._started = head, edge_layout(head, self.columns), blocks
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
        return self._parquet() if is_parquet(self.path) else self._text()

    def _parquet(self) -> Iterator[tuple[Edges, Signs | None]]:
        count = 0
        for ids, signs in parquet_columns(self.path, self.columns, self.warnings, self.span):
            count += len(ids[0])
            yield Edges(*ids), signs
        if not count and not self.span:
            raise no_edges(FileHead(self.path, [], []))

    def _text(self) -> Iterator[tuple[Edges, Signs | None]]:
        head, layout, blocks = self._start
        self._started = None  # or each reader of many files would go on holding its first block
        count = 0
        self.warnings += layout.doubts
        has_first_row = not self.span or not self.span.start
        first = (
            _FirstEdge()
            if layout.may_start_with_header and has_first_row and not layout.signed
            else None
        )
        if (declared := declared_kind(head)) not in (None, self.kind):
            self.warnings.append(
                f"{self.path.name} says that it is {declared}, but was read as {self.kind}."
            )
        for columns in read_columns(self.path, blocks, layout):
            self._doubts.note(columns, layout)
            sources, targets = columns.ids
            count += len(sources)
            if len(sources):
                if first and first.recurs_in(Edges(sources, targets)):
                    first = None
                yield Edges(sources, targets), columns.signs
                if layout.mirrored and self.kind is not Kind.UNDIRECTED:
                    yield _reversed(sources, targets), None
        if layout.promised_edges not in (None, count):
            raise InputError(
                f"{self.path}, line {layout.first_line - 1}: {layout.promised_edges:,} entries are "
                f"announced, but {count:,} follow. Download or write the file again."
            )
        if not count and not self.span:
            raise no_edges(head)
        if first and count > 1:
            doubt = (
                "read as an edge, though its names do not come up again. If it is a header, give "
                "its names as --columns SOURCE,TARGET (in a job, source.columns)."
            )
            self._doubts.warn(layout.first_line, doubt)


class _FirstEdge:
    """Names above names are an edge or a header. Those of a header do not recur."""

    def __init__(self) -> None:
        self._names: list[str] = []

    def recurs_in(self, edges: Edges) -> bool:
        ends = [as_strings(end) for end in edges]
        if not self._names:
            self._names, ends = [end[0].as_py() for end in ends], [end[1:] for end in ends]
        return any(pc.index(end, name).as_py() >= 0 for end in ends for name in self._names)


def _reversed(sources: Ids, targets: Ids) -> Edges:
    """The half of a symmetric matrix that its file leaves out."""
    ends = as_strings(targets), as_strings(sources)
    off_diagonal = pc.not_equal(*ends)
    return Edges(*(compact(end.filter(off_diagonal)) for end in ends))
