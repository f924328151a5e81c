"""Plans under rules."""

from tests.mutants import Mutant

BEST = "problems/rules/test_plans.py::test_the_best_plan_keeps_the_rules"
BRANCHING = (
    "problems/rules/test_plans.py::test_branching_on_a_knapsack_alone_proves_what_a_list_of_all_plans_does"
)
THROUGH = "problems/rules/test_plans.py::test_a_path_through_a_few_edges_needs_no_linear_form"

MUTANTS = [
    Mutant(
        "a-full-fit-is-forced-out",
        "kernels/oracles/lagrangian.pyx",
        "fabs(self.values[k]) > room",
        "fabs(self.values[k]) + 0.5 > room",
        BRANCHING,
    ),
    Mutant(
        "multiplier-overstated",
        "kernels/oracles/lagrangian.pyx",
        "+ multiplier * own",
        "+ multiplier * fabs(own)",
        BRANCHING,
    ),
    Mutant(
        "fixing-overstated",
        "kernels/oracles/lagrangian.pyx",
        "margin + self.reduced[j] >= 0.0",
        "margin + 2.0 * self.reduced[j] >= 0.0",
        BRANCHING,
    ),
    Mutant(
        "prices-of-another-plan",
        "kernels/oracles/lagrangian.pyx",
        "self.solves == 1,",
        "self.solves >= 1,",
        "problems/rules/test_plans.py::test_no_price_is_above_the_true_cost_of_its_flip",
    ),
    Mutant(
        "legs-part-only-one-way",
        "kernels/oracles/required_edges.pyx",
        "self.divert(self.marks[node], node)",
        "pass",
        THROUGH,
    ),
    Mutant(
        "a-leg-crosses-an-edges-end",
        "kernels/oracles/required_edges.pyx",
        "distance[self.source] = distance[self.target] = -1.0",
        "distance[self.source] = -1.0",
        THROUGH,
    ),
    Mutant(
        "a-cycle-keeps-a-rule",
        "problems/constrained.py",
        "plan is not None and self._broken(plan) is None",
        "plan is not None",
        "problems/rules/test_plans.py::test_a_path_less_its_cycle_must_keep_the_rules_too",
    ),
    Mutant(
        "groups-are-passed-on",
        "problems/constrained.py",
        "    def invalid_costs(",
        "    def quota_groups(self):\n        return self._base.quota_groups()\n\n    def invalid_costs(",
        "problems/rules/test_regret.py::test_a_theorem_on_groups_does_not_survive_rules",
    ),
    Mutant(
        "a-solvers-tolerance-decides",
        "problems/constrained.py",
        "return decides and _is_coarse(self._rules.rows.values)",
        "return decides",
        "problems/rules/test_arguments.py::test_limits_mean_what_was_typed",
    ),
    Mutant(
        "a-spare-rule-is-named",
        "problems/rules/conflicts.py",
        "first, bool(late))",
        "first, False)",
        "problems/rules/test_plans.py::test_a_contradiction_is_named_without_a_spare_rule",
    ),
]
