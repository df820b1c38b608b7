"""What sets one simulated network apart from another."""

from dataclasses import dataclass

Knots = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Shape:
    accounts: int
    followers: Knots  # (d, accounts with d or more), joined by straight lines on log-log axes
    follows: Knots
    default: int = 0  # followers of one account that new users follow unasked
    live_ids: float = 0.85
    directory: int = 0  # Mastodon: the accounts of one server. The rest are on other servers
    listed: float = 0.95  # share of a profile's count that its list holds; the rest have left
    hidden: float = 0.0
    correlation: float = 0.8  # between the ranks of an account's two counts
    selectivity: float = 0.12  # short lists favour the famous, and long ones the obscure
    taste: float = 0.15  # lists of equal length differ in that preference too
    age_order: float = 0.15  # lists run newest first, and older links lead to larger accounts
    salt: int = 0


# Bluesky's two distributions are those of early 2025, read off the histograms of Smith et al.,
# "A Blue Start", version 1. The others are guesses of the right order.
SHAPES = {
    "bluesky": Shape(
        26_690_000,
        followers=(
            (1, 17.89e6),
            (4, 10.97e6),
            (11, 6.86e6),
            (30, 3.83e6),
            (83, 1.94e6),
            (229, 897_600),
            (634, 375_800),
            (1756, 136_200),
            (4862, 40_980),
            (13_466, 9930),
            (37_294, 2216),
            (103_289, 526),
            (286_069, 84),
            (564_177, 21),
            (938_908, 5),
            (1.4e6, 1),
        ),
        follows=(
            (1, 25.55e6),
            (2, 19.2e6),
            (4, 14.87e6),
            (10, 10.6e6),
            (31, 5.76e6),
            (100, 2.61e6),
            (326, 855_300),
            (1062, 200_600),
            (3466, 42_340),
            (11_316, 8648),
            (36_942, 1149),
            (120_605, 90),
            (265_416, 3),
            (449_000, 1),
        ),
        default=19_900_000,
        listed=0.95,
    ),
    "github": Shape(
        180_000_000,
        followers=(
            (1, 28e6),
            (10, 2.4e6),
            (100, 1.1e5),
            (1e3, 7e3),
            (1e4, 260),
            (1e5, 4),
            (2.5e5, 1),
        ),
        follows=((1, 32e6), (10, 2.6e6), (100, 9e4), (1e3, 2.6e3), (1e4, 220), (1e5, 25), (1e6, 1)),
        live_ids=0.75,
        listed=0.97,
        correlation=0.6,
    ),
    "twitter": Shape(
        900_000_000,
        followers=(
            (1, 6.5e8),
            (10, 3.6e8),
            (100, 1.3e8),
            (1e3, 1.6e7),
            (1e4, 1.3e6),
            (1e5, 1.3e5),
            (1e6, 1.1e4),
            (1e7, 380),
            (1e8, 4),
            (1.6e8, 1),
        ),
        follows=(
            (1, 8e8),
            (10, 6e8),
            (100, 2.3e8),
            (1e3, 2.1e7),
            (5e3, 1.2e6),
            (1e4, 3e5),
            (1e5, 8e3),
            (1.5e6, 1),
        ),
        live_ids=0.7,
        listed=0.97,
        hidden=0.1,
    ),
    "vk": Shape(
        750_000_000,
        followers=(
            (1, 3.5e8),
            (10, 1.8e8),
            (100, 5e7),
            (1e3, 2.5e6),
            (1e4, 9e4),
            (1e5, 3e3),
            (1e6, 40),
            (6e6, 1),
        ),
        follows=((1, 3.8e8), (10, 2.2e8), (100, 5.5e7), (1e3, 2.5e6), (5e3, 1.5e5), (9.5e3, 1)),
        live_ids=0.7,
        listed=0.97,
        hidden=0.25,
        correlation=0.6,
    ),
    "mastodon": Shape(
        1_500_000,
        followers=(
            (1, 1.2e6),
            (10, 6e5),
            (100, 1.5e5),
            (1e3, 1.2e4),
            (1e4, 500),
            (1e5, 12),
            (4e5, 1),
        ),
        follows=((1, 1.3e6), (10, 8e5), (100, 2e5), (1e3, 9e3), (1e4, 40), (4e4, 1)),
        listed=1.0,
        hidden=0.1,
        directory=12_000,
    ),
}
