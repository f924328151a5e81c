"""Invented knapsacks in the design of the paper's section 6, whose own instances are unpublished."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import sdop
from sdop._checks import Floats

SETS = ((6, 6), (6, 8), (6, 10), (8, 4), (8, 6))
FIXED = 10
RATE = 0.02  # about one over a typical gap
#: Each with the parameter that the baselines take.
REGRETS = {
    "squared": (sdop.Squared(), 2.0),
    "exponential": (sdop.Exponential(RATE), RATE),
    "power": (sdop.Power(1.5), 1.5),
}


@dataclass(frozen=True)
class Instance:
    """The random items come first. `joint` is their table of probabilities, unless they are independent."""

    weights: np.ndarray
    capacity: int
    fixed: Floats
    values: Floats
    margins: Floats
    joint: Floats | None = None

    def problem(self) -> sdop.Knapsack:
        return sdop.Knapsack(self.weights, self.capacity)

    def costs(self) -> sdop.Independent | sdop.Joint:
        if self.joint is not None:
            return sdop.Joint([*self.values, *self.fixed], self.joint)
        return sdop.Independent([*map(sdop.Discrete, self.values, self.margins), *self.fixed])


def generate(r: int, points: int, number: int, dependent: bool = False) -> Instance:
    """Mean profits are within 10% of the weights, half the weight fits, and marginals have one mode."""
    rng = np.random.default_rng([r, points, number])
    weights = rng.integers(10, 101, r + FIXED)
    centres = weights * rng.uniform(0.9, 1.1, r + FIXED)
    values = np.sort(rng.lognormal(0.0, 0.7, (r, points)), axis=1)
    modes, decay = rng.integers(points, size=(r, 1)), rng.uniform(0.3, 0.8, (r, 1))
    margins = decay ** np.abs(np.arange(points) - modes)
    margins /= margins.sum(axis=1, keepdims=True)
    values *= centres[:r, None] / (values * margins).sum(axis=1, keepdims=True)
    joint = _twin(margins, rng) if dependent else None
    return Instance(weights, int(weights.sum()) // 2, centres[r:], values, margins, joint)


def _twin(margins: Floats, rng: np.random.Generator) -> Floats:
    """A mixture of two product distributions, tilted in opposite ways so that the marginals stay."""
    ranks = np.linspace(-1.0, 1.0, margins.shape[1])
    tilts = ranks - (margins * ranks).sum(axis=1, keepdims=True)
    tilts *= 0.95 * rng.choice([-1.0, 1.0], (len(margins), 1)) / np.abs(tilts).max(axis=1, keepdims=True)
    return 0.5 * (product(margins * (1.0 + tilts)) + product(margins * (1.0 - tilts)))


def product(margins: Floats) -> Floats:
    table = np.ones(())
    for margin in margins[::-1]:
        table = np.multiply.outer(margin, table)
    return table
