"""Do the intervals of `census` hold the truth, on any network, budget and frame?

error, half_width  as in score.py
covered            of the intervals whose true count is 100 or more, leaving out counted rows
all rows           the same, whatever the true count
counted wrong      of the rows shown as counted (low equals high); it must be 0
no interval        of the crawls
"""

import argparse
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import cells
import numpy as np
from cells import Cell
from common import in_processes, print_table
from curve_rows import CurveRows, mean, shown

DOUBTFUL = 0.9
HEAD = ["Cell", "Crawls", "error", "half_width", "covered", "all rows", "counted wrong"]
HEAD += ["no interval", "CPU seconds"]


@dataclass(frozen=True)
class Calibration:
    """A share of no rows is NaN."""

    error: float
    half_width: float
    covered: float
    covered_all: float
    counted_wrong: float
    no_interval: float

    @classmethod
    def of(cls, crawls: Sequence[CurveRows]) -> Self:
        holds = np.concatenate([each.holds() for each in crawls])
        filled, bounded, counted = (
            np.concatenate([getattr(each, key) for each in crawls])
            for key in ("filled", "bounded", "counted")
        )
        return cls(
            mean([each.error for each in crawls]),
            mean([each.half_width for each in crawls]),
            mean(holds[bounded & ~counted & filled]),
            mean(holds[bounded & ~counted]),
            mean(~holds[counted]),
            mean([not each.bounded.any() for each in crawls]),
        )

    @property
    def lowest_coverage(self) -> float:
        return float(np.nanmin([1, self.covered, self.covered_all]))


@dataclass(frozen=True)
class Scored:
    name: str
    crawls: list[CurveRows]
    seconds: float

    @property
    def scores(self) -> Calibration:
        return Calibration.of(self.crawls)

    def row(self) -> list[object]:
        styles = (".3f", ".3f", ".1%", ".1%", ".2%", ".0%")
        figures = map(shown, vars(self.scores).values(), styles)
        return [self.name, len(self.crawls), *figures, f"{self.seconds:.1f}"]


def score(cell: Cell, seeds: int, most_seeds: int = 0) -> Scored:
    """A doubtful cell gets as many seeds again, up to `most_seeds`."""
    start, crawls = time.process_time(), []
    while not crawls or (
        len(crawls) < most_seeds and Calibration.of(crawls).lowest_coverage < DOUBTFUL
    ):
        for seed in range(len(crawls), len(crawls) + seeds):
            try:
                crawls.append(CurveRows.of(*cells.run(cell, seed)))
            except Exception as error:
                error.add_note(f"in the cell {cells.name(cell)}, with seed {seed}")
                raise
    return Scored(cells.name(cell), crawls, time.process_time() - start)


def pooled(name: str, group: Sequence[Scored], seeds: int) -> Scored:
    """Without the added seeds, which would give the doubtful cells more weight."""
    crawls = [crawl for each in group for crawl in each.crawls[:seeds]]
    return Scored(name, crawls, sum(each.seconds for each in group))


def matches(cell: Cell, words: Sequence[str]) -> bool:
    """Each must be in the name, where `requests=5` is not taken for `requests=50`."""
    parts = cells.name(cell).split()
    return all(
        any(part == word if word[-1].isdigit() and "=" in word else word in part for part in parts)
        for word in words
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("words", nargs="*", help="only the cells whose names have all of these")
    parser.add_argument("--seeds", type=int, default=15)
    parser.add_argument("--most-seeds", type=int, default=60, help="for a cell under 90%%")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--held-out", action="store_true", help="the cells never tuned on")
    parser.add_argument("--list", action="store_true", help="name the cells, and run none")
    asked = parser.parse_args()
    offered = cells.HELD_OUT if asked.held_out else cells.CELLS
    chosen = [cell for cell in offered if matches(cell, asked.words)]
    if not chosen:
        parser.error("no cell has all of these words: see --list")
    if asked.list:
        print(*map(cells.name, chosen), sep="\n")
        return
    if asked.jobs > 1:
        for cell in chosen:
            cells.load(cell)
    done: list[Scored] = []

    def rows() -> Iterator[list[object]]:
        work = partial(score, seeds=asked.seeds, most_seeds=asked.most_seeds)
        for each in in_processes(work, chosen, asked.jobs):
            done.append(each)
            yield each.row()

    print_table(HEAD, rows())
    origins = dict.fromkeys(each.name.split()[0] for each in done)
    groups = {o: [each for each in done if each.name.startswith(o)] for o in origins}
    totals = (pooled(*group, asked.seeds) for group in (groups | {"overall": done}).items())
    print_table(["Cells", *HEAD[1:]], map(Scored.row, totals))
    done.sort(key=lambda each: (not each.scores.counted_wrong > 0, each.scores.lowest_coverage))
    print_table(["Worst cells", *HEAD[1:]], map(Scored.row, done[:10]))


if __name__ == "__main__":
    main()
