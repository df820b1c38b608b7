"""Playing a method round by round: first the stored rounds again, then new ones."""

from collections.abc import Callable
from typing import Any

from ...adapters.queries.network import SourceNetwork
from ...estimators.base import Allowance, Cost, Finished, Method, Plan
from ...state.checkpoints import Checkpoints
from ..result import Result
from .allowance import left_to_spend, nearest_cap
from .budget import BudgetMeter, OutOfBudget
from .build_result import build_result
from .catching_up import from_stored_answers, without_collecting

Script = Callable[[int], Plan | Finished | None]


class Rounds:
    def __init__(
        self,
        method: Method[Any],
        network: SourceNetwork,
        meter: BudgetMeter,
        checkpoints: Checkpoints,
        seed: int,
        on_estimate: Callable[[Result, float | None], None],
    ) -> None:
        self._method = method
        self._network = network
        self._meter = meter
        self._checkpoints = checkpoints
        self._seed = seed
        self._on_estimate = on_estimate
        self._history: list[tuple[Plan, Cost]] = []
        self._spent = Cost()

    async def play_all(self, script: Script | None) -> str | None:
        """Gives what ended the crawl. A `script` of recorded steps overrules the method's plans."""
        unfinished = await self._catch_up()
        try:
            if unfinished is not None:
                await self._play(unfinished)
            while True:
                self._meter.raise_if_halted()
                step = script(len(self._history)) if script else None
                step = self._method.plan(self._allowance()) if step is None else step
                if isinstance(step, Finished):
                    return step.reason or nearest_cap(self._meter.caps, self._meter.used())[0]
                self._checkpoints.begin_round(step)
                await self._play(step)
        except OutOfBudget as out:
            return out.cap

    async def _catch_up(self) -> Plan | None:
        """Rebuild the method from stored answers. Gives the plan that was under way, if any."""
        stored = self._checkpoints.rounds()
        if not stored:  # what opening the source cost is no part of the first round's price
            self._checkpoints.put(opening=self._spent_so_far())
        self._spent = Cost(*self._checkpoints.get("opening") or ())
        for played in stored:
            if played.finished:
                await self._meter.let_others_run()
                self._checkpoints.replay_round()
                with from_stored_answers(self._network.adapter), without_collecting():
                    await self._method.play(played.plan)
                self._remember(played.plan, Cost(played.requests_so_far, played.records_so_far))
        self._publish()
        return stored[-1].plan if stored and not stored[-1].finished else None

    async def _play(self, plan: Plan) -> None:
        await self._method.play(plan)
        self._remember(plan, self._spent_so_far())
        self._checkpoints.finish_round(self._meter.now())
        self._publish()
        await self._meter.let_others_run()

    def _spent_so_far(self) -> Cost:
        used = self._meter.used()
        return Cost(used["requests"], used["records"])

    def _remember(self, plan: Plan, spent: Cost) -> None:
        self._history.append((plan, spent.plus(self._spent.times(-1))))
        self._spent = spent

    def _publish(self) -> None:
        result = build_result(self._method, self._network, self._seed, has_data=bool(self._history))
        share = self._method.share_done()
        self._on_estimate(result, self._spent.requests / share if share else None)

    def _allowance(self) -> Allowance:
        left = left_to_spend(self._meter.caps, self._meter.used(), self._network.adapter)
        return Allowance(left, tuple(self._history))
