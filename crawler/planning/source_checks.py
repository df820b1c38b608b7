"""What a probe asks of a source. Each check ends as proved, as not shown, or as an error."""

from collections import defaultdict

from ...adapters.base import PageRequest
from ...adapters.contract import (
    Account,
    Capabilities,
    Cluster,
    Direction,
    Draw,
    InputError,
    Page,
    PageKey,
    Side,
    Status,
)
from ...adapters.queries.network import SourceNetwork
from ...adapters.web.adapter import HttpAdapter
from ..engine.budget import BudgetMeter
from ..views.wording import counted, list_entries

_ACCOUNTS = 10  # where one request looks up that many: enough to find one with a list
_ENTRIES = 5  # of a list, where the service lets us ask for so few
_TRIES = 3  # to find an account whose list can be read
_SHORTFALL = 1.25  # a profile's count may exceed its list by this factor, through deleted accounts
_PAGING_CURE = "Check that endpoint's `paging`, above all paging.next and paging.style."


class SourceChecks:
    def __init__(
        self, network: SourceNetwork, meter: BudgetMeter, measured: Direction | None
    ) -> None:
        """`measured` is the degree that the job needs profiles to tell."""
        self._meter, self._measured = meter, measured
        self.proved: list[str] = []
        # Filled in beforehand, so that a probe that is cut short says what it did not get to.
        self.unproved: dict[tuple[str, Side | Direction], str] = {}
        self.found_account = False
        self._network = network
        self._live: defaultdict[Side, dict[str, Account]] = defaultdict(dict)
        self._listed: defaultdict[Side, dict[str, None]] = defaultdict(dict)
        self._tried: set[tuple[str, Direction]] = set()
        self._cut_lengths: set[tuple[Direction, int]] = set()

    @property
    def _capabilities(self) -> Capabilities:
        return self._network.capabilities

    async def access(self) -> None:
        """One answer, by the first kind of request that the source has."""
        side = next(iter(self._capabilities.frames), Side.ACCOUNT)
        ids = await self._some_ids(side, 1)
        directions = [way for way in Direction if self._capabilities.owner_side(way) is side]
        if told := [way for way in directions if self._capabilities.tells_degree(way)]:
            if not any(await self._network.degrees(ids, told[0])):
                raise self.no_account(side)
        elif drawn := [way for way in directions if self._capabilities.draws_neighbors(way)]:
            await self._network.random_neighbors([(Account(ids[0]), Draw("probe", 0))], drawn[0])

    async def everything(self) -> None:
        capabilities = self._capabilities
        directions = sorted(capabilities.lists, reverse=True)  # OUT first: it names groups
        batched = [side for side, size in capabilities.batch_sizes.items() if size > 1]
        for way in directions:
            self.unproved["list", way] = f"The probe read no list of {self._entries(way)}."
        for side in batched:
            size = capabilities.batch_sizes[side]
            self.unproved["batch", side] = f"The probe tried no full batch of {size:,} {side}s."
        for side in capabilities.frames or [Side.ACCOUNT] * bool(capabilities.seeds):
            await self._find_accounts(side)
        for way in directions:
            await self._read_list(way)
        for way in capabilities.random_neighbors:
            for owner in self._owners(way)[:1]:
                await self._network.random_neighbors([(owner, Draw("probe", 0))], way)
                self.proved.append(f"{self._entries(way)} can be drawn at random")
        if capabilities.random_edges:
            await self._network.random_edges("probe", 1)
            self.proved.append("random edges can be drawn")
        if not capabilities.price_per_record:
            for side in batched:
                await self._look_up_full_batch(side)
        for way in directions:
            await self._seek_long_list(way)

    def no_account(self, side: Side = Side.ACCOUNT) -> InputError:
        key = "group_sample" if side is Side.GROUP else "sample"
        sent = counted(self._sent(), "request")
        return InputError(
            f"the probe found no {side} in {sent}.{self.last_reply()}\nEither the address is "
            "wrong (source.base_url, or the endpoint's path), or few of the IDs in "
            f"source.{key} exist. To tell which, try a source.{key} of IDs that you know."
        )

    def last_reply(self) -> str:
        adapter = self._network.adapter
        if not isinstance(adapter, HttpAdapter) or (reply := adapter.last_reply) is None:
            return ""
        url, text = (adapter.secrets.excerpt(each) for each in (str(reply.url), reply.text()))
        return f" Its last request, {url}, got HTTP {reply.status}: {text or '(empty)'}"

    def _sent(self) -> float:
        return self._meter.used()["requests"]

    def _entries(self, direction: Direction) -> str:
        return list_entries(self._capabilities.kind, direction)

    async def _some_ids(self, side: Side, count: int) -> list[str]:
        if side not in self._capabilities.frames:
            return list(self._capabilities.seeds[:count])
        drawn = await self._network.random_vertices(side, "probe", count)
        self.found_account = True
        return [each.id for each in drawn]

    async def _find_accounts(self, side: Side) -> None:
        """One first: where IDs are sparse, looking for more would use up the probe."""
        count, before = self._few(side), self._sent()
        ids = await self._some_ids(side, 1)
        if self._sent() - before <= _TRIES:
            ids += await self._some_ids(side, count)
        if not await self._look_up(side, list(dict.fromkeys(ids))[:count]):
            raise self.no_account(side)

    def _few(self, side: Side) -> int:
        return min(_ACCOUNTS, max(self._capabilities.batch_sizes.get(side, 1), _TRIES))

    async def _look_up(self, side: Side, ids: list[str]) -> list[Account]:
        capabilities, is_first = self._capabilities, not self._live[side]
        told = [way for way in sorted(capabilities.degrees) if capabilities.owner_side(way) is side]
        found = await self._network.degrees(ids, *told) if told else list(map(Account, ids))
        live = [account for account in found if account]
        self._live[side] |= {account.id: account for account in live}
        self.found_account |= bool(live)
        for way in told if is_first and live else ():
            if known := [account for account in live if account.degree(way) is not None]:
                example = f"{side} {known[0].id} has {known[0].degree(way):,}"
                self.proved.append(f"profiles give the number of {self._entries(way)}: {example}")
            elif not all(account.hidden for account in live):
                problem = (
                    f"{counted(len(live), 'profile')} came without the number of "
                    f"{self._entries(way)}. The service may hide it, or the token may lack a "
                    f"permission. If the job has the key {way}_degree, check that too."
                )
                if way is self._measured:
                    raise InputError(problem)
                self.unproved["degree", way] = problem
        return live

    def _owners(self, direction: Direction) -> list[Account]:
        """The longest lists first, since only those can prove the paging."""
        live = self._live[self._capabilities.owner_side(direction)].values()
        readable = [owner for owner in live if not owner.hidden and owner.degree(direction) != 0]
        return sorted(readable, key=lambda owner: -(owner.degree(direction) or 0))

    async def _read_list(self, direction: Direction) -> None:
        entries, statuses = self._entries(direction), []
        for owner in self._owners(direction)[:_TRIES]:
            first = await self._page(owner, direction, None)
            if first.status is Status.OK and first.ids:
                break
            statuses.append(first.status)
        else:
            if statuses and set(statuses) == {Status.ABSENT}:
                raise InputError(
                    f"the service found no list of {entries}, even for accounts that exist."
                    f"{self.last_reply()}\nCheck the path of that endpoint."
                )
            if statuses:
                self.unproved["list", direction] = (
                    f"Each list of {entries} that the probe tried was hidden or empty."
                    f"{self.last_reply()}"
                )
            return
        del self.unproved["list", direction]
        self.proved.append(
            f"lists of {entries} can be read: that of {owner.id} starts with {first.ids[0]}"
        )
        self.unproved["paging", direction] = (
            f"The probe found no list of {entries} with a second page, so it could not test the "
            "paging. If the job describes that wrongly, long lists will be cut short."
        )
        await self._turn_page(owner, direction, first)
        listed = self._capabilities.owner_side(self._capabilities.reverse(direction))
        if not self._live[listed]:
            await self._look_up(listed, list(first.ids[:1]))

    async def _seek_long_list(self, direction: Direction) -> None:
        """Among the accounts that lists name, which tend to be bigger than those drawn."""
        side = self._capabilities.owner_side(direction)
        if ("paging", direction) not in self.unproved:
            return
        if unknown := [key for key in self._listed[side] if key not in self._live[side]]:
            await self._look_up(side, unknown[: self._few(side)])
        fresh = [
            each for each in self._owners(direction) if (each.id, direction) not in self._tried
        ]
        for owner in fresh[: _TRIES - 1]:
            first = await self._page(owner, direction, None)
            if first.status is Status.OK and first.ids:
                await self._turn_page(owner, direction, first)
            if ("paging", direction) not in self.unproved:
                return

    async def _turn_page(self, owner: Account, direction: Direction, first: Page) -> None:
        entries, given = self._entries(direction), len(first.ids)
        second = None if first.next is None else await self._page(owner, direction, first)
        if second and second.ids:
            if set(second.ids) <= set(first.ids):
                raise InputError(
                    f"the second page of a list of {entries} repeats the first, so the service "
                    "ignores the paging parameter. Check that endpoint's paging.param."
                )
            del self.unproved["paging", direction]
            self.proved.append(f"lists of {entries} can be paged: the second page differs")
            return
        length = max(first.total or 0, owner.degree(direction) or 0)
        if length <= _SHORTFALL * given or (second and (second.next or second.status != Status.OK)):
            return
        problem = f"list of {entries} of {owner.id} ended after {given:,} of {length:,} entries."
        is_full = given >= self._capabilities.lists[direction].page_size
        if is_full or (given >= _ENTRIES and (direction, given) in self._cut_lengths):
            raise InputError(f"the {problem} No second page was found. {_PAGING_CURE}")
        self._cut_lengths.add((direction, given))
        self.unproved["paging", direction] = (
            f"The {problem} The service may leave the rest out, or the job may miss its next "
            f"page. {_PAGING_CURE}"
        )

    async def _page(self, owner: Account, direction: Direction, before: Page | None) -> Page:
        self._tried.add((owner.id, direction))
        key = PageKey(owner.id, direction, int(before is not None))
        cursor, offset = (before.next, len(before.ids)) if before else (None, 0)
        page = await self._network.adapter.page(PageRequest(key, owner, cursor, _ENTRIES, offset))
        listed = self._capabilities.owner_side(self._capabilities.reverse(direction))
        self._listed[listed] |= dict.fromkeys(page.ids)
        return page

    async def _look_up_full_batch(self, side: Side) -> None:
        """Accounts that are known to exist go last, where a service would cut the batch off."""
        adapter, size = self._network.adapter, self._capabilities.batch_sizes[side]
        real = [*self._live[side], *self._listed[side]]
        ids = list(dict.fromkeys(real))
        frame = self._capabilities.frames.get(side)
        if len(ids) < size and frame and frame.index:
            width = min(size, frame.index.size, frame.index.span or size)
            (more,) = await self._network.clusters(side, [Cluster(0, width)])
            ids = list(dict.fromkeys([*ids, *more]))
        batch = ids[:size][::-1]
        if len(batch) < size or not self._live[side] or len(adapter.batches(side, batch)) > 1:
            return
        found = await adapter.look_up(side, batch)
        self._live[side] |= {key: account for key, account in found.items() if account}
        missed = [key for key in dict.fromkeys(real) if key in batch and not found.get(key)]
        again = await adapter.look_up(side, missed[: min(_TRIES, size - 1)]) if missed else {}
        if dropped := [key for key, account in again.items() if account]:
            raise InputError(
                f"the service left {side} {dropped[0]} out of a batch of {size:,}, but gave it in "
                f"a smaller one. It answered for {sum(map(bool, found.values())):,} of the "
                f"{size:,}. Lower batch_size, or such accounts would count as deleted."
            )
        del self.unproved["batch", side]
        self.proved.append(f"a full batch of {size:,} {side}s is answered to its end")
