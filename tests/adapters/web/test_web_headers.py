import pytest

from netcensus.adapters.web.rate_headers import read_rate_headers
from netcensus.adapters.web.urls import next_link

DATE = "Mon, 21 Dec 2026 10:00:00 GMT"
THEN = 1797847200


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({"x-rate-limit-remaining": "3", "x-rate-limit-reset": str(THEN + 90)}, (3, 90, None)),
        ({"x-ratelimit-remaining": "3", "x-ratelimit-reset": f"{THEN + 9}000"}, (3, 9, None)),
        ({"ratelimit-remaining": "0", "ratelimit-reset": "30"}, (0, 30, None)),
        ({"ratelimit-remaining": "0", "ratelimit-reset": str(THEN - 5)}, (0, 0, None)),
        (
            {"ratelimit-remaining": "1", "ratelimit-reset": "2026-12-21T10:05:00.5Z"},
            (1, 300.5, None),
        ),
        ({"ratelimit": '"burst";r=12;t=30, "day,r=0";r=2;t=800'}, (2, 800, None)),
        ({"ratelimit": "limit=10, remaining=4, reset=7"}, (4, 7, None)),
        ({"retry-after": "120"}, (None, None, 120)),
        ({"retry-after": "Mon, 21 Dec 2026 10:01:00 GMT"}, (None, None, 60)),
        ({"retry-after": "Monday, 21-Dec-26 10:01:00 GMT"}, (None, None, 60)),
        ({"retry-after": "Mon Dec 21 10:01:00 2026"}, (None, None, 60)),
        ({"retry-after": "nan", "ratelimit-remaining": "lots"}, (None, None, None)),
    ],
)
def test_times_are_measured_by_the_servers_clock(headers, expected):
    """Field failure 18."""
    assert read_rate_headers(headers | {"date": DATE}, now=THEN + 5000) == expected


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ('</a>; rel="prev", </b?ids=1,2;3>; rel="next"', "/b?ids=1,2;3"),
        ('</a>; title="x, <y>; rel=next"; rel=prev, </b>; REL=Next', "/b"),
        ('</a>; rel="last next"', "/a"),
        ("</a>; rel=prev; rel=next", None),
        ("", None),
    ],
)
def test_next_link(header, expected):
    assert next_link(header) == expected
