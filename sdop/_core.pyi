from sdop._checks import Floats, Forced, Indices
from sdop.kernels.common.regret import Kernel

def axis_values(
    sizes: tuple[int, ...], values: Floats, *, origin: Floats, drift: Floats, direction: Floats
) -> tuple[Floats, Floats, Floats, float]: ...
def variances(sizes: tuple[int, ...], *, centred: Floats, probabilities: Floats) -> Floats: ...
def grid_gaps(table: Floats, sizes: tuple[int, ...], *, steps: Floats, depth: int, index: int) -> Floats: ...
def contract(
    table: Floats,
    sizes: tuple[int, ...],
    *,
    steps: Floats,
    keep: Floats,
    flip: Floats,
    weights: Floats | None,
    product: bool,
    depth: int,
    index: int,
) -> tuple[Floats, float]: ...
def row_gaps(table: Floats, steps: Floats) -> Floats: ...
def shift_gaps(
    base_gaps: Floats, moves: Floats, weights: Floats, constant: float, noise: float
) -> Floats: ...
def axis_sums(weights: Floats, sizes: tuple[int, ...], *, values: Floats, out: Floats) -> float: ...
def half_sums(weights: Floats, sizes: tuple[int, ...], values: Floats) -> tuple[Floats, Floats, Floats]: ...
def grid_tangents(
    first: int,
    count: int,
    *,
    table: Floats,
    sizes: tuple[int, ...],
    steps: Floats,
    values: Floats,
    probabilities: Floats,
    weights: Floats,
    joint: bool,
    kernel: Kernel,
    step: Floats,
    moves: Floats,
    constant: float,
    noise: float,
    depth: int,
) -> Floats: ...
def subset_sums(terms: Floats) -> Floats: ...
def root_mean_squares(
    costs: Floats,
    direction: Floats,
    mean: float,
    square: float,
    means: Floats,
    cross: Floats,
    covariance: Floats,
) -> Floats: ...
def contenders(screen: Floats, tie: float) -> list[int]: ...
def class_forced(mean_plan: Floats, random: Indices, index: int) -> Forced: ...
