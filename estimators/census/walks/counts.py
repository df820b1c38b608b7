"""From walks to counts: what was seen is counted, and each walker samples what the others missed.

A node's weight w is its number of links in both directions, and V is the sum of all weights. A move
reaches a node with chance w / V. Each walker is judged against the other seven, whose finds are
independent of it after the burn-in. Let M be the nodes whose degrees the others learned, and L the
nodes that their lists named, which include M. Sums over M and L are averaged over the walkers, and
means run over all moves. The entries of one move share a total weight of 1, and so do its probes.

1. A collision is an entry of the walker's lists that is in M. With h the mean share of such
   entries, V = (the sum of w over M) / h.
2. The nodes of M are counted, each at its degree.
3. The rest of L has a known size. It is split among degrees as the walker's probes in it are, each
   weighted by 1 / w.
4. The nodes outside L of degree d number V * mean(1 / w for a probe outside L of degree d, else 0).

Hidden, deleted and unaffordable lists close some links. Let r be the share of moves that get
through, times the share of a profile's count that its list holds. Then r w replaces w in step 4. A
named node is known to have an open link, so in steps 1 and 3 it has w' = max(1, r w + (1 - r) b),
where b is 1 if a single walker named it, and else 0. Step 4 gains 1 / (r w) - 1 / w' for each probe
in L, for the nodes that this selection leaves out. The correction is approximate, and vanishes at r
= 1.

The intervals come from a jackknife: the whole estimate, V included, is repeated with each walker
left out. Its units are whole walks, so it allows for their autocorrelation. It is widened to
Student's t with 7 degrees of freedom. The population's bounds are symmetric in the logarithm of its
unseen part.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....adapters.contract import Direction, Interval, Side
from ...ccdh import CLASS_FLOORS, Floats
from ...stats.weighted_sample import Terms, WeightedSample, class_count, counted, uncalibrated
from .explored_graph import ExploredGraph, Nodes
from .walkers import WALKERS, Move, Walker

FEWEST_COLLISIONS = 10

_T = 2.364624  # Student's 97.5% point with WALKERS - 1 degrees of freedom
_EVERYONE = (1 << WALKERS) - 1
_BITS = 1 << np.arange(WALKERS)


class _Ends(NamedTuple):
    """Ends of random links. The shares of one move add up to 1."""

    nodes: Nodes
    bits: NDArray[np.uint8]  # of the walker
    shares: Floats


class SideCounts:
    """Of the accounts, or of the groups, by their degree in one direction."""

    def __init__(
        self, explored: ExploredGraph, walkers: Sequence[Walker], side: Side, way: Direction
    ) -> None:
        size = len(explored.ids)
        self._named, self._measured = explored.named[:size], explored.measured[:size]
        self._links, degrees = np.zeros(size), np.zeros(size, np.int64)
        self._live, self._dead = np.zeros(size, bool), np.zeros(size, bool)
        for node, account in explored.accounts.items():
            self._dead[node] = account is None
            if account and explored.sides[node] is side and (told := explored.degrees(node)):
                self._links[node], degrees[node] = sum(told.values()), told[way]
                self._live[node] = self._links[node] > 0
        self.seen = degrees[self._live]
        self._members = np.fromiter(explored.numbers[side].values(), np.intp)
        self.nodes = np.flatnonzero(self._live)

        settled = [walker.settled() for walker in walkers]
        into = [
            [move for move in moves if explored.sides[move.target] is side] for moves in settled
        ]
        out_of = [
            [move for move in moves if explored.sides[move.source] is side] for moves in settled
        ]
        self._moves = np.array([len(moves) for moves in into])
        self._departures = np.array([len(moves) for moves in out_of])
        self._passes = np.array([sum(not move.obstacle for move in moves) for moves in out_of])
        self._listed = listed_share(explored, side)
        self._probes = _ends([[move.probes for move in moves] for moves in into])
        entries = _ends([[move.entries for move in moves] for moves in into])
        hit = self._live[entries.nodes] & (self._measured[entries.nodes] & ~entries.bits > 0)
        self._hits = _Ends(entries.nodes[hit], entries.bits[hit], entries.shares[hit])
        self.collisions = len(np.unique(self._hits.nodes))

    def exact(self) -> tuple[WeightedSample, Interval]:
        """For a network that has been read to its end."""
        return counted(self.seen), Interval(
            *[int(np.count_nonzero(~self._dead[self._members]))] * 3
        )

    def estimated(self) -> tuple[WeightedSample, Interval] | None:
        """With the deviations of a jackknife over the walkers. None with too few collisions."""
        fits = [self._fit(_EVERYONE & ~int(bit)) for bit in (0, *_BITS)]
        usable = [fit for fit in fits if fit is not None]
        if self.collisions < FEWEST_COLLISIONS or len(usable) < len(fits):
            return None
        weights, per_move = usable[0]
        without = np.array([weights for weights, _ in usable[1:]])
        deviations = (without - without.mean(axis=0)) * np.sqrt(1 - 1 / WALKERS)
        walker, account = np.indices(without.shape).reshape(2, -1)
        terms = Terms(account, weights[account] / WALKERS, walker, deviations.ravel())
        size = class_count(self.seen)
        next_find = per_move / np.maximum(CLASS_FLOORS[:size], 1)
        sample = WeightedSample(self.seen, (uncalibrated(terms, size),), next_find, WALKERS - 1)
        floor = len(self.seen)
        rest = max(weights.sum() - floor, 1)
        factor = np.exp(min(_T * np.linalg.norm(deviations.sum(axis=1)) / rest, 20))
        population = Interval(*(round(floor + rest * by) for by in (1, 1 / factor, factor)))
        return sample.above_what_was_seen(), population

    def novelty(self, moves: Sequence[Move], bit: int) -> Floats:
        """For each move, whether it reached an account that no other walker saw named."""
        targets = [move.target for move in moves]
        return (self._named[targets] & (_EVERYONE ^ bit) == 0).astype(np.float64)

    def _fit(self, team: int) -> tuple[Floats, float] | None:
        """The weights by these walkers alone, and how many link ends one move stands for."""
        playing = _BITS & team > 0
        moves, passes = self._moves[playing].sum(), self._passes[playing].sum()
        hits = self._hits.shares @ self._seen_by_others(self._measured, self._hits, team)
        if not (hits and passes):
            return None
        open_share = self._listed * passes / self._departures[playing].sum()
        # A node that one walker alone saw is left out whenever that walker is the judge.
        presence = np.ones(_EVERYONE + 1)
        presence[0], presence[_BITS] = 0, 1 - self._moves / moves
        known = presence[self._measured[self.nodes] & team]
        namers = self._named[self.nodes] & team
        per_move = known @ _open_links(self._links[self.nodes], namers, open_share) / hits

        probes, live = self._probes, self._live[self._probes.nodes]
        shares = probes.shares * (probes.bits & team > 0)
        measured = self._seen_by_others(self._measured, probes, team)
        named = self._seen_by_others(self._named, probes, team)
        links = np.maximum(self._links[probes.nodes], 1)
        namers = self._named[probes.nodes] & ~probes.bits & team
        if_named = live * shares / _open_links(links, namers, open_share)
        unnamed = live * shares / (open_share * links) - named * if_named
        counts = self._by_account(self.nodes, known)
        counts += self._by_account(probes.nodes, unnamed) * per_move

        members = self._members[~self._dead[self._members]]
        waiting = presence[self._named[members] & team].sum() - known.sum()
        fresh = named & ~measured
        like = self._by_account(probes.nodes, if_named * fresh)
        if like.any():
            alive = 1 - shares @ (fresh & self._dead[probes.nodes]) / (shares @ fresh)
            counts += max(waiting, 0) * alive * like / like.sum()
        return counts, per_move / open_share

    def _seen_by_others(
        self, marks: NDArray[np.uint8], ends: _Ends, team: int
    ) -> NDArray[np.bool_]:
        return (marks[ends.nodes] & ~ends.bits & team > 0) & (ends.bits & team > 0)

    def _by_account(self, nodes: Nodes, weights: Floats) -> Floats:
        return np.bincount(nodes, weights, len(self._live))[self.nodes].astype(np.float64)


def listed_share(explored: ExploredGraph, side: Side) -> float:
    """How much of its owner's count a list that was read to its end holds, on average."""
    shares = [
        len(listing.nodes) / count
        for (node, way), listing in explored.lists.items()
        if listing.complete and len(listing.nodes) and explored.sides[node] is side
        if (account := explored.accounts.get(node)) and (count := account.degree(way))
    ]
    return min(1.0, sum(shares) / len(shares)) if shares else 1.0


def _open_links(links: Floats, namers: NDArray[np.integer], open_share: float) -> Floats:
    """Expected, of a named node. One that was barely found owes that to a link that is open."""
    barely = np.bitwise_count(namers) == 1
    return np.maximum(open_share * links + (1 - open_share) * barely, 1)


def _ends(by_walker: Sequence[Sequence[Nodes]]) -> _Ends:
    """A list that a walker used many times is taken once, with a larger share."""
    parts, bits, shares = [np.zeros(0, np.intp)], [0], [0.0]
    for bit, arrays in zip(_BITS, by_walker, strict=True):
        times = Counter(map(id, arrays))
        for key, nodes in {id(nodes): nodes for nodes in arrays}.items():
            parts.append(nodes)
            bits.append(bit)
            shares.append(times[key] / len(nodes))
    sizes = [len(part) for part in parts]
    return _Ends(
        np.concatenate(parts), np.repeat(np.array(bits, np.uint8), sizes), np.repeat(shares, sizes)
    )
