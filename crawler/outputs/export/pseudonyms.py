"""Copying a crawl's answers under aliases that nobody can trace back."""

import hashlib
import json
import random
import secrets
import sqlite3
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from ....adapters.contract import Capabilities, Cluster, Direction, Selection, Side, Unit

_LETTERS = str.maketrans("0123456789", "ghijklmnop")

# Each copy is sorted by alias: the layout of a table's pages shows the order it was filled in.
_COPIES = (
    """INSERT INTO accounts
    SELECT side, alias(side, id), present, iif(name IS NULL, NULL, 'name-' || alias(side, id)),
        in_degree, out_degree, hidden, exact, in_frame, NULL
    FROM used.accounts ORDER BY 1, 2""",
    "INSERT INTO outsiders SELECT side, alias(side, id) FROM used.outsiders ORDER BY 1, 2",
    """INSERT INTO memberships
    SELECT side, alias(side, id), in_frame FROM used.memberships ORDER BY 1, 2""",
    """INSERT INTO clusters
    SELECT side, moved_cluster(cluster), sorted_aliases(side, ids)
    FROM used.clusters ORDER BY 1, 2""",
    """INSERT INTO pages
    SELECT alias(owner_side(direction), account), direction, position, reading, status,
        alias(direction || account, next), total, aliases(listed_side(direction), ids)
    FROM used.pages ORDER BY 1, 2, 3, 4""",
    """INSERT INTO draws
    SELECT purpose, coalesce(moved.new, number), iif(unneeded.id IS NULL, status, 'absent'),
        iif(unneeded.id IS NULL, alias(drawn_side(purpose), draw.id), NULL),
        alias(listed_side('out'), target)
    FROM used.draws AS draw
    LEFT JOIN moved ON moved.stream = vertex_purpose(purpose) AND moved.old = number
    LEFT JOIN unneeded
        ON purpose LIKE 'vertex/%' AND unneeded.side = drawn_side(purpose) AND unneeded.id = draw.id
    WHERE moved.new IS NOT NULL OR vertex_purpose(purpose) NOT IN (SELECT name FROM shuffled)
    ORDER BY 1, 2""",
)

# Dead IDs that only a look-up met. A miss says as much, and costs a replay no request.
_UNNEEDED = """
    INSERT INTO unneeded SELECT side, id FROM used.accounts WHERE NOT present
    EXCEPT SELECT owner_side(direction), account FROM used.pages
"""


class Pseudonyms:
    """Its key is drawn afresh, and written nowhere."""

    def __init__(self, capabilities: Capabilities) -> None:
        self._capabilities = capabilities
        self._key = secrets.token_bytes(32)
        self._clusters: dict[str, Cluster] = {}
        self._positions = 0

    def alias(self, scope: str, text: str | None) -> str | None:
        """Within a scope, such as a side, equal texts get equal aliases."""
        if text is None:
            return None
        data = json.dumps([scope, text]).encode()
        return hashlib.blake2b(data, key=self._key, digest_size=10).hexdigest().translate(_LETTERS)

    def moved_cluster(self, key: str) -> str:
        """Laid end to end, since a real position names an ID."""
        if key not in self._clusters:
            start, stop = Cluster.from_id(key)
            self._clusters[key] = Cluster(self._positions, self._positions + stop - start)
            self._positions += stop - start
        return self._clusters[key].id

    def selection(self, real: Selection) -> Selection:
        if real.unit is Unit.CLUSTER:
            return real._replace(ids=[*map(self.moved_cluster, real.ids)])
        return real._replace(ids=[self.alias(real.side, key) for key in real.ids])

    def capabilities(self, real: Capabilities) -> Capabilities:
        caveats = ["This is a fixture: its IDs and names are made up."]
        if real.caveats:
            caveats.append("Its source had caveats, which were left out. Ask whoever crawled it.")
        return replace(
            real,
            frames={
                side: replace(frame, description=f"{side}s of a fixture's frame", foreseeable=False)
                for side, frame in real.frames.items()
            },
            seeds=tuple(self.alias(Side.ACCOUNT, seed) for seed in real.seeds),
            profile_urls={},
            # Whether there are any decides how a walk learns degrees.
            attributes=("withheld",) if real.attributes else (),
            caveats=tuple(caveats),
        )

    def copy(
        self, used: Path, fixture: sqlite3.Connection, batches: Mapping[str, list[list[int]]]
    ) -> None:
        self._lend_functions(fixture)
        fixture.execute("ATTACH ? AS used", (str(used),))
        fixture.execute("CREATE TEMP TABLE shuffled (name PRIMARY KEY)")
        fixture.execute(  # typed, or the join cannot use the index
            "CREATE TEMP TABLE moved (stream TEXT, old INT, new INT, PRIMARY KEY (stream, old))"
        )
        fixture.execute("CREATE TEMP TABLE unneeded (side TEXT, id TEXT, PRIMARY KEY (side, id))")
        for purpose, shuffled in batches.items():
            fixture.execute("INSERT INTO shuffled VALUES (?)", (purpose,))
            moves = ((purpose, old, new) for new, old in enumerate(_replay_order(shuffled)))
            fixture.executemany("INSERT INTO moved VALUES (?, ?, ?)", moves)
        for statement in (_UNNEEDED, *_COPIES):
            fixture.execute(statement)
        self._add_padding(fixture)
        fixture.commit()
        fixture.execute("DETACH used")

    def _add_padding(self, fixture: sqlite3.Connection) -> None:
        """A look-up fills its batch from the draws ahead, so there must be some: all misses."""
        room = max(self._capabilities.batch_sizes.values(), default=0)
        ends = "SELECT purpose, max(number) FROM draws WHERE purpose LIKE 'vertex/%' GROUP BY 1"
        for purpose, last in fixture.execute(ends).fetchall():
            fixture.executemany(
                "INSERT INTO draws (purpose, number, status) VALUES (?, ?, 'absent')",
                ((purpose, last + ahead) for ahead in range(1, room)),
            )

    def _lend_functions(self, connection: sqlite3.Connection) -> None:
        real = self._capabilities

        def owner_side(direction: str) -> str:
            return real.owner_side(Direction(direction)).value

        def listed_side(direction: str) -> str:
            return owner_side(real.reverse(Direction(direction)))

        def drawn_side(purpose: str) -> str:
            kind, detail, *_ = purpose.split("/")
            if kind == "neighbor":
                return listed_side(detail)
            return detail if kind == "vertex" else Side.ACCOUNT.value

        def vertex_purpose(purpose: str) -> str:
            """A neighbour that proves a draw live bears that draw's number, and moves with it."""
            return purpose.split("/", 2)[2] if purpose.startswith("neighbor/") else purpose

        def aliases(side: str, ids: str) -> str:
            return json.dumps([self.alias(side, key) for key in json.loads(ids)])

        def sorted_aliases(side: str, ids: str) -> str:
            return json.dumps(sorted(json.loads(aliases(side, ids))))

        sides = (owner_side, listed_side, drawn_side)
        for function in (
            self.alias,
            self.moved_cluster,
            aliases,
            sorted_aliases,
            *sides,
            vertex_purpose,
        ):
            connection.create_function(function.__name__, -1, function, deterministic=True)


def _replay_order(batches: list[list[int]]) -> Iterator[int]:
    """Each batch's live draws as they were shuffled, with its dead ones strewn anew among them."""
    start, chance = 0, random.SystemRandom()
    for live in batches:
        span = range(start, max(live) + 1)
        dead = list(set(span) - set(live))
        chance.shuffle(dead)
        # A batch ends with a live draw. It begins with one if it can, lest the frame seem empty.
        first = min(1, len(live) - 1)
        dead_places = set(chance.sample(range(first, len(span) - 1), len(dead)))
        living = iter(live)
        yield from (dead.pop() if at in dead_places else next(living) for at in range(len(span)))
        start = span.stop
