"""Whole crawls and bare networks, wired as the product wires them."""

import asyncio
from contextlib import ExitStack, asynccontextmanager, closing

import netcensus
from netcensus.adapters.base import Adapter, Context
from netcensus.adapters.queries.network import SourceNetwork
from netcensus.adapters.queries.source import Source
from netcensus.adapters.replay import ReplayAdapter, ReplaySettings
from netcensus.adapters.settings import SourceSettings
from netcensus.crawler.engine.budget import BudgetMeter
from netcensus.crawler.engine.clock import LoopClock
from netcensus.crawler.engine.crawl import Crawl
from netcensus.crawler.engine.recording import Recording
from netcensus.crawler.engine.reuse.earlier import EarlierCrawl
from netcensus.crawler.engine.reuse.journal import ReusingJournal, cutting_pages
from netcensus.crawler.engine.stored_rounds import as_json
from netcensus.crawler.job.model import Job
from netcensus.crawler.registry import adapter_class, method_class
from netcensus.state.checkpoints import Checkpoints
from netcensus.state.journal import StoredJournal
from netcensus.state.ledger import Ledger
from netcensus.state.store import Store
from support.virtual_time import run_virtually


class FakeAdapter(Adapter):
    """For a source that a test makes up, which has no keys in a job."""

    def __init__(self):
        super().__init__(SourceSettings(adapter="fake"))


@asynccontextmanager
async def open_network(source, budget=None, db=None, seed=1, clock=None, shared=None, reuse=None):
    """The real network over a `source:` mapping or an adapter. Its `db` can be replayed."""
    adapter = _adapter(source) if isinstance(source, dict) else source
    caps = budget if isinstance(budget, dict) else {"requests": budget} if budget else {}
    with closing(Store(db, paid=adapter.remote)) as store, ExitStack() as stack:
        store.begin_crawling()
        journal = StoredJournal(store)
        if reuse:
            earlier = stack.enter_context(closing(EarlierCrawl(reuse, adapter)))
            journal = ReusingJournal(store, earlier, adapter, seed, LoopClock())
            adapter.capabilities = cutting_pages(adapter.capabilities)
        meter = BudgetMeter(
            caps,
            Ledger(store),
            clock or LoopClock(),
            adapter.capabilities,
        )
        try:
            await adapter.open(Context(meter, journal, seed, {} if shared is None else shared))
            Checkpoints(store).put(
                job={"source": adapter.identity(), "method": {}, "seed": seed},
                capabilities=as_json(adapter.capabilities),
                attributes=adapter.attribute_definitions(),
            )
            yield SourceNetwork(Source(adapter, journal, meter, seed))
        finally:
            await adapter.close()


def _adapter(source):
    settings = Job.load({"source": source}).source
    if isinstance(settings, ReplaySettings):
        return ReplayAdapter(settings, Recording(settings.recording).tape)
    return adapter_class(settings.adapter)(settings)


def crawl(job, db=None, **options):
    """Like `netcensus.run`, but a blocked crawl is a result."""
    return asyncio.run(Crawl(Job.load(job), db, **options).run())


def crawl_virtually(job, db=None):
    """Of a mocked service. Its requests come in the same order every time."""
    return run_virtually(Crawl(Job.load(job), db).run())


def mock_run(graph, kind, method, budget=None, seed=1, db=None, **source):
    job = {"source": {"adapter": "mock", "graph": graph, "kind": kind, **source}, "method": method}
    if budget:
        job["budget"] = budget if isinstance(budget, dict) else {"requests": budget}
    return netcensus.run(job, seed=seed, db=db)


def is_baseline(method):
    """These are many and share their machinery, so tests of every method give them less."""
    return ".baselines." in method_class(method).__module__


def findings(result):
    """The part of a result that must not depend on how the crawl went."""
    document = result if isinstance(result, dict) else result.to_dict()
    return {key: document[key] for key in ("ccdh", "top", "summary", "population", "queries")}
