"""The network behind a test server, held in plain Python without the product's help."""

import gzip
import random
from pathlib import Path


def read_edges(path):
    opener = gzip.open if str(path).endswith(".gz") else open
    with opener(path, "rt") as lines:
        rows = (line.split() for line in lines if not line.startswith(("#", "%")))
        return [(row[0], row[1]) for row in rows if row]


class ServedGraph:
    """IDs are text. With `gaps`, that share of the ID range is dead and the rest is renumbered.

    `edges` are as served, `lists["out"]` and `lists["in"]` map each live owner to its list, and
    `private` holds the accounts that hide theirs.
    """

    def __init__(self, edges, kind="directed", gaps=0.0, private=0.0, first_id=0, seed=0):
        if isinstance(edges, str | Path):
            edges = read_edges(edges)
        self.kind = kind
        chance = random.Random(seed)
        pairs = [(str(source), str(target)) for source, target in edges]
        if kind != "bipartite":
            pairs = [pair for pair in pairs if pair[0] != pair[1]]
        if kind == "undirected":
            pairs = [tuple(sorted(pair)) for pair in pairs]
        if gaps or first_id:
            names = list(dict.fromkeys(end for pair in pairs for end in pair))
            places = chance.sample(range(round(len(names) / (1 - gaps))), len(names))
            served = {name: str(first_id + at) for name, at in zip(names, places, strict=True)}
            pairs = [(served[source], served[target]) for source, target in pairs]
        self.edges = list(dict.fromkeys(pairs))
        self.lists = self._lists()
        self.accounts = list(self.lists["out"])
        self.groups = list(self.lists["in"]) if kind == "bipartite" else []
        self.private = set(chance.sample(self.accounts, round(private * len(self.accounts))))

    def _lists(self):
        outward = {}
        inward = outward if self.kind == "undirected" else {}
        for source, target in self.edges:
            outward.setdefault(source, []).append(target)
            inward.setdefault(target, []).append(source)
            if self.kind == "directed":
                outward.setdefault(target, [])
                inward.setdefault(source, [])
        return {"out": outward, "in": inward}

    def id_range(self, groups=False):
        numbers = [int(each) for each in (self.groups if groups else self.accounts)]
        return [min(numbers), max(numbers)]

    def degrees(self, direction="in"):
        return {owner: len(listed) for owner, listed in self.lists[direction].items()}

    def hides(self, owner, direction):
        is_group = self.kind == "bipartite" and direction == "in"
        return owner in self.private and not is_group
