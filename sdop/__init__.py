"""sdop finds the plan of least expected regret when some costs are random, and says how sure that is."""

from sdop import (
    _vectors,  # noqa: F401  (first, as it explains a checkout that is not built)
    theory,
)
from sdop.analysis.alternatives import Alternatives
from sdop.analysis.explanation import Explanation
from sdop.analysis.frontier import Frontier
from sdop.analysis.recommendation import Recommendation
from sdop.analysis.validation import Validation
from sdop.costs import Copula, Discrete, Independent, Intervals, Joint, Sampler, Scenarios
from sdop.costs.factors import Factors
from sdop.errors import InfeasibleError, RiskWarning, TooLargeError
from sdop.model import Model, solve
from sdop.problems import (
    MILP,
    Assignment,
    Choice,
    Constrained,
    Explicit,
    Knapsack,
    Problem,
    Selection,
    ShortestPath,
    SpanningTree,
)
from sdop.problems.tour import Tour
from sdop.regret import Custom, CVaR, Exponential, Linear, Power, Relative, ShiftedPower, Squared, WorstCase
from sdop.result import Evaluation, Outcomes, Result, suboptimality
from sdop.theory import surrogate_cost

__version__ = "0.1.0"

__all__ = [
    "MILP",
    "Alternatives",
    "Assignment",
    "CVaR",
    "Choice",
    "Constrained",
    "Copula",
    "Custom",
    "Discrete",
    "Evaluation",
    "Explanation",
    "Explicit",
    "Exponential",
    "Factors",
    "Frontier",
    "Independent",
    "InfeasibleError",
    "Intervals",
    "Joint",
    "Knapsack",
    "Linear",
    "Model",
    "Outcomes",
    "Power",
    "Problem",
    "Recommendation",
    "Relative",
    "Result",
    "RiskWarning",
    "Sampler",
    "Scenarios",
    "Selection",
    "ShiftedPower",
    "ShortestPath",
    "SpanningTree",
    "Squared",
    "TooLargeError",
    "Tour",
    "Validation",
    "WorstCase",
    "__version__",
    "solve",
    "suboptimality",
    "surrogate_cost",
    "theory",
]
