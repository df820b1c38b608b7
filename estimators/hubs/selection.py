"""Which lists `hubs` reads next, and whom it looks up."""

import numpy as np

from .pool import Fit, Rows, best
from .search import Search, Step


def choose(search: Search, step: Step, count: int) -> Rows:
    candidates, listers = search.candidates, search.listers
    if step is Step.LOOKUPS:
        scores = Fit.of(candidates).promise(candidates.mentions())
    elif step is Step.BRIDGES:
        scores = candidates["degree"]
    elif step is Step.SPREAD:
        # Weighted as a walk would arrive, so that one long list does not take every turn.
        luck = search.network.uniforms(f"hubs/{search.done[step]}", 0, len(listers.ids))
        scores = np.minimum(listers["visits"], 1) / -np.log(luck)
    elif search.undirected:
        promise = Fit.of(listers).promise(listers.mentions())
        scores = np.where(listers["known"], np.log1p(listers["degree"]), promise)
    else:
        scores = listers["linked" if search.bridged else "degree"]
    return best(scores, search.open_to(step), count)
