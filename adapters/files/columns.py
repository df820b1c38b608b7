"""Cuts blocks of text into columns of IDs, without a Python loop over the lines."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from .head import BLANK, COMMENT, FAILED_FORMULA, SIGN_EVERY_ROW, SPACES, TAG, Layout
from .quotes import join_quoted_lines
from .text import SAVE_AS_UTF8, UNREADABLE, Block, refusal
from .values import WAS_ROUNDED, Ids, Signs, compact, first_fault, first_match, pc, read_signs

_SIGNS_AS_DIGITS = bytes.maketrans(b"+-", b"20")  # one more than their value


class Columns(NamedTuple):
    ids: list[Ids]
    lines: NDArray[np.int64]  # the line that each row came from
    # The first line that was skipped as a comment, though it could be an ID such as #tag.
    doubtful_comment: int | None = None
    signs: Signs | None = None
    long_row: int | None = None  # the first line with more cells than is usual in its file
    repeated_header: int | None = None  # the first line that was skipped as one


def read_columns(path: Path, blocks: Iterable[Block], layout: Layout) -> Iterator[Columns]:
    for block in join_quoted_lines(path, _from_line(blocks, layout.first_line), layout.separator):
        quick = _signed_integers if layout.signed else _plain_integers
        yield quick(block, layout) or _any_text(path, block, layout)


def _from_line(blocks: Iterable[Block], line: int) -> Iterator[Block]:
    for block in blocks:
        if block.first_line >= line:
            yield block
        elif data := block.data.split(b"\n", line - block.first_line)[-1]:
            yield Block(line, data)


def _plain_integers(block: Block, layout: Layout) -> Columns | None:
    """The quick way, for a block of nothing but digits and single separators."""
    marks = block.data.translate(None, b"0123456789")
    row = marks[: marks.index(b"\n") + 1]
    separator = "\t" if layout.separator == SPACES and b"\t" in row else layout.separator
    count = len(marks) // len(row)
    if (
        row[:-1].strip(separator.encode())
        or marks != row * count
        or not max(layout.columns) < len(row) <= (layout.width or len(row))
    ):
        return None
    digits = np.frombuffer(b"\n" + block.data, np.uint8) - np.uint8(ord("0"))
    if np.any((digits[:-2] > 9) & (digits[1:-1] == 0) & (digits[2:] <= 9)):
        return None  # 007 is not 7
    names = [f"f{column}" for column in layout.columns]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block.data),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=len(block.data) + 1, autogenerate_column_names=True
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.int64()), include_columns=names, null_values=[]
            ),
        )
    except pa.ArrowInvalid:  # an empty cell, or a number past 2^63
        return None
    lines = np.arange(block.first_line, block.first_line + count)
    return Columns([table[name].to_numpy() for name in names], lines)


def _signed_integers(block: Block, layout: Layout) -> Columns | None:
    data, gap = b"\n" + block.data, block.data[1:2]
    leading = data.count(b"\n+" + gap) + data.count(b"\n-" + gap)
    if gap.isdigit() or not leading == data.count(b"\n") - 1 == data.count(b"+") + data.count(b"-"):
        return None
    digits = Block(block.first_line, block.data.translate(_SIGNS_AS_DIGITS))
    if not (found := _plain_integers(digits, replace(layout, columns=(*layout.columns, 0)))):
        return None
    *ids, signs = found.ids
    return Columns(ids, found.lines, signs=np.asarray(signs, np.int8) - np.int8(1))


def _any_text(path: Path, block: Block, layout: Layout) -> Columns:
    text = pc.split_pattern(pa.array([block.data[:-1]], pa.binary()), "\n").flatten()
    text = text.cast(pa.string())
    trimmed = pc.utf8_trim_whitespace(text)
    skipped = _matches(trimmed, f"^({COMMENT}|{BLANK})")
    doubtful = None
    if skipped.any():
        skipped &= ~_matches(
            trimmed, f"^({FAILED_FORMULA}|{TAG})" if layout.tagged else f"^{FAILED_FORMULA}"
        )
        tags = np.flatnonzero(skipped & _matches(trimmed, r"^[#%][\pL\pN]"))
        doubtful = block.first_line + int(tags[0]) if len(tags) and not layout.numeric else None
    text = (trimmed if layout.separator == SPACES else text).filter(pa.array(~skipped))
    lines = block.first_line + np.flatnonzero(~skipped)
    cut = _quoted_fields if b'"' in block.data else _bare_fields
    extra = [0] * layout.signed + ([layout.width] if layout.width else [])
    wanted = replace(layout, columns=(*layout.columns, *extra))
    columns = [pc.utf8_trim_whitespace(column) for column in cut(text, wanted)]
    surplus = columns.pop() if layout.width else None
    long_row = None if surplus is None else _long_row(path, surplus, lines, layout)
    # In the code pages of Japan and China, | is also the second byte of many letters.
    if layout.separator == "|" and (cut_letter := first_match(text, UNREADABLE + r"\|")):
        problem = f"in a legacy code page, | may be part of a letter. {SAVE_AS_UTF8}"
        raise refusal(path, int(lines[cut_letter[0]]), problem)
    repeated = None
    if layout.header:  # files joined with `cat` repeat it
        repeats = [pc.equal(*pair) for pair in zip(columns, layout.header, strict=False)]
        kept = ~np.all([repeat.to_numpy(zero_copy_only=False) for repeat in repeats], axis=0)
        repeated = None if kept.all() else int(lines[~kept][0])
        columns, lines = [column.filter(pa.array(kept)) for column in columns], lines[kept]
    signs = read_signs(columns.pop()) if layout.signed else None
    if signs is not None and not signs.all():
        line = int(lines[np.argmin(signs != 0)])
        raise refusal(path, line, f"there is no sign here. {SIGN_EVERY_ROW}")
    if signs is None and len(columns) > 1 and (line := _stray_sign(block, trimmed, layout)):
        raise refusal(path, line, f"the rows above have no sign. {SIGN_EVERY_ROW}")
    ids = [compact(column) for column in columns]
    if fault := first_fault(ids, layout.numeric):
        raise refusal(path, int(lines[fault.row]), fault.problem)
    return Columns(ids, lines, doubtful, signs, long_row, repeated)


def _long_row(path: Path, surplus: Any, lines: NDArray[np.int64], layout: Layout) -> int | None:
    if not pc.max(pc.binary_length(surplus)).as_py():
        return None
    if layout.separator == "," and (half := first_match(surplus, r"^\d+[eE]\+\d\d$")):
        raise refusal(path, int(lines[half[0]]), WAS_ROUNDED.format(f"what ends in ,{half[1]}"))
    found = first_match(surplus, "^[^#%{]")  # not a comment, nor NetworkX's attributes
    return int(lines[found[0]]) if found else None


def _stray_sign(block: Block, lines: Any, layout: Layout) -> int | None:
    """The first line that adds or deletes an edge, in a file whose first rows do neither."""
    if not (b"+" in block.data or b"-" in block.data):
        return None
    gap = r" \t" if layout.separator == SPACES else rf"\x{ord(layout.separator):02x}"
    has_sign = _matches(lines, f"^[+-][{gap}]+[^{gap}]+[{gap}]+[^{gap}]")
    found = np.flatnonzero(has_sign & ~_matches(lines, f"^-[{gap}]+-[{gap}]"))  # - for no value
    return block.first_line + int(found[0]) if len(found) else None


def _bare_fields(text: Any, layout: Layout) -> list[Any]:
    """The wanted columns. A line that is too short has empty cells."""
    width = max(layout.columns) + 1
    if layout.separator == SPACES:
        fields = pc.ascii_split_whitespace(text, max_splits=width)
    else:
        fields = pc.split_pattern(text, layout.separator, max_splits=width)
    starts = fields.offsets.to_numpy()
    places = [starts[:-1] + column for column in layout.columns]
    return [
        fields.values.take(pa.array(place, mask=place >= starts[1:])).fill_null("")
        for place in places
    ]


def _quoted_fields(text: Any, layout: Layout) -> list[Any]:
    if layout.separator == SPACES:
        gap, field = r"[ \t]+", r'=?"(?:[^"]|"")*"|[^ \t]*'
    else:
        gap = rf"\x{ord(layout.separator):02x}"
        field = rf' *=?"(?:[^"]|"")*" *|[^{gap}]*'
    pattern = "".join(
        f"(?P<f{column}>{field})(?:{gap}|$)" for column in range(max(layout.columns) + 1)
    )
    fields = pc.extract_regex(text, "^" + pattern)
    return [_unquoted(pc.struct_field(fields, [column]).fill_null("")) for column in layout.columns]


def _unquoted(column: Any) -> Any:
    # ="12" is how a spreadsheet is told to keep an ID as text.
    column = pc.utf8_trim_whitespace(column)
    quoted = pc.match_substring_regex(column, '^=?".*"$')
    inside = pc.utf8_slice_codeunits(pc.utf8_ltrim(column, "="), 1, -1)
    return pc.if_else(quoted, pc.replace_substring(inside, '""', '"'), column)


def _matches(text: Any, pattern: str) -> NDArray[np.bool_]:
    return pc.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False).copy()
