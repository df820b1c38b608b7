"""Numbers, times and spending, as people read them."""

import time
import unicodedata
from collections.abc import Iterator, Mapping

from .document import Progress, Spent, Wait

# Control, format (such as right-to-left overrides), surrogate and line-breaking characters.
_UNSAFE = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp"})
_JOINERS = "\u200c\u200d"  # format characters that emoji and Persian need
_NOT_XML = "\ufffe\uffff"
_UNITS = (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1))
_LAST_REPLY_HOURS = 1 / 60  # by which requests in flight may overrun a cap on hours
_ENTRIES = {  # of out-lists, and of in-lists
    "directed": ("followed accounts", "followers"),
    "undirected": ("neighbours", "neighbours"),
    "bipartite": ("groups", "members"),
}
_ENDINGS = {
    "sample": "the sample is complete",
    "exhausted": "there is nothing more to fetch",
    "precision": "method.precision is reached",
    **{cap: f"budget.{cap} is used up" for cap in ("requests", "records", "money", "hours")},
}


def visible(text: str) -> str:
    """With an escape in place of each character that a terminal or a browser would obey."""
    return "".join(
        ascii(char)[1:-1]
        if (unicodedata.category(char) in _UNSAFE and char not in _JOINERS) or char in _NOT_XML
        else char
        for char in text
    )


def figure(value: float | None) -> str:
    """A number that is no estimate. Those are for `rounding`."""
    if value is None:
        return "unknown"
    if abs(value) >= 100 or value == int(value):
        return f"{value:,.0f}"
    return f"{value:.3g}"


def money(amount: float) -> str:
    return f"${amount:.2g}" if 0 < amount < 0.01 else f"${amount:,.2f}".removesuffix(".00")


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"


def duration(seconds: float) -> str:
    """In its two largest units, such as `3 h 20 min`."""
    left, parts = round(max(seconds, 0)), []
    for unit, size in _UNITS:
        count, left = divmod(left, size)
        if count or parts:
            parts.append(f"{count:,} {unit}" if count else "")
    return " ".join(filter(None, parts[:2])) or "under 1 s"


def amount(cap: str, value: float) -> str:
    """In the unit of one of a budget's caps."""
    if cap == "hours":
        return duration(value * 3600)
    return money(value) if cap == "money" else counted(value, cap.removesuffix("s"))


def of_cap(cap: str, used: float, budget: Mapping[str, float]) -> str:
    """Such as "40 of 500 requests". A cap may have been lowered since the spending."""
    spent, most = amount(cap, used), budget.get(cap)
    if not most:
        return spent
    if used > most + (_LAST_REPLY_HOURS if cap == "hours" else 0):
        return f"{spent} (the budget now allows only {amount(cap, most)})"
    return f"{spent if cap in ('money', 'hours') else f'{used:,.0f}'} of {amount(cap, most)}"


def spending(spent: Spent, budget: Mapping[str, float], *, brief: bool = False) -> str:
    """What is spent, beside each cap. When brief, records are named only where they are capped."""
    parts = [of_cap("requests", spent.requests, budget)]
    if budget.get("records") or (spent.records and not brief):
        parts.append(of_cap("records", spent.records, budget))
    if budget.get("money") or spent.money:
        parts.append(of_cap("money", spent.money, budget))
    return ", ".join(parts)


def time_spent(progress: Progress, budget: Mapping[str, float]) -> str:
    return of_cap("hours", progress.seconds / 3600, budget)


def effort_rows(progress: Progress, budget: Mapping[str, float]) -> Iterator[tuple[str, str]]:
    yield "Time", time_spent(progress, budget)
    if progress.failed_requests:
        yield "Failed", counted(progress.failed_requests, "request")


def pace(progress: Progress) -> str:
    parts = []
    if rate := progress.requests_per_second:
        per, unit = (1, "s") if rate >= 1 else (60, "min") if rate >= 1 / 60 else (3600, "h")
        parts.append(f"{figure(round(rate * per, 1))} requests/{unit}")
    if progress.seconds_left is not None:
        parts.append(f"{duration(progress.seconds_left)} left")
    return ", ".join(parts)


def waiting(wait: Wait) -> str:
    return f"{duration(wait.until - time.time())} for {wait.endpoint}: {wait.reason}"


def current_waits(progress: Progress) -> list[Wait]:
    """One for each endpoint and reason, however many requests share it."""
    soonest_last = sorted(progress.waits, key=lambda wait: wait.until, reverse=True)
    ahead = (wait for wait in soonest_last if wait.until > time.time())
    return list({(wait.endpoint, wait.reason): wait for wait in ahead}.values())


def degree(side: str, kind: str) -> str:
    return "degree" if kind == "undirected" else f"{side}-degree"


def list_entries(kind: str, direction: str) -> str:
    return _ENTRIES[kind][direction == "in"]


def ending(stopped_by: str | None) -> str | None:
    return stopped_by and _ENDINGS.get(stopped_by, f"stopped by {stopped_by}")
