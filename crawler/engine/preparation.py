"""From a job to its adapter and method, with everything that can be refused for free."""

from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, cast

from ...adapters.base import Adapter
from ...adapters.contract import Capabilities, Direction, InputError, Network
from ...adapters.queries.withheld import DegreeWatch
from ...adapters.replay import ReplayAdapter, ReplaySettings
from ...estimators.base import Method
from ..job.model import Job
from ..registry import adapter_class, best_first, method_class
from ..views.wording import list_entries
from .recording import Recording
from .reuse.earlier import EarlierCrawl

_SUGGESTIONS = 3


class _Unopened(NamedTuple):
    capabilities: Capabilities


def unopened(capabilities: Capabilities) -> Network:
    """All of a network that a method may use for its `refusal` and its `outlook`."""
    return cast(Network, _Unopened(capabilities))


class Preparation:
    """Close it when done: it may hold other crawls' databases open."""

    def __init__(self, job: Job, adapter: Adapter | None = None, reuse: Path | None = None) -> None:
        self.job = job
        self.caps: dict[str, float] = job.budget.model_dump(exclude_none=True)
        self.recording: Recording | None = None
        self.earlier: EarlierCrawl | None = None
        if isinstance(job.source, ReplaySettings):
            self.recording = Recording(job.source.recording)
            self.caps = self.caps or self.recording.state["budget"]
            if self.recording.tape.streams is not None:  # a fixture brings its own randomness
                self.job = replace(job, seed=self.recording.identity.seed)
            adapter = ReplayAdapter(job.source, self.recording.tape)
        self.adapter = adapter or adapter_class(job.source.adapter)(job.source)
        try:
            self.rehearsal = self.method_over(unopened(self.adapter.capabilities))
            self.adapter.check_budget(self.caps)
            self._refuse_open_ended()
            self.earlier = EarlierCrawl(reuse, self.adapter) if reuse else None
        except BaseException:
            self.close()
            raise

    @property
    def told_degree(self) -> Direction | None:
        """The measured degree, unless the method is to estimate it without profiles."""
        is_hidden = self.job.method.hides_degrees(self.adapter.capabilities)
        return None if is_hidden else self.rehearsal.measured

    def degree_watch(self) -> DegreeWatch | None:
        way, capabilities = self.told_degree, self.adapter.capabilities
        if not self.adapter.remote or way is None or way not in capabilities.degrees:
            return None
        return DegreeWatch(capabilities.owner_side(way), way, list_entries(capabilities.kind, way))

    def method_over(self, network: Network) -> Method[Any]:
        name = self.job.method.name
        method = method_class(name)(self.job.method, network)
        need = method.refusal()
        if need is None:
            return method
        suitable = (other for other in best_first() if self._suits(other, network))
        others = " or ".join(islice(suitable, _SUGGESTIONS))
        cure = f"Set method.name to {others}." if others else "No other method suits it either."
        raise InputError(f"{name} cannot run on this source: it needs {need}. {cure}")

    def close(self) -> None:
        for opened in filter(None, (self.recording, self.earlier)):
            opened.close()

    def _suits(self, name: str, network: Network) -> bool:
        if name == self.job.method.name:
            return False
        try:
            method = method_class(name)
            settings = method.Settings.model_validate(
                {"name": name, "degree": self.job.method.degree}
            )
        except (InputError, ValueError):
            return False
        return method(settings, network).refusal() is None

    def _refuse_open_ended(self) -> None:
        capabilities = self.adapter.capabilities
        binding = set(self.caps)
        if not (capabilities.price_per_record or capabilities.price_per_request):
            binding.discard("money")
        if not binding and self.rehearsal.needs_budget():
            why = (
                "budget.money caps nothing, as the source has no prices"
                if self.caps
                else ("the job has no budget")
            )
            raise InputError(
                f"{why}, so {self.job.method.name} would never end. "
                "Add `budget: {requests: 2000}`, or pass --budget."
            )
