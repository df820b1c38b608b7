"""Tables that hold a network, but not as one edge a line."""

import re
from collections.abc import Sequence

from ..contract import InputError
from .head import FileHead, Row, is_number, most
from .text import refusal

CHOOSE_THEM = "To choose the columns, give --columns SOURCE,TARGET (in a job, source.columns)."
_ONE_A_LINE = "Write one edge a line, as two IDs."
_BITS = {"0", "1", "0.0", "1.0"}
_AMOUNT = re.compile(r"[\d.]*")
_FROM_NETWORKX = re.compile(r"# GMT \w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d \d{4}$")
_DECORATED = re.compile(r"\(.*,.*\),?$|\S+\s+(->|--|=>|\u2192)\s")


def refuse_other_notations(head: FileHead) -> None:
    """What can be told before the lines are split."""
    line = head.lines[0].number
    if any(map(_FROM_NETWORKX.match, head.comments[1:2])):
        problem = "this is an adjacency list from NetworkX. Save the graph with write_edgelist."
        raise refusal(head.path, line, problem)
    starts = [text.strip()[:1000] for _, text in head.lines]
    if most(bool(re.match(r"\w+:\s", text)) for text in starts):
        raise _looks_like(head, line, "an adjacency list")
    if most(bool(_DECORATED.match(text)) for text in starts):
        problem = f"brackets or arrows would become part of the IDs. {_ONE_A_LINE}"
        raise refusal(head.path, line, problem)


def refuse_other_shapes(head: FileHead, header: Row | None, body: Sequence[Row]) -> None:
    if not header and len(_list_lengths(body) - {1}) > 2:
        raise _looks_like(head, body[0].number, "an adjacency list")
    if _is_matrix(header, body):
        raise _looks_like(head, body[0].number, "an incidence or adjacency matrix")


def may_be_lists(body: Sequence[Row]) -> bool:
    """Short adjacency lists look like edges of which only some have a weight."""
    return len(_list_lengths(body) - {1}) > 1


def _list_lengths(body: Sequence[Row]) -> set[int]:
    """The lengths of the rows, if each could be an account and its neighbours."""
    owners = {row.at(0) for row in body}
    further = [cell for row in body for cell in row.fields[2:] if cell]
    are_numbers = all(is_number("".join(row.fields)) for row in body)
    # Words after an edge are a remark, unless they name accounts, each of which has one row.
    are_accounts = len(owners) == len(body) and (
        not owners.isdisjoint(further) or len(set(further)) > len(body)
    )
    are_alike = not most(map(is_number, owners))
    return {row.filled for row in body} if are_numbers or (are_accounts and are_alike) else set()


def _is_matrix(header: Row | None, body: Sequence[Row]) -> bool:
    """Rows that are labelled like the columns, or that hold zeros and ones after their label."""
    top, *rest = [header, *body] if header else body
    if len(rest) > 1 and not top.at(0) and top.fields[1:] == [row.at(0) for row in rest]:
        return True
    width, labels = len(body[0].fields), {row.at(0) for row in body}
    cells = [cell for row in body for cell in row.fields[1:]]
    are_bits = set(cells) <= _BITS | {""}
    if labels <= _BITS:  # as edges, they would be two accounts
        has_loop = any(row.at(0) == row.at(1) for row in body)
        return are_bits and min(width, len(body)) > 2 and (has_loop or len(body) <= width)
    if not 1 < len(body) == len(labels) or width < 3:
        return False
    # Any two of these tell it from edges that end in a flag.
    clues = (bool(header), width > 3, not most(map(is_number, labels)))
    are_sparse = all(map(_AMOUNT.fullmatch, cells)) and most(not c.strip("0.") for c in cells)
    return (are_bits and sum(clues) > 1) or (are_sparse and all(clues))


def _looks_like(head: FileHead, line: int, shape: str) -> InputError:
    cure = f"{_ONE_A_LINE} If it is such a list, give --columns 1,2 (in a job, source.columns)."
    return refusal(head.path, line, f"this looks like {shape}. {cure}")
