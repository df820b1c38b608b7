"""Numbers, times and spending, as people read them."""

import time
import unicodedata
from collections.abc import Iterator, Mapping

from ...adapters.contract import Interval
from .document import Population, Progress, Spent, Wait

# Control, format (such as right-to-left overrides), surrogate and line-breaking characters.
_UNSAFE = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp"})
_JOINERS = "\u200c\u200d"  # format characters that emoji and Persian need
_UNITS = (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1))
_ENDINGS = {
    "sample": "the sample is complete",
    "exhausted": "nothing is left to ask",
    "precision": "method.precision is reached",
    **{cap: f"budget.{cap} is used up" for cap in ("requests", "records", "money", "hours")},
}
_FIGURES = {
    "h_index": "h-index",
    "z_index": "z-index",
    "precision_if_doubled": "With twice the budget",
}
_SHARES = {
    "expected_recall": "{:.0%} of the true top list",
    "precision": "within {:.1%}, except where few accounts are left",
    "precision_if_doubled": "within about {:.1%}",
}


def visible(text: str) -> str:
    """With an escape in place of each character that a terminal or a browser would obey."""
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in _UNSAFE and char not in _JOINERS
        else char
        for char in text
    )


def summary_rows(summary: Mapping[str, Interval]) -> list[tuple[str, str]]:
    return [
        (_FIGURES.get(key) or key.replace("_", " ").capitalize(), _summary_value(key, value))
        for key, value in summary.items()
    ]


def _summary_value(key: str, value: Interval) -> str:
    if key == "precision_if_doubled" and value.estimate == 0:
        return "a new crawl would count every account"
    if key in _SHARES and value.estimate is not None:
        return _SHARES[key].format(value.estimate)
    return with_bounds(value)


def figure(value: float | None) -> str:
    if value is None:
        return "unknown"
    if abs(value) >= 100 or value == int(value):
        return f"{value:,.0f}"
    return f"{value:.3g}"


def money(amount: float) -> str:
    return f"{amount:.2g}" if 0 < amount < 0.01 else f"{amount:,.2f}"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"


def bounds(low: float | None, high: float | None) -> str:
    if low is None or high is None or figure(low) == figure(high):
        return ""
    return f"{figure(low)} to {figure(high)}"


def with_bounds(value: Interval | Population) -> str:
    between = bounds(value.low, value.high)
    return figure(value.estimate) + (f" (95%: {between})" if between else "")


def duration(seconds: float) -> str:
    """In its two largest units, such as `3 h 20 min`."""
    left, parts = round(max(seconds, 0)), []
    for unit, size in _UNITS:
        count, left = divmod(left, size)
        if count or parts:
            parts.append(f"{count:,} {unit}" if count else "")
    return " ".join(filter(None, parts[:2])) or "under 1 s"


def spending(spent: Spent, budget: Mapping[str, float], *, brief: bool = False) -> str:
    """What is spent, beside each cap. When brief, records are named only where they are capped."""

    def of_cap(name: str, used: float) -> str:
        cap = budget.get(f"{name}s")
        return f"{used:,} of {counted(cap, name)}" if cap else counted(used, name)

    parts = [of_cap("request", spent.requests)]
    if budget.get("records") or (spent.records and not brief):
        parts.append(of_cap("record", spent.records))
    if cap := budget.get("money"):
        parts.append(f"{money(spent.money)} of {money(cap)} in money")
    elif spent.money:
        parts.append(f"{money(spent.money)} in money")
    return ", ".join(parts)


def time_spent(progress: Progress, budget: Mapping[str, float]) -> str:
    hours = budget.get("hours")
    return duration(progress.seconds) + (f" of {duration(hours * 3600)}" if hours else "")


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


def ending(stopped_by: str | None) -> str | None:
    return stopped_by and _ENDINGS.get(stopped_by, f"stopped by {stopped_by}")
