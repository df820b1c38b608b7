"""An edge file behind a metered API."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveInt

from .base import Adapter, Context, PageRequest
from .contract import (
    Account,
    Attribute,
    Capabilities,
    Cluster,
    Direction,
    Draw,
    Frame,
    FrameIndex,
    InputError,
    Kind,
    Neighbor,
    Page,
    Paging,
    Side,
    Status,
)
from .files.attributes import read_attributes
from .files.graph import Graph, Indexes, load_graph
from .files.labels import ABSENT, Labels
from .files.table import column_pair
from .frames import Candidates, IdList, job_candidates, job_seeds
from .randomness import below, uniforms
from .settings import JobPath, Sample, SampledSettings, by_content


class MockSettings(SampledSettings):
    CHANGEABLE: ClassVar[frozenset[str]] = frozenset({"attributes"})

    graph: JobPath = Field(description="The edge file.")
    kind: Kind = Field(description="directed, undirected or bipartite.")
    columns: Annotated[tuple[str, ...] | str, AfterValidator(column_pair)] | None = Field(
        None, description="The source's and the target's column, by name or number from 1."
    )
    batch_size: PositiveInt = Field(1, description="Accounts per degree look-up.")
    page_size: PositiveInt = Field(5000, description="Neighbours per page.")
    pages_carry_degrees: bool = Field(False, description="A page gives its accounts' degrees.")
    hide_degrees: bool = Field(False, description="Only one random neighbour per request.")
    private_fraction: float = Field(0, ge=0, le=1, description="The share that hide their lists.")
    price_per_record: NonNegativeFloat = Field(0, description="Money per record returned.")
    price_per_request: NonNegativeFloat = Field(0, description="Money per request.")
    attributes: JobPath | None = Field(
        None, description="A table of the accounts' attributes, with a header and an id column."
    )


class _LabelledSettings(MockSettings):
    """For a graph that is already in memory, where `graph` names no file."""

    CHANGEABLE: ClassVar[frozenset[str]] = MockSettings.CHANGEABLE | {"graph"}


class MockAdapter(Adapter):
    Settings = MockSettings

    def __init__(self, settings: MockSettings, graph: Graph | None = None) -> None:
        super().__init__(settings)
        self._keys, self._from_file = settings, graph is None
        self.graph = graph or load_graph([settings.graph], settings.kind, settings.columns or ())
        _check(settings, self.graph)
        self._candidates = job_candidates(settings)
        samples = {Side.ACCOUNT: settings.sample, Side.GROUP: settings.group_sample}
        self._frame_warnings: list[str] = []
        self._in_frame = {
            side: _members(
                sample, self._candidates[side], self.graph.labels[side], self._frame_warnings
            )
            for side, sample in samples.items()
            if sample and side in self._candidates
        }
        self._private: NDArray[np.bool_] | None = None
        self._attributes = _Attributes(settings, self.graph)
        self.capabilities = self._capabilities()

    def identity(self) -> dict[str, Any]:
        if self._from_file:
            return super().identity()
        size = f"{len(self.graph.labels[Side.ACCOUNT])} accounts, {self.graph.edges} edges"
        keys = _LabelledSettings.model_construct(**dict(self._keys)).identity()
        return {**keys, "graph": f"{self._keys.graph.name} ({size})"}

    async def open(self, context: Context) -> None:
        await super().open(context)
        if share := self._keys.private_fraction:
            accounts = len(self.graph.labels[Side.ACCOUNT])
            self._private = uniforms(context.seed, "mock/private", 0, accounts) < share

    def in_frame(self, side: Side, account: Account) -> bool:
        # Our own profiles, which have a degree, already say.
        if account.in_degree is not None or account.out_degree is not None:
            return account.in_frame
        return not self.outsiders(side, [account.id])

    def attribute_definitions(self) -> dict[str, str]:
        return dict.fromkeys(self.capabilities.attributes, str(by_content(self._keys.attributes)))

    def id_shows_frame(self, side: Side) -> bool:
        return True

    def outsiders(self, side: Side, ids: Sequence[str]) -> set[str]:
        if side not in self._in_frame:
            return set()
        indexes = self.graph.labels[side].indexes(ids)
        inside = (indexes != ABSENT) & self._in_frame[side][indexes]
        return {key for key, is_inside in zip(ids, inside.tolist(), strict=True) if not is_inside}

    async def look_up(self, side: Side, ids: Sequence[str]) -> Mapping[str, Account | None]:
        indexes = self.graph.labels[side].indexes(ids)
        live = self._accounts(side, indexes[indexes != ABSENT])
        await self._pay("accounts", len(live))
        return dict.fromkeys(ids) | {account.id: account for account in live}

    async def page(self, request: PageRequest) -> Page:
        key, size = request.key, self._keys.page_size
        status, whole = self._list(key.account, key.direction)
        start = key.position * size
        listed = whole[start : start + size]
        await self._pay("followers" if key.direction is Direction.IN else "neighbors", len(listed))
        if status is not Status.OK:
            return Page(status)
        side = self.graph.listed_side(key.direction)
        return Page(
            ids=tuple(self.graph.labels[side].ids(listed)),
            next=str(key.position + 1) if start + size < len(whole) else None,
            total=len(whole),
            accounts=tuple(self._accounts(side, listed)) if self._keys.pages_carry_degrees else (),
        )

    async def random_vertex(self, side: Side, draw: Draw, bits: int) -> str:
        if side in self._candidates:
            foreseeable = self.capabilities.frames[side].foreseeable
            return self._candidates[side].pick(bits if foreseeable else bits ^ self._fingerprint)
        return self._id(side, below(len(self.graph.labels[side]), bits))

    async def cluster(self, side: Side, cluster: Cluster) -> list[str]:
        if side in self._candidates:
            return self._candidates[side].within(cluster)
        return self.graph.labels[side].ids(np.arange(*cluster))

    async def random_neighbor(
        self, owner: Account, direction: Direction, draw: Draw, bits: int
    ) -> Neighbor:
        status, whole = self._list(owner.id, direction)
        await self._pay("random_neighbor", min(len(whole), 1))
        if not len(whole):
            return Neighbor(status)
        chosen = whole[below(len(whole), bits)]
        return Neighbor(status, self._id(self.graph.listed_side(direction), chosen))

    async def random_edge(self, draw: Draw, bits: int) -> tuple[str, str]:
        await self._pay("random_edge", 1)
        graph = self.graph
        edge, flip = divmod(below(2 * graph.edges, bits), 2)
        source = self._id(Side.ACCOUNT, graph.sources[edge])
        target = self._id(graph.listed_side(Direction.OUT), graph.targets[edge])
        return (target, source) if flip and graph.kind is Kind.UNDIRECTED else (source, target)

    @cached_property
    def _fingerprint(self) -> int:
        """Bits that only the edge file tells, so that the seed cannot undo a fixture."""
        some = self.graph.targets[:: max(1, self.graph.edges // 4096)].tolist()
        return int.from_bytes(hashlib.blake2b(str(some).encode(), digest_size=8).digest())

    async def _pay(self, endpoint: str, records: int) -> None:
        meter = self.context.meter
        meter.settle(await meter.charge(endpoint, records), "ok", records)

    def _id(self, side: Side, index: int) -> str:
        return self.graph.labels[side].id(index)

    def _list(self, account_id: str, direction: Direction) -> tuple[Status, Indexes]:
        side = self.graph.owner_side(direction)
        index = self.graph.labels[side].index(account_id)
        if index == ABSENT:
            return Status.ABSENT, np.empty(0, np.int32)
        if side is Side.ACCOUNT and self._private is not None and self._private[index]:
            return Status.HIDDEN, np.empty(0, np.int32)
        return Status.OK, self.graph.neighbors(index, direction)

    def _accounts(self, side: Side, indexes: NDArray[np.integer]) -> list[Account]:
        graph, count = self.graph, len(indexes)
        ins, outs = (
            graph.degrees(direction)[indexes].tolist()
            if direction in graph.directions and graph.owner_side(direction) is side
            else [None] * count
            for direction in (Direction.IN, Direction.OUT)
        )
        framed = (
            self._in_frame[side][indexes].tolist() if side in self._in_frame else [True] * count
        )
        told = self._attributes.of(side, indexes)
        rows = zip(graph.labels[side].ids(indexes), ins, outs, framed, told, strict=True)
        return [
            Account(account_id, None, in_degree, out_degree, in_frame=in_frame, attributes=more)
            for account_id, in_degree, out_degree, in_frame, more in rows
        ]

    def _capabilities(self) -> Capabilities:
        keys, graph, seeds = self._keys, self.graph, job_seeds(self._keys)
        common = Capabilities(
            graph.kind,
            frames={side: frame for side in graph.labels if (frame := self._frame(side))},
            seeds=seeds,
            random_edges=not seeds and graph.edges > 0,
            edges=keys.edges or (None if seeds else graph.edges),
            price_per_record=keys.price_per_record,
            price_per_request=keys.price_per_request,
            caveats=(*graph.warnings, *self._frame_warnings, *self._attributes.warnings),
        )
        if keys.hide_degrees:
            return replace(common, random_neighbors=frozenset(graph.directions))
        paging = Paging(
            keys.page_size,
            seekable=True,
            tells_total=True,
            carries_degrees=keys.pages_carry_degrees,
        )
        return replace(
            common,
            batch_sizes=dict.fromkeys(graph.labels, keys.batch_size),
            degrees=frozenset(graph.directions),
            lists=dict.fromkeys(graph.directions, paging),
            attributes=self._attributes.names,
        )

    def _frame(self, side: Side) -> Frame | None:
        keys = self._keys
        if side in self._candidates:
            frame, live = self._candidates[side].frame, int(self._in_frame[side].sum())
            if not live:
                key = "sample" if side is Side.ACCOUNT else "group_sample"
                raise InputError(f"source.{key} holds no ID of {self.graph.name}. Correct it.")
            # Draws that need no request bring no answers for `queries.dealing` to hide behind.
            all_live, population = live == frame.size, frame.population or live
            return replace(
                frame, population=population, all_live=all_live, foreseeable=not all_live
            )
        if job_seeds(keys) or (side is Side.GROUP and keys.group_sample):
            return None
        size = len(self.graph.labels[side])
        told = keys.population if side is Side.ACCOUNT else keys.group_population
        return Frame(
            self.graph.describe(side),
            size,
            told or size,
            all_live=True,
            whole=True,
            index=FrameIndex(size),
        )


class _Attributes:
    """The rows of `source.attributes`, matched to the graph's accounts."""

    def __init__(self, settings: MockSettings, graph: Graph) -> None:
        self.names: tuple[str, ...] = ()
        self.warnings: list[str] = []
        if (path := settings.attributes) is None:
            return
        self._table, labels = read_attributes(path), graph.labels[Side.ACCOUNT]
        indexes = labels.indexes(self._table.ids)
        matched = np.flatnonzero(indexes != ABSENT)
        if not len(matched):
            raise InputError(
                f"no ID in {path} matches an account of {graph.name}. "
                "Write the IDs in both files the same way."
            )
        self._rows = np.full(len(labels), ABSENT)
        self._rows[indexes[matched]] = matched
        self.names, self.warnings = tuple(self._table.columns), self._table.warnings
        if strangers := len(indexes) - len(matched):
            self.warnings.append(
                f"{path.name}: no account of {graph.name} matches {strangers:,} of its "
                f"{len(indexes):,} IDs. Those rows were left out."
            )
        if settings.hide_degrees:
            self.warnings.append(f"{path.name} was not used, as hide_degrees allows no look-up.")

    def of(self, side: Side, indexes: NDArray[np.integer]) -> Sequence[dict[str, Attribute] | None]:
        if not self.names or side is not Side.ACCOUNT:
            return [None] * len(indexes)
        rows = self._rows[indexes].tolist()
        return [None if row == ABSENT else self._table.row(row) for row in rows]


def _check(settings: MockSettings, graph: Graph) -> None:
    if graph.kind is not settings.kind:
        raise InputError(f"source.kind is {settings.kind}, but the graph is {graph.kind}.")
    if graph.kind is not Kind.BIPARTITE and (settings.group_sample or settings.group_population):
        raise InputError(
            "source.group_sample and source.group_population need kind: bipartite. Remove them."
        )


def _members(
    sample: Sample, candidates: Candidates, labels: Labels, warnings: list[str]
) -> NDArray[np.bool_]:
    """Which accounts a draw from this sample can give."""
    if not isinstance(candidates, IdList):
        return labels.between(*sample.id_range or (1, 0))
    indexes = labels.indexes(candidates.ids)
    missing = [candidates.ids[place] for place in np.flatnonzero(indexes == ABSENT)]
    warnings += [*candidates.warnings, *candidates.unmatched(missing, len(indexes))]
    members = np.zeros(len(labels), bool)
    members[indexes[indexes != ABSENT]] = True
    return members
