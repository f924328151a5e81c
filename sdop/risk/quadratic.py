"""The mean square gap as a quadratic function of the plan, whatever the number of rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sdop import rounding
from sdop._checks import Floats, Indices

#: A shift factorises a matrix, which neither Ctrl-C nor a time limit can stop: at this size, for 0.3 s.
_MOST_SHIFTED = 1200


@dataclass(frozen=True)
class Quadratic:
    """(level + slope @ d)^2 + constant + linear @ e + e @ curvature @ e.

    Here d = plan - mean_plan, and e holds its random entries.
    """

    mean_plan: Floats
    random: Indices
    level: float
    slope: Floats
    constant: float
    linear: Floats
    curvature: Floats
    #: The size of the terms that may cancel.
    size: float

    def resolves(self, score: float) -> bool:
        """Whether rounding is negligible beside this score."""
        return score > 1e-140 and self.size < rounding.MOST_MOMENT_SIZE * score

    def tightened(self, free: np.ndarray, binaries: np.ndarray) -> Quadratic:
        """Equal at integer values, greater between them, and still convex in the `free` random elements.

        For the `binaries`, which are 0 or 1, x^2 = x: part of the curvature's diagonal can become linear.
        """
        places = np.flatnonzero(free)
        shift = np.zeros(len(free))
        if 0 < len(places) <= _MOST_SHIFTED:
            shift[places] = spare_diagonal(self.curvature[np.ix_(places, places)]) * binaries[places]
        curvature = self.curvature.copy()
        curvature[places, places] -= shift[places]
        linear = self.linear + shift * (1.0 - 2.0 * self.mean_plan[self.random])
        return replace(self, linear=linear, curvature=curvature)

    def tangent(self, point: Floats) -> tuple[float, Floats]:
        """The value at the mean plan of the tangent at a point, and its gradient."""
        step = point - self.mean_plan
        level, image = self.level + float(self.slope @ step), self.curvature @ step[self.random]
        gradient = 2.0 * level * self.slope
        gradient[self.random] += self.linear + 2.0 * image
        return level * (2.0 * self.level - level) + self.constant - float(step[self.random] @ image), gradient


def spare_diagonal(matrix: Floats) -> Floats:
    """A diagonal that leaves the matrix positive definite when taken off; zeros if it is nearly singular."""
    deviations = np.sqrt(np.diag(matrix))
    if not deviations.min() > 0.0:
        return np.zeros(len(matrix))
    correlation = matrix / deviations / deviations[:, None]
    try:
        np.linalg.cholesky(correlation - 1e-7 * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return np.zeros(len(matrix))
    # In proportion to the variance that the other elements do not explain, and as much as fits.
    own = 1.0 / np.diag(np.linalg.inv(correlation))
    roots = np.sqrt(own)
    factor = np.linalg.eigvalsh(correlation / roots / roots[:, None])[0]
    return 0.999 * factor * own * deviations**2
