"""Complete enumeration of the candidates, skipping those that a valid bound rules out."""

from __future__ import annotations

import numpy as np

from sdop._checks import Floats
from sdop._core import subset_sums
from sdop.control import current
from sdop.regret import Regret
from sdop.search.incumbent import Incumbent
from sdop.support.base import Support
from sdop.support.grid import TRUSTED

#: Each array over the classes then takes 128 MB.
MOST_RANDOM = 24


class ClassScores:
    """The score of each candidate: from a closed form where that is accurate, else summed when asked for."""

    def __init__(self, support: Support, regret: Regret) -> None:
        self.support, self.regret, self.excess = support, regret, support.frame.class_costs()
        self.screen = regret.closed_form(support, False) if support.frame.r else None
        self._summed: dict[int, float] = {}

    def known(self, index: int) -> float | None:
        if self.screen is not None and self.screen[1, index] <= TRUSTED * self.screen[0, index]:
            return float(self.screen[0, index])
        return self._summed.get(index)

    def __getitem__(self, index: int) -> float:
        if (score := self.known(index)) is None:
            move = self.support.frame.class_move(index)
            score = self._summed[index] = self.support.score(move, self.regret)
        return score

    def ranking(self) -> tuple[np.ndarray, Floats]:
        """The classes that are not empty and their scores, least first."""
        indices = np.flatnonzero(self.excess < np.inf)
        scores, doubtful = np.empty(len(indices)), np.arange(len(indices))
        if self.screen is not None:
            scores, errors = self.screen[:, indices]
            doubtful = np.flatnonzero(~(errors <= TRUSTED * scores))
        for done, place in enumerate(doubtful.tolist()):
            current().report("candidates", done, len(doubtful))
            scores[place] = self[int(indices[place])]
        order = np.argsort(scores, kind="stable")
        return indices[order], scores[order]


def enumerate_candidates(incumbent: Incumbent) -> None:
    support, frame, regret = incumbent.support, incumbent.frame, incumbent.regret
    scores = ClassScores(support, regret)
    if scores.screen is not None:
        values, errors = scores.screen
        lower = values - errors
        alive = np.flatnonzero(lower <= (values + errors).min() * (1.0 + 1e-12))
        lower, tangents = lower[alive], False
    else:
        alive = np.flatnonzero(scores.excess < np.inf)
        lower, tangents = np.zeros(len(alive)), regret.is_convex and len(alive) > 2
    if not tangents:
        incumbent.start(scores[0] if incumbent.first is None else None)

    total = len(alive)
    while len(alive):
        # By the least bound if bounds will prune; else by index, which is how ties are settled.
        place = int(lower.argmin()) if tangents else 0
        index = int(alive[place])
        if tangents:
            tangent = support.tangent(frame.class_move(index), regret)
            score = tangent.score
            if index == 0:
                incumbent.start(score)
            if score < np.inf:
                terms = frame.direction * tangent.deviations
                sums = (
                    subset_sums(terms)[alive]
                    if len(alive) * frame.r > len(scores.excess)
                    else frame.flips(alive) @ terms
                )
                fixed = tangent.total * scores.excess[alive]
                noise = 1e-14 * (np.abs(fixed) + np.abs(terms).sum())
                np.fmax(lower, tangent.intercept + fixed + sums - noise, out=lower)
        else:
            score = scores[index]
        if incumbent.beats(score):
            incumbent.accept(frame.candidate(index), score)
        if tangents:
            lower[place] = np.inf
            kept = lower < incumbent.score * (1.0 - 1e-12)
            alive, lower = alive[kept], lower[kept]
            incumbent.raise_bound(float(lower.min(initial=np.inf)))
        else:
            alive = alive[1:] if incumbent.score > 0.0 else alive[:0]
        current().report("candidates", total - len(alive), total)
    incumbent.raise_bound(incumbent.score)
