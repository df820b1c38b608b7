"""VK's methods: the parameters of each call, and how its response is read."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Generic, NamedTuple, TypeVar

from ...contract import Account, Attribute, InputError, Page, Paging, Side, Subject
from ...web.values import checked_name, credible_count, told

T = TypeVar("T")
Params = Mapping[str, str | int]
Profiles = dict[str, Account | None]

BATCH_SIZES = {Side.ACCOUNT: 1000, Side.GROUP: 500}
LOOK_UPS = {Side.ACCOUNT: "users.get", Side.GROUP: "groups.getById"}
ATTRIBUTES = {Side.ACCOUNT: ("city", "country", "last_seen", "verified"), Side.GROUP: ("type",)}
_PRIVATE_GROUP = 2  # a merely closed group may still show its members


class MalformedResponse(Exception):
    """A response that lacks what VK's schema promises."""


@dataclass(frozen=True)
class Query(Generic[T]):
    method: str
    params: Params
    records: int  # the most that the response can hold
    read: Callable[[Any], tuple[T, int]]  # gives the value, and how many records it held
    about: Subject
    divisible: bool = False  # whether the caller can ask for less


def vk_id(text: str) -> int | None:
    """None for a number that no account has. To VK, 0 would mean the token's own user."""
    if not re.fullmatch(r"0|-?[1-9][0-9]{0,29}", text):
        raise InputError(
            f"{text[:40]!r} is not a VK ID. Give plain numbers in source.sample and "
            "source.group_sample: 1 rather than id1, club1 or a screen name."
        )
    return int(text) if 0 < int(text) < 2**63 else None


def look_up_query(side: Side, ids: Sequence[str]) -> Query[Profiles]:
    def read(response: Any) -> tuple[Profiles, int]:
        if side is Side.GROUP:
            items = _shaped(_shaped(response, dict).get("groups", []), list)
        else:
            items = _shaped(response, list)
        found = {_id(item): _account(side, item) for item in items}
        if not found.keys() <= set(ids):
            raise MalformedResponse("it holds accounts that were not asked for")
        return found, len(found)

    # Not `counters`, which VK fills in only when a single user is asked for.
    users = {"user_ids": ",".join(ids), "fields": "followers_count,last_seen,city,verified"}
    groups = {"group_ids": ",".join(ids), "fields": "members_count"}
    params = groups if side is Side.GROUP else users
    return Query(LOOK_UPS[side], params, len(ids), read, Subject(side, ids), divisible=len(ids) > 1)


class VkList(NamedTuple):
    method: str
    most: int  # the largest `count` that may be asked for
    owner: str = "user_id"
    with_sizes: bool = False  # lists groups, each with its number of members
    part: str | None = None  # where in the response the list is
    unpaged: int | None = None  # the longest reply to expect, if `count` may be ignored

    @property
    def paging(self) -> Paging:
        return Paging(
            self.unpaged or self.most,
            seekable=self.unpaged is None,
            tells_total=True,
            carries_degrees=self.with_sizes,
            needs_profile=True,  # one look-up spares the requests for 1,000 dead or closed lists
        )

    def query(self, owner: int, offset: int, about: Subject) -> Query[Page]:
        params: dict[str, str | int] = {self.owner: owner, "offset": offset, "count": self.most}
        if self.with_sizes:
            params |= {"extended": 1, "fields": "members_count"}

        def read(response: Any) -> tuple[Page, int]:
            listed = _shaped(
                _shaped(response, dict).get(self.part) if self.part else response, dict
            )
            items, total = _shaped(listed.get("items"), list), credible_count(listed.get("count"))
            if total is None:
                raise MalformedResponse("it has no count")
            end = offset + len(items)
            groups = (_account(Side.GROUP, item) for item in items if self.with_sizes)
            page = Page(
                ids=tuple(map(_id, items)),
                next=str(end) if end < total else None,
                total=total,
                accounts=tuple(filter(None, groups)),
            )
            return page, len(items)

        return Query(self.method, params, self.paging.page_size, read, about)


FRIENDS = VkList("friends.get", 5000)
FOLLOWERS = VkList("users.getFollowers", 1000)
# The extended form would page, but it mixes groups into both the list and its count.
SUBSCRIPTIONS = VkList("users.getSubscriptions", 200, part="users", unpaged=10_000)
GROUPS = VkList("groups.get", 1000, with_sizes=True)
MEMBERS = VkList("groups.getMembers", 1000, owner="group_id")


def _account(side: Side, item: Any) -> Account | None:
    if not isinstance(item, dict):
        raise MalformedResponse("it has a bare ID where an account should be")
    if item.get("deactivated"):
        return None
    if side is Side.GROUP:
        names, count = [item.get("name")], item.get("members_count")
        hidden = item.get("is_closed") == _PRIVATE_GROUP and not item.get("is_member")
    else:
        names, count = [item.get("first_name"), item.get("last_name")], item.get("followers_count")
        hidden = bool(item.get("is_closed")) and not item.get("can_access_closed")
    name = " ".join(part for part in names if part and isinstance(part, str))
    return Account(
        _id(item),
        checked_name(name) or None,
        in_degree=credible_count(count),
        hidden=hidden,
        attributes=_attributes(side, item),
    )


def _attributes(side: Side, item: dict[str, Any]) -> dict[str, Attribute] | None:
    def text(value: Any) -> str | None:
        return value if isinstance(value, str) else None

    def part(field: str, key: str) -> Any:
        return item[field].get(key) if isinstance(item.get(field), dict) else None

    if side is Side.GROUP:
        return told(type=text(item.get("type")))
    seen = credible_count(part("last_seen", "time"))
    return told(
        last_seen=datetime.fromtimestamp(seen, UTC).date().isoformat() if seen else None,
        city=text(part("city", "title")),
        country=text(part("country", "title")),  # VK's schema has no field to ask for it by
        verified=bool(item["verified"]) if item.get("verified") in (0, 1) else None,
    )


def _id(item: Any) -> str:
    number = _shaped(item.get("id") if isinstance(item, dict) else item, int)
    if abs(number) >= 2**63:
        raise MalformedResponse("it has an ID of more than 64 bits")
    return str(number)


def _shaped(value: Any, kind: type) -> Any:
    if type(value) is not kind:
        raise MalformedResponse(f"it has {type(value).__name__} where {kind.__name__} should be")
    return value
