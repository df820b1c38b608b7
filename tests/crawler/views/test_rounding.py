import random

import pytest

from netcensus.adapters.contract import Interval
from netcensus.crawler.views.rounding import rounded, rounded_change


@pytest.mark.parametrize(
    ("numbers", "scale", "words"),
    [
        ((17_805_830, 9_100_000, 26_700_000), "whole", "18 million (9 to 27 million)"),
        ((998_000, 850_001, 1_149_000), "whole", "1.00 million (850,000 to 1.15 million)"),
        ((40, 9, 26_700_000), "whole", "40 (9 to 27,000,000)"),
        ((4, 4, 4.01), "whole", "about 4"),
        ((4, 4, 4.3), "whole", "4 (4 to 5)"),
        ((0, 0, 2.2), "whole", "0 (0 to 3)"),
        ((17_805_830,) * 3, "whole", "17,805,830"),
        ((51_957, None, None), "whole", "about 52,000"),
        ((51_957, 31_900, None), "whole", "about 52,000 (at least 31,000)"),
        ((None, 31_900, None), "whole", "at least 31,000"),
        ((None, None, None), "real", "unknown"),
        ((-3.26, -5.1, 1.42), "real", "-3.3 (-5.1 to 1.5)"),
        ((0.9996, 0.95, 1), "share", "99.96% (95.00 to 100%)"),
        ((0.99996,) * 3, "share", "99.996%"),
        ((0.1204,) * 3, "share", "12.0%"),
        ((1, 0.99954, 1), "share", "100% (99.954 to 100%)"),
        ((0, 0, 0), "share", "0%"),
    ],
)
def test_examples(numbers, scale, words):
    assert str(rounded(Interval(*numbers), scale)) == words


def test_bounds_only_move_outwards_and_hold_the_estimate():
    def read(text):
        digits, _, word = text.replace(",", "").partition(" ")
        return float(digits + {"": "", "million": "e6", "billion": "e9"}[word])

    draw = random.Random(0).uniform
    for _ in range(2000):
        value = 10 ** draw(-4, 10)
        low, high = value / (1 + 10 ** draw(-4, 1)), value * (1 + 10 ** draw(-4, 1))
        shown = rounded(Interval(value, low, high), "real")
        start, end = shown.bounds.split(" to ")
        if " " not in start and low >= 1e6:
            start += "".join(end.partition(" ")[1:])
        assert read(start) <= low < high <= read(end)
        assert read(start) <= read(shown.value) <= read(end)
        assert read(end) - read(start) <= 1.4 * (high - low)


@pytest.mark.parametrize(
    ("change", "scale", "words"),
    [
        ((41.3, -5.2, 86.1), "whole", "+40 (-10 to +90)"),
        ((1e-12, -0.00144, 0.0012), "share", "0 (-0.15 to +0.12)"),
        ((-17_805_830, -26_700_000, -9_100_000), "whole", "-18 million (-27 to -9.1 million)"),
        ((0.0123, 0.0004, 0.0242), "share", "+1.2 (+0.04 to +2.5)"),
        ((1205, 1205, 1205), "whole", "+1,205"),
        ((0, 0, 0), "real", "0"),
    ],
)
def test_a_change_is_rounded_alike_and_keeps_its_signs(change, scale, words):
    assert str(rounded_change(Interval(*change), scale)) == words
