"""The paragraph that says how a result was made, for a paper's methods section."""

import re
from collections.abc import Iterator
from datetime import date

from ....estimators.census.hidden.method import BY_COLLISIONS
from ...engine.build_result import FROM_SEEDS
from ...registry import method_class
from ...result import Result
from ...views.document import Population
from ...views.labels import has_intervals, is_counted, labels_of, measured_population
from ...views.rounding import rounded
from ...views.wording import counted
from .origin import Provenance

_OUTLINES = {
    "hubs": "reads lists of neighbours, and looks up the {nodes} whose mentions promise the "
    "highest degree",
    "saddles": "estimates the head of the distribution from uniformly drawn accounts, and its tail "
    "from their random neighbours, weighted by inverse degree",
    "bma": "estimates the distribution up to the h-index from uniformly drawn {nodes}, and above "
    "it from how often each appears in a uniform sample of edges",
    "bma-adaptive": "estimates the distribution up to the h-index from the ends of random edges, "
    "kept by inverse degree, and above it from how often each appears in more random edges",
    "bma-two-pass": "samples edges in one pass and counts the degrees of some of their ends in "
    "another; those give the distribution up to the h-index, and the other edges give the rest",
    "headtail": "estimates the head of the distribution from a uniform sample of {nodes}, and its "
    "tail from the ends of sampled edges, each weighted by the inverse of its chance of being held",
    "frequent": "joins a uniform sample of {nodes} to the counters of the frequent algorithm, "
    "which understate high degrees",
    "lossy-counting": "joins a uniform sample of {nodes} to the counters of lossy counting, which "
    "understate high degrees",
    "space-saving": "joins a uniform sample of {nodes} to the counters of the space-saving "
    "algorithm, which overstate high degrees",
    "two-stage": "ranks {nodes} by how often the lists of uniformly drawn accounts name them",
    "vertex": "scales up the degrees of uniformly drawn {nodes}",
    "edge": "samples the {nodes} at one end of uniformly drawn edges",
    "jump-walk": "samples the {nodes} on a random walk that sometimes jumps to a uniform account",
    "frontier": "samples the {nodes} on several random walks, of which one, chosen by degree, "
    "moves at each step",
    "snowball": "samples uniformly drawn accounts and all the {nodes} that they list",
    "forest-fire": "spreads from uniformly drawn {nodes} to a random number of neighbours at each "
    "step, and scales the sample up without correcting its bias",
    "induced": "counts only the edges among uniformly drawn accounts",
    "inverse": "fits the distribution that best explains a sample, by penalised least squares",
    "walk-top": "keeps the largest {nodes} on a random walk with uniform jumps",
    "crawl-ai": "ranks {nodes} by their mentions in the lists read, and chooses each next list at "
    "random in proportion to them",
    "crawl-gai": "ranks {nodes} by their mentions in the lists read, and always reads the list of "
    "the most mentioned next",
    "highest-degree": "looks up all the {nodes} that uniformly drawn accounts list",
}
_ADVICE = re.compile(r"(Raise|Give|Check|Sample more|For the whole network, start)\b")
_BUILDS_ON = {"census": "saddles", "hubs": "two-stage"}  # ours, which have no paper of their own


def references(result: Result) -> list[str]:
    if not result.citation and result.method in _BUILDS_ON:
        return [method_class(_BUILDS_ON[result.method]).citation]
    return (result.citation or "").splitlines()


def methods_paragraph(result: Result, origin: Provenance) -> str:
    return " ".join(_sentences(result, origin))


def period(days: tuple[date, date]) -> str:
    first, last = (f"{day.day} {day:%B %Y}" for day in days)
    return f"on {first} (UTC)" if first == last else f"from {first} to {last} (UTC)"


def _sentences(result: Result, origin: Provenance) -> Iterator[str]:
    names = labels_of(result)
    degree = f"{names.degree} (the number of {names.unit})" if names.unit else f"“{names.degree}”"
    on = f" on {origin.network}" if origin.network else ""
    tool = " ".join(filter(None, ("netcensus", result.version)))
    if result.method == "exact":
        yield f"We counted the {degree} of all {names.nodes} exactly with {tool}, without sampling."
    else:
        verb = "measured" if is_counted(result) else "estimated"
        aim = (
            f"{verb} the distribution of {degree} among {names.nodes}{on}"
            if result.ccdh
            else f"searched for the {names.nodes} of highest {degree}{on}"
        )
        cited = ", ".join(str(number) for number, _ in enumerate(references(result), 1))
        keys = ", ".join(f"{key} = {value}" for key, value in origin.settings.items())
        method = f"the “{result.method}” method" + (f" [{cited}]" if result.citation else "")
        basis = f", which builds on [{cited}]" if cited and not result.citation else ""
        yield f"We {aim}, using {method} of {tool}{f' ({keys})' if keys else ''}{basis}."
        if outline := _outline(result):
            yield f"It {outline.format(nodes=names.nodes)}."
    yield from _populations(result)
    if result.spent.requests:
        when = f" {period(origin.days)}" if origin.days else ""
        yield f"We sent {counted(result.spent.requests, 'request')} to {origin.api}{when}."
    if result.space is not None:
        yield f"We read the edges as a stream, and kept {result.space:,} counters and edges."
    if result.seed is not None:
        yield f"The random seed was {result.seed}."
    if result.method != "exact":
        yield from _uncertainty(result)
    if result.status != "done":
        yield "The crawl had not finished, and the estimate is that of its last complete round."
    if result.warnings:
        yield "These caveats apply."
        yield from _caveats(result)


def _caveats(result: Result) -> Iterator[str]:
    """Each in the words of its warning, without the advice to whoever runs the crawl."""
    for warning in (*result.important_warnings, *result.routine_warnings):
        sentences = re.split(r"(?<=\.) (?=[A-Z])", warning.strip())
        for sentence in filter(None, sentences):
            if not _ADVICE.match(sentence):
                yield sentence if sentence.endswith(".") else f"{sentence}."


def _outline(result: Result) -> str | None:
    """Nothing for a method that is not known here: its name and citation stand for it."""
    if result.method != "census":
        return _OUTLINES.get(result.method)
    if result.population.frame == FROM_SEEDS:
        return (
            "walks the network at random from seed accounts, weights what it meets by inverse "
            "degree, and estimates the population from collisions between independent walks"
        )
    if BY_COLLISIONS in result.warnings:
        return (
            "draws random neighbours of sampled {nodes} until a few repeat, and fits the "
            "distribution of degrees to those repeats by smoothed maximum likelihood"
        )
    if result.citation:
        return f"fell back on “saddles” for this source, which {_OUTLINES['saddles']}"
    if is_counted(result):
        return "read the degree of each of the population's {nodes}, so there is no sampling error"
    if not result.queries.neighbor:
        return (
            "draws {nodes} at random from the sampling frame, and weights each by the inverse of "
            "its chance of being drawn"
        )
    return (
        "draws accounts at random from the sampling frame, and reads some of their lists, which "
        "name the large {nodes} that draws would miss. Over several rounds, it blends a "
        "Horvitz-Thompson estimate from the draws with a multiplicity estimate from the lists"
        + (", and calibrates the weights to the size of the population" if result.at_least else "")
    )


def _is_weighted(result: Result) -> bool:
    """Whether `census` drew from a frame that tells degrees."""
    return result.population.frame != FROM_SEEDS and BY_COLLISIONS not in result.warnings


def _populations(result: Result) -> Iterator[str]:
    where = result.question and result.question.where
    if where:
        population = measured_population(result)
        yield f"The sampling frame comprises {population.frame}."
        share = f", or {rounded(result.share, 'share')} of the frame" if result.share else ""
        nodes = labels_of(result).nodes
        yield f"We report on the {nodes} for which “{where}” holds: {rounded(population)}{share}."
    else:
        sides = [("The population", measured_population(result))]
        if result.group_population and not result.question:
            sides = [
                ("The population of users", result.population),
                ("That of groups", result.group_population),
            ]
        for subject, population in sides:
            yield f"{subject} comprises {population.frame}; {_extent(population)}."
    if result.question and result.question.by:
        yield f"We grouped them by “{result.question.by}”."


def _extent(population: Population) -> str:
    size = rounded(population)
    if population.estimate is None or population.low == population.high == population.estimate:
        return f"its size is {size}"
    return f"its estimated size is {size.value}" + (
        f" (95% interval: {size.bounds})" if size.bounds else ""
    )


def _uncertainty(result: Result) -> Iterator[str]:
    if (
        has_intervals(result)
        and result.method == "census"
        and result.at_least
        and _is_weighted(result)
    ):
        yield (
            "The 95% intervals hold for each figure separately. They come from balanced "
            "half-samples (Fay's method), widened to allow for accounts that the sample missed."
        )
    elif has_intervals(result):
        yield "Intervals are 95% intervals for each degree separately, not for the whole curve."
    elif any(point.high is None for point in result.ccdh):
        yield "The estimate has no confidence intervals."
    recall = result.summary.get("expected_recall")
    if recall and recall.estimate is not None:
        yield f"The list is expected to hold {recall.estimate:.0%} of the true top list."
    if estimated := sum(not hub.exact for hub in result.top):
        yield f"Of the {len(result.top):,} highest degrees, {estimated:,} had to be estimated."
