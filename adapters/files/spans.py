"""Cuts one edge file into spans that can be read apart."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from pathlib import Path

from .parquet import is_parquet, opened
from .quotes import quotes_pair_up
from .text import LINE_LIMIT, READ_SIZE, Span, is_plain_utf8


def cut(path: Path, size: int) -> list[Span]:
    """Spans of about `size` bytes, or none if the file must be read from its start.

    Those of a text file still need their line numbers: see `count_lines`.
    """
    if is_parquet(path):
        return _row_groups(path, size)
    if not is_plain_utf8(path):
        return []
    total = path.stat().st_size
    parts, bounds = -(-total // size), {0, total}
    with path.open("rb") as file:
        for part in range(1, parts):
            file.seek(total * part // parts)
            if file.readline(LINE_LIMIT).endswith(b"\n"):
                bounds.add(file.tell())
    return [Span(start, stop) for start, stop in pairwise(sorted(bounds))]


def count_lines(path: Path, span: Span) -> int | None:
    """None if a quoted cell may run over a line's end, since a cut could then fall inside it."""
    lines = 0
    with path.open("rb") as file:
        file.seek(span.start)
        while data := file.read(min(READ_SIZE, span.stop - file.tell())):
            data += file.readline(min(LINE_LIMIT, span.stop - file.tell()))
            if not quotes_pair_up(data):
                return None
            lines += data.count(b"\n")
            if b"\r" in data:
                lines += data.count(b"\r") - data.count(b"\r\n")
    return lines


def numbered(spans: Sequence[Span], lines: Sequence[int]) -> list[Span]:
    firsts = accumulate(lines, initial=1)
    return [Span(span.start, span.stop, first) for span, first in zip(spans, firsts, strict=False)]


def _row_groups(path: Path, size: int) -> list[Span]:
    with opened(path) as file:
        groups = [file.metadata.row_group(group) for group in range(file.num_row_groups)]
    spans, rows, filled = [], [], size
    for place, group in enumerate(groups):
        if filled >= size:
            spans.append(Span(place, place))
            rows.append(0)
            filled = 0
        spans[-1] = Span(spans[-1].start, place + 1)
        rows[-1] += group.num_rows
        filled += group.total_byte_size
    return numbered(spans, rows)
