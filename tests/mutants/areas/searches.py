"""The tree, the incumbent and the other searches."""

from tests.mutants import Mutant

MUTANTS = [
    Mutant(
        "tree-forgets-its-heap",
        "kernels/convex/branch_and_bound.pyx",
        "self.heap[:1] + self.stack",
        "self.stack",
        "contracts/test_tree.py",
    ),
    Mutant(
        "tree-forgets-its-stack",
        "kernels/convex/branch_and_bound.pyx",
        "self.heap[:1] + self.stack",
        "self.heap[:1] + self.stack[-1:]",
        "contracts/test_tree.py",
    ),
    Mutant(
        "tree-forgets-an-interrupted-node",
        "kernels/convex/branch_and_bound.pyx",
        "bounds.append(self.relaxation.bound)",
        "pass",
        "contracts/test_tree.py",
    ),
    Mutant(
        "tree-forgets-what-was-fixed",
        "kernels/convex/branch_and_bound.pyx",
        "min(self.closed, self.relaxation.discarded, *bounds)",
        "min(self.closed, INFINITY, *bounds)",
        "contracts/test_relaxations.py::test_a_tree_offers_every_plan_under_the_cutoff_and_bounds_the_rest",
    ),
    Mutant(
        "tree-drops-its-leaves",
        "kernels/convex/branch_and_bound.pyx",
        "relaxation.offer(relaxation.forced_array.astype(float))",
        "pass",
        "contracts/test_tree.py",
    ),
    Mutant(
        "cutoff-beyond-the-gap",
        "search/incumbent.py",
        "0.99 * self._tolerance",
        "1.5 * self._tolerance",
        "search/test_searches.py::test_gap_is_the_share_by_which_the_risk_may_exceed_the_least",
    ),
    Mutant(
        "near-ties-are-ties",
        "search/incumbent.py",
        "self.last * (1.0 - rounding.TIE)",
        "self.last * (1.0 - 1e-5)",
        "search/test_searches.py::test_near_ties_are_told_apart",
    ),
    Mutant(
        "enumeration-prunes-early",
        "search/enumeration.py",
        "lower < incumbent.score * (1.0 - rounding.TIE)",
        "lower < incumbent.score * (1.0 - 1e-3)",
        "search/test_searches.py::test_near_ties_are_told_apart",
    ),
    Mutant(
        "list-stops-at-the-first-class",
        "search/enumeration.py",
        "if depth < len(random):",
        "if depth < len(random) and score < incumbent.cutoff:",
        "routes/test_auto.py::test_auto_ends_even_if_no_bound_ever_rises",
    ),
    Mutant(
        "theorem-1-takes-the-wrong-side",
        "risk/theorems.py",
        "frame.candidate(1) if flipped < kept else",
        "frame.candidate(1) if flipped < 0.8 * kept else",
        "theory/test_shortcuts.py::test_theorem_1_on_both_sides_of_theta_and_the_mean",
    ),
    Mutant(
        "theorem-2-for-relative-regret",
        "risk/theorems.py",
        "if regret.is_relative or not costs.known",
        "if not costs.known",
        "theory/test_shortcuts.py::test_no_theorem_outside_its_conditions",
    ),
    Mutant(
        "theorem-5-for-groups-of-three",
        "risk/theorems.py",
        "len(group) <= 2",
        "len(group) <= 3",
        "theory/test_shortcuts.py::test_no_theorem_outside_its_conditions",
    ),
    Mutant(
        "theorem-4-for-any-regret",
        "risk/theorems.py",
        " and regret.is_convex:",
        ":",
        "contracts/test_corners.py::test_the_conditions_of_theorems_4_and_5",
    ),
    Mutant(
        "theorems-without-symmetry",
        "risk/theorems.py",
        "if all(marginal.symmetric",
        "if any(marginal.symmetric",
        "contracts/test_corners.py::test_the_conditions_of_theorems_4_and_5",
    ),
]
