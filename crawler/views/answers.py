"""What a result says, in the sentences that the summary, the report and the live page lead with."""

from collections.abc import Iterator
from typing import NamedTuple

from ...adapters.contract import Interval
from .document import Population, ResultDocument
from .figures import count_of, hub_lists, share_of, summary_figure
from .labels import Nouns, is_counted, labels_of, measured_population
from .rounding import Rounded, rounded

_LANDMARKS = (1000, 100, 10, 1)  # the first that anybody reaches is quoted


class Answer(NamedTuple):
    """A sentence around one figure."""

    before: str
    figure: Rounded
    noun: str = ""  # stands between the figure and its bounds
    after: str = "."

    def __str__(self) -> str:
        bounds = f" ({self.figure.bounds})" if self.figure.bounds else ""
        return f"{self.before}{self.figure.value}{self.noun}{bounds}{self.after}"


def answers(result: ResultDocument) -> list[Answer]:
    names = labels_of(result)
    found = [*_populations(result, names), *_degrees(result, names), *_biggest(result, names)]
    return [_capitalised(answer) for answer in found]


def reading_note(result: ResultDocument) -> str | None:
    """How to read the figures."""
    if is_counted(result):
        return f"All these {labels_of(result).nodes} were counted, so the figures are exact."
    if any(answer.figure.bounds for answer in answers(result)):
        return "Ranges in brackets are 95% intervals."
    return "These estimates have no intervals, and may be far off." if result.ccdh else None


def _capitalised(answer: Answer) -> Answer:
    if answer.before:
        return answer
    value, bounds = answer.figure
    return answer._replace(figure=Rounded(value[0].upper() + value[1:], bounds))


def _populations(result: ResultDocument, names: Nouns) -> Iterator[Answer]:
    def size(population: Population, noun: str) -> Answer:
        figure = rounded(population, counted=result.method == "exact")
        if population.estimate is None and not population.low:
            return Answer(
                f"The number of {noun} is ", Rounded("unknown"), "", f": {population.frame}."
            )
        return Answer("The population is ", figure, f" {noun}", f": {population.frame}.")

    if result.question and result.question.where:
        matching = measured_population(result)
        where = f" match {result.question.where}."
        yield Answer("", rounded(matching), f" {names.nodes}", where)
        if result.share:
            yield Answer("They are ", rounded(result.share, "share"), "", f" of {matching.frame}.")
    elif result.group_population and not result.question:
        sides = [(result.population, "users"), (result.group_population, "groups")]
        # The measured side comes last, since the next sentences go on about it.
        for population, noun in sorted(sides, key=lambda side: side[1] == names.nodes):
            yield size(population, noun)
    else:
        yield size(measured_population(result), names.nodes)


def _degrees(result: ResultDocument, names: Nouns) -> Iterator[Answer]:
    counted = is_counted(result)
    known = {
        key: summary_figure(key, value, counted=counted)
        for key, value in result.summary.items()
        if value.estimate is not None
    }
    if zero := known.get("zero_share"):
        none = f"no {names.thing}s" if names.unit else f"{names.degree} of 0"
        yield Answer("", zero, "", f" {names.have} {none}.")
    for key, word in (("median", "median"), ("mean_degree", "mean")):
        if not (figure := known.get(key)):
            continue
        if not names.unit:
            yield Answer(f"The {word} of {names.degree} is ", figure)
        elif key == "median":
            yield Answer(f"The median {names.nodes[:-1]} {names.has} ", *_amount(figure, names))
        else:
            yield Answer("The mean is ", *_amount(figure, names))
    reached = {row.degree: row for row in (*result.ccdh, *result.at_least) if row.count >= 1}
    if row := next((reached[mark] for mark in _LANDMARKS if mark in reached), None):
        many = f"{row.degree:,} or more"
        many = f"{many} {names.thing}s" if names.unit else f"{names.degree} of {many}"
        share = share_of(row, counted=counted)
        after = f" {names.have} {many}" + (f", which is {share}." if share else ".")
        yield Answer("", count_of(row, counted=counted), "", after)
    if top := known.get("top1_share"):
        whole = f"all {names.links}" if names.unit else f"the sum of {names.degree}"
        yield Answer("The top 1% hold ", top, "", f" of {whole}.")


def _biggest(result: ResultDocument, names: Nouns) -> Iterator[Answer]:
    first = next(iter(hub_lists(result)), None)
    if first and not first.outside and names.unit:
        hub = first.hubs[0]
        degree = rounded(Interval(hub.degree), counted=hub.exact)
        found = "" if first.is_certain else " found"
        yield Answer(f"The biggest{found} {names.has} ", *_amount(degree, names))


def _amount(figure: Rounded, names: Nouns) -> tuple[Rounded, str]:
    return figure, f" {names.thing}{'' if figure.value.split()[-1] == '1' else 's'}"
