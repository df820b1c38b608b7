"""An estimate and its interval, to no more digits than the interval supports.

An estimate is rounded to the largest power of ten that fits five times into its interval, but keeps
two digits. Without an interval, or with an open end, it has two digits. A count is not rounded, and
a counted ratio has three digits.
"""

import re
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal
from typing import Literal, NamedTuple, Protocol

from ...adapters.contract import Interval

Scale = Literal["whole", "real", "share"]  # of the true value; a share is shown in percent

_STEPS = 5  # an interval spans at least so many steps of its last digit
_SLACK = Decimal("0.05")  # a count's bound that is this near a whole number is that number
_POSITIVE = re.compile(r"(?<![^ ])(?=[\d.,]*[1-9])")  # where such a number starts
_NAMES = ((12, "trillion"), (9, "billion"), (6, "million"))


class _Estimate(Protocol):
    @property
    def estimate(self) -> float | None: ...
    @property
    def low(self) -> float | None: ...
    @property
    def high(self) -> float | None: ...


class Rounded(NamedTuple):
    value: str
    bounds: str = ""

    def __str__(self) -> str:
        return f"{self.value} ({self.bounds})" if self.bounds else self.value


def rounded(figure: _Estimate, scale: Scale = "whole", *, counted: bool = False) -> Rounded:
    """Such as "18 million (9 to 27 million)". Bounds are rounded outwards.

    A figure is exact if its bounds meet, or it has none and was `counted`.
    Any other has bounds, or says "about".
    """
    value, low, high = (
        None if number is None else Decimal(f"{number:.15g}") * (100 if scale == "share" else 1)
        for number in (figure.estimate, figure.low, figure.high)
    )
    if value is not None and (low == value == high or (counted and low is high is None)):
        place = 0 if scale == "whole" else min(_place(value, 3, scale), 0)
        near = _to(value, place, scale)
        return Rounded(_written(near.normalize() if near == value else near, scale, exact=True))
    if value is None or low is None or high is None:
        return _without_interval(value, low, high, scale)
    if scale == "whole":
        low, high = (round(x, 0) if abs(x - round(x)) <= _SLACK else x for x in (low, high))
    if high <= low:
        return Rounded(f"about {_written(_to(value, _place(value, 3, scale), scale), scale)}")
    widest = ((high - low) / _STEPS).adjusted()
    place = min(widest, _place(value, 2, scale))
    ends = (
        _to(low, min(place, _place(low, 1, scale)), scale, ROUND_FLOOR),
        _to(high, min(widest, _place(high, 2, scale)), scale, ROUND_CEILING),
    )
    return Rounded(_written(_to(value, place, scale), scale), _between(*ends, scale))


def rounded_change(change: Interval, scale: Scale) -> Rounded:
    """With signs, such as "+40 (-5 to +85)". A share's change is in percentage points."""
    if scale == "share":
        ends = (change.estimate, change.low, change.high)
        change, scale = Interval(*(end and end * 100 for end in ends)), "real"
    figure = rounded(change, scale)
    if change.estimate is not None and (change.low or 0) < 0 < (change.high or 0):
        # Near 0, an estimate's leading digits are noise, so the interval alone sets the last one.
        value, low, high = (
            Decimal(f"{x:.15g}") for x in (change.estimate, change.low, change.high)
        )
        place = ((high - low) / _STEPS).adjusted()
        ends = _to(low, place, scale, ROUND_FLOOR), _to(high, place, scale, ROUND_CEILING)
        figure = Rounded(_written(_to(value, place, scale), scale), _between(*ends, scale))
    return Rounded(*(_POSITIVE.sub("+", part) for part in figure))


def _without_interval(
    value: Decimal | None, low: Decimal | None, high: Decimal | None, scale: Scale
) -> Rounded:
    def short(number: Decimal, way: str) -> Decimal:
        return _to(number, _place(number, 2, scale), scale, way)

    bounds = ""
    if low is not None and high is not None:
        bounds = _between(short(low, ROUND_FLOOR), short(high, ROUND_CEILING), scale)
    elif low is not None:
        bounds = f"at least {_written(short(low, ROUND_FLOOR), scale)}"
    elif high is not None:
        bounds = f"at most {_written(short(high, ROUND_CEILING), scale)}"
    if value is None:
        return Rounded(bounds or "unknown")
    return Rounded(f"about {_written(short(value, ROUND_HALF_UP), scale)}", bounds)


def _place(number: Decimal, digits: int, scale: Scale) -> int:
    """The power of ten of the last of so many digits. Nearly all never becomes 100%."""
    if not number:
        return 99
    place = number.adjusted() - digits + 1
    return min(place, (100 - number).adjusted()) if scale == "share" and number < 100 else place


def _to(number: Decimal, place: int, scale: Scale, way: str = ROUND_HALF_UP) -> Decimal:
    if (scale, number) == ("share", 100):
        return Decimal(100)
    place = max(place, 0) if scale == "whole" else place
    return number.scaleb(-place).to_integral_value(way).quantize(1).scaleb(place) or Decimal(0)


def _named(number: Decimal) -> tuple[str, str]:
    """Its digits, and the word after them."""
    last = int(number.as_tuple().exponent)
    for power, name in _NAMES:
        if number.adjusted() >= power >= last - 2 and last >= power - 3:
            return f"{number.scaleb(-power):,f}", f" {name}"
    return f"{number:,f}", ""


def _written(number: Decimal, scale: Scale, *, exact: bool = False) -> str:
    digits = f"{number:,f}" if exact else "".join(_named(number))
    return digits + ("%" if scale == "share" else "")


def _between(low: Decimal, high: Decimal, scale: Scale) -> str:
    (digits, word), (_, high_word) = _named(low), _named(high)
    # "9 to 27 million" starts at 9 million, so an interval that starts at 9 is written out.
    in_full = bool(high_word) and 0 < abs(low) < 1000
    start = digits if word == high_word else digits + word
    return f"{start} to {_written(high, scale, exact=in_full)}"
