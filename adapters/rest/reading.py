"""Reads accounts out of a JSON body. What does not fit the job is never taken for empty."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..contract import Account, Direction, Kind
from ..web.values import checked_id, checked_name, credible_count, is_text
from .attributes import AttributeReader
from .endpoints import AccountEndpoint
from .evidence import ENOUGH_DOUBT, Evidence
from .expressions import holds, is_null, search

_KINDS = {dict: "an object", list: "a list", str: "text", bool: "true or false"}


class Misfit(Exception):
    """The reply lacks what a key of the endpoint describes."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key} {problem}")


class Entry(NamedTuple):
    id: str
    account: Account | None  # None if the item is marked absent


def unexpected(key: str, expression: str, found: Any, wanted: str) -> Misfit:
    what = "nothing" if found is None else _KINDS.get(type(found), f"the number {found}")
    return Misfit(key, f"is `{expression}`, which finds {what} where {wanted} should be")


def read_id(key: str, expression: str, item: Any) -> str:
    return checked_id(read_verbatim(key, expression, item, "an ID"))


def read_verbatim(key: str, expression: str, item: Any, wanted: str) -> str:
    """An ID or a cursor: something that will be sent back exactly as it came."""
    found = search(expression, item)
    # A float may already have lost digits, and would name some other account.
    if type(found) is int or is_text(found):
        return str(found)
    if isinstance(found, str):
        raise Misfit(key, f"is `{expression}`, which finds {found[:60]!a} where {wanted} should be")
    raise unexpected(key, expression, found, wanted)


def read_count(key: str, expression: str, item: Any) -> int | None:
    found = search(expression, item)
    if found is None or (isinstance(found, float) and not math.isfinite(found)):
        return None
    is_digits = isinstance(found, str) and len(found) < 99 and found.removeprefix("-").isdecimal()
    if is_digits or type(found) is int or (isinstance(found, float) and found.is_integer()):
        return credible_count(int(found))
    raise unexpected(key, expression, found, "a count")


def degree_keys(endpoint: AccountEndpoint, kind: Kind) -> dict[Direction, str]:
    """The key that gives each degree."""
    return {
        Direction.IN if key == "in_degree" and kind is not Kind.UNDIRECTED else Direction.OUT: key
        for key in endpoint.counts()
    }


def _not_asked_for(entry: Entry) -> Misfit:
    return Misfit("id", f"finds {entry.id[:60]!r}, which was not asked for: check it and query")


class AccountReader:
    def __init__(
        self,
        name: str,
        keys: AccountEndpoint,
        kind: Kind,
        evidence: Evidence,
        attributes: AttributeReader,
    ) -> None:
        self._name, self._keys, self._evidence = name, keys, evidence
        self._attributes = attributes
        self._counts = {
            direction: (key, keys.counts()[key])
            for direction, key in degree_keys(keys, kind).items()
        }

    def many(self, body: Any) -> list[Entry]:
        items = search(self._keys.items, body)
        if not isinstance(items, list):
            raise unexpected("items", self._keys.items, items, "a list")
        return self._checked([self._entry(item) for item in items if item is not None], items)

    def one(self, body: Any, asked: str | None = None) -> Account | None:
        """The reply's only account, or None if it is marked absent or is an empty list."""
        item = search(self._keys.items, body)
        if item == []:
            return None
        if isinstance(item, list) and len(item) == 1:
            item = item[0]
        if item is None or isinstance(item, list):
            raise unexpected("items", self._keys.items, item, "one account")
        # A reply with the counts alone is plainly about the account that was asked for.
        has_count = any(search(path, item) is not None for _, path in self._counts.values())
        known = asked if has_count and self._keys.id is None else None
        (entry,) = self._checked([self._entry(item, known)], [item])
        if asked is not None and self._keys.id is not None:
            # One account may have been renamed. If none matches, the ID is being ignored.
            fact = f"{self._name}.id"
            if entry.id.casefold() == asked.casefold():
                self._evidence.confirm(fact)
            elif self._evidence.refutes(fact, ENOUGH_DOUBT // 2):
                raise _not_asked_for(entry)
        return entry.account

    def matched(self, body: Any, ids: Sequence[str]) -> dict[str, Account | None]:
        """Those of a batch that the reply holds."""
        asked, found = set(ids), dict[str, Account | None]()
        for entry in self.many(body):
            if entry.id not in asked:
                # The service ignored the IDs, or spells them otherwise: nobody is proven absent.
                raise _not_asked_for(entry)
            found[entry.id] = entry.account
        return found

    def _entry(self, item: Any, known_id: str | None = None) -> Entry:
        keys = self._keys
        id_path = keys.id or ("id" if isinstance(item, dict) else "@")
        account_id = known_id or read_id("id", id_path, item)
        if holds(keys.absent, item):
            return Entry(account_id, None)
        name = search(keys.name, item) if keys.name else None
        degrees = {way: read_count(key, path, item) for way, (key, path) in self._counts.items()}
        account = Account(
            account_id,
            checked_name(str(name)) if isinstance(name, str | int) else None,
            degrees.get(Direction.IN),
            degrees.get(Direction.OUT),
            holds(keys.hidden, item),
            exact=not holds(keys.second_hand, item),
            in_frame=not holds(keys.outside, item),
            attributes=self._attributes.read(item),
        )
        return Entry(account_id, account)

    def _checked(self, entries: list[Entry], items: Sequence[Any]) -> list[Entry]:
        accounts = [entry.account for entry in entries if entry.account]
        for key, path in self._counts.values():
            fact = f"{self._name}.{key}"
            # A count that is withheld, as -1 or null, still shows that the key is right.
            if any(search(path, item) is not None or is_null(path, item) for item in items):
                self._evidence.confirm(fact)
            elif self._evidence.refutes(fact, sum(not account.hidden for account in accounts)):
                raise Misfit(key, f"is `{path}`, which has found a count for no account so far")
        if self._attributes.tells_all(items):
            return entries
        # An account without its degrees is not kept, and so is looked up if a method needs it.
        return [
            Entry(key, account and account._replace(in_degree=None, out_degree=None))
            for key, account in entries
        ]
