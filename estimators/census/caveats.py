"""What a reader of a census must be told about the network's imperfections."""

from collections.abc import Mapping

import numpy as np

from ...adapters.contract import Routine, routine_if
from .survey import Survey
from .weighing import Weighing

_NOTICEABLE = 0.01
_SLIGHT = 0.05  # a smaller flaw is routine
_LARGE = 0.25  # likewise, for a flaw that the weights and intervals allow for
_ENOUGH_UNITS = 100  # docs/benchmarks.md shows how often intervals miss with fewer
_SURPRISING = 6


def caveats(survey: Survey, weighing: Weighing, edges: int | None) -> list[str]:
    accounts, flaws, found = survey.accounts, weighing.flaws, []
    inside = 1 - flaws.outside  # links that leave the frame are in no figure
    if flaws.hidden >= _NOTICEABLE:
        found.append(
            routine_if(
                flaws.hidden * inside < _LARGE,
                f"Hidden lists, and any too costly to read, hold about {_share(flaws.hidden)} of "
                "the links. They are taken to be like the other lists, and the intervals allow "
                "for their being different.",
            )
        )
    if abs(flaws.short) >= _NOTICEABLE:
        way = "shorter" if flaws.short > 0 else "longer"
        found.append(
            routine_if(
                abs(flaws.short) * inside < _LARGE,
                f"Lists were {_share(abs(flaws.short))} {way} than the counts on their profiles. "
                "The figures use the profiles' counts, and the lists were weighted to match them.",
            )
        )
    if flaws.cut >= _NOTICEABLE:
        found.append(
            routine_if(
                flaws.cut * inside < _LARGE,
                f"About {_share(flaws.cut)} of the links are on the later pages of lists too long "
                "for this budget. Those pages are taken to be like the first ones, and the "
                "intervals allow for their being different.",
            )
        )
    if flaws.outside:
        found.append(
            routine_if(
                flaws.outside < _SLIGHT,
                f"The frame is only part of the network: {_share(flaws.outside)} of the links "
                "read lead out of it. Only accounts in the frame are counted, but their degrees "
                "include links from outside it.",
            )
        )
    if weighing.partial_owners:
        found.append(
            "The users' frame may be only part of the network. The groups are counted with all "
            "their members, and the intervals allow for those whom the frame leaves out."
        )
    if weighing.coverage and weighing.coverage.surprise >= _SURPRISING:
        found.append(
            "The lists that were read disagree with the degrees of the randomly drawn accounts. "
            "This happens when a few accounts follow very many. So the lists were given less "
            "weight, and the intervals are wider."
        )
    if weighing.edges_misfit:
        found.append(
            f"The sample disagrees with the given total of {edges:,} edges, so that number was "
            "not used."
        )
    if survey.absent:
        found.append(
            Routine(
                f"{survey.absent:,} accounts that appear in lists no longer exist. They are not "
                "counted."
            )
        )
    if blanks := np.count_nonzero(accounts.known() & ~accounts.counted()):
        found.append(
            routine_if(
                bool(blanks < _SLIGHT * np.count_nonzero(accounts.known())),
                f"{blanks:,} accounts had no known degree. They were taken to be like the others.",
            )
        )
    return found


def sampled_units(survey: Survey, weighing: Weighing) -> dict[str, int]:
    """The lists and clusters that the intervals rest on; none, once most accounts are seen."""
    sample = weighing.sample
    if 2 * len(sample.degrees) >= sample.full_weights().sum():
        return {}
    units = {
        "lists": sum(len(each.lists.read) for each in survey.rounds),
        "stretches of the directory": sum(each.clusters for each in survey.rounds),
    }
    return {name: count for name, count in units.items() if count}


def small_sample(units: Mapping[str, int], has_precision: bool) -> list[str]:
    few = [f"{count} {name}" for name, count in units.items() if count < _ENOUGH_UNITS]
    warning = (
        f"The sample holds only {' and '.join(few)}, so the intervals may miss the truth more "
        "often than 1 time in 20, mostly by being too low. Raise the budget"
        f"{', or lower method.precision' * has_precision}."
    )
    return [warning] if few else []


def _share(value: float) -> str:
    return "over 99%" if 0.995 <= value < 1 else f"{value:.0%}" if value >= 0.005 else "under 1%"
