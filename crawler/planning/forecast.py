"""What a job will cost, worked out without sending anything."""

from contextlib import closing
from dataclasses import dataclass

from ...adapters.base import Adapter
from ...adapters.contract import NetcensusError, Side
from ...estimators.base import Allowance, Outlook
from ..engine.allowance import left_to_spend, nearest_cap
from ..engine.build_result import FROM_SEEDS
from ..engine.preparation import Preparation
from ..job.model import Job

_BINDING = 0.9  # the share of a cap from which it is what ends the crawl


@dataclass(frozen=True)
class Forecast:
    method: str
    kind: str
    degree: str
    frame: str
    requests: float
    records: float
    money: float
    seconds: float | None  # None where no rate limit is known
    ends_by: str
    every: float | None  # seconds; all the figures are for one repeat
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def forecast(job: Job) -> Forecast:
    with closing(Preparation(job)) as prepared:
        adapter, caps, method = prepared.adapter, prepared.caps, prepared.rehearsal
        outlook = method.outlook(Allowance(left_to_spend(caps, {}, adapter)))
    capabilities = adapter.capabilities
    requests = outlook.lookups + outlook.lists + outlook.draws
    seconds = _seconds(outlook, adapter)
    needed = {
        "requests": requests,
        "records": outlook.records,
        "money": requests * capabilities.price_per_request
        + outlook.records * capabilities.price_per_record,
        "hours": (seconds or 0) / 3600,
    }
    cap, share = nearest_cap(caps, needed)
    affordable = min([1.0, *(caps[name] / needed[name] for name in caps if needed[name])])
    warnings = [*_source_warnings(adapter), *capabilities.caveats]
    if affordable < _BINDING:
        warnings.append(
            f"budget.{cap} may pay for only about {affordable:.0%} of the sample that the method's "
            "settings ask for."
        )
    if "money" in caps and not (capabilities.price_per_record or capabilities.price_per_request):
        warnings.append("budget.money caps nothing, since the source has no prices.")
    if job.every and seconds and seconds * affordable > job.every:
        warnings.append("One crawl may take longer than `every`, so repeats would run end to end.")
    frame = capabilities.frames.get(Side.ACCOUNT)
    own_end = "precision" if getattr(job.method, "precision", None) else "sample"
    return Forecast(
        method=job.method.name,
        kind=capabilities.kind.value,
        degree=job.method.degree,
        frame=frame.description if frame else FROM_SEEDS,
        requests=requests * affordable,
        records=outlook.records * affordable,
        money=needed["money"] * affordable,
        seconds=seconds and seconds * affordable,
        ends_by=cap if cap and (share >= 1 or method.needs_budget()) else own_end,
        every=job.every,
        notes=tuple(outlook.notes),
        warnings=tuple(warnings),
    )


def _seconds(outlook: Outlook, adapter: Adapter) -> float | None:
    paces = adapter.seconds_per_request()
    if not paces:
        return None
    slowest = max(paces.values())
    return (
        outlook.lookups * paces.get("accounts", slowest)
        + outlook.lists * paces.get("neighbors", slowest)
        + outlook.draws * paces.get("random_vertex", slowest)
    )


def _source_warnings(adapter: Adapter) -> list[str]:
    found = []
    try:
        adapter.check_credentials()
    except NetcensusError as error:
        found.append(f"The crawl cannot start yet: {error}")
    frame = adapter.capabilities.frames.get(Side.ACCOUNT)
    if frame and frame.size is None and frame.population is None:
        found.append(
            "The population will be estimated from accounts that are drawn twice, which takes "
            "thousands of draws. Give source.population if you know it."
        )
    return found
