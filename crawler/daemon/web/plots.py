"""Each job's plot, drawn off the event loop, and only when somebody looks at a new estimate."""

import asyncio
import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from ...result import Result
from ...views.document import Queries, Spent
from ..view import JobView

log = logging.getLogger(__name__)

_PATIENCE = 1.0  # seconds that a page waits for its plots; a refresh brings the rest


@dataclass(frozen=True)
class Plot:
    svg: str | None = None
    outdated: bool = False  # a newer estimate is being drawn
    failed: bool = False


@dataclass
class _Drawing:
    estimate: Result
    future: asyncio.Future[Plot]
    earlier_svg: str | None = None

    def shown_for(self, estimate: Result) -> Plot:
        finished = self.future.done() and not self.future.cancelled()
        if finished and estimate == self.estimate:
            return self.future.result()
        if estimate.database != self.estimate.database:  # a repeat must not show the last crawl
            return Plot(outdated=True)
        return Plot(self.future.result().svg if finished else self.earlier_svg, outdated=True)


class Plots:
    def __init__(self) -> None:
        # One thread, since matplotlib draws one figure at a time.
        self._thread = ThreadPoolExecutor(1, "netcensus-plots")
        self._drawings: dict[str, _Drawing] = {}
        self._closed = False

    async def of(self, views: Sequence[JobView]) -> dict[str, Plot]:
        """By job name, for the jobs that have an estimate."""
        if self._closed:
            return {}
        estimates = {
            view.name: _estimate(view.result)
            for view in views
            if view.result and (view.result.ccdh or view.result.top)
        }
        drawings = {name: self._drawing(name, estimate) for name, estimate in estimates.items()}
        self._drawings = drawings
        if pending := [each.future for each in drawings.values() if not each.future.done()]:
            await asyncio.wait(pending, timeout=_PATIENCE)
        return {name: drawings[name].shown_for(estimate) for name, estimate in estimates.items()}

    def close(self) -> None:
        self._closed = True
        for drawing in self._drawings.values():
            drawing.future.cancel()
        self._thread.shutdown(wait=False, cancel_futures=True)

    def _drawing(self, name: str, estimate: Result) -> _Drawing:
        last = self._drawings.get(name)
        # One at a time for each job, so that a fast crawl builds no queue.
        if last and (last.estimate == estimate or not last.future.done()):
            return last
        future = asyncio.get_running_loop().run_in_executor(self._thread, _draw, name, estimate)
        return _Drawing(estimate, future, last.shown_for(estimate).svg if last else None)


def _estimate(result: Result) -> Result:
    """Without what changes at every request."""
    return replace(result, spent=Spent(), queries=Queries(), progress=None, message=None)


def _draw(name: str, estimate: Result) -> Plot:
    try:
        from ...views.plot import inline_svg

        return Plot(inline_svg(estimate))
    except Exception:  # one job's plot must not take the page from the others
        log.exception("Could not draw the plot of %r", name)
        return Plot(failed=True)
