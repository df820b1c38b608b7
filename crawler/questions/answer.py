"""The figures of a subgroup, of groups side by side, or of another number than the degree."""

from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...adapters.contract import InputError, Interval, Side
from ...estimators.ccdh import Floats
from ...estimators.estimate import Estimate, Hub
from ...estimators.stats.figures import FEWEST_SEEN, Figures
from ..views.document import Question, ResultDocument, Subgroup
from ..views.suggestions import choices
from ..views.wording import visible
from .expression import SqlExpression
from .sample import SampleTable, measured_side

MOST_GROUPS = 50
_FEW_ACCOUNTS = 30  # effective, below which a subgroup gets a warning
_LARGEST_VALUE = 1e18  # the rows of a result end soon after
_DEGREES = {"in_degree": "in", "out_degree": "out"}
_TOO_MANY = (
    f"it makes more than {MOST_GROUPS} groups. Make fewer, as `posts >= 100` or `substr(created, "
    "1, 4)` does, or keep some with --where"
)

Document = TypeVar("Document", bound=ResultDocument)
Mask = NDArray[np.bool_]


def answer(crawl: Document, table: SampleTable, question: Question) -> Document:
    """`crawl` is the result that the sample belongs to."""
    return _Inquiry(crawl, table, question).answer(crawl)


def narrowed(earlier: Question, asked: Question, table: SampleTable) -> Question:
    """A question put to the answer to an earlier one."""
    where = earlier.where if asked.where is None else asked.where
    if earlier.where is not None and asked.where is not None:
        both = (SqlExpression(text, "--where", table) for text in (earlier.where, asked.where))
        where = " AND ".join(each.sql for each in both)
    return Question(where, earlier.of if asked.of is None else asked.of, asked.by)


class _Findings(NamedTuple):
    population: Interval
    estimate: Estimate
    is_small: bool


class _Inquiry:
    def __init__(self, crawl: ResultDocument, table: SampleTable, question: Question) -> None:
        self._table, self._sample, self._question = table, table.weighted, question
        self._where, self._by = (
            None if text is None else SqlExpression(text, option, table)
            for text, option in ((question.where, "--where"), (question.by, "--by"))
        )
        self._of = _numeric_column(table, question.of)
        self._of_groups = measured_side(crawl) is Side.GROUP
        self._population = size = (self._of_groups and crawl.group_population) or crawl.population
        self._frame = Interval(size.estimate, size.low, size.high)
        self._warnings: list[str] = []
        if crawl.status != "done":
            self._warnings.append(
                f"The crawl is {crawl.status}, so this is from its sample so far."
            )

    def answer(self, crawl: Document) -> Document:
        chosen = self._matching()
        values, known = self._numbers(chosen)
        groups, keys = self._grouped(chosen)
        shares = _Shares(self._table, keys, self._frame)
        found, matching = crawl, self._population
        if self._where or values is not None:
            population, estimate, is_small = self._findings(chosen, known, values, self._where)
            found = replace(
                found,
                degree=_DEGREES.get(self._of, crawl.degree),
                ccdh=tuple(estimate.ccdh),
                at_least=tuple(estimate.at_least),
                tail=tuple(estimate.tail),
                summary=estimate.summary,
                top=self._top(chosen & known, values, crawl),
            )
            matching = replace(matching, **asdict(population))
            self._warn_of_size(chosen & known, is_small)
        subgroups, small = [], []
        for key, value in enumerate(groups if self._by else (), 1):
            inside = keys == key
            population, estimate, is_small = self._findings(
                inside, known, values, self._where, self._by
            )
            share, rows = shares.of(range(key, key + 1)), tuple(estimate.at_least)
            seen = int(np.count_nonzero(inside))
            subgroups.append(Subgroup(value, population, share, estimate.summary, rows, seen))
            small += [_label(value)] * is_small
        if small:
            self._warnings.append(
                f"These groups rest on fewer than {_FEW_ACCOUNTS} accounts' worth of sample, so "
                f"their figures are rough and some have no interval: {', '.join(small)}."
            )
        return replace(
            found,
            question=self._question,
            population=matching,
            group_population=matching if self._of_groups else crawl.group_population,
            share=shares.of(range(1, len(groups) + 1)) if self._where else Interval(1.0, 1.0, 1.0),
            groups=tuple(subgroups),
            warnings=(*self._warnings, *crawl.warnings),
        )

    @cached_property
    def _weights(self) -> Floats:
        return self._sample.full_weights()

    def _matching(self) -> Mask:
        everyone = np.ones(len(self._table), np.bool_)
        if self._where is None:
            return everyone
        matching, unknown = self._where.decide()
        if unknown.any():
            self._warnings.append(
                f"The condition cannot be decided for {self._part(unknown, everyone)} of the "
                "frame, as a value in it is unknown. They are left out."
            )
        return matching

    def _numbers(self, chosen: Mask) -> tuple[NDArray[Any] | None, Mask]:
        """Of every account, unless they are the degrees; and which are known."""
        if self._of == self._table.degree:
            return None, np.ones_like(chosen)
        listed, codes = self._table.column(self._of)
        known = np.array([value is not None for value in listed])[codes]
        if not known.any():
            raise InputError(f"--of {self._of}: this crawl has that value for no account.")
        if (chosen & ~known).any():
            self._warnings.append(
                f"{self._of} is unknown for {self._part(chosen & ~known, chosen)} of these "
                "accounts. They count in the population, and are left out of the other figures."
            )
        values = np.array([value or 0 for value in listed])
        if np.abs(values).max() > _LARGEST_VALUE:
            raise InputError(f"--of {self._of}: values over {_LARGEST_VALUE:g} cannot be measured.")
        return values[codes], known

    def _grouped(self, chosen: Mask) -> tuple[list[Any], NDArray[np.intp]]:
        """The groups' values in order, and each account's group from 1, or 0 if it is in none."""
        keys = chosen.astype(np.intp)
        if self._by is None:
            return [None], keys
        values, codes = self._by.evaluate(chosen, MOST_GROUPS, _TOO_MANY)
        if any(isinstance(each, bytes) or each in (np.inf, -np.inf) for each in values):
            raise self._by.error("it must give text, a finite number or a truth value")
        ordered = sorted(values, key=lambda each: (each is None, isinstance(each, str), each))
        keys[chosen] = np.array([ordered.index(each) + 1 for each in values], np.intp)[codes]
        if self._by.may_be_truth and {*values} <= {0, 1, None}:
            ordered = [each if each is None else bool(each) for each in ordered]
        return ordered, keys

    def _findings(
        self, chosen: Mask, known: Mask, values: NDArray[Any] | None, *by: SqlExpression | None
    ) -> _Findings:
        read = {name for each in by if each for name in each.columns}
        by_degree, measured = read == {self._table.degree}, chosen & known
        sample = self._sample.among(measured, by_degree=by_degree and known.all().item())
        size = None if read else self._frame if chosen.all() else None
        is_whole = bool((chosen == measured).all())
        histogram = sample.histogram(None if values is None else values[measured])
        figures = Figures(histogram, size if is_whole else None)
        if size is None:
            counted = histogram if is_whole else self._sample.among(chosen).histogram()
            size = _within((figures if is_whole else Figures(counted)).population(), self._frame)
        if not measured.any():
            return _Findings(size, Estimate(), True)
        weights = self._weights[measured]
        # Kish's effective size. Accounts that were all counted leave nothing to chance.
        effective = weights.sum() ** 2 / max(weights @ weights, 1e-300)
        effective = effective if histogram.next_find.any() else np.inf
        estimate = figures.estimate()
        if effective < FEWEST_SEEN:
            estimate = _counts_alone_bounded(estimate)
        return _Findings(size, estimate, bool(effective < _FEW_ACCOUNTS))

    def _warn_of_size(self, measured: Mask, is_small: bool) -> None:
        if not measured.any():
            self._warnings.append("No account of the sample matches, so there are no figures.")
        elif is_small:
            self._warnings.append(
                f"These figures rest on fewer than {_FEW_ACCOUNTS} accounts' worth of sample "
                f"({np.count_nonzero(measured):,} seen), so they are rough and some may have no "
                "interval. Widen the condition, or raise the budget."
            )

    def _top(
        self, chosen: Mask, values: NDArray[Any] | None, crawl: ResultDocument
    ) -> tuple[Hub, ...]:
        """Only a degree makes an account a hub."""
        if self._of != self._table.degree and self._of not in _DEGREES:
            return ()
        degrees = self._sample.degrees if values is None else values
        places = np.flatnonzero(chosen & (degrees > 0))
        places = places[np.argsort(-degrees[places], kind="stable")[: len(crawl.top)]]
        inexact = {hub.id for hub in crawl.top if not hub.exact}
        ids, names = (self._cells(name, places) for name in ("id", "name"))
        return tuple(
            Hub(key, name, degree, key not in inexact, True)
            for key, name, degree in zip(ids, names, degrees[places].tolist(), strict=True)
        )

    def _cells(self, name: str, places: NDArray[np.intp]) -> list[Any]:
        values, codes = self._table.column(name)
        return [values[code] for code in codes[places].tolist()]

    def _part(self, some: Mask, whole: Mask) -> str:
        share = self._weights[some].sum() / max(self._weights[whole].sum(), 1e-300)
        return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"about {share:.0%}"


class _Shares:
    """Of the frame. One pass over the sample serves every group."""

    def __init__(self, table: SampleTable, keys: NDArray[np.intp], frame: Interval) -> None:
        self._sample, self._keys, self._frame = table.weighted, keys, frame

    @cached_property
    def _by_key(self) -> Any:
        return self._sample.histogram(self._keys)

    def of(self, keys: range) -> Interval:
        whole = self._by_key
        sides = np.isin(whole.values, keys).astype(np.int64)
        values = np.unique(sides)
        merged = (values[:, None] == sides).astype(np.float64)
        sums = {
            name: merged @ getattr(whole, name)
            for name in ("seen", "totals", "by_group", "independent")
        }
        return Figures(replace(whole, values=values, **sums)).shares(np.array([1]))[0]


def _numeric_column(table: SampleTable, name: str | None) -> str:
    if name is None:
        return table.degree
    numeric = {key.lower(): key for key, kind in table.types.items() if kind in (int, float)}
    if found := numeric.get(str(name).strip().lower()):
        return found
    problem = "it is not a number" if str(name) in table.types else "there is no such column"
    known = choices(name, numeric.values(), "columns of numbers")
    raise InputError(f"--of {visible(str(name))}: {problem}. {known}")


def _within(size: Interval, frame: Interval) -> Interval:
    """No part is larger than the whole."""
    most = frame.high
    if most is None:
        return size
    return Interval(*(each and min(each, most) for each in (size.estimate, size.low, size.high)))


def _counts_alone_bounded(found: Estimate) -> Estimate:
    return replace(
        found,
        summary={name: Interval(each.estimate) for name, each in found.summary.items()},
        at_least=[replace(row, share_low=None, share_high=None) for row in found.at_least],
        tail=[replace(row, low=None, high=None) for row in found.tail],
    )


def _label(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "unknown", True: "true", False: "false"}[value]
    return visible(str(value))
