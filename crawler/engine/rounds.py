"""Playing a method round by round: first the stored rounds again, then new ones."""

from collections.abc import Awaitable, Callable
from contextlib import nullcontext
from typing import Any

from ...adapters.contract import Capabilities
from ...adapters.queries.network import SourceNetwork
from ...estimators.base import Allowance, Cost, Finished, Method, Plan
from ...estimators.stats.weighted_sample import SampledAccounts
from ...state.checkpoints import Checkpoints, Round
from ...state.file import as_stored
from ..result import Result
from .allowance import left_to_spend, nearest_cap
from .budget import BudgetMeter, OutOfBudget
from .build_result import build_result
from .process_settings import one_blas_thread
from .reuse.tally import Tally
from .stored_rounds import RoundScript, as_json, replaying, script_of, using_stored_plans

RecordedSteps = Callable[[int], Awaitable[RoundScript | Finished | None]]

_MOST_FREE_ROUNDS = 64  # in a row; rounds that have room to grow exhaust any network in fewer


class Rounds:
    def __init__(
        self,
        method: Method[Any],
        network: SourceNetwork,
        meter: BudgetMeter,
        checkpoints: Checkpoints,
        seed: int,
        on_estimate: Callable[[Result, float | None, SampledAccounts | None], None],
        every_round: bool,
    ) -> None:
        """Without `every_round`, the caller asks for the estimate with `publish`."""
        self._every_round = every_round
        self.mid_round = False  # the method then holds part of a round, and has no estimate
        self._method = method
        self._network = network
        self._meter = meter
        self._checkpoints = checkpoints
        self._seed = seed
        self._on_estimate = on_estimate
        self._history: list[tuple[Plan, Cost]] = []
        self._spent = Cost()
        self._capabilities: Capabilities | None = None  # of the latest round

    async def play_all(self, recorded: RecordedSteps | None) -> str | None:
        """Gives what ended the crawl. `recorded` steps overrule the method's plans."""
        unfinished = await self.catch_up()
        try:
            if unfinished is not None:
                with using_stored_plans():
                    await self._play(unfinished)
            stored = len(self._history)
            while True:
                self._meter.raise_if_halted()
                step = await recorded(self._number) if recorded else None
                is_first = 0 < stored == len(self._history)
                with using_stored_plans() if is_first else nullcontext():
                    step = step or self._plan()
                if isinstance(step, Finished):
                    return step.reason or nearest_cap(self._meter.caps, self._meter.used())[0]
                self._begin(step)
                await self._play(step)
        except OutOfBudget as out:
            return out.cap

    @property
    def _number(self) -> int:
        """Of the round that is played next."""
        return len(self._history) + 1

    @property
    def went_back(self) -> bool:
        """Whether a finished round was reopened, as some of its answers were retracted."""
        return sum(each.finished for each in self._checkpoints.rounds()) < len(self._history)

    def _plan(self) -> RoundScript | Finished:
        with one_blas_thread():
            plan = self._method.plan(allowance := self._allowance())
        if isinstance(plan, Finished):
            return plan
        if self._is_idling():
            return Finished(None if allowance.is_limited else "exhausted")
        return RoundScript(plan, self._network.capabilities, {})

    def _is_idling(self) -> bool:
        """With little left to spend, rounds stay tiny, and stored answers serve them for ever."""
        recent = self._history[self._rounds_before_budget() :][-_MOST_FREE_ROUNDS:]
        return len(recent) == _MOST_FREE_ROUNDS and not any(any(cost) for _, cost in recent)

    def _rounds_before_budget(self) -> int:
        """Free rounds under an earlier budget do not show that a larger one has nothing to buy."""
        caps, before = self._checkpoints.get("idling") or (None, 0)
        if caps != self._meter.caps:
            self._checkpoints.put(idling=[dict(self._meter.caps), before := len(self._history)])
        return before

    def _begin(self, script: RoundScript) -> None:
        changed = script.capabilities != self._capabilities
        self._capabilities = script.capabilities
        described = as_json(script.capabilities) if changed else None
        self._checkpoints.begin_round(script.plan, described, script.selections)

    async def catch_up(self) -> RoundScript | None:
        """Rebuild the method from stored answers. Gives the round that was under way, if any."""
        stored, script = self._checkpoints.rounds(), None
        if not stored:  # what opening the source cost is no part of the first round's price
            self._checkpoints.put(opening=self._spent_so_far())
        with as_stored():
            self._spent = Cost(*map(float, self._checkpoints.get("opening") or ()))
        for played in stored:
            await self._meter.let_others_run()
            with replaying():
                script = await self._replay(played)
        self.publish()
        return script if stored and not stored[-1].finished else None

    async def _replay(self, played: Round) -> RoundScript:
        self._checkpoints.replay_round()
        script = script_of(played, self._checkpoints.selections(played.number))
        self._capabilities = script.capabilities
        if played.finished:
            plan, capabilities, selections = script
            with self._network.playing(self._number, capabilities, selections, offline=True):
                await self._method.play(plan)
            with as_stored():
                self._remember(plan, Cost(played.requests_so_far, played.records_so_far))
        return script

    async def _play(self, script: RoundScript) -> None:
        self.mid_round = True
        with self._network.playing(self._number, script.capabilities, script.selections):
            await self._method.play(script.plan)
        self.mid_round = False
        self._remember(script.plan, self._spent_so_far())
        self._checkpoints.finish_round(self._meter.now())
        if self._every_round:
            self.publish()
        await self._meter.let_others_run()

    def _spent_so_far(self) -> Cost:
        used = self._meter.used()
        return Cost(used["requests"], used["records"])

    def _remember(self, plan: Plan, spent: Cost) -> None:
        self._history.append((plan, spent.plus(self._spent.times(-1))))
        self._spent = spent

    def publish(self) -> None:
        has_data = bool(self._history)
        with one_blas_thread():
            result = build_result(self._method, self._network, self._seed, has_data=has_data)
            weighted = self._method.sampled_accounts() if has_data else None
        share = self._method.share_done()
        self._on_estimate(result, self._spent.requests / share if share else None, weighted)

    def _allowance(self) -> Allowance:
        left = left_to_spend(self._meter.caps, self._meter.used(), self._network.adapter)
        idle_from = max(Tally.of(self._checkpoints).round, self._rounds_before_budget())
        return Allowance(left, tuple(self._history), idle_from)
