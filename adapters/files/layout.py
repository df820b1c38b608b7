"""Which columns of an edge file hold the edge: those chosen, those named, or the first two."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..contract import InputError, Kind
from .edge_table import (
    SEPARATORS,
    begins_with_column_names,
    by_shape,
    is_signed,
    likeliest_separators,
    signed_table,
    under_known_header,
)
from .head import SIGNS, SPACES, FileHead, Layout, is_number
from .headers import may_be_count, named_ends, possible_ends
from .row_numbers import are_likely_numbered, are_surely_numbered, may_be_numbered
from .shapes import CHOOSE_THEM, may_be_lists, refuse_other_notations, refuse_other_shapes
from .table import FileTable, chosen_columns, table_naming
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
    table = table_naming(head, SEPARATORS, chosen) or under_known_header(head)
    if table is None:
        table = signed_table(head) or _unnamed_table(head, chosen, guesses)
        ends = _chosen_ends(head.path, table, chosen) or _unnamed_ends(head, table, guesses)
        if table.header and not (chosen and table.is_numeric(ends)):
            guesses.append(f"line {table.header.number} was skipped as a heading")
    else:
        ends = _chosen_ends(head.path, table, chosen) or ends_by_name(table, guesses)
        if table.width > len(table.names) and may_be_numbered(table.body):
            guesses.append("the header has too few names, and was taken to name the first columns")
    return EdgeLayout(
        table.separator,
        ends,
        table.first_line,
        table.is_numeric(ends),
        table.header_of(ends),
        (*told(head.path, table, ends, guesses), *_ignored_signs(head.path, table, ends)),
        may_start_with_header=not table.header
        and not any(is_number(table.body[0].at(end)) for end in ends),
        signed=0 not in ends and any(map(is_signed, table.body)),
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
    if choice.rivals:
        guesses.append(f"{' or '.join(map(table.shown, choice.rivals[:4]))} could also be an end")
    if (count := may_be_count(table, choice.columns)) is not None:
        guesses.append(f"{table.shown(count)} may hold counts, but was read as IDs")
    return choice.columns


def _chosen_ends(path: Path, table: FileTable, chosen: Sequence[str]) -> tuple[int, ...]:
    ends = chosen_columns(path, table, chosen)
    if 0 in ends and table.body and all(map(is_signed, table.body)):
        raise InputError(f"column 1 of {path} holds + and -, not IDs. Choose two later columns.")
    return ends


def _unnamed_table(head: FileHead, chosen: Sequence[str], guesses: list[str]) -> FileTable:
    refuse_other_notations(head)
    separator, *others = likeliest_separators(head)
    if others:
        guesses.append(f"columns were split at {separator!r}, not at {others[0]!r}")
    return by_shape(head, separator, [int(each[:20]) - 1 for each in chosen if _counts(each)])


def _counts(column: str) -> bool:
    return is_number(column) and bool(column.strip("0"))


def _unnamed_ends(head: FileHead, table: FileTable, guesses: list[str]) -> tuple[int, ...]:
    body, header = table.body, table.header
    if is_signed(body[0]):
        return 1, 2
    refuse_other_shapes(head, header, body)
    ends = ends_by_name(table, guesses)  # a comment may name them
    if not ends and header and table.names:
        places = possible_ends(table.names)
        # With numbers below the header, the first two are the custom. Among names there is none.
        is_open = len(places) > 2 and not any(cell[:1].isdigit() for cell in body[0].fields)
        if len(places) < 2 or (is_open and begins_with_column_names(head.rows(table.separator))):
            problem = f"the header does not say which columns hold the edge. {CHOOSE_THEM}"
            raise refusal(head.path, header.number, problem)
        ends = tuple(places[:2])
    ends = ends or _ends_by_place(head, table, guesses)
    has_words_after = any(cell[:1].isalpha() for cell in table.values(max(ends) + 1))
    if table.separator == SPACES and has_words_after and not table.is_numeric(ends):
        guesses.append("columns were split at spaces, so a name that holds one needs quotes")
    return ends


def _ends_by_place(head: FileHead, table: FileTable, guesses: list[str]) -> tuple[int, int]:
    """The first two columns, unless the first numbers the rows."""
    body = table.body
    if may_be_lists(body):
        guesses.append("the rows differ in length like an adjacency list, but each gave one edge")
    elif not head.comments and are_surely_numbered(body):
        guesses.append("the first column was skipped, because it seems to number the rows")
        return 1, 2
    elif not head.comments and are_likely_numbered(body):
        problem = f"the first column may number the rows, or hold IDs. {CHOOSE_THEM}"
        raise refusal(head.path, body[0].number, problem)
    elif declared_kind(head) is None and may_be_numbered(body):
        guesses.append("the first column may only number the rows")
    return 0, 1


def _usual_width(table: FileTable, ends: Sequence[int]) -> int | None:
    """None where a longer row says nothing, because the rows end in free text."""
    rows = table.body
    if not rows or any(row.fields[-1:] == ["{}"] or is_signed(row) for row in rows):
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
