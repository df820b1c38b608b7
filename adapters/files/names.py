"""Which columns hold the IDs: a header's names allow readings, and the values rank them."""

import re
from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

from .head import most
from .row_numbers import counts_rows
from .table import DATE, FileTable
from .text import UNREADABLE

Ends = tuple[int, int]  # the source's and the target's column

_LONGEST_NAME = 64
_ONLY_SOURCES = {"source", "src", "from"}
_ONLY_TARGETS = {"target", "tgt", "trg", "dst", "dest", "destination", "to"}
_SOURCES = _ONLY_SOURCES | {"follower", "member", "sender", "origin", "start", "ego"}
_TARGETS = _ONLY_TARGETS | {
    *("end", "alter", "friend", "followee", "followed", "following", "follow", "group"),
    *("receiver", "recipient"),
}
_COUNTS = {"followers", "following", "followings", "follows", "friends", "members", "groups"}
_TIMES_AND_LABELS = {"start", "end", "group"}
_VAGUE = _TIMES_AND_LABELS | {"id", "name"}
_ACCOUNTS = "user|account|node|vertex|person|profile|actor"
_NAMES = "screenname|username|name|handle|login"
# Words that say "an account" without saying which end: `from_user_id` is `from`.
_FILLER = re.compile(f"{_NAMES}|{_ACCOUNTS}|u?ids?$|^ids?")
_EITHER_END = re.compile(f"({_ACCOUNTS}|{_NAMES}|u?id)+[12ab]?")
_NEVER_AN_END = re.compile(
    r"|index|idx|row|key|no|nr|n|unnamed\d*|(edge|row)?id|weight|value|count|rating|sign|type"
    r"|label|year|since|ts|.*(time|date|timestamp|createdat)"
)
_ID_COLUMNS = (
    re.compile(f"({_ACCOUNTS})(u?id)s?(str)?"),
    re.compile("(group)?(u?id|did)s?(str)?"),
    re.compile(f"({_ACCOUNTS}|group)s?"),
    re.compile(f"({_ACCOUNTS})?({_NAMES})s?"),
)


class Choice(NamedTuple):
    columns: tuple[int, ...]
    rivals: list[int]  # other columns that could have been meant


def readings(header: Sequence[str]) -> list[Ends]:
    """Every pair of columns that these names allow as an edge."""
    names = list(map(_plain, header))
    sources = [place for place, name in enumerate(names) if _stem(name) in _SOURCES]
    targets = [place for place, name in enumerate(names) if _stem(name) in _TARGETS]
    either = [place for place, name in enumerate(names) if _EITHER_END.fullmatch(name)]
    if sources or targets:
        return [*product(sources, targets), *product(sources, either), *product(either, targets)]
    pairs = combinations(sorted(either, key=lambda place: names[place][-1]), 2)  # node1, node2
    return [(first, second) for first, second in pairs if names[first][:-1] == names[second][:-1]]


def named_ends(table: FileTable) -> Choice | None:
    """The reading of the header that the values support best."""
    allowed = [ends for ends in readings(table.names) if table.holds(ends)]
    if not allowed:
        return None
    names, places = list(map(_plain, table.names)), sorted({at for ends in allowed for at in ends})
    unlikely = {place for place in places if _holds_no_accounts(table, place, places)}
    values = {place: set(table.values(place)) for place in places}
    counters = {place for place in places if counts_rows(table.values(place))}

    def rank(ends: Ends) -> tuple[int, ...]:
        return (
            len(unlikely.intersection(ends)),
            sum(bool(_EITHER_END.fullmatch(names[end])) for end in ends),
            sum(names[end] in _TIMES_AND_LABELS for end in ends),
            values[ends[0]].isdisjoint(values[ends[1]]),
            sum(not names[end].endswith("id") for end in ends),  # a name may not be unique
            len(counters.intersection(ends)),
        )

    best = min(allowed, key=rank)
    stems = {ends: [_stem(names[end]) for end in ends] for ends in allowed}
    sure = [ends for ends, (u, v) in stems.items() if u in _ONLY_SOURCES and v in _ONLY_TARGETS]
    if sure == [best]:
        return Choice(best, [])
    row_keys = {place for place in counters if names[place] == "id"}
    if any(names[end] in _VAGUE for end in best):  # as in `user,item,group`
        places += _may_hold_accounts(table)
    return Choice(best, sorted({*places} - {*best} - row_keys))


def _holds_no_accounts(table: FileTable, column: int, candidates: Sequence[int]) -> bool:
    """Whether the values are dates, the table's own key, or a count or label of some account."""
    name, others = _plain(table.name(column)), [place for place in candidates if place != column]
    if _is_count(table, column) or name == "group":
        describes = any(table.repeats(key) and table.determines(key, column) for key in others)
        return describes and any(_is_plainly_an_end(_plain(table.name(at))) for at in others)
    are_dates = most(bool(DATE.match(value)) for value in table.values(column))
    return are_dates or (name == "id" and not table.repeats(column))


def _is_plainly_an_end(name: str) -> bool:
    is_mistakable = _stem(name) in {*_TIMES_AND_LABELS, "member"}  # a member needs a group
    return _names_an_end(name) and not is_mistakable and name not in _COUNTS


def _may_hold_accounts(table: FileTable) -> list[int]:
    """The columns that neither their names nor their values rule out."""
    open_names = (at for at, name in enumerate(table.names) if not _is_never_an_end(name))
    return [at for at in open_names if table.may_hold_ids(at) and not _is_count(table, at)]


def _is_never_an_end(name: str) -> bool:
    return bool(_NEVER_AN_END.fullmatch(_plain(name)))


def may_be_count(table: FileTable, ends: Sequence[int]) -> int | None:
    """An end such as `followers`, in a table with one row for each account."""
    pairs = zip(ends, reversed(ends), strict=True)
    return next((end for end, key in pairs if _is_count(table, end) > table.repeats(key)), None)


def _is_count(table: FileTable, column: int) -> bool:
    return _plain(table.name(column)) in _COUNTS and table.is_numeric([column])


def possible_ends(header: Sequence[str]) -> list[int]:
    """The columns that are not known to hold something else."""
    if len(header) == 2:
        return [0, 1]
    return [place for place, name in enumerate(header) if not _is_never_an_end(name)]


def is_column_name(cell: str) -> bool:
    """Whether the word is one that heads a column of accounts."""
    return _names_an_end(cell) or named_id([cell]) is not None


def named_id(header: Sequence[str]) -> int | None:
    """The column that names the accounts of a table, by the likeliest name."""
    for pattern in _ID_COLUMNS:
        for place, name in enumerate(header):
            if pattern.fullmatch(_plain(name)):
                return place
    return None


def id_column(table: FileTable) -> Choice | None:
    """As `named_id`, unless the table is one account's followers or the like."""
    if (best := named_id(table.names)) is None or not table.holds([best]):
        return None
    others = (at for at, name in enumerate(table.names) if at != best and is_column_name(name))
    named = [at for at in others if not _is_count(table, at)]
    listed = [at for at in named if _names_an_end(table.name(at)) and not table.repeats(at)]
    if listed and table.distinct(best) == 1 < len(table.body):
        return Choice((listed[0],), [best])
    rivals = {at for at in named if _plain(table.name(at)).endswith("id") or table.is_numeric([at])}
    # An account's name beside its ID is the same account, unless the ID only numbers the rows.
    is_an_id = _plain(table.name(best)).endswith("id") and not counts_rows(table.values(best))
    if not is_an_id or table.repeats(best):
        rivals.update(
            at for at in _may_hold_accounts(table) if table.distinct(at) >= table.distinct(best)
        )
    return Choice((best,), sorted(rivals - {best}))


def _names_an_end(cell: str) -> bool:
    return _stem(_plain(cell)) in _SOURCES | _TARGETS


def _stem(name: str) -> str:
    return _FILLER.sub("", name).removesuffix("s")


def _plain(name: str) -> str:
    # A separator stays, since a name that holds one was split wrongly.
    letters = re.sub(rf"[^\w{UNREADABLE},;|]|_", "", name.casefold().strip(",;|"))
    # Cut short, since the patterns above take exponential time over `usernameusername...`.
    return letters[:_LONGEST_NAME]
