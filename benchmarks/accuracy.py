"""`census` and `hubs` against the truth and the published methods: the tables, and a plot."""

import argparse
from pathlib import Path

import census
import hubs
import seeds
from common import SHAPES, print_table
from matplotlib.figure import Figure

TABLES = {
    "error": (census.ERROR_HEAD, census.error_rows),
    "ratios": (census.RATIO_HEAD, census.ratio_rows),
    "coverage": (census.COVERAGE_HEAD, census.coverage_rows),
    "hubs": (hubs.HEAD, hubs.rows),
    "seeds": (seeds.HEAD, seeds.rows),
}


def plot(runs: int, path: Path) -> None:
    figure = Figure(figsize=(15, 3.4), layout="constrained")
    panels = figure.subplots(1, len(census.GRAPHS), sharey=True)
    for panel, name in zip(panels, census.GRAPHS, strict=True):
        for colour, (shape, (requests, _)) in enumerate(SHAPES.items()):
            for method, errors in census.curves(runs, name, shape).items():
                style = "o-" if method == "census" else "x--"
                spent = [times * requests for times in errors]
                label = f"{method}, {shape}"
                panel.loglog(spent, list(errors.values()), style, color=f"C{colour}", label=label)
        panel.set(title=name, xlabel="Requests")
    panels[0].set_ylabel("Mean error")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=31)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--plot", type=Path, default=Path("docs/images/error.png"))
    arguments = parser.parse_args()
    for name in arguments.tables:
        head, rows = TABLES[name]
        print_table(head, rows(arguments.seeds))
        if name == "error":
            plot(arguments.seeds, arguments.plot)


if __name__ == "__main__":
    main()
