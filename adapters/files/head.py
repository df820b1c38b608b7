"""The first rows of a table, from which its separator is told."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

from .text import Block, read_blocks, refusal

SPACES = " "  # as a separator: any run of spaces and tabs
MARKS = ("\t", ";", "|", ",")  # the likelier one is inside a value, the later it comes
TITLE_ROWS = 10
MAX_COLUMNS = 500  # further ones are not searched for IDs
SIGNS = ("+", "-")
SIGN_EVERY_ROW = "In a log of additions and deletions, begin every row with + or -."
# A spreadsheet's failed formula begins like a comment, but stands for a lost ID.
FAILED_FORMULA = r"#(N/A|REF!|VALUE!|NAME\?|NUM!|DIV/0!|##+[,;\t]\d)"
COMMENT = r'[#%]|"[#%] '  # a spreadsheet quotes a comment that holds its separator
ROUNDED = r"^\d+([.,]\d+)?[eE]\+\d+$|^\d[.,]\d+[eE]\d+$"  # 1.2E+17, or 1,2E+17
# Also Markdown's fence, and the rule under a table's header.
BLANK = r'[\s,;|"]*$|(```|~~~)+\w*$|[-:|+ ]*---[-:|+ ]*$'
TAG = r"[#%][^\s#%]"  # a comment, or an ID such as #moth

_SAMPLE_ROWS = 200
_OTHER_FORMATS = re.compile(
    r"<[?!a-z].*>|\*(vertices|network)|(strict )?(di)?graph\b.*[\[{]|graph$|creator \"|nodedef>"
    r"|\{\s*(\"|$)|\[\s*([\[{\"]|\d+,|$)|p (sp|edge) \d|dl n ?=",
    re.IGNORECASE,
)


class Line(NamedTuple):
    number: int
    text: str


class Row(NamedTuple):
    number: int
    fields: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.fields))

    def at(self, column: int) -> str:
        return self.fields[column] if column < len(self.fields) else ""


@dataclass(frozen=True)
class Layout:
    """Where a table's IDs are."""

    separator: str
    columns: tuple[int, ...]
    first_line: int
    numeric: bool  # whether most of the first IDs are whole numbers
    header: tuple[str, ...] = ()  # the names of `columns`, where they have any
    signed: bool = field(default=False, kw_only=True)  # each row begins with + or -
    width: int | None = field(default=None, kw_only=True)  # of a row, where a longer one is odd
    tagged: bool = field(default=False, kw_only=True)  # #moth is an ID, and no comment


@dataclass(frozen=True)
class FileHead:
    path: Path
    comments: list[str]  # those above the first row
    lines: list[Line]  # neither comments nor blank
    odd_quotes: list[int] = field(default_factory=list)  # lines that may open or close a cell
    tags: list[Line] = field(default_factory=list)  # comments that could be rows
    tagged: bool = False  # they are rows, and among `lines`
    _rows: dict[str, list[Row]] = field(default_factory=dict, init=False)

    def rows(self, separator: str) -> list[Row]:
        """Without the lines that only continue a quoted cell."""
        if separator not in self._rows:
            rows = self._rows[separator] = []
            closed, next_odd = 0, dict(pairwise(self.odd_quotes))
            for number, text in self.lines:
                if number > closed:
                    rows.append(Row(number, split(text, separator)))
                    if number in next_odd and _ends_in_quotes(text, separator):
                        closed = next_odd[number]
        return self._rows[separator]

    def splitting(self, separators: Sequence[str]) -> list[str]:
        """The separators that split most lines."""
        return [mark for mark in separators if most(len(row.fields) > 1 for row in self.rows(mark))]


def read_head(
    path: Path, what: str, *, may_be_tagged: bool = False
) -> tuple[FileHead, Iterator[Block]]:
    """The first rows, and the whole file still to be read: a pipe cannot be opened twice.

    With `may_be_tagged`, lines such as `#moth` are rows if there is no other, a header apart.
    """
    blocks, held = read_blocks(path, what), []
    head = FileHead(path, [], [])
    skipped = re.compile(f"(?!{FAILED_FORMULA})(?P<comment>{COMMENT})|{BLANK}")
    for block in blocks:
        for number, data in enumerate(block.data.splitlines(), block.first_line):
            text = data.decode()
            if text.count('"') % 2 and len(head.odd_quotes) < 2 * _SAMPLE_ROWS:
                head.odd_quotes.append(number)
            if not (match := skipped.match(text.strip())):
                head.lines.append(Line(number, text))
            elif match["comment"] and not head.lines and len(head.comments) < _SAMPLE_ROWS:
                head.comments.append(text.strip())
            if match and re.match(TAG, text.strip()) and len(head.tags) < _SAMPLE_ROWS:
                head.tags.append(Line(number, text))
            if len(head.lines) == _SAMPLE_ROWS:
                break
        if head.lines or (may_be_tagged and head.tags):
            held.append(block)
        if len(head.lines) == _SAMPLE_ROWS or len(held) > 2:
            break
    if head.lines and _OTHER_FORMATS.match(head.lines[0].text.strip()):
        problem = f"this is JSON, XML or a graph language, not a table. Export the {what} as CSV."
        raise refusal(path, head.lines[0].number, problem)
    if may_be_tagged and head.tags and len(head.lines) < 2 and head.lines < head.tags:
        head = replace(head, comments=[], lines=head.lines + head.tags, tags=[], tagged=True)
    return head, chain(held, blocks)


def split(text: str, separator: str) -> list[str]:
    if "':" in text and "{" in text and text.rstrip().endswith("}"):  # NetworkX's attributes
        text = text[: text.index("{")] + "{}"
    if separator == SPACES:
        text = text.replace("\t", " ").strip()
    # The csv module refuses very long fields, and the start of a line is enough here.
    fields = next(csv.reader([text[:100_000]], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in fields[:MAX_COLUMNS]]


def _ends_in_quotes(text: str, separator: str) -> bool:
    return len(split(f"{text}{separator}more", separator)) == len(split(text, separator))


def is_number(cell: str) -> bool:
    return cell.isascii() and cell.isdigit()


def most(facts: Iterable[bool]) -> bool:
    votes = list(facts)
    return 2 * sum(votes) > len(votes)


def mostly_numbers(rows: Sequence[Row], columns: Sequence[int]) -> bool:
    return most(is_number(row.at(column)) for row in rows for column in columns)
