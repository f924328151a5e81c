"""Bounds at a node."""

from tests.mutants import Mutant

NODES = "contracts/test_relaxations.py::test_bounds_and_fixings_hold_under_any_forced_values"

MUTANTS = [
    Mutant(
        "hull-bound-raised",
        "kernels/convex/frank_wolfe.pyx",
        "self.bound = max(self.bound, sqrt(max(lower, 0.0)))",
        "self.bound = max(self.bound, 1.001 * sqrt(max(lower, 0.0)))",
        NODES,
    ),
    Mutant(
        "hull-fixing-overstated",
        "kernels/convex/frank_wolfe.pyx",
        "lower + self.reduced[j], 0.0",
        "lower + 1.1 * self.reduced[j], 0.0",
        NODES,
    ),
    Mutant(
        "hull-tangent-lifted",
        "kernels/convex/frank_wolfe.pyx",
        "self.constant - bent",
        "self.constant - 0.9 * bent",
        NODES,
    ),
    Mutant(
        "mixture-bound-raised",
        "search/column_generation.py",
        "terms.sum() - rounding.SHORT_SUM *",
        "terms.sum() + 1e-3 *",
        NODES,
    ),
    Mutant(
        "shift-breaks-convexity",
        "risk/quadratic.py",
        "return 0.999 * factor",
        "return 1.5 * factor",
        "contracts/test_relaxations.py",
    ),
    Mutant(
        "shift-of-whole-numbers",
        "risk/quadratic.py",
        " * binaries[places]",
        "",
        "contracts/test_corners.py::test_the_curvature_of_whole_amounts_is_not_made_linear",
    ),
    Mutant(
        "outer-bound-raised",
        "search/outer_approximation.py",
        "_raise_bound(0.9999 * values[-1])",
        "_raise_bound(1.01 * values[-1])",
        "contracts/test_relaxations.py::test_outer_approximation_bounds_every_plan_however_early_it_stops",
    ),
]
