"""X, through its API v2, which bills for each account that it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from ...base import PageRequest
from ...contract import (
    Account,
    Capabilities,
    Direction,
    InputError,
    Kind,
    Page,
    Paging,
    Side,
    Status,
    Subject,
)
from ...frames import job_seeds
from ...web.adapter import HttpAdapter
from ...web.messages import Call
from ...web.settings import Rate
from ...web.urls import segment
from ...web.verdict import Action
from .replies import Found, PageJudge, judge_look_up
from .settings import TwitterSettings

_BATCH_SIZE = 100
_PAGE_SIZE = 1000
_SLACK = 5  # and a twentieth, for follows made since the count was read
_AFTER_GAP = "gap:"  # starts the cursors that follow a page of which part failed
_EMPTY_PAGE_PAUSES = (0.1, 0.5)  # seconds before each further try
_PUBLISHED_RATE = Rate(requests=300, per=900, shared=False)
_FIELDS = ("user.fields", "public_metrics,protected,created_at,verified")
_LISTS = {Direction.OUT: ("neighbors", "following"), Direction.IN: ("followers", "followers")}


class TwitterAdapter(HttpAdapter):
    Settings = TwitterSettings
    endpoints = ("accounts", "neighbors", "followers")

    def __init__(self, settings: TwitterSettings) -> None:
        super().__init__(settings)
        settings.check_ids_file()
        self._keys = settings
        left_out = settings.left_out()
        # A profile costs one record. Without its count, a list would reserve a thousand.
        paging = Paging(_PAGE_SIZE, carries_degrees=True, needs_profile=True, any_size=True)
        self.capabilities = Capabilities(
            Kind.DIRECTED,
            frames={
                side: replace(frame, description=f"{frame.description}, and no other X account")
                for side, frame in self.job_frames().items()
            },
            seeds=job_seeds(settings),
            batch_sizes={Side.ACCOUNT: _BATCH_SIZE},
            degrees=frozenset(Direction),
            lists=dict.fromkeys(Direction, paging),
            price_per_record=settings.price_per_record,
            profile_urls={Side.ACCOUNT: "https://x.com/i/user/{id}"},
            caveats=(
                "X offers no way to draw accounts at random, so this does not describe X as a "
                f"whole: the sample leaves out {left_out}.",
            ),
            attributes=("created", "posts", "verified"),
        )

    def rate(self, endpoint: str) -> Rate:
        return self.http.rate or _PUBLISHED_RATE

    def check_budget(self, caps: Mapping[str, float]) -> None:
        if not self._keys.is_own_host():
            return
        price = self._keys.price_per_record
        if not price:
            raise InputError(
                "source.price_per_record is 0, so budget.money would cap nothing, and X bills for "
                "each account that it returns. Give your price, or leave the key out."
            )
        if "money" not in caps:
            raise InputError(
                f"X bills for each account that it returns, so one page of {_PAGE_SIZE:,} can cost "
                f"${_PAGE_SIZE * price:,.2f}, and the job has no money cap. Add the most that you "
                "will pay, such as `budget: {money: 50}`."
            )

    async def look_up(self, side: Side, ids: Sequence[str]) -> Mapping[str, Account | None]:
        url = self.url("/2/users", [("ids", ",".join(ids)), _FIELDS])
        call = Call("accounts", url, len(ids), about=Subject(side, ids))
        verdict = await self.ask(call, partial(judge_look_up, ids=ids))
        if verdict.value is not None:
            return verdict.value
        if len(ids) > 1:
            return await self._look_up_halves(side, ids)
        return {ids[0]: Account(ids[0], hidden=True) if verdict.action is Action.HIDDEN else None}

    async def page(self, request: PageRequest) -> Page:
        if request.cursor == _AFTER_GAP:  # so the list counts as cut short
            return Page(Status.FAILED)
        cursor = request.cursor and request.cursor.removeprefix(_AFTER_GAP)
        owner, direction = request.key.account, request.key.direction
        endpoint, route = _LISTS[direction]
        count = request.owner.degree(direction)
        left = None if count is None else count - request.offset
        size = _page_size(left, request.expected)
        query: list[tuple[str, str | int]] = [("max_results", size), _FIELDS]
        if cursor is not None:
            query.append(("pagination_token", cursor))
        url = self.url(f"/2/users/{segment(owner)}/{route}", query)
        call = Call(endpoint, url, size, about=request.subject)
        due = size if left is None else min(size, left)
        judge = PageJudge(owner, has_cursor=cursor is not None, due=due)

        verdict = await self.ask(call, judge)
        # An end that comes before the count may be a glitch. An empty page is not billed.
        for pause in _EMPTY_PAGE_PAUSES:
            if verdict.value != Page() or due <= 0:
                break
            await self.context.meter.wait(pause, endpoint, "doubting an empty page")
            verdict = await self.ask(call, judge)
        page = verdict.value or Page(verdict.status)
        if page.status is Status.OK and (page is judge.partial or cursor != request.cursor):
            return page._replace(next=_AFTER_GAP + (page.next or ""))
        return page

    async def _look_up_halves(self, side: Side, ids: Sequence[str]) -> Found:
        middle = len(ids) // 2
        found = dict(await self.look_up(side, ids[:middle]))
        try:
            return found | dict(await self.look_up(side, ids[middle:]))
        except Exception as error:
            # The first half is paid for, so it is handed over, and the next query raises instead.
            self.context.meter.halt(error)
            return found


def _page_size(left: int | None, expected: int | None) -> int:
    """`left` is what the owner's count still promises, and is negative for a longer list."""
    if expected is not None and (left is None or left <= 0 or expected < left):
        size = expected  # the list goes on, so any slack would be billed
    elif left is None:
        size = _PAGE_SIZE
    else:
        size = abs(left) + _SLACK + abs(left) // 20
    return max(1, min(size, _PAGE_SIZE))
