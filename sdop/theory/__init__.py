"""The paper's theory, for researchers: theta, the candidates' regions, growth and the conjecture."""

from sdop.theory.conjecture import Counterexample, find_counterexample
from sdop.theory.growth import GrowthViolation, find_growth_violation
from sdop.theory.regions import Probabilities, Regions
from sdop.theory.surrogate import surrogate_cost

__all__ = [
    "Counterexample",
    "GrowthViolation",
    "Probabilities",
    "Regions",
    "find_counterexample",
    "find_growth_violation",
    "surrogate_cost",
]
