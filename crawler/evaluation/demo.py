"""A crawl of a generated network, scored against its truth."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...adapters.contract import Direction, Side
from ...adapters.mock import MockAdapter, MockSettings
from ...estimators.stats.measures import mean_error, recall
from ..engine.crawl import Crawl
from ..job.model import Job
from ..outputs.report.document import Tile, TruthComparison
from ..outputs.report.files import write_report
from ..outputs.report.origin import SIMULATED, Provenance
from ..result import Result
from .exact import exact_result
from .generate import heavy_tailed_graph


@dataclass(frozen=True)
class Scored:
    estimate: Result
    truth: Result
    edges: int
    mean_error: float
    recall: float  # the share of the true hubs that the estimate names

    def to_dict(self) -> dict[str, Any]:
        """The estimate's document, with the truth and the scores added."""
        scores = {"mean_error": self.mean_error, "recall": self.recall}
        return self.estimate.to_dict() | scores | {"truth": self.truth.to_dict()}

    def write_report(self, path: Path) -> Path:
        scores = (
            Tile("Mean error", f"{self.mean_error:.1%}", "against the truth"),
            Tile("Hub recall", f"{self.recall:.0%}", f"of the true top {len(self.truth.top)}"),
        )
        write_report(
            path, self.estimate, Provenance(None, SIMULATED), TruthComparison(self.truth, scores)
        )
        return path


class Demo:
    """Generates the network. The caller runs `crawl`, and hands its result to `score`."""

    def __init__(self, accounts: int, requests: int, seed: int) -> None:
        self._graph = heavy_tailed_graph(accounts, seed)
        source = {"adapter": "mock", "graph": self._graph.name, "kind": self._graph.kind}
        job = Job.load({"source": source}, seed=seed, budget=requests)
        assert isinstance(job.source, MockSettings)
        self.crawl = Crawl(job, None, adapter=MockAdapter(job.source, self._graph))

    def score(self, estimate: Result) -> Scored:
        truth = exact_result(self._graph)
        degrees = self._graph.degrees(Direction.IN)
        named = self._graph.labels[Side.ACCOUNT].indexes([hub.id for hub in estimate.top])
        return Scored(
            estimate,
            truth,
            edges=self._graph.edges,
            mean_error=mean_error(estimate.ccdh, degrees),
            recall=recall(degrees[named], degrees, len(truth.top)) / len(truth.top),
        )
