"""`census` against `saddles` and the truth, on the real graphs and three shapes of API."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
from common import KINDS, SHAPES, crawl, graph, over_seeds, true_degrees
from numpy.typing import NDArray

from netcensus import Result
from netcensus.adapters.contract import Side
from netcensus.estimators.ccdh import counts_at_least
from netcensus.estimators.stats.measures import h_index, mean_error

GRAPHS = [name for name, kind in KINDS.items() if kind != "bipartite"]
CONDITIONS = ("plain", "30% private", "half frame")
ERROR_HEAD = [
    "Graph",
    "Shape",
    "census",
    "saddles",
    "saddles, 10x",
    "Multiple",
    "census / release 1",
]
RATIO_HEAD = ["Graph", "Shape", "census", "Release 1", "Ratio"]
COVERAGE_HEAD = ["Graph", "Shape", *CONDITIONS, "Mean degree and h-index", "Half-width / error"]

# The mean errors of `census` in release 1, from 31 seeds, in the order of SHAPES.
RELEASE_1 = {
    "loc-gowalla": (0.0096, 0.0091, 0.0039),
    "soc-Epinions1": (0.0120, 0.0058, 0.0018),
    "ego-Twitter-undirected": (0.0128, 0.0072, 0.0027),
    "cnr-2000": (0.0249, 0.0229, 0.0273),
    "com-dblp": (0.0320, 0.0244, 0.0151),
}


@dataclass(frozen=True)
class Score:
    error: float
    covered: NDArray[np.bool_]  # each point
    widths: NDArray[np.float64]  # half-widths and errors, as shares, where N(d) is 100 or more
    misses: NDArray[np.float64]
    summary_covered: list[bool]


def score(
    name: str, shape: str, condition: str, seed: int, method: str = "census", times: float = 1
) -> Score:
    requests, source = SHAPES[shape]
    truth = true_degrees(name)
    with tempfile.TemporaryDirectory() as folder:
        if condition == "30% private":
            source = source | {"private_fraction": 0.3}
        elif condition == "half frame":
            labels = graph(name).labels[Side.ACCOUNT]
            half = np.flatnonzero(np.random.default_rng(seed).random(len(labels)) < 0.5)
            (frame := Path(folder) / "frame.txt").write_text("\n".join(labels.ids(half)))
            source = source | {"sample": {"ids_file": frame}}
            truth = truth if KINDS[name] == "bipartite" else truth[half]
        return _scored(crawl(name, {"name": method}, seed, int(requests * times), **source), truth)


def _scored(result: Result, truth: NDArray[np.int64]) -> Score:
    degree, count, low, high = np.array(
        [(p.degree, p.count, p.low, p.high) for p in result.ccdh], np.float64
    ).T
    true = counts_at_least(truth, degree)
    filled = true >= 100
    figures = {"mean_degree": truth.mean(), "h_index": h_index(truth)}
    summary = [
        bounds.low - 1e-6 <= value <= bounds.high + 1e-6
        for key, value in figures.items()
        if (bounds := result.summary[key]).low is not None and bounds.high is not None
    ]
    return Score(
        mean_error(result.ccdh, truth),
        (low - 1e-6 <= true) & (true <= high + 1e-6),
        (high - low)[filled] / 2 / true[filled],
        np.abs(count - true)[filled] / true[filled],
        summary,
    )


@cache
def scores(
    seeds: int, name: str, shape: str, condition: str, method: str, times: float
) -> list[Score]:
    true_degrees(name)  # loaded once, before the workers fork
    return over_seeds(partial(score, name, shape, condition, method=method, times=times), seeds)


def median_error(found: list[Score]) -> float:
    return float(np.median([each.error for each in found]))


def coverage(found: list[Score]) -> tuple[float, float]:
    """The share of points covered, and the median half-width over the median error."""
    widths, misses = (
        np.concatenate([getattr(s, key) for s in found]) for key in ("widths", "misses")
    )
    covered = np.concatenate([each.covered for each in found]).mean()
    return float(covered), float(np.median(widths) / max(np.median(misses), 1e-12))


def curves(seeds: int, name: str, shape: str) -> dict[str, dict[float, float]]:
    """Each method's mean error, by the multiple of the shape's requests."""
    return {
        method: {n: median_error(scores(seeds, name, shape, "plain", method, n)) for n in multiples}
        for method, multiples in (("census", (0.25, 1)), ("saddles", (1, 10)))
    }


def error_rows(seeds: int) -> Iterator[list[str]]:
    """The multiple is the requests that `saddles` would need, on a power law through its two."""
    ratios = []
    for name in GRAPHS:
        for shape, before in zip(SHAPES, RELEASE_1[name], strict=True):
            found = curves(seeds, name, shape)
            ours, (equal, tenfold) = found["census"][1], found["saddles"].values()
            multiple = 10 ** (np.log(equal / ours) / np.log(equal / tenfold))
            ratios.append(ours / before)
            errors = [f"{error:.4f}" for error in (ours, equal, tenfold)]
            shown = f"{multiple:.0f}" if multiple <= 100 else "over 100"
            yield [name, shape, *errors, shown, f"{ratios[-1]:.2f}"]
    yield ["Geometric mean", *[""] * 5, f"{np.exp(np.log(ratios).mean()):.2f}"]


def ratio_rows(seeds: int) -> Iterator[list[str]]:
    ratios = []
    for name in GRAPHS:
        for shape, before in zip(SHAPES, RELEASE_1[name], strict=True):
            ours = median_error(scores(seeds, name, shape, "plain", "census", 1))
            ratios.append(ours / before)
            yield [name, shape, f"{ours:.4f}", f"{before:.4f}", f"{ratios[-1]:.2f}"]
    yield ["Geometric mean", *[""] * 3, f"{np.exp(np.log(ratios).mean()):.2f}"]


def coverage_rows(seeds: int) -> Iterator[list[str]]:
    for name in KINDS:
        for shape in SHAPES:
            found = [scores(seeds, name, shape, each, "census", 1) for each in CONDITIONS]
            shares, widths = zip(*map(coverage, found), strict=True)
            summary = np.mean([hit for runs in found for s in runs for hit in s.summary_covered])
            ratios = " / ".join(f"{width:.1f}" for width in widths)
            yield [name, shape, *(f"{share:.0%}" for share in (*shares, summary)), ratios]
