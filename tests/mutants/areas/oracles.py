"""The problems' own solvers."""

from tests.mutants import Mutant

PRICES = "contracts/test_oracles.py::test_no_price_is_above_the_true_cost_of_its_flip"

MUTANTS = [
    Mutant(
        "quota-prices-doubled",
        "kernels/oracles/oracle.pyx",
        "cheapest_out - costs[j] if plan[j] else costs[j] - dearest_in",
        "2.0 * (cheapest_out - costs[j] if plan[j] else costs[j] - dearest_in)",
        PRICES,
    ),
    Mutant(
        "quota-overfilled",
        "kernels/oracles/oracle.pyx",
        "if not 0 <= wanted <= count:",
        "if wanted > count:",
        "contracts/test_oracles.py",
    ),
    Mutant(
        "row-without-a-plan",
        "kernels/oracles/oracle.pyx",
        "if not self.solve(&costs[s, 0], forced.data(), &out[s, 0]):",
        "if self.solve(&costs[s, 0], forced.data(), &out[s, 0]) < 0:",
        "contracts/test_oracles.py::test_rows_without_a_plan_are_an_error",
    ),
    Mutant(
        "path-prices-doubled",
        "kernels/oracles/shortest_path.pyx",
        "reduced[arc.element] = max(",
        "reduced[arc.element] = 2.0 * max(",
        PRICES,
    ),
    Mutant(
        "path-misses-a-forced-arc",
        "kernels/oracles/shortest_path.pyx",
        "self.forced_count[self.target] != wanted",
        "self.forced_count[self.target] < wanted - 1",
        "contracts/test_oracles.py",
    ),
    Mutant(
        "path-potentials-reversed",
        "kernels/common/graphs.pxd",
        "potentials[node] - potentials[arc.head]",
        "potentials[arc.head] - potentials[node]",
        "problems/test_graphs.py",
    ),
    Mutant(
        "tree-cut-too-deep",
        "kernels/oracles/spanning_tree.pyx",
        "rows.push_back(1.0 - size)",
        "rows.push_back(1.5 - size)",
        "contracts/test_oracles.py::test_every_cut_holds_for_every_plan_and_cuts_its_point_off",
    ),
    Mutant(
        "knapsack-prices-without-slack",
        "kernels/oracles/knapsack.pyx",
        "else -surplus) - slack, 0.0)",
        "else -surplus) - 0.5 * slack, 0.0)",
        PRICES,
    ),
    Mutant(
        "knapsack-margin-too-wide",
        "kernels/oracles/knapsack.pyx",
        "self.margin = 0.9",
        "self.margin = 1.1",
        "contracts/test_oracles.py",
    ),
    Mutant(
        "knapsack-forgets-early-flips",
        "kernels/oracles/knapsack.pyx",
        "if k % 64 == 0 and k:",
        "if k % 64 == 0 and k > 64:",
        "contracts/test_corners.py::test_a_knapsack_whose_best_plan_needs_its_least_promising_item",
    ),
    Mutant(
        "knapsack-table-skips-a-full-fit",
        "kernels/oracles/knapsack.pyx",
        "range(capacity, weights[j] - 1, -1)",
        "range(capacity, weights[j], -1)",
        "contracts/test_oracles.py::test_each_class_gets_the_cost_of_its_cheapest_plan",
    ),
    Mutant(
        "surrogate-bound-without-its-fraction",
        "kernels/oracles/multi_knapsack.pyx",
        "bound += (room",
        "bound += 0.5 * (room",
        "contracts/test_oracles.py",
    ),
    Mutant(
        "surrogate-margin-too-wide",
        "kernels/oracles/multi_knapsack.pyx",
        "self.margin = 0.9 if",
        "self.margin = 1.1 if",
        "contracts/test_oracles.py",
    ),
]
