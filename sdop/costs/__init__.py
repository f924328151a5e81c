"""What is uncertain: one file for each way to state it. Nothing here knows of problems."""

from sdop.costs.base import Costs
from sdop.costs.copula import Copula
from sdop.costs.discrete import Discrete
from sdop.costs.independent import Independent
from sdop.costs.intervals import Intervals
from sdop.costs.joint import Joint
from sdop.costs.sampler import Sampler
from sdop.costs.scenarios import Scenarios

__all__ = ["Copula", "Costs", "Discrete", "Independent", "Intervals", "Joint", "Sampler", "Scenarios"]
