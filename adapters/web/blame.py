"""Tells one account's trouble from the service's: does the same token get answers for others?

A refusal is *unconfirmed* until a request sent after it is answered, which mostly happens for free.
A health probe is bought only for a surprising new kind of refusal, for a run of refusals that is
too long for chance, and for a request that keeps failing. If the probe is refused too, the service
is to blame, and the unconfirmed refusals are taken out of the database.
An answer that comes much later bears out no new kind of refusal: the refused request is sent again.
"""

import hashlib
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

from ..base import Context
from ..contract import Blocked, Page, Status, Subject, Unanswerable
from .credentials import Credentials
from .health_probe import HealthProbes, restored_call, sign_of_life, stored_call
from .messages import Call
from .refusals import Refusal, Refusals, kind_of
from .retries import Attempt, unanswerable, until_answered
from .verdict import Action, Judge, Verdict

Send = Callable[[Call, Judge[Any]], Awaitable[Attempt]]

_INDEX = "refusals"  # the note that names every endpoint and token with a record of them

# The most refusals in a row that go unchecked, by what they are taken to mean.
_LONGEST_RUN = {Action.ABSENT: 200, Action.FAILED: 12}
_USUAL_LONGEST_RUN = 40
_LONGEST_LAST_RUN = 5  # when the crawl ends, of a kind that no answer has borne out


class _Tries(NamedTuple):
    """How often a request may fail before the endpoint is checked, and after it proves to work."""

    before: int
    after: int


_FOR_ONE = _Tries(6, 3)  # giving up makes a missing value
_FOR_BATCH = _Tries(2, 1)  # giving up only has it halved
_FOR_SUSPECT = _Tries(1, 1)  # what halving has left


class _Case(NamedTuple):
    """A refusal that is being weighed."""

    call: Call
    about: Subject
    made: Attempt
    meaning: Action  # if the trouble is the accounts'
    kind: str

    @property
    def longest_run(self) -> int:
        return _LONGEST_RUN.get(self.meaning, _USUAL_LONGEST_RUN)


class Blame:
    def __init__(self, send: Send, context: Context, credentials: Credentials) -> None:
        self._send, self._credentials, self._context = send, credentials, context
        self.probes = HealthProbes(context.notes)
        names = context.notes.note(_INDEX) or ()
        self._refusals = {name: Refusals(context.notes, name) for name in names}
        self._suspects: set[tuple[str, Any]] = set()  # in a batch that kept failing
        self._retracted: list[Refusal] = []
        self._latest: dict[Refusals, tuple[Call, Attempt, str]] = {}  # ambiguous refusal
        self._late_answers: dict[Refusals, tuple[Call, Judge[Any], Attempt]] = {}
        self._blocked: Blocked | None = None

    async def ask(self, call: Call, judge: Judge[Any]) -> Verdict[Any]:
        """An answer. Raises `Unanswerable` for an account's trouble, and else `Blocked`."""
        while self._late_answers:  # only now, when a block can lose no answer
            await self._ask_again(*self._late_answers.popitem()[1])
        keys = {(call.topic, key) for key in call.about.keys} if call.about else set()
        is_suspect = bool(keys) and keys <= self._suspects
        tries = _FOR_BATCH if len(keys) > 1 else _FOR_SUSPECT if is_suspect else _FOR_ONE
        failures: list[Attempt] = []
        last_try: int | None = None

        async def attempt() -> Attempt:
            nonlocal last_try
            made = await self._weigh(call, judge, await self._send(call, judge))
            if made.verdict.action is not Action.RETRY:
                return made
            failures.append(made)
            if len(failures) == last_try or (is_suspect and len(keys) > 1):
                self._suspects |= keys
                raise unanswerable(call.endpoint, len(failures), made.verdict)
            is_due = last_try is None and len(failures) % tries.before == 0
            if is_due and await self._others_get_through(call, judge, made):
                last_try = len(failures) + tries.after
            return made

        verdict = await until_answered(attempt, call.endpoint, self._context.meter)
        self._suspects -= keys
        return verdict

    def check_unanswered(self) -> None:
        """A small budget may end before a run of refusals is long enough to block the crawl."""
        for refusals, (call, made, kind) in self._latest.items():
            if not refusals.kinds.get(kind) and refusals.run >= _LONGEST_LAST_RUN:
                raise self._block(call, made, kind, refusals.unconfirmed, refusals.run)

    def close(self) -> None:
        """An adapter may have handed over a refusal after the service was found to blame."""
        self._retract([])

    async def _ask_again(self, call: Call, judge: Judge[Any], answered: Attempt) -> None:
        """Whether the accounts that were refused before this late answer still are."""
        refusals = self._of(call, answered)
        async with refusals.turn:
            while not self._blocked and (overdue := refusals.overdue()):
                kind, about = overdue.popitem()
                again = replace(restored_call(refusals.requests[kind], call), about=about)
                read = partial(sign_of_life, judge, again.records)
                made = await self._send(_with_token_of(answered, again), read)
                kind_now = made.reply and kind_of(made.reply, about)
                doubted = [each for each in refusals.unconfirmed if each.kind == kind]
                if kind_now == kind:
                    refusals.settle(kind, is_accounts=True)
                elif not made.verdict.is_answer:
                    return  # the next answer brings another try
                elif made.verdict.action is not Action.OK and len(doubted) == 1:
                    refusals.settle(kind, is_accounts=False)  # its one account is still refused
                else:
                    self._take_back(call, made, kind, doubted)
                    self._blocked = Blocked(
                        f"{call.endpoint} refused accounts for a while, and now answers again. No "
                        "account is marked as hidden or absent for that. To resume, run it again."
                    )
                    raise self._blocked

    async def _others_get_through(self, call: Call, judge: Judge[Any], failed: Attempt) -> bool:
        if self._of(call, failed).last_answered > failed.sent:
            return True
        for probe, read in self.probes.instead_of(call, judge)[:1]:
            made = await self._send(_with_token_of(failed, probe), read)
            return _is_answered(probe, made, failed)
        return False

    async def _weigh(self, call: Call, judge: Judge[Any], made: Attempt) -> Attempt:
        if call.about and made.reply and (meaning := _meaning(call, made.verdict)):
            async with self._of(call, made).turn:
                if self._blocked:
                    raise self._blocked
                if made.is_outdated:
                    return _again(made)
                case = _Case(call, call.about, made, meaning, kind_of(made.reply, call.about))
                if self.probes.has_any(call):
                    return await self._weigh_by_probe(case, judge)
                return await self._weigh_without_probe(case)
        self._note_answer(call, judge, made)
        return made

    def _note_answer(self, call: Call, judge: Judge[Any], made: Attempt) -> None:
        if made.verdict.action is Action.OK:
            refusals = self._of(call, made)
            refusals.answered(made.sent)
            if refusals.overdue():
                self._late_answers[refusals] = call, judge, made
            if made.verdict.records:
                self.probes.remember(call, judge, made.verdict.records)

    async def _weigh_without_probe(self, case: _Case) -> Attempt:
        """Nothing has been answered so far, so only the length of the run is evidence."""
        call, about, made, meaning, kind = case
        verdict, refusals, longest = made.verdict, self._of(call, made), case.longest_run
        if verdict.is_answer and (meaning is Action.ABSENT or not verdict.otherwise):
            # A sparse range of IDs gives any number of these, and the others are unambiguous.
            may_be_a_proxys = about.pages and made.reply and made.reply.is_foreign
            if verdict.action is Action.OK or (len(about.keys) == 1 and not may_be_a_proxys):
                refusals.count()
                return made
            longest = longest if may_be_a_proxys else _USUAL_LONGEST_RUN
        if refusals.run + 1 >= longest or not self._may_go_on(call, made, kind):
            return await self._blame_service(call, made, kind, refusals.unconfirmed)
        return self._hand_on(case)

    async def _weigh_by_probe(self, case: _Case, judge: Judge[Any]) -> Attempt:
        call, about, made, _, kind = case
        refusals, is_suspicious = self._of(call, made), self._is_suspicious(case)
        if not is_suspicious and refusals.run + 1 < min(refusals.unlikely_run, case.longest_run):
            return self._hand_on(case)
        if not await self._endpoint_works(call, judge, made):
            if made.is_outdated:
                return _again(made)
            doubted = [
                each
                for each in refusals.unconfirmed
                if not (is_suspicious and refusals.kinds.get(each.kind))
            ]
            return await self._blame_service(call, made, kind, doubted)
        if is_suspicious:  # the service may have failed, and then recovered for the probe
            second = await self._send(_with_token_of(made, call), judge)
            if _meaning(call, second.verdict) is None:
                self._note_answer(call, judge, second)
                return second
            # A private account may also be refused at last, in other words than the fault's.
            if second.reply and (second_kind := kind_of(second.reply, about)) != kind:
                case = case._replace(kind=f"{second_kind} after {kind}")
            refusals.settle(case.kind, is_accounts=True)
        return self._hand_on(case)

    def _is_suspicious(self, case: _Case) -> bool:
        """Whether its kind alone calls for a probe."""
        call, _, made, _, kind = case
        refusals = self._of(call, made)
        if not (made.verdict.otherwise and refusals.is_new(kind)):
            return refusals.kinds.get(kind) is False
        return (
            # A spare can take over without a stop only if no refusal has been handed on.
            self._credentials.has_spare(made.credential)
            or not made.verdict.is_answer
            or refusals.is_surprising(kind)
            or any(each.kinds.get(kind) is False for each in self._refusals.values())
        )

    def _hand_on(self, case: _Case) -> Attempt:
        """As the accounts' own trouble, which is unconfirmed until a later request is answered."""
        call, about, made, meaning, kind = case
        verdict, refusals = made.verdict, self._of(call, made)
        if verdict.otherwise:
            self._latest[refusals] = call, made, kind
        number = self._context.notes.round_number()
        request = stored_call(call) if verdict.otherwise and verdict.is_answer else None
        refusals.add(Refusal(about, kind, number, made.sent, made.heard), request)
        if meaning is Action.FAILED:
            raise Unanswerable(f"One request to {call.endpoint} was refused: {verdict.reason}")
        return made if verdict.is_answer else made._replace(verdict=Verdict(meaning))

    def _may_go_on(self, call: Call, made: Attempt, kind: str) -> bool:
        """With nothing answered so far, only asking about other accounts can bring evidence."""
        was_blamed = self._of(call, made).kinds.get(kind) is False
        verdict = made.verdict
        wants_spare = verdict.action is Action.DISABLE or (verdict.is_answer and was_blamed)
        if wants_spare and self._credentials.has_spare(made.credential):
            return False
        # Look-ups come first, and one that is refused most likely shows a wrong job or token.
        is_likely = was_blamed or bool(call.about and call.about.pages)
        return verdict.is_answer or (is_likely and not self._context.probing)

    async def _endpoint_works(self, call: Call, judge: Judge[Any], refused: Attempt) -> bool:
        async def attempt(probe: Call, read: Judge[Any]) -> Attempt:
            made = await self._send(_with_token_of(refused, probe), read)
            if not (made.verdict.is_answer or made.verdict.otherwise):
                return made
            works = _is_answered(probe, made, refused)
            if works:
                self._of(call, made).answered(made.sent)
            return made._replace(verdict=Verdict(Action.OK, value=works))

        for probe, read in self.probes.instead_of(call, judge):
            sending = partial(attempt, probe, read)
            try:
                if (await until_answered(sending, call.endpoint, self._context.meter)).value:
                    return True
            except Unanswerable:  # the probe's own trouble
                continue
        return False

    async def _blame_service(
        self, call: Call, made: Attempt, kind: str, doubted: list[Refusal]
    ) -> Attempt:
        verdict, has_spare = made.verdict, self._credentials.has_spare(made.credential)
        is_tokens = verdict.action is Action.DISABLE or (has_spare and verdict.is_answer)
        if doubted or not is_tokens:
            raise self._block(call, made, kind, doubted, len(doubted) + 1)
        self._of(call, made).settle(kind, is_accounts=False)
        await self._credentials.refused(made.credential, made.token, verdict.reason, False)
        return _again(made)

    def _block(
        self, call: Call, made: Attempt, kind: str, doubted: list[Refusal], run: int
    ) -> Blocked:
        verdict = made.verdict
        self._take_back(call, made, kind, doubted)
        if self.probes.has_any(call):
            message = (
                f"{call.endpoint} answered before, and now refuses every account "
                f"({verdict.reason}). No account is marked as hidden or absent for that. "
                "Check the token and its quota, and run the crawl again to resume."
            )
        elif run > 1:
            cure = " If they are all private, a rest job can say so with `errors: {403: hidden}`."
            message = (
                f"{call.endpoint} has refused {run} requests in a row and answered none "
                f"({verdict.reason}). No account is marked as hidden or absent for that. Check the "
                f"job, and the token's rights and quota.{cure * (verdict.action is Action.HIDDEN)}"
            )
        else:
            message = f"{call.endpoint} cannot go on: {verdict.reason}"
        self._blocked = Blocked(message)
        return self._blocked

    def _take_back(self, call: Call, made: Attempt, kind: str, doubted: list[Refusal]) -> None:
        self._of(call, made).settle(kind, is_accounts=False)
        self.probes.save(call)
        # The same words at another endpoint were the service's too.
        doubted = doubted + [
            one for each in self._refusals.values() for one in each.unconfirmed if one.kind == kind
        ]
        if doubted:  # the round has used them, so it must be played again, by the next run
            # All since then go too: the rounds are numbered anew, and one page may rest on two
            # endpoints, as where a look-up proves its owner absent.
            first = min(each.round for each in doubted)
            for each in self._refusals.values():
                taken = [one for one in each.unconfirmed if one.round >= first]
                each.remove(taken)
                self._retract(taken)

    def _retract(self, refusals: list[Refusal]) -> None:
        self._retracted += refusals
        if self._retracted:
            first = min(each.round for each in self._retracted)
            self._context.notes.retract([each.subject for each in self._retracted], first)

    def _of(self, call: Call, made: Attempt) -> Refusals:
        if (name := f"{call.topic}/{_digest(made.credential.label)}") not in self._refusals:
            self._refusals[name] = Refusals(self._context.notes, name)
            self._context.notes.put_note(_INDEX, list(self._refusals))
        return self._refusals[name]


@cache
def _digest(label: str) -> str:
    return hashlib.sha256(label.encode(errors="replace")).hexdigest()[:8]


def _meaning(call: Call, verdict: Verdict[Any]) -> Action | None:
    """What a refusal says of the accounts, if the trouble is theirs. None for any other reply."""
    if verdict.action in (Action.ABSENT, Action.HIDDEN, Action.STALE):
        return verdict.action
    if verdict.action is not Action.OK:
        return verdict.otherwise
    if verdict.records or call.about is None:
        return None
    # A failing service may also answer with nothing.
    found = verdict.value
    pages = list(found.values()) if isinstance(found, Mapping) else [found]
    if pages and all(isinstance(page, Page) and page.status is not Status.OK for page in pages):
        return Action.HIDDEN
    return Action.ABSENT if call.about.ids else None


def _is_answered(probe: Call, made: Attempt, refused: Attempt) -> bool:
    if made.verdict.action is not Action.OK or _meaning(probe, made.verdict):
        return False
    # A probe from an earlier run is not read closely, so an error may pass for an answer.
    if made.verdict.value is None and made.reply and refused.reply:
        nobody = Subject("")
        if kind_of(made.reply, nobody) == kind_of(refused.reply, nobody):
            return False
    return made.credential is refused.credential


def _with_token_of(made: Attempt, call: Call) -> Call:
    return replace(call, credential=made.credential.label)


def _again(made: Attempt) -> Attempt:
    """The token that was refused has been replaced."""
    return made._replace(verdict=Verdict(Action.DISABLE, made.verdict.reason))
