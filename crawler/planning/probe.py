"""`check --probe`: a handful of requests that test the credentials and the job's description."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import closing
from dataclasses import dataclass, field, replace

from ...adapters.base import Context
from ...adapters.contract import Blocked
from ...adapters.queries.network import SourceNetwork
from ...adapters.queries.source import Source
from ...adapters.web.settings import HttpSettings
from ...state.journal import StoredJournal
from ...state.ledger import Ledger
from ...state.store import Store
from ..engine.budget import BudgetMeter, OutOfBudget
from ..engine.clock import LoopClock
from ..engine.preparation import Preparation
from ..job.model import Job
from ..views.document import Spent
from .source_checks import SourceChecks

_MOST_REQUESTS = 15  # for each credential
_LONGEST_WAIT = 30.0

_Steps = Callable[[SourceChecks], Awaitable[None]]


@dataclass
class Proof:
    proved: list[str] = field(default_factory=list)
    unproved: list[str] = field(default_factory=list)
    spent: Spent = field(default_factory=Spent)


def run_probe(job: Job) -> Proof:
    """Raises as a crawl would: `Blocked` for a refused credential, `InputError` for a misfit."""
    proof = Proof()
    for number, single in enumerate(_one_for_each_credential(job)):
        asyncio.run(
            _probe(single, proof, SourceChecks.access if number else SourceChecks.everything)
        )
        if isinstance(single.source, HttpSettings) and single.source.credentials:
            (source,) = single.source.credentials
            token = source.label if source.oauth else f"the token in {source.env or source.file}"
            proof.proved.append(f"{token} is accepted")
    return proof


def _one_for_each_credential(job: Job) -> list[Job]:
    """Or a bad token would hide behind the next one."""
    if not isinstance(job.source, HttpSettings):
        return [job]
    hasty = {"patience": 0, "max_wait": _LONGEST_WAIT}
    alone = [(source,) for source in job.source.credentials] or [()]
    return [
        replace(job, source=job.source.model_copy(update={"credentials": one, **hasty}))
        for one in alone
    ]


async def _probe(job: Job, proof: Proof, steps: _Steps) -> None:
    with closing(Preparation(job)) as prepared, closing(Store(None)) as store:
        adapter, before = prepared.adapter, vars(proof.spent)
        caps = {cap: most - before[cap] for cap, most in prepared.caps.items() if cap in before}
        caps["requests"] = min(caps.get("requests", _MOST_REQUESTS), _MOST_REQUESTS)
        meter = BudgetMeter(caps, Ledger(store), LoopClock(), adapter.capabilities)
        journal = StoredJournal(store)
        recorded = prepared.recording.identity.seed if prepared.recording else 0
        seed = recorded if job.seed is None else job.seed
        network = SourceNetwork(Source(adapter, journal, meter, seed, True))
        checks = SourceChecks(network, meter, prepared.told_degree)
        try:
            await adapter.open(Context(meter, journal, seed, probing=True))
            await steps(checks)
        except OutOfBudget as out:
            if not Ledger(store).totals().answered:
                raise Blocked(
                    f"the probe reached its limit on {out.cap} without one answer."
                    f"{checks.last_reply()}"
                ) from None
            if not checks.found_account:
                raise checks.no_account() from None
            proof.unproved.append(f"The probe stopped early, at its limit on {out.cap}.")
        finally:
            await adapter.close()
            used = meter.used()
            proof.spent = Spent(**{cap: spent + used[cap] for cap, spent in before.items()})
        proof.proved += checks.proved
        proof.unproved += checks.unproved.values()
