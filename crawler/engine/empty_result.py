"""Why a crawl ended with nothing to report, and what to do about it."""

from ..views import wording
from ..views.document import ResultDocument


def why_empty(result: ResultDocument, *, while_opening: bool) -> str | None:
    """None where it has a distribution or a top list. Degrees that are all 0 have only a mean."""
    mean = result.summary.get("mean_degree")
    if result.ccdh or result.top or (mean and mean.estimate is not None):
        return None
    cap, spent = result.stopped_by, wording.counted(result.spent.requests, "request")
    if cap not in result.budget:
        cause = (
            "It found no account with a known degree above 0. Check source.sample and the "
            "method's settings, and try `netcensus check --probe` on the job."
        )
    else:
        need = (
            "the accounts to sample from were listed" if while_opening else "the sample was usable"
        )
        cause = (
            f"The cap budget.{cap} ran out before {need}. Raise it and run the job again: the "
            "answers so far are kept."
        )
    return f"The crawl ended after {spent} with no estimate and no top list. {cause}"
