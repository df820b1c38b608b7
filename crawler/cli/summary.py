"""A result, laid out for reading."""

from collections.abc import Iterable, Iterator, Sequence

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.styled import Styled
from rich.table import Table
from rich.text import Text

from ..result import Result
from ..views import figures, wording
from ..views.answers import answers, reading_note
from ..views.labels import is_counted, labels_of
from .terminal import facts, out, plain, show, write

TOP_ROWS = 10
_TEXT_COLUMNS = ("Account", "ID", "Group")
_FOLDED_TEXT = 8  # the narrowest that such a column is still read


def print_result(result: Result, as_json: bool) -> None:
    if as_json:
        write(result.to_json() + "\n")
        return
    summary = {key: result.summary[key] for key in figures.summary_keys(result)}
    show(
        facts([("Status", None if result.status == "done" else _status(result))], "bold yellow"),
        facts([("No result", result.message if result.status == "done" else None)], "bold red"),
        lead(result),
        warnings(result.important_warnings),
        _figures(figures.groups_table(result)),
        _figures(figures.counts_table(result, brief=True)),
        facts(figures.summary_rows(summary, counted=is_counted(result))),
        _figures(figures.tail_table(result, brief=True)),
        *_hubs(result),
        facts([*_overview(result), ("Database", result.database)]),
        notes(result.routine_warnings),
    )


def notes(messages: Iterable[str]) -> RenderableType | None:
    table = facts((("Note", message) for message in messages), "")
    return table and Styled(table, "dim")


def warnings(messages: Iterable[str]) -> Table | None:
    return facts((("Warning", message) for message in messages), "bold yellow")


def titled_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Group:
    """Columns of figures, and of text under _TEXT_COLUMNS. An empty column is left out."""
    rows = list(rows)
    kept = [index for index in range(len(headers)) if any(row[index] for row in rows)]
    if not _fits(headers, rows):
        # A figure that is folded or cut reads as another figure, so each row becomes a block.
        blocks = (facts((headers[i], row[i] or None) for i in kept) for row in rows)
        return Group(plain(title, "bold"), *(Padding(b, (1, 0, 0, 2)) for b in blocks if b))
    table = Table(box=None, header_style="dim", padding=(0, 0, 0, 2))
    for header in (headers[index] for index in kept):
        is_text = header in _TEXT_COLUMNS
        justify = "left" if is_text else "right"
        table.add_column(plain(header), justify=justify, overflow="fold", no_wrap=not is_text)
    for row in rows:
        table.add_row(*(plain(row[index]) for index in kept))
    return Group(plain(title, "bold"), table)


def _fits(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    columns = zip(headers, zip(*rows, strict=True), strict=False)
    return sum(_least_width(header, cells) for header, cells in columns if any(cells)) <= out.width


def _least_width(header: str, cells: Iterable[str]) -> int:
    widest = max(map(len, (header, *cells)))
    return 2 + (min(widest, _FOLDED_TEXT) if header in _TEXT_COLUMNS else widest)


def _overview(result: Result) -> Iterator[tuple[str, str | None]]:
    yield "Status", _status(result) if result.status == "done" else None
    seed = "" if result.seed is None else f", seed {result.seed}"
    yield "Method", f"{result.method}, {labels_of(result).degree}{seed}"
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


def lead(result: Result) -> RenderableType | None:
    """The answers, in words."""
    lines = [
        Text.assemble(
            plain(answer.before),
            plain(answer.figure.value + answer.noun, "bold"),
            plain(f" ({answer.figure.bounds})" if answer.figure.bounds else ""),
            plain(answer.after),
        )
        for answer in answers(result)
    ]
    if note := reading_note(result):
        lines.append(plain(note, "dim"))
    return Group(*lines) if lines else None


def _figures(table: figures.FigureTable | None) -> RenderableType | None:
    if table is None:
        return None
    rows = [(label, *map(str, cells)) for label, cells in table.rows]
    stacked = [
        line
        for label, cells in table.rows
        for line in (
            (label, *(cell.value for cell in cells)),
            ("", *(cell.bounds and f"({cell.bounds})" for cell in cells)),
        )
        if any(line)
    ]
    # Where a row is too wide, its bounds go on a line of their own.
    fitting = next((each for each in (rows, stacked) if _fits(table.headers, each)), rows)
    return titled_table(table.title, table.headers, fitting)


def _hubs(result: Result) -> Iterator[RenderableType]:
    headers = ("#", labels_of(result).heading, "ID", "Account")
    for title, hubs, outside, _ in figures.hub_lists(result):
        shown = hubs[: TOP_ROWS // 2 if outside else TOP_ROWS]
        if len(shown) < len(hubs):
            title += f" ({len(shown)} of {len(hubs):,}; --json has all)"
        if not all(hub.exact for hub in shown):
            title += "; ~ marks an estimate"
        rows = [
            (str(rank), f"{'' if hub.exact else '~'}{hub.degree:,}", hub.id, hub.name or "")
            for rank, hub in enumerate(shown, 1)
        ]
        yield titled_table(title, headers, rows)
