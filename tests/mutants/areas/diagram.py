"""The diagram of a grid, and the sums over it."""

from tests.mutants import Mutant

AWKWARD = "support/diagram/test_answers.py::test_awkward_grids"

MUTANTS = [
    Mutant(
        "near-tables-are-merged",
        "kernels/diagram/builder.pyx",
        "min(rounding.SAME_ENTRY * total, 1e-13 * rest)",
        "min(1e-6 * total, 1e-5 * rest)",
        AWKWARD,
    ),
    Mutant(
        "a-live-entry-is-struck",
        "kernels/diagram/builder.pyx",
        "self.highs.push_back(highs[layers[0][k].axis])",
        "self.highs.push_back(0.95 * highs[layers[0][k].axis])",
        AWKWARD,
    ),
    Mutant(
        "small-losses-are-dropped",
        "kernels/diagram/path_sums.pyx",
        "loss > tolerance + share * max(",
        "loss > tolerance + 1e-6 * max(",
        "contracts/test_corners.py::test_the_diagram_keeps_a_tiny_gap_beside_large_ones",
    ),
    Mutant(
        "covariance-misses-the-rest",
        "kernels/diagram/path_sums.pyx",
        "p[j] * (loss + rest) * centred",
        "p[j] * loss * centred",
        "support/diagram/test_answers.py::test_every_candidate_has_its_risk",
    ),
    Mutant(
        "tail-takes-its-edge-whole",
        "kernels/diagram/meet_in_middle.pyx",
        "share = (tail - above) / (reached - above)",
        "share = 1.0",
        AWKWARD,
    ),
]
