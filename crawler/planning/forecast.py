"""What a job will cost, worked out without sending anything."""

import math
from contextlib import closing
from dataclasses import dataclass

from ...adapters.base import Adapter
from ...adapters.contract import Frame, NetcensusError, Side
from ...estimators.base import Allowance, Cost, Outlook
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
        allowance, opening = Allowance(left_to_spend(caps, {}, adapter)), adapter.requests_to_open()
        can_open = allowance.left.requests > opening
        opening = min(opening, allowance.left.requests)
        outlook = method.outlook(allowance.less(Cost(opening)))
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
            "The whole budget may go on finding the frame's size, and leave no estimate. Raise it."
        )
    if seconds and affordable < 1:
        bought = {kind: count * affordable for kind, count in by_kind.items()}
        seconds = min(adapter.seconds_to_send(bought) or 0, caps.get("hours", math.inf) * 3600)
    if job.every and seconds and seconds > job.every:
        warnings.append("One crawl may take longer than `every`, so repeats would run end to end.")
    frame = capabilities.frames.get(Side.ACCOUNT)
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
        notes=(*outlook.notes, *_about_the_guess(frame, opening, outlook)),
        warnings=tuple(warnings),
    )


def _about_the_guess(frame: Frame | None, opening: float, outlook: Outlook) -> list[str]:
    if not (opening and frame and frame.size):
        return []
    finding = f"About {opening:,.0f} of the requests go on finding the frame's size."
    if not outlook.exhausts or frame.population:
        return [finding]
    return [
        f"{finding} This forecast guesses {frame.size:,} accounts. More will cost more, and if "
        "they do not fit the budget they are sampled."
    ]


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
