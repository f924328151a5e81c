"""Presolve, scaling, and the checks on HiGHS."""

from tests.mutants import Mutant

PRESOLVE, VERDICTS = "problems/mip/units/test_presolve.py", "problems/mip/units/test_verdicts.py"
INVARIANCE = "problems/mip/units/test_invariance.py"

MUTANTS = [
    Mutant(
        "duplicate-columns-ignore-their-bounds",
        "problems/mip/presolve.py",
        "(lb[j], ub[j], rows[own]",
        "(rows[own]",
        PRESOLVE,
    ),
    Mutant(
        "limits-rounded-outward",
        "problems/mip/presolve.py",
        "np.floor(np.floor(scaled + near) / divisors)",
        "np.ceil(np.floor(scaled + near) / divisors)",
        PRESOLVE,
    ),
    Mutant(
        "implied-bounds-forget-an-open-end",
        "problems/mip/propagation.py",
        "self.sums(endless) > endless, sign * np.inf",
        "self.sums(endless) > 1 + endless, sign * np.inf",
        INVARIANCE,
    ),
    Mutant(
        "dual-fixing-rounded-down",
        "problems/mip/propagation.py",
        "np.where(integer, np.ceil(high), high)",
        "np.where(integer, np.floor(high), high)",
        PRESOLVE,
    ),
    Mutant(
        "big-m-cut-too-far",
        "problems/mip/propagation.py",
        "np.minimum(np.abs(values), excess[rows])",
        "np.minimum(np.abs(values), 0.5 * excess[rows])",
        PRESOLVE,
    ),
    Mutant(
        "dual-fixing-at-any-cost",
        "problems/mip/reformulation.py",
        "(lowest >= 0.0) & (ceiling < upper)",
        "ceiling < upper",
        PRESOLVE,
    ),
    Mutant(
        "columns-not-scaled",
        "problems/mip/scaling.py",
        "power_of_two(self.sizes / SCALED_SIZE)",
        "1.0",
        INVARIANCE,
    ),
    Mutant(
        "far-numbers-set-the-size",
        "problems/mip/scaling.py",
        "near = finite & (logs <= least[groups] + _SPREAD)",
        "near = finite",
        INVARIANCE,
    ),
    Mutant(
        "rows-checked-in-absolute-terms",
        "problems/mip/linear_form.py",
        "slack * np.minimum(scaling.row_sizes(self), 1.0)",
        "slack",
        INVARIANCE,
    ),
    Mutant(
        "tangents-not-scaled",
        "kernels/convex/outer_approximation.pyx",
        "row[j] *= self.units[j]",
        "row[j] *= min(self.units[j], 1.0)",
        INVARIANCE,
    ),
    Mutant(
        "the-near-part-taken-for-the-whole",
        "problems/mip/program.py",
        "[form.scaling.far].all():",
        "[form.scaling.far].any():",
        VERDICTS,
    ),
    Mutant(
        "infeasible-believed-at-once",
        "problems/mip/verdicts.py",
        "(refusals := refusals + 1) == 2",
        "(refusals := refusals + 1) == 1",
        VERDICTS,
    ),
    Mutant(
        "plans-in-hand-ignored",
        "problems/mip/verdicts.py",
        "self._in_hand.append(point)",
        "pass",
        VERDICTS,
    ),
    Mutant(
        "hindsight-not-confirmed",
        "problems/mip/program.py",
        "own - values.min(axis=1) >",
        "0.0 * own >",
        VERDICTS,
    ),
]
