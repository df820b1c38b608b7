"""A table of accounts' attributes: a header, a column of IDs, and a row for each account."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ..contract import LONGEST_LABEL, Attribute, InputError, attribute_name_fault
from .head import BLANK, MARKS, SPACES, TITLE_ROWS, FileHead, Row, is_number, most, read_head
from .names import named_id
from .quotes import BREAK, join_quoted_lines
from .text import SAVE_AS_UTF8, UNREADABLE, Block, refusal

_SKIPPED = re.compile(f"[#%] |{BLANK}")
_TRUTH = {"true": True, "false": False}
# As R, pandas and spreadsheets write them. Among labels they stay: NA is also Namibia.
_MISSING = re.compile(r"|n/?a|nan|null|none|\\n|-?inf(inity)?|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)
# Meant as a number or a date, such as 1,200 or 31 Jan 2024.
_FIGURES = re.compile(r"[-+$€£]?\d[\d\s.,'/%\uff0e]*|(\d\d?\W+\w{3,9}|\w{3,9} \d\d?)\W+\d{4}")
_DATE_NAME = re.compile("date|created|joined|since|last_?(seen|posted)", re.IGNORECASE)
_DAY_NUMBERS = range(32_874, 54_789)  # a spreadsheet's 1990 to 2049
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")  # or a fraction: nothing tells
_WHOLE = re.compile(r"[-+]?(0|[1-9][0-9]{0,17})")  # 007 is a label
_DECIMAL = re.compile(r"[-+]?((0|[1-9][0-9]{0,17})(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")


class AttributeTable(NamedTuple):
    ids: list[str]
    columns: dict[str, list[Attribute | None]]
    warnings: list[str]

    def row(self, place: int) -> dict[str, Attribute]:
        cells = ((name, values[place]) for name, values in self.columns.items())
        return {name: value for name, value in cells if value is not None}


def read_attributes(path: Path) -> AttributeTable:
    head, blocks = read_head(path, "attribute file")
    separator, header, id_column = _header(head)
    names = _names(path, header, id_column)
    lines: dict[str, int] = {}
    cells: dict[int, list[str]] = {column: [] for column in names}
    for row in _rows(path, blocks, separator, header):
        if not (key := row.at(id_column)):
            raise refusal(path, row.number, "this row has no ID. Fill it in, or remove the row.")
        if lines.setdefault(key, row.number) != row.number:
            problem = f"this ID is also on line {lines[key]}. Keep one row for each account."
            raise refusal(path, row.number, problem)
        for column, texts in cells.items():
            texts.append(row.at(column))
    if not lines:
        raise InputError(f"{path} has a header but no rows. Write one row for each account.")
    columns, warnings = {}, []
    for column, name in names.items():
        if any(len(text) > LONGEST_LABEL for text in cells[column]):
            warnings.append(
                f"{path.name}: the column {name} was left out as free text, because it has values "
                f"of more than {LONGEST_LABEL} characters."
            )
            continue
        columns[name] = _typed(cells[column], decimal_comma=separator == ";")
        if _are_figures_as_labels(columns[name]):
            warnings.append(
                f"{path.name}: the column {name} was read as labels, so < and > do not compare its "
                "values as numbers or dates. Write them all like 1234.5, or all like 2024-01-31."
            )
        elif _are_day_numbers(name, columns[name]):
            warnings.append(
                f"{path.name}: the column {name} was read as numbers, though it may hold a "
                "spreadsheet's dates. If so, write them like 2024-01-31."
            )
        else:
            warnings += _spellings(f"{path.name}, column {name}", columns[name])
    return AttributeTable(list(lines), columns, warnings)


def _header(head: FileHead) -> tuple[str, Row, int]:
    for separator in head.splitting(MARKS) or (*MARKS, SPACES):
        for row in head.rows(separator)[: TITLE_ROWS + 1]:
            folded = [name.casefold() for name in row.fields]
            column = folded.index("id") if "id" in folded else named_id(row.fields)
            if column is not None and row.filled > 1:
                return separator, row, column
    raise InputError(
        f'{head.path} needs a header that names a column "id" and at least one attribute, '
        "such as: id,language,posts"
    )


def _names(path: Path, header: Row, id_column: int) -> dict[int, str]:
    names: dict[int, str] = {}
    for column, title in enumerate(header.fields):
        if column != id_column and title:  # R and pandas leave their row numbers unnamed
            if UNREADABLE in title:
                raise refusal(path, header.number, f"this is not valid UTF-8. {SAVE_AS_UTF8}")
            name = re.sub(r"\W+", "_", title)
            if fault := attribute_name_fault(name, names.values()):
                raise refusal(path, header.number, f"{fault}. Rename the column, or remove it.")
            names[column] = name
    return names


def _rows(path: Path, blocks: Iterator[Block], separator: str, header: Row) -> Iterator[Row]:
    for block in join_quoted_lines(path, blocks, separator):
        for number, data in enumerate(block.data.split(b"\n"), block.first_line):
            text = data.replace(BREAK, b" ").decode()
            if number <= header.number or _SKIPPED.match(text.strip()):
                continue
            if UNREADABLE in text:
                raise refusal(path, number, f"this is not valid UTF-8. {SAVE_AS_UTF8}")
            if separator == SPACES:
                text = text.replace("\t", " ").strip()
            try:
                cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
            except csv.Error:
                raise refusal(path, number, "a cell is too long. Remove its column.") from None
            row = Row(number, [cell.strip() for cell in cells])
            if any(row.fields[len(header.fields) :]):
                problem = "this row has more cells than the header. Name every column, and quote"
                raise refusal(path, number, f"{problem} any value that holds the separator.")
            if row.filled and row.fields != header.fields:
                yield row


def _typed(texts: Sequence[str], *, decimal_comma: bool) -> list[Attribute | None]:
    """As the first type that suits the whole column."""

    def decimal(text: str) -> float:
        if decimal_comma and may_be_thousands:
            raise ValueError(text)
        return float(_matching(_DECIMAL, text.replace(",", ".") if decimal_comma else text))

    parsers: tuple[Callable[[str], Attribute], ...] = (
        lambda text: int(_matching(_WHOLE, text)),
        decimal,
        lambda text: _TRUTH[text.casefold()],
        _date,
    )
    given = {text for text in set(texts) if not _MISSING.fullmatch(text)}
    dotted = [text for text in given if "." in text]
    may_be_thousands = bool(dotted) and all(map(_THOUSANDS.fullmatch, dotted))
    for parse in parsers:
        try:
            values = {text: parse(text) for text in given}
        except (KeyError, ValueError):
            continue
        return [values.get(text) for text in texts]
    # Labels that look the same must fall into the same group.
    labels = {text: unicodedata.normalize("NFC", text).replace("\xa0", " ") for text in set(texts)}
    return [labels[text] or None for text in texts]


def _are_figures_as_labels(values: Sequence[Attribute | None]) -> bool:
    labels = {value for value in values if isinstance(value, str)}
    are_codes = all(map(is_number, labels))  # such as 007
    return not are_codes and most(bool(_FIGURES.fullmatch(label)) for label in labels)


def _spellings(where: str, values: Sequence[Attribute | None]) -> list[str]:
    # Late, because the mock imports this module, and a generated graph needs no pyarrow.
    import pyarrow as pa

    from .doubts import spelling_warnings

    labels = [value for value in dict.fromkeys(values) if isinstance(value, str)]
    return spelling_warnings(where, pa.array(labels, pa.string()), "labels")


def _are_day_numbers(name: str, values: Sequence[Attribute | None]) -> bool:
    days = (isinstance(day, int) and day in _DAY_NUMBERS for day in values if day is not None)
    return bool(_DATE_NAME.search(name)) and most(days)


def _matching(pattern: re.Pattern[str], text: str) -> str:
    if not pattern.fullmatch(text):
        raise ValueError(text)
    return text


def _date(text: str) -> str:
    if text[4:5] != "-":
        raise ValueError(text)
    return datetime.fromisoformat(text).date().isoformat()
