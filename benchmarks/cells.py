"""The cells of the calibration benchmark. `run(cell, seed)` gives a result and its truth."""

import asyncio
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from common import KINDS, SHAPES, graph_path
from fullsize.crawls import FullSizeJob
from fullsize.network import Integers
from fullsize.truth import GRID, true_counts
from lopsided import GENERATORS, generated

from netcensus import Job, Result
from netcensus.adapters.contract import Direction, Kind, Side
from netcensus.adapters.files.graph import Graph, load_graph
from netcensus.adapters.mock import MockAdapter
from netcensus.crawler.engine.crawl import Crawl

HELD_OUT_KINDS = {"twitch-DE": "undirected", "facebook-pages": "undirected"}
BUDGETS = (0.05, 0.25, 1, 3)  # multiples of the API shape's requests
FRAMES = (("all", 100), *((k, p) for p in (1, 10, 42) for k in ("ids", "range")), ("all", 100))


@cache
def _real(name: str) -> Graph:
    return load_graph([graph_path(name)], Kind((KINDS | HELD_OUT_KINDS)[name]))


@dataclass(frozen=True)
class GraphCell:
    """A real or generated graph behind the mock. Each seed has a frame of its own."""

    name: str
    shape: str
    requests: int
    frame: str = "all"  # or "ids", a file of random IDs, or "range", of neighbouring ones
    percent: int = 100
    hidden: float = 0
    accounts: int = 50_000  # of a generated graph

    def __str__(self) -> str:
        origin = "generated" if self.name in GENERATORS else "real"
        frame = "all" if self.frame == "all" else f"{self.frame}={self.percent}%"
        hidden = f" hidden={self.hidden}" if self.hidden else ""
        return f"{origin} {self.name} {self.shape} requests={self.requests} {frame}{hidden}"

    def graph(self) -> Graph:
        return generated(self.name, self.accounts) if self.name in GENERATORS else _real(self.name)

    def run(self, seed: int, **settings: Any) -> tuple[Result, Integers]:
        """Also the degree of each account that the result describes. `settings` are the mock's."""
        graph = self.graph()
        source = {"adapter": "mock", "graph": graph.name, "kind": graph.kind}
        source |= SHAPES[self.shape][1] | {"private_fraction": self.hidden} | settings
        degrees = graph.degrees(Direction.IN)
        with tempfile.TemporaryDirectory() as folder:
            if self.frame != "all":
                source["sample"], members = self._sample(seed, Path(folder) / "frame.txt")
                # In a bipartite graph the frame is of users, and all groups are still described.
                degrees = degrees if graph.kind is Kind.BIPARTITE else degrees[members]
            job = Job.load({"source": source, "method": "census"}, seed=seed, budget=self.requests)
            crawl = Crawl(job, None, adapter=MockAdapter(job.source, graph))
            return asyncio.run(crawl.run()), degrees

    def _sample(self, seed: int, path: Path) -> tuple[dict[str, Any], Integers]:
        labels, random = self.graph().labels[Side.ACCOUNT], np.random.default_rng(seed)
        size = len(labels) * self.percent // 100
        if self.frame == "ids":
            members = np.sort(random.choice(len(labels), size, replace=False))
            path.write_text("\n".join(labels.ids(members)))
            return {"ids_file": path}, members
        start, numbers = random.integers(len(labels) - size + 1), _sorted_ids(self.graph())
        ends = numbers[[start, start + size - 1]].tolist()
        return {"id_range": ends}, np.flatnonzero(labels.between(*ends))


@cache
def _sorted_ids(graph: Graph) -> Integers:
    labels = graph.labels[Side.ACCOUNT]
    return np.sort(np.array(labels.ids(np.arange(len(labels))), np.int64))


Cell = GraphCell | FullSizeJob


def name(cell: Cell) -> str:
    return str(cell) if isinstance(cell, GraphCell) else f"fullsize {cell}"


def load(cell: Cell) -> None:
    """Read or fit what its crawls share."""
    if isinstance(cell, GraphCell):
        cell.graph()
    else:
        true_counts(cell)


def run(cell: Cell, seed: int) -> tuple[Result, Integers]:
    """The truth is N(d) at each degree of GRID."""
    if isinstance(cell, FullSizeJob):
        return cell.crawl(seed)[0], true_counts(cell)
    result, degrees = cell.run(seed)
    return result, len(degrees) - np.sort(degrees).searchsorted(GRID)


def crossed(names: Iterable[str], scale: float = 1) -> list[GraphCell]:
    """A fraction of the full crossing: each graph meets every frame, budget and shape, in pairs
    that shift from one graph to the next. A smaller frame gets less, or it would only be counted.
    """
    cells = []
    for g, graph in enumerate(names):
        for f, (frame, percent) in enumerate(FRAMES):
            shape = list(SHAPES)[(f + g) % len(SHAPES)]
            budget = BUDGETS[(f + f // 4 + g) % len(BUDGETS)] * scale * (percent / 100) ** 0.5
            requests = max(5, round(SHAPES[shape][0] * budget))
            hidden = 0.3 if (f // 2 + g + g // 4) % 3 == 0 else 0
            cells.append(GraphCell(graph, shape, requests, frame, percent, hidden))
    return cells


# The cheap ones come first. On a real graph, a partial frame is a file or a range, in turns.
CELLS: list[Cell] = [
    *crossed(GENERATORS, scale=0.5),
    *(
        cell
        for cell in crossed(KINDS)
        if cell.frame != ("ids", "range")[(list(KINDS).index(cell.name) + (cell.percent == 10)) % 2]
    ),
    FullSizeJob("twitter", money=5),
    FullSizeJob("twitter", money=20, id_percent=1),
    FullSizeJob("twitter", money=50),
    FullSizeJob("mastodon", 15),
    FullSizeJob("mastodon", 100),
    FullSizeJob("vk", 10),
    FullSizeJob("vk", 30, id_percent=1),
    FullSizeJob("vk", 30, id_percent=10),
    FullSizeJob("bluesky", 50),
    FullSizeJob("bluesky", 100, relay=1),
    FullSizeJob("bluesky", 100, relay=10),
    FullSizeJob("github", 25),
    FullSizeJob("bluesky", 250, relay=42),
    FullSizeJob("github", 100),
    FullSizeJob("vk", 120),
    FullSizeJob("bluesky", 500),
]

# Chosen before the estimator was tuned, to be scored once at the end. Never tune on these.
HELD_OUT: list[Cell] = [
    *crossed(HELD_OUT_KINDS, scale=0.25),
    FullSizeJob("twitter", money=50, changes=(("age_order", 0.5), ("hidden", 0.25), ("salt", 1))),
    FullSizeJob("twitter", money=30, changes=(("selectivity", 0.25), ("live_ids", 0.35))),
    FullSizeJob("mastodon", 100, changes=(("directory", 40_000), ("hidden", 0.3), ("salt", 2))),
    FullSizeJob("vk", 100, changes=(("hidden", 0.5), ("taste", 0.3), ("salt", 3))),
    FullSizeJob("vk", 150, changes=(("correlation", 0.3), ("listed", 0.85), ("live_ids", 0.5))),
    FullSizeJob("github", 100, changes=(("selectivity", 0), ("correlation", 0.85), ("salt", 4))),
    FullSizeJob("github", 150, changes=(("taste", 0.3), ("age_order", -0.3), ("listed", 0.9))),
    FullSizeJob("bluesky", 300, relay=25, changes=(("default", 0), ("correlation", 0.5))),
    FullSizeJob("bluesky", 400, changes=(("age_order", 0.45), ("listed", 0.8), ("salt", 5))),
    FullSizeJob(
        "bluesky", 600, changes=(("selectivity", 0.25), ("taste", 0.05), ("live_ids", 0.6))
    ),
]
