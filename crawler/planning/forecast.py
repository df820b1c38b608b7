"""What a job will cost, worked out without sending anything."""

import math
from contextlib import closing
from dataclasses import dataclass, replace

from ...adapters.base import Adapter
from ...adapters.contract import Frame, NetcensusError, Side
from ...estimators.base import Allowance, Cost, Outlook
from ..engine.allowance import left_to_spend, nearest_cap
from ..engine.build_result import FROM_SEEDS
from ..engine.preparation import Preparation, unopened
from ..job.model import Job

_BINDING = 0.9  # the share of a cap from which it is what ends the crawl
_LARGER = (10, 100, 1000, 10_000)  # times a guessed size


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
        allowance, opening = Allowance(left_to_spend(caps, {}, adapter)), adapter.requests_to_open()
        can_open = allowance.left.requests > opening
        opening = min(opening, allowance.left.requests)
        outlook = method.outlook(allowance := allowance.less(Cost(opening)))
        frame, if_small = adapter.capabilities.frames.get(Side.ACCOUNT), None
        if outlook.exhausts and opening and frame and not frame.population and allowance.is_limited:
            if_small, outlook = outlook, _if_too_large(prepared, frame, allowance)
    capabilities = adapter.capabilities
    by_kind = {
        "accounts": outlook.lookups,
        "neighbors": outlook.lists,
        "random_vertex": outlook.draws,
    }
    if any(by_kind.values()) or not can_open:  # otherwise the cost is not known
        by_kind["random_vertex"] += opening
    requests, seconds = sum(by_kind.values()), adapter.seconds_to_send(by_kind)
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
    if opening and not can_open:
        warnings.append(
            "The whole budget may go on finding how many accounts there are, and leave no "
            "estimate. Raise it."
        )
    if seconds and affordable < 1:
        bought = {kind: count * affordable for kind, count in by_kind.items()}
        seconds = min(adapter.seconds_to_send(bought) or 0, caps.get("hours", math.inf) * 3600)
    if job.every and seconds and seconds > job.every:
        warnings.append(
            "One crawl may take longer than `every`, so each repeat would start as soon as the "
            "last one ends."
        )
    own_end = "precision" if getattr(job.method, "precision", None) else "sample"
    ends_by = cap if cap and (share >= 1 or method.needs_budget()) else own_end
    return Forecast(
        method=job.method.name,
        kind=capabilities.kind.value,
        degree=job.method.degree,
        frame=frame.description if frame else FROM_SEEDS,
        requests=requests * affordable,
        records=outlook.records * affordable,
        money=needed["money"] * affordable,
        seconds=seconds,
        ends_by="exhausted" if outlook.exhausts else ends_by,
        every=job.every,
        notes=(*outlook.notes, *_about_the_size(frame, opening, if_small)),
        warnings=tuple(warnings),
    )


def _if_too_large(prepared: Preparation, frame: Frame, allowance: Allowance) -> Outlook:
    """A frame whose size is a guess may not fit the budget, so the dearer case is forecast."""
    capabilities, outlook = prepared.adapter.capabilities, Outlook()
    for factor in _LARGER:
        index = frame.index and replace(frame.index, size=frame.index.size * factor)
        larger = replace(frame, size=(frame.size or 1) * factor, index=index)
        frames = {**capabilities.frames, Side.ACCOUNT: larger}
        method = prepared.method_over(unopened(replace(capabilities, frames=frames)))
        if not (outlook := method.outlook(allowance)).exhausts:
            break
    return outlook


def _about_the_size(frame: Frame | None, opening: float, if_small: Outlook | None) -> list[str]:
    if not (opening and frame and frame.size):
        return []
    notes = [f"About {opening:,.0f} of the requests go on finding how many accounts there are."]
    if if_small:
        requests = opening + if_small.lookups + if_small.lists + if_small.draws
        notes.append(
            "This forecast is for a network too large to count within the budget. A smaller one "
            f"is counted exactly and ends sooner: {frame.size:,} accounts would take about "
            f"{requests:,.0f} requests."
        )
    return notes


def _source_warnings(adapter: Adapter) -> list[str]:
    found = [warning for file in adapter.id_files().values() for warning in file.warnings]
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
