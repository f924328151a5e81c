"""What is feasible: one file for each family. Nothing here knows of probability."""

import sys

from sdop.problems.assignment import Assignment
from sdop.problems.base import Problem
from sdop.problems.choice import Choice
from sdop.problems.constrained import Constrained
from sdop.problems.explicit import Explicit
from sdop.problems.knapsack import Knapsack
from sdop.problems.milp import MILP
from sdop.problems.mip import linear_form as _linear_form
from sdop.problems.path import ShortestPath
from sdop.problems.selection import Selection
from sdop.problems.tour import Tour
from sdop.problems.tree import SpanningTree

__all__ = [
    "MILP",
    "Assignment",
    "Choice",
    "Constrained",
    "Explicit",
    "Knapsack",
    "Problem",
    "Selection",
    "ShortestPath",
    "SpanningTree",
    "Tour",
]

# Stored problems of earlier releases name this module.
sys.modules[f"{__name__}.linear"] = _linear_form
