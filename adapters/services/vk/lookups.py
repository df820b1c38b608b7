"""Look-ups of users or groups, split where VK refuses a whole batch."""

from collections.abc import Sequence

from ...contract import Account, Notes, Side
from ...web.verdict import Action, Verdict
from .api import TOO_LARGE, VkApi
from .limits import BatchSize
from .methods import BATCH_SIZES, Profiles, look_up_query, vk_id


class VkLookups:
    def __init__(self, side: Side, api: VkApi, notes: Notes) -> None:
        self._side, self._api, self._notes = side, api, notes
        self._size = BatchSize(BATCH_SIZES[side])
        # The paid parts of unfinished batches, which a stop or a crash must not lose.
        self._note = f"vk/unfinished/{side}"
        self._parts: Profiles = {
            key: fields and Account(*fields)
            for key, fields in (notes.note(self._note) or {}).items()
        }

    async def fetch(self, ids: Sequence[str]) -> Profiles:
        found: Profiles = {key: None for key in ids if vk_id(key) is None}
        found |= {key: self._parts[key] for key in ids if key in self._parts}
        missing = [key for key in ids if key not in found]
        batches = [missing] if missing else []
        while batches:
            batch, size = batches.pop(), self._size.size
            if len(batch) > size:
                batches += [batch[size:], batch[:size]]
                continue
            verdict = await self._ask(batch)
            if verdict is TOO_LARGE:
                self._size.refused(len(batch))
                batches.append(batch)
                continue
            is_refused = verdict.action is not Action.OK
            if is_refused and len(batch) > 1:  # the error may be about one account alone
                batches += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
                continue
            self._size.accepted(len(batch))
            part = dict.fromkeys(batch) | (verdict.value or {})
            if verdict.action is Action.HIDDEN:
                part = {key: Account(key, hidden=True) for key in batch}
            found |= part
            if batches and verdict.value:  # a refusal may yet prove to be the service's
                self._keep(self._parts | part)
        if not self._parts.keys().isdisjoint(found):
            self._keep({key: each for key, each in self._parts.items() if key not in found})
        return found

    async def _ask(self, ids: list[str]) -> Verdict[Profiles]:
        """An empty response declares the whole batch dead, so it is believed the second time."""
        query = look_up_query(self._side, ids)
        verdict = await self._api.call(query)
        if verdict.action is Action.OK and not verdict.value:
            return await self._api.call(query)
        return verdict

    def _keep(self, parts: Profiles) -> None:
        self._parts = parts
        self._notes.put_note(self._note, parts)
