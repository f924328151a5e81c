"""The branch and cut over a linear form, tours, and the corridor of a road network."""

from tests.mutants import Mutant

ROWS = "problems/mip/test_program.py::test_every_row_gets_a_cheapest_plan"
OFFERED = "search/test_branch_cut.py::test_every_plan_under_the_cutoff_is_offered"

MUTANTS = [
    Mutant(
        "corridor-misses-a-back-arc",
        "kernels/convex/path_search.pyx",
        "if link.head < link.tail and through < before[link.head] - slack:",
        "if False:",
        "search/test_paths.py",
    ),
    Mutant(
        "certified-bound-raised",
        "kernels/mip/dual_simplex.pyx",
        "total -= ROUNDOFF * (",
        "total += 1e-3 * self.bound_size - ROUNDOFF * (",
        ROWS + " " + OFFERED,
    ),
    Mutant(
        "reduced-costs-doubled",
        "kernels/mip/node_solver.pyx",
        "cost = fabs(self.lp.reduced[j])",
        "cost = 2.0 * fabs(self.lp.reduced[j])",
        ROWS,
    ),
    Mutant(
        "bound-misses-the-open-nodes",
        "kernels/mip/branch_and_cut.pyx",
        "INFINITY if self.heap.empty() else -self.heap.top().first",
        "INFINITY if self.heap.size() < 4 else 1.05 * -self.heap.top().first",
        OFFERED,
    ),
    Mutant(
        "a-full-fit-is-forced-out",
        "kernels/mip/node_solver.pyx",
        "floor(rise / a + 1e-9)",
        "floor(rise / a - 1e-3)",
        ROWS,
    ),
    Mutant(
        "cover-lifted-too-far",
        "kernels/mip/cutting_planes.pyx",
        "self.lift(item, limit - best)",
        "self.lift(item, limit - best + (0 < best < limit))",
        ROWS,
    ),
    Mutant(
        "gomory-drops-an-amount",
        "kernels/mip/cutting_planes.pyx",
        "return min(weight, 0.0) / (1.0 - rest)",
        "return min(weight, 0.0)",
        ROWS + " problems/mip/test_program.py " + OFFERED,
    ),
    Mutant(
        "whole-costs-margin-too-wide",
        "kernels/mip/milp_oracle.pyx",
        "0.999 * self.step",
        "1.001 * self.step",
        ROWS,
    ),
    Mutant(
        "oracle-fixing-overstated",
        "kernels/convex/outer_approximation.pyx",
        "self.reduced[j] >= room",
        "2.0 * self.reduced[j] >= room",
        "search/test_branch_cut.py::test_so_it_is_where_a_fast_oracle_bounds_and_fixes",
    ),
    Mutant(
        "tangent-of-the-square-lifted",
        "kernels/convex/outer_approximation.pyx",
        "self.constant - bend)",
        "self.constant - 0.9 * bend)",
        OFFERED,
    ),
    Mutant(
        "tangent-misses-a-row-of-the-tail",
        "kernels/convex/outer_approximation.pyx",
        "total += slopes[s] * column[s]",
        "total = slopes[s] * column[s]",
        "contracts/test_corners.py::test_a_tangent_that_weighs_only_a_few_rows",
    ),
    Mutant(
        "subtour-cut-too-deep",
        "kernels/oracles/subtour_cuts.pyx",
        "rows[first + self.n] = 1.0 - size",
        "rows[first + self.n] = 1.0 - size + (size > 2)",
        "problems/test_tour.py::test_the_separator_is_exact",
    ),
]
