"""What the name of a column says about its content."""

import re
from collections.abc import Sequence

from .text import UNREADABLE

_LONGEST_NAME = 64
_SOURCES = {"source", "src", "from", "follower", "member", "sender", "origin", "start", "ego"}
_TARGETS = {
    *("target", "tgt", "trg", "dst", "dest", "destination", "to", "end", "alter", "friend"),
    *("followee", "followed", "following", "follows", "group", "receiver", "recipient"),
}
_ACCOUNTS = "user|account|node|vertex|person|profile|actor"
_NAMES = "screenname|username|name|handle|login"
# Words that say "an account" without saying which end: `from_user_id` is `from`.
_FILLER = re.compile(f"{_NAMES}|{_ACCOUNTS}|u?ids?$|^ids?")
_EITHER_END = re.compile(f"({_ACCOUNTS}|{_NAMES}|u?id)+[12ab]?")
_NEVER_AN_END = re.compile(
    r"|index|idx|row|key|no|nr|n|unnamed\d*|(edge|row)?id|weight|value|count|rating|sign|type"
    r"|label|year|since|.*(time|date|timestamp|createdat)"
)
_ID_COLUMNS = (
    re.compile(f"({_ACCOUNTS})(u?id)s?(str)?"),
    re.compile("(group)?(u?id|did)s?(str)?"),
    re.compile(f"({_ACCOUNTS}|group)s?"),
    re.compile(f"({_ACCOUNTS})?({_NAMES})s?"),
)


def named_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The source's and the target's column, if the names tell them."""
    names = [_plain(name) for name in header]
    # Of `source_name` and `source_id`, the ID is the one that is surely unique.
    places = sorted(range(len(names)), key=lambda place: not names[place].endswith("id"))
    stems = [(place, _FILLER.sub("", names[place]).removesuffix("s")) for place in places]
    sources = [place for place, stem in stems if stem in _SOURCES]
    targets = [place for place, stem in stems if stem in _TARGETS or stem + "s" in _TARGETS]
    either = [place for place in places if _EITHER_END.fullmatch(names[place])]
    if len(either) + bool(sources) + bool(targets) > 2:
        either = [place for place in either if names[place] != "id"]  # the edge's own ID
    if sources and targets:
        # Beside `source` and `target`, these words mean a time or a category.
        source = min(sources, key=lambda place: names[place] == "start")
        return source, min(targets, key=lambda place: names[place] in ("end", "group"))
    if either and (sources or targets):
        return (sources[0], either[0]) if sources else (either[0], targets[0])
    if len(either) < 2:
        return None
    first, second = sorted(either[:2], key=lambda place: names[place][-1])
    return (first, second) if names[first][:-1] == names[second][:-1] else None


def likely_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The first two columns that are not known to hold something else."""
    if len(header) == 2:
        return 0, 1
    places = [
        place for place, name in enumerate(header) if not _NEVER_AN_END.fullmatch(_plain(name))
    ]
    return (places[0], places[1]) if len(places) >= 2 else None


def named_id(header: Sequence[str]) -> int | None:
    """The column of an ID file that holds the IDs, if the names tell it."""
    for pattern in _ID_COLUMNS:
        for place, name in enumerate(header):
            if pattern.fullmatch(_plain(name)):
                return place
    return None


def _plain(name: str) -> str:
    # Cut short, since the patterns above take exponential time over `usernameusername...`.
    return re.sub(rf"[^\w{UNREADABLE}]|_", "", name.casefold())[:_LONGEST_NAME]
