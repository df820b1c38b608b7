import math
from datetime import UTC, datetime
from email.utils import formatdate

from hypothesis import given
from hypothesis import strategies as st

from netcensus.adapters.web.rate_headers import read_rate_headers

NAMES = ["date", "retry-after", "ratelimit", "x-ratelimit-remaining", "x-ratelimit-reset"]
PIECES = [*'019-+.:, ;"TZe', "r=", "t=", "remaining=", "9" * 18, "21 Dec 2026 ", "0001-01-01", "²"]
SPELLINGS = [
    lambda now, delay: str(delay),
    lambda now, delay: str(now + delay),
    lambda now, delay: f"{now + delay}000",
    lambda now, delay: formatdate(now + delay, usegmt=True),
    lambda now, delay: datetime.fromtimestamp(now + delay, UTC).isoformat(),
]


@given(st.dictionaries(st.sampled_from(NAMES), st.lists(st.sampled_from(PIECES)).map("".join)))
def test_any_headers_give_finite_waits_or_none(headers):
    for value in read_rate_headers(headers, now=1.8e9):
        assert value is None or 0 <= value < math.inf


@given(
    st.integers(10**9, 4 * 10**9),
    st.integers(0, 10**6),
    st.integers(0, 10**9),
    st.sampled_from(SPELLINGS),
    st.floats(0, 5e9),
)
def test_every_spelling_gives_the_delay_whatever_our_clock(now, delay, left, spell, our_clock):
    moment = spell(now, delay)
    values = [formatdate(now, usegmt=True), moment, "", str(left), moment]
    headers = dict(zip(NAMES, values, strict=True))
    assert read_rate_headers(headers, our_clock) == (left, delay, delay)
