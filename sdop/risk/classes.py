"""The scores of Theorem 3's candidates."""

from __future__ import annotations

import numpy as np

from sdop import rounding
from sdop._checks import Floats, Indices
from sdop._core import subset_sums
from sdop.control import current
from sdop.regret import Regret
from sdop.support.base import Support

#: Each array over the classes then takes 128 MB.
MOST_RANDOM = 24


class ClassScores:
    """From a closed form where that is accurate, else summed when asked for."""

    def __init__(self, support: Support, regret: Regret) -> None:
        self.support, self.regret, frame = support, regret, support.frame
        self.costs, self.candidate = frame.class_costs(), frame.candidate
        self.closed_form = regret.closed_form(support, False) if frame.r else None
        self._summed: dict[int, float] = {}

    def score(self, index: int) -> float:
        if (form := self.closed_form) is not None and form[1, index] <= rounding.TRUSTED * form[0, index]:
            return float(form[0, index])
        if index not in self._summed:
            self._summed[index] = self.support.score(self.support.frame.class_move(index), self.regret)
        return self._summed[index]

    def bounds(self, index: int, others: Indices) -> tuple[float, Floats]:
        frame = self.support.frame
        slopes = self.support.slopes(frame.class_move(index), self.regret)
        if slopes.score == np.inf:
            return slopes.score, np.zeros(len(others))
        terms = frame.direction * slopes.deviations
        many = len(others) * frame.r > len(self.costs)
        sums = subset_sums(terms)[others] if many else frame.flips(others) @ terms
        fixed = slopes.total * self.costs[others]
        noise = rounding.LONG_SUM * (np.abs(fixed) + np.abs(terms).sum())
        return slopes.score, slopes.intercept + fixed + sums - noise

    def ranking(self) -> tuple[Indices, Floats]:
        """The classes that are not empty and their scores, least first."""
        indices = np.flatnonzero(self.costs < np.inf)
        scores, doubtful = np.empty(len(indices)), np.arange(len(indices))
        if self.closed_form is not None:
            scores, errors = self.closed_form[:, indices]
            doubtful = np.flatnonzero(~(errors <= rounding.TRUSTED * scores))
        for done, place in enumerate(doubtful.tolist()):
            current().report("candidates", done, len(doubtful))
            scores[place] = self.score(int(indices[place]))
        order = np.argsort(scores, kind="stable")
        return indices[order], scores[order]
