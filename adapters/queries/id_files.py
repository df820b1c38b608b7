"""How many of the IDs that were drawn from a file matched an account."""

from collections.abc import Iterable, Mapping

from ..contract import Account, Side
from ..frames import IdList


class IdFileTally:
    def __init__(self, files: Mapping[Side, IdList]) -> None:
        self._files = files
        # Only drawn IDs count, as those met in lists are nearly all live. None: not yet asked.
        self._is_live: dict[Side, dict[str, bool | None]] = {side: {} for side in files}

    def drawn(self, side: Side, ids: Iterable[str]) -> None:
        if (known := self._is_live.get(side)) is not None:
            for key in ids:
                known.setdefault(key, None)

    def answered(self, side: Side, found: Mapping[str, Account | None]) -> None:
        if known := self._is_live.get(side):
            known.update({key: found[key] is not None for key in found if key in known})

    def warnings(self) -> list[str]:
        found = []
        for side, file in self._files.items():
            answers = {key: live for key, live in self._is_live[side].items() if live is not None}
            missing = [key for key, live in answers.items() if not live]
            found += [*file.warnings, *file.unmatched(missing, len(answers))]
        return found
