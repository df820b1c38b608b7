"""A result, laid out for reading."""

from collections.abc import Iterable, Iterator, Sequence

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table

from ...adapters.contract import Interval
from ...estimators.estimate import Point
from ..result import Result
from ..views import wording
from ..views.document import Population
from .terminal import facts, out, plain, show, write

TOP_ROWS = 10
_CCDH_ROWS = 12
_TEXT_COLUMNS = ("Account", "ID")
_FOLDED_TEXT = 8  # the narrowest that such a column is still read


def print_result(result: Result, as_json: bool) -> None:
    if as_json:
        write(result.to_json() + "\n")
        return
    show(
        facts(_overview(result)),
        _distribution(result),
        _hubs(result),
        facts(wording.summary_rows(result.summary)),
        warnings(result.warnings),
        facts([("Database", result.database)]),
    )


def warnings(messages: Iterable[str]) -> Table | None:
    return facts((("Warning", message) for message in messages), "bold yellow")


def titled_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Group:
    """Columns of figures, and of text under "Account" and "ID". An empty column is left out."""
    rows = list(rows)
    kept = [index for index in range(len(headers)) if any(row[index] for row in rows)]
    if sum(_least_width(headers[i], (row[i] for row in rows)) for i in kept) > out.width:
        # A figure that is folded or cut reads as another figure, so each row becomes a block.
        blocks = (facts((headers[i], row[i] or None) for i in kept) for row in rows)
        return Group(plain(title, "bold"), *(Padding(b, (1, 0, 0, 2)) for b in blocks if b))
    table = Table(box=None, header_style="dim", padding=(0, 0, 0, 2))
    for header in (headers[index] for index in kept):
        is_text = header in _TEXT_COLUMNS
        justify = "left" if is_text else "right"
        table.add_column(header, justify=justify, overflow="fold", no_wrap=not is_text)
    for row in rows:
        table.add_row(*(plain(row[index]) for index in kept))
    return Group(plain(title, "bold"), table)


def _least_width(header: str, cells: Iterable[str]) -> int:
    widest = max(map(len, (header, *cells)))
    return 2 + (min(widest, _FOLDED_TEXT) if header in _TEXT_COLUMNS else widest)


def selection(ccdh: Sequence[Point]) -> list[Point]:
    """The rows nearest to degrees 1, 3, 10, 30 and so on, up to the last that holds anybody."""
    points = [point for point in ccdh if point.count > 0]
    if len(points) <= _CCDH_ROWS:
        return points
    last = points[-1]
    marks = (step * 10**power for power in range(12) for step in (1, 3))
    nearest = [
        min(points, key=lambda point: abs(point.degree - mark))
        for mark in marks
        if mark * 1.3 < last.degree
    ]
    return list(dict.fromkeys([*nearest, last]))


def _overview(result: Result) -> Iterator[tuple[str, str | None]]:
    yield "Status", _status(result)
    seed = "" if result.seed is None else f", seed {result.seed}"
    yield "Method", f"{result.method}, {wording.degree(result.degree, result.kind)}{seed}"
    yield "Population", _population(result.population)
    if result.group_population:
        yield "Groups", _population(result.group_population)
    if result.space is not None:
        yield "Space", f"{result.space:,} counters and edges"
    if result.spent.requests or result.budget:
        yield "Spent", wording.spending(result.spent, result.budget)
    if progress := result.progress:
        yield from wording.effort_rows(progress, result.budget)
        if result.status == "running":
            yield "Pace", wording.pace(progress) or None
            for wait in wording.current_waits(progress):
                yield "Waiting", wording.waiting(wait)


def _status(result: Result) -> str:
    if result.status == "done":
        ending = wording.ending(result.stopped_by)
        return f"done: {ending}" if ending else "done"
    share = result.progress.share if result.progress else None
    status = result.status + ("" if share is None else f" at {share:.0%}")
    return f"{status}: {result.message}" if result.message else status


def _population(population: Population) -> str:
    size = wording.with_bounds(Interval(population.estimate, population.low, population.high))
    return f"{size}: {population.frame}"


def _distribution(result: Result) -> RenderableType | None:
    rows = [
        (f"{point.degree:,}", wording.figure(point.count), wording.bounds(point.low, point.high))
        for point in selection(result.ccdh)
    ]
    title = f"{'Groups' if _of_groups(result) else 'Accounts'} of degree d or more"
    return titled_table(title, ("d", "N(d)", "95% interval"), rows) if rows else None


def _hubs(result: Result) -> RenderableType | None:
    hubs = result.top[:TOP_ROWS]
    title = f"Biggest {'groups' if _of_groups(result) else 'accounts'}"
    if len(hubs) < len(result.top):
        title += f" ({len(hubs)} of {len(result.top):,}; --json has all)"
    if not all(hub.exact for hub in hubs):
        title += "; ~ marks an estimate"
    rows = [
        (str(rank), f"{'' if hub.exact else '~'}{hub.degree:,}", hub.id, hub.name or "")
        for rank, hub in enumerate(hubs, 1)
    ]
    return titled_table(title, ("#", "Degree", "ID", "Account"), rows) if rows else None


def _of_groups(result: Result) -> bool:
    return result.kind == "bipartite" and result.degree == "in"
