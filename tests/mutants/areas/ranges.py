"""The searches for the worst gap over ranges."""

from tests.mutants import Mutant

BREAKS = "search/ranges/test_engines.py::test_the_break_item_search_passes_over_no_plan_below_its_cutoff"
PREFIXES = "search/ranges/test_engines.py::test_the_prefix_search_offers_just_the_paths_below_its_cutoff"

MUTANTS = [
    Mutant(
        "effect-ignores-the-turned-cost",
        "search/minmax.py",
        " + (turned - costs) @ rival",
        "",
        "search/ranges/test_engines.py::test_an_effect_is_what_one_element_changes_of_the_worst_gap",
    ),
    Mutant(
        "table-thinned-the-wrong-way",
        "kernels/minmax/interval_knapsack.pyx",
        "steps[min(2 * j + 1, size - 1)].value",
        "steps[2 * j].value",
        BREAKS,
    ),
    Mutant(
        "rivals-loss-understated",
        "kernels/minmax/interval_knapsack.pyx",
        "(steps[at + 1].weight - 1)",
        "(steps[at + 1].weight - 2)",
        "contracts/test_corners.py::test_the_break_item_search_where_one_unit_of_slack_is_worth_much",
    ),
    Mutant(
        "rivals-slack-too-small",
        "kernels/minmax/interval_knapsack.pyx",
        "self.weights[end >> 1] - 1 if",
        "self.weights[end >> 1] - 2 if",
        BREAKS,
    ),
    Mutant(
        "sweep-forgets-an-exchange",
        "kernels/minmax/interval_selection.pyx",
        "total -= saving",
        "total -= 0.5 * saving",
        "search/ranges/test_engines.py::test_the_sweep_agrees_with_trying_each_threshold",
    ),
    Mutant(
        "prefix-bound-raised",
        "kernels/minmax/interval_path.pyx",
        "values[slot] + reduced[slot]",
        "values[slot] + 1.1 * reduced[slot]",
        PREFIXES,
    ),
    Mutant(
        "midpoint-bound-raised",
        "search/minmax.py",
        "0.5 * risk.score(plan)",
        "0.8 * risk.score(plan)",
        "contracts/test_corners.py::test_the_midpoint_plan_may_be_twice_as_bad_as_the_best",
    ),
]
