"""A quoted cell may hold line breaks, and what follows one is not a new row."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from .head import SPACES
from .text import LINE_LIMIT, Block, refusal

BREAK = b"\x1e"  # stands for a line break inside a cell
_UNCLOSED = "a quote opens here and is not closed at the end of a cell. Close it, or remove it."


def join_quoted_lines(path: Path, blocks: Iterable[Block], separator: str) -> Iterator[Block]:
    """Blocks with each row on one line. Empty lines after a joined row keep the numbering."""
    gap = rb" \t" if separator == SPACES else re.escape(separator.encode())
    cell = rb'(?: *+"(?:[^"]|"")*+" *|(?! *")[^%b]*+)' % gap
    is_open = re.compile(rb'(?:%b[%b])*+ *"(?:[^"]|"")*+' % (cell, gap)).fullmatch
    is_whole = re.compile(rb"(?:%b[%b])*+%b" % (cell, gap, cell)).fullmatch
    row: list[bytes] = []
    row_line = size = 0
    for block in blocks:
        if not row and quotes_pair_up(block.data):
            yield block
            continue
        first_line, lines = row_line if row else block.first_line, []
        for number, line in enumerate(block.data[:-1].split(b"\n"), block.first_line):
            if row:
                row.append(line)
                size += len(line) + 1
                if size > LINE_LIMIT:
                    raise refusal(path, row_line, _UNCLOSED)
                if is_open(b'"' + line):
                    continue
                if not is_whole(b'"' + line):
                    raise refusal(path, row_line, _UNCLOSED)
                lines += [BREAK.join(row), *[b""] * (len(row) - 1)]
                row = []
            elif b'"' in line and not line.lstrip().startswith((b"#", b"%")) and is_open(line):
                row, row_line, size = [line], number, len(line)
            else:
                lines.append(line)
        if lines:
            yield Block(first_line, b"\n".join(lines) + b"\n")
    if row:
        raise refusal(path, row_line, _UNCLOSED)


def quotes_pair_up(data: bytes) -> bool:
    if b'"' not in data:
        return True
    characters = np.frombuffer(data, np.uint8)
    inside = np.logical_xor.accumulate(characters == ord('"'))
    return not inside[characters == ord("\n")].any()
