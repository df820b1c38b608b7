"""What a reply's headers say about the rate limit. Whatever is malformed is ignored."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import NamedTuple

_FAMILIES = ("x-ratelimit-", "x-rate-limit-", "ratelimit-")
_ANY_NAME = re.compile("rate-?limit|retry-after")
_NUMBER = re.compile(r"-?[0-9]{1,18}(\.[0-9]+)?")
_QUOTED = re.compile(r'"[^"]*"')
_PARAMETER = re.compile(r"\b(r|t|remaining|reset)=([0-9]{1,18})\b")
_EPOCH_SECONDS = 1e9  # as a delay, this would be 31 years
_EPOCH_MILLISECONDS = 1e12


class RateHeaders(NamedTuple):
    """Times are seconds from the reply's arrival, and never negative."""

    remaining: int | None = None
    reset: float | None = None
    retry_after: float | None = None


def read_rate_headers(headers: Mapping[str, str], now: float) -> RateHeaders:
    """`headers` has lower-case names. `now` stands in for a missing Date."""

    if not _ANY_NAME.search(" ".join(headers)):
        return RateHeaders()

    def delay(text: str | None) -> float | None:
        return None if text is None else _delay(text.strip(), headers.get("date", ""), now)

    quotas = _draft_quotas(headers.get("ratelimit", ""))
    for family in _FAMILIES:
        remaining = headers.get(family + "remaining", "").strip()
        if _NUMBER.fullmatch(remaining):
            quotas.append((max(0, int(float(remaining))), headers.get(family + "reset")))
    readings = [(remaining, delay(reset)) for remaining, reset in quotas]
    if not readings:
        resets = (headers.get(family + "reset") for family in _FAMILIES)
        reset = delay(next(filter(None, resets), None))
        return RateHeaders(None, reset, delay(headers.get("retry-after")))
    tightest = min(readings, key=lambda reading: (reading[0], -(reading[1] or 0)))
    return RateHeaders(*tightest, delay(headers.get("retry-after")))


def _draft_quotas(header: str) -> list[tuple[int, str | None]]:
    """Reads `"burst";r=12;t=30, "day";r=900`, and the older `remaining=12, reset=30`."""
    header = _QUOTED.sub("", header)
    policies = [header] if "remaining=" in header else header.split(",")
    quotas: list[tuple[int, str | None]] = []
    for policy in policies:
        found = dict(_PARAMETER.findall(policy))
        if remaining := found.get("r") or found.get("remaining"):
            quotas.append((int(remaining), found.get("t") or found.get("reset")))
    return quotas


def _delay(text: str, date: str, now: float) -> float | None:
    if _NUMBER.fullmatch(text):
        number = float(text)
        if number < _EPOCH_SECONDS:
            return max(0.0, number)
        moment = number / 1000 if number >= _EPOCH_MILLISECONDS else number
    elif (moment := _timestamp(text)) is None:
        return None
    # The service's clock set the moment, so the service's clock measures the way to it.
    return max(0.0, moment - (_timestamp(date) or now))


def _timestamp(text: str) -> float | None:
    for parse in (parsedate_to_datetime, datetime.fromisoformat):
        try:
            moment = parse(text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        except (ValueError, OverflowError, IndexError):
            continue
    return None
