"""How release 1's `hubs` ranked the lists to read and the accounts to look up."""

import numpy as np
from scipy.optimize import nnls

from ..ccdh import Floats
from ..hubs.pool import Pool, Rows
from ..hubs.search import Search, Step

_PRIOR = np.array([1.0, 0.3, 0.3])


def release_1_choice(search: Search, step: Step, count: int) -> Rows:
    rows = np.flatnonzero(search.open_to(step))
    return rows[np.argsort(-_scores(search, step)[rows], kind="stable")[:count]]


def _scores(search: Search, step: Step) -> Floats:
    if step in (Step.LOOKUPS, Step.BRIDGES):
        return _promise(search.candidates) if step is Step.LOOKUPS else search.candidates["degree"]
    pool = search.listers
    if step is Step.SPREAD:
        luck = search.network.uniforms(f"hubs/{search.done[step]}", 0, len(pool.ids))
        return np.minimum(pool["visits"], 1) / -np.log(luck)
    if search.undirected:
        return np.where(pool["known"], np.log1p(pool["degree"]), _promise(pool))
    return pool["linked" if search.bridged else "degree"]


def _promise(pool: Pool) -> Floats:
    mentions, slopes, level = [pool[name] for name in ("spread", "linked", "fresh")], _PRIOR, 0.0
    if len(rows := np.flatnonzero(pool["known"] & (pool["spread"] + pool["linked"] > 0))):
        evidence = np.log1p([column[rows] for column in mentions]).T
        sizes = np.log1p(pool["degree"][rows])
        design = np.vstack([evidence - evidence.mean(axis=0), 0.7 * np.eye(3)])
        fitted = nnls(design, np.concatenate([sizes - sizes.mean(), 0.7 * _PRIOR]))[0]
        slopes = fitted + 1e-3 * _PRIOR
        level = float((sizes - evidence @ slopes).mean())
    spread, linked, fresh = map(np.log1p, mentions)
    return level + slopes[0] * spread + slopes[1] * linked + slopes[2] * fresh
