"""The jobs as Prometheus metrics, worked out at each scrape so that a removed job leaves none."""

from collections.abc import Iterator, Sequence
from typing import get_args

from prometheus_client.metrics_core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ..view import JobState, JobView, Views

_Sample = tuple[str, float | None, *tuple[str, ...]]  # metric, value, further labels

# The help text, then further labels. Prometheus keeps the label `job` for itself.
_METRICS = {
    "job_state": ("1 for the state that the job is in, 0 for the others.", "state"),
    "requests_total": ("Requests sent, failed ones too.",),
    "failed_requests_total": ("Requests that failed.",),
    "records_total": ("Records received.",),
    "money_total": ("Money spent, in the currency of the job's prices.",),
    "crawl_seconds_total": ("Time spent crawling.",),
    "budget": ("A cap of the job's budget, in the unit that it names.", "cap"),
    "progress_ratio": ("How far the crawl has come, from 0 to 1.",),
    "wait_end_timestamp_seconds": ("When the endpoint's next wait ends.", "endpoint"),
    "next_start_timestamp_seconds": ("When the job is retried or repeated.",),
    "warnings": ("Warnings on the current estimate.",),
}


class JobMetrics(Collector):
    def __init__(self, views: Views) -> None:
        self._views = views

    def collect(self) -> Sequence[Metric]:
        families = {
            name: (CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily)(
                f"netcensus_{name}", meaning, labels=["job_name", *labels]
            )
            for name, (meaning, *labels) in _METRICS.items()
        }
        for view in self._views():
            for name, value, *labels in _samples(view):
                if value is not None:
                    families[name].add_metric(list(map(_encodable, (view.name, *labels))), value)
        return list(families.values())


def _samples(view: JobView) -> Iterator[_Sample]:
    for state in get_args(JobState):
        yield "job_state", state == view.state, state
    yield "next_start_timestamp_seconds", view.next_start
    if (result := view.result) is None:
        return
    yield "requests_total", result.spent.requests
    yield "records_total", result.spent.records
    yield "money_total", result.spent.money
    yield "warnings", len(result.warnings)
    for cap, limit in result.budget.items():
        yield "budget", limit, cap
    if (progress := result.progress) is None:
        return
    yield "failed_requests_total", progress.failed_requests
    yield "crawl_seconds_total", progress.seconds
    yield "progress_ratio", 1 if view.state == "done" else progress.share
    soonest_last = sorted(progress.waits, key=lambda wait: -wait.until)
    for endpoint, until in {wait.endpoint: wait.until for wait in soonest_last}.items():
        yield "wait_end_timestamp_seconds", until, endpoint


def _encodable(text: str) -> str:
    """A file's name need not be valid UTF-8."""
    return text.encode(errors="backslashreplace").decode()
