"""What the walkers have learned of a network, and which of them learned it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....adapters.contract import Account, Capabilities, Direction, Kind, Network, Side, Status

Nodes = NDArray[np.intp]  # accounts and groups, numbered in order of first appearance


@dataclass(frozen=True)
class ReadList:
    status: Status
    nodes: Nodes
    complete: bool
    length: int | None
    pages: int


class ExploredGraph:
    """`named` and `measured` hold a bit for each walker that saw a node's ID, or its degrees."""

    def __init__(self, network: Network) -> None:
        self.network = network
        undirected = self.capabilities.kind is Kind.UNDIRECTED
        self.directions = (Direction.OUT,) if undirected else (Direction.OUT, Direction.IN)
        self.ways: dict[Side, list[Direction]] = {}
        for way in self.directions:
            self.ways.setdefault(self.capabilities.owner_side(way), []).append(way)
        self.numbers: dict[Side, dict[str, int]] = {side: {} for side in self.ways}
        self.ids: list[str] = []
        self.sides: list[Side] = []
        self.accounts: dict[int, Account | None] = {}
        self.lists: dict[tuple[int, Direction], ReadList] = {}
        self.hidden: set[int] = set()
        self.named = np.zeros(0, np.uint8)
        self.measured = np.zeros(0, np.uint8)

    @property
    def capabilities(self) -> Capabilities:
        return self.network.capabilities

    def seeds(self) -> list[int]:
        return self.number(Side.ACCOUNT, dict.fromkeys(self.capabilities.seeds)).tolist()

    def obstacle(self, node: int) -> str | None:
        """Why no walker can go on from here, whatever the budget."""
        if (account := self.accounts[node]) is None:
            return "absent"
        linked = any((self.degrees(node) or {}).values())
        return "hidden" if account.hidden or node in self.hidden or not linked else None

    def number(self, side: Side, ids: Iterable[str]) -> Nodes:
        numbers, nodes = self.numbers[side], []
        for key in ids:
            if (node := numbers.get(key)) is None:
                node = numbers[key] = len(self.ids)
                self.ids.append(key)
                self.sides.append(side)
            nodes.append(node)
        if len(self.ids) > len(self.named):
            room = (0, len(self.ids))
            self.named, self.measured = np.pad(self.named, room), np.pad(self.measured, room)
        return np.array(nodes, np.intp)

    def listed_side(self, way: Direction) -> Side:
        return self.capabilities.owner_side(self.capabilities.reverse(way))

    def degrees(self, node: int) -> dict[Direction, int] | None:
        """All of them, or None where the account is absent or withholds one."""
        account = self.accounts.get(node)
        told = {way: account and account.degree(way) for way in self.ways[self.sides[node]]}
        known = {way: degree for way, degree in told.items() if degree is not None}
        return known if len(known) == len(told) else None

    def batch(self, side: Side) -> int:
        """How many accounts' degrees one request tells."""
        looked_up = self.capabilities.degrees.issuperset(self.ways[side])
        return self.capabilities.batch_sizes.get(side, 1) if looked_up else 1

    def pages_tell_degrees(self, side: Side) -> bool:
        """Whether a look-up can be saved by reading the first pages, which a walk needs anyway."""
        pagings = [self.capabilities.lists[way] for way in self.ways[side]]
        told = all(paging.tells_total and not paging.needs_profile for paging in pagings)
        # A page does not tell its owner's attributes.
        return told and self.batch(side) == 1 and not self.network.capabilities.attributes

    async def measure(self, nodes: Iterable[int], *, by_pages: bool) -> None:
        new = [node for node in dict.fromkeys(nodes) if node not in self.accounts]
        for side, ways in self.ways.items():
            wanted = [node for node in new if self.sides[node] is side]
            if by_pages and self.pages_tell_degrees(side):
                for way in ways:
                    await self.read([node for node in wanted if node not in self.hidden], way, 1)
                wanted = [node for node in wanted if not self._measure_by_lists(node)]
            if wanted:
                found = await self.network.degrees([self.ids[node] for node in wanted], *ways)
                self.accounts.update(zip(wanted, found, strict=True))

    async def read(self, nodes: Iterable[int], way: Direction, pages: int) -> None:
        wanted = [node for node in dict.fromkeys(nodes) if self.pages_read(node, way) < pages]
        if not wanted:
            return
        owners = [self.accounts.get(node) or Account(self.ids[node]) for node in wanted]
        for node, found in zip(wanted, await self.network.lists(owners, way, pages), strict=True):
            before = self.lists.get((node, way))
            broke_off = before is not None and len(before.nodes) >= len(found.ids)
            self.lists[node, way] = ReadList(
                found.status,
                self.number(self.listed_side(way), found.ids),
                found.complete or broke_off or found.status is not Status.OK,
                found.length,
                pages,
            )
            if found.status is not Status.OK:
                self.hidden.add(node)

    def pages_read(self, node: int, way: Direction) -> float:
        """Infinite once there is no more to read."""
        listing = self.lists.get((node, way))
        return 0 if listing is None else math.inf if listing.complete else listing.pages

    def unfinished(self) -> list[int]:
        """The nodes of which something is left to learn, those not yet measured first."""
        nodes = range(len(self.ids))
        return [node for node in nodes if node not in self.accounts] + [
            node
            for node, account in self.accounts.items()
            if account
            and any(self.pages_read(node, way) < math.inf for way in self.ways[self.sides[node]])
        ]

    async def sweep(self, nodes: Sequence[int]) -> None:
        """Read one more page of each list. What it shows is credited to whoever named its owner."""
        await self.measure(nodes, by_pages=True)
        for side, ways in self.ways.items():
            live = [node for node in nodes if self.sides[node] is side and self.accounts[node]]
            for way in ways:
                read = {node: self.pages_read(node, way) for node in live}
                for pages in sorted(set(read.values()) - {math.inf}):
                    await self.read([n for n in live if read[n] == pages], way, int(pages) + 1)
                for node in live:
                    self.named[self.lists[node, way].nodes] |= self.named[node]
        self.measured[nodes] |= self.named[nodes]

    def _measure_by_lists(self, node: int) -> bool:
        account = Account(self.ids[node])
        for way in self.ways[self.sides[node]]:
            listing = self.lists.get((node, way))
            if listing is None or listing.length is None:
                return False
            account = account.with_degree(way, listing.length)
        self.accounts[node] = account
        return True
