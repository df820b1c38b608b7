"""Which columns of an edge file hold the edge: those chosen, those named, or the first two."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..contract import InputError, Kind
from .head import MARKS, SIGNS, SPACES, FileHead, Layout, Row, is_number, most
from .header import begins_with_column_names, table_by_names, table_by_shape
from .names import may_be_count, named_ends, possible_ends
from .rivals import rivals_by_value
from .row_numbers import are_likely_numbered, are_surely_numbered
from .shapes import CHOOSE_THEM, may_be_lists, refuse_other_notations, refuse_other_shapes
from .table import FileTable, chosen_columns
from .text import refusal

_WIDEST_CHECKED = 16
_DECLARED_KINDS = {
    Kind.BIPARTITE: r"% bip\b|# kind: bipartite",
    Kind.UNDIRECTED: r"% sym\b|# undirected graph|# kind: undirected",
    Kind.DIRECTED: r"% asym\b|# kind: directed",
}


@dataclass(frozen=True)
class EdgeLayout(Layout):
    doubts: tuple[str, ...] = ()  # what had to be guessed
    promised_edges: int | None = None
    mirrored: bool = False  # each line stands for both directions
    may_start_with_header: bool = False  # names above names


def edge_layout(head: FileHead, chosen: Sequence[str] = ()) -> EdgeLayout:
    if not head.lines:
        raise no_edges(head)
    if head.comments and re.match("%+matrixmarket", head.comments[0].casefold()):
        return _matrix_market(head, chosen)
    guesses: list[str] = []
    if table := table_by_names(head, (*MARKS, SPACES), chosen, named_ends):
        ends = chosen_ends(head.path, table, chosen) or ends_by_name(table, guesses)
        if table.lacks_names():
            guesses.append("the header has too few names, and was taken to name the first columns")
    else:
        refuse_other_notations(head)
        table = table_by_shape(head, _separator(head, guesses), chosen, 2)
        ends = chosen_ends(head.path, table, chosen) or _unnamed_ends(head, table, guesses)
        if table.header and not (chosen and table.is_numeric(ends)):
            guesses.append(f"line {table.header.number} was skipped as a heading")
    return EdgeLayout(
        table.separator,
        ends,
        table.first_line,
        table.is_numeric(ends),
        table.header_of(ends),
        (*told(head.path, table, ends, guesses), *_ignored_signs(head.path, table, ends)),
        may_start_with_header=not table.header
        and not any(is_number(table.body[0].at(end)) for end in ends),
        signed=0 not in ends and any(map(_is_signed, table.body)),
        width=_usual_width(table, ends),
        tagged=head.tagged,
    )


def told(path: Path, table: FileTable, ends: Sequence[int], guesses: Sequence[str]) -> list[str]:
    """One warning for all that was guessed, which names the columns that were read."""
    if not guesses:
        return []
    source, target = map(table.shown, ends)
    read = f"Edges were read from {source} to {target}."
    return [f"{path.name}: {'; '.join(guesses)}. {read} {CHOOSE_THEM}"]


def ends_by_name(table: FileTable, guesses: list[str]) -> tuple[int, ...]:
    """Nothing, if the names allow no reading."""
    if (choice := named_ends(table)) is None:
        return ()
    guesses += _could_also_be_ends(table, choice.rivals)
    if (count := may_be_count(table, choice.columns)) is not None:
        guesses.append(f"{table.shown(count)} may hold counts, but was read as IDs")
    return choice.columns


def _could_also_be_ends(table: FileTable, rivals: Sequence[int]) -> list[str]:
    return [f"{' or '.join(map(table.shown, rivals[:4]))} could also be an end"] if rivals else []


def chosen_ends(path: Path, table: FileTable, chosen: Sequence[str]) -> tuple[int, ...]:
    ends = chosen_columns(path, table, chosen)
    if 0 in ends and table.body and all(map(_is_signed, table.body)):
        raise InputError(f"column 1 of {path} holds + and -, not IDs. Choose two later columns.")
    return ends


def _is_signed(row: Row) -> bool:
    """A log has + or - as a column of its own, and then the edge. So -5 is an ID."""
    return row.at(0) in SIGNS and bool(row.at(1)) and len(row.fields) > 2


def _separator(head: FileHead, guesses: list[str]) -> str:
    """The one that sets numbers apart, or else the first that splits most lines."""
    marks = head.splitting(MARKS)
    # pandas begins its header with a tab, above the row numbers.
    if _mixes_spaces_and_tabs(head) and not head.lines[0].text.startswith("\t0\t1"):
        return SPACES
    if "\t" in marks:  # a comma between tabs is a part of a value
        return "\t"
    for separator in (*marks, SPACES):
        if most(map(_begins_with_numbers, head.rows(separator))):
            return separator
    if len(marks) > 1:
        guesses.append(f"columns were split at {marks[0]!r}, not at {marks[1]!r}")
    # A short file may be mostly title, or mostly broken: let its other lines decide.
    used = [mark for mark in MARKS if any(mark in line.text for line in head.lines)]
    return (marks or head.splitting([SPACES]) or used or [SPACES])[0]


def _mixes_spaces_and_tabs(head: FileHead) -> bool:
    """Whether numbers are set apart by both, as in KONECT. Else a tab can mark an empty cell."""
    spaced = {row.number: row.filled for row in head.rows(SPACES) if _begins_with_numbers(row)}
    tabbed = {row.number for row in head.rows("\t") if _begins_with_numbers(row)}
    odd = [text for number, text in head.lines if number in spaced and number not in tabbed]
    return bool(odd) and (len(set(spaced.values())) == 1 or not any("\t" in text for text in odd))


def _begins_with_numbers(row: Row) -> bool:
    return is_number(row.at(0)) and is_number(row.at(1))


def _unnamed_ends(head: FileHead, table: FileTable, guesses: list[str]) -> tuple[int, ...]:
    """The first two columns that are not known to hold something else."""
    body, header = table.body, table.header
    if any(map(_is_signed, body)):
        guesses += _could_also_be_ends(table, rivals_by_value(table, (1, 2)))
        return 1, 2
    refuse_other_shapes(head, header, body)
    if ends := ends_by_name(table, guesses):  # in a comment
        return ends
    if header and table.names:
        places = possible_ends(table.names)
        # With numbers below the header, the first two are the custom. Among names there is none.
        is_open = len(places) > 2 and not any(cell[:1].isdigit() for cell in body[0].fields)
        if len(places) < 2 or (is_open and begins_with_column_names(head.rows(table.separator), 2)):
            problem = f"the header does not say which columns hold the edge. {CHOOSE_THEM}"
            raise refusal(head.path, header.number, problem)
        return tuple(places[:2])
    ends = (0, 1)
    if may_be_lists(body):
        guesses.append("the rows differ in length like an adjacency list, but each gave one edge")
    elif not head.comments and are_surely_numbered(body):
        guesses.append("the first column was skipped, because it seems to number the rows")
        ends = (1, 2)
    elif not head.comments and are_likely_numbered(body):
        problem = f"the first column may number the rows, or hold IDs. {CHOOSE_THEM}"
        raise refusal(head.path, body[0].number, problem)
    elif declared_kind(head) is None:  # else the format says where the edge is
        guesses += _could_also_be_ends(table, rivals_by_value(table, ends))
    has_words_after = any(cell[:1].isalpha() for cell in table.values(max(ends) + 1))
    if table.separator == SPACES and has_words_after and not table.is_numeric(ends):
        guesses.append("columns were split at spaces, so a name that holds one needs quotes")
    return ends


def _usual_width(table: FileTable, ends: Sequence[int]) -> int | None:
    """None where a longer row says nothing, because the rows end in free text."""
    rows = table.body
    if not rows or any(row.fields[-1:] == ["{}"] or _is_signed(row) for row in rows):
        return None
    widths = Counter(len(row.fields) for row in rows)
    width, narrowest = max(sorted(widths), key=widths.__getitem__), max(ends) + 1
    widest = narrowest if table.separator == SPACES else _WIDEST_CHECKED
    return width if narrowest <= width <= widest else None


def _ignored_signs(path: Path, table: FileTable, ends: Sequence[int]) -> list[str]:
    """A later column of signs may mean friend or foe, as well as added or deleted."""
    return [
        f"{path.name}: the + and - in column {column + 1} were ignored. If they add and "
        "delete edges, make that the first column."
        for column in range(1, table.width if table.body else 0)
        if column not in ends and all(row.at(column) in SIGNS for row in table.body)
    ]


def declared_kind(head: FileHead) -> Kind | None:
    """The kind of network that the comments of SNAP or KONECT announce."""
    for kind, pattern in _DECLARED_KINDS.items():
        if any(re.match(pattern, comment, re.IGNORECASE) for comment in head.comments):
            return kind
    return None


def no_edges(head: FileHead) -> InputError:
    if head.tags:
        return InputError(
            f"{head.path} holds no edges: every line that begins with # or % was taken for a "
            "comment. If such lines are edges, give --columns 1,2 (in a job, source.columns), "
            "or put quotes around the IDs."
        )
    return InputError(f"{head.path} holds no edges. Give a file with two IDs on each line.")


def _matrix_market(head: FileHead, chosen: Sequence[str]) -> EdgeLayout:
    banner, (size, *entries) = head.comments[0].casefold(), head.rows(SPACES)
    if "coordinate" not in banner or [is_number(field) for field in size.fields] != [True] * 3:
        problem = 'expected "rows columns entries". Save the matrix in coordinate format.'
        raise refusal(head.path, size.number, problem)
    table = FileTable(SPACES, size, entries, ("row", "column"))
    return EdgeLayout(
        SPACES,
        chosen_columns(head.path, table, chosen) or (0, 1),
        table.first_line,
        numeric=True,
        promised_edges=int(size.fields[2][:20]),
        mirrored="symmetric" in banner or "hermitian" in banner,
    )
