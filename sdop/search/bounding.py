"""The bounding search for convex regret: chooses a relaxation, and drives the tree.

| regret  | problem                                  | bounds from                                        |
|---------|------------------------------------------|----------------------------------------------------|
| squared | a fast oracle, or nothing but an oracle  | conditional gradients on the moments (_hull)       |
| any     | a fast oracle and a small linear form    | tangents in a dense simplex method (_cuts)         |
| any     | a complete linear form                   | outer approximation in HiGHS (outer)               |
| any     | nothing but an oracle                    | tangents over mixtures of known plans (mixtures)   |
"""

from __future__ import annotations

import numpy as np

from sdop._checks import LEAST_PROBABILITY, Floats
from sdop.control import current
from sdop.kernels.branch import Relaxation, Tree
from sdop.kernels.cuts import CutRelaxation
from sdop.kernels.dense import scaled_columns
from sdop.kernels.hull import HullRelaxation
from sdop.problems.base import FREE
from sdop.problems.highs import NumericalError
from sdop.problems.linear import LinearForm
from sdop.search.incumbent import Incumbent
from sdop.search.mixtures import MixtureRelaxation
from sdop.search.outer import outer_approximation
from sdop.search.quadratic import Quadratic
from sdop.search.tabu import tabu_search
from sdop.support.base import Block

_MOST_FORM_CELLS = 400_000
_MOST_TABLE_CELLS = 1 << 24
_MOST_SHIFTED_AT_ONCE = 32
_NODES_A_REPORT = 64


def bounding_search(incumbent: Incumbent, nodes: int | None = None) -> None:
    """Search until the incumbent is proved, or about so many nodes are spent."""
    incumbent.start()
    if incumbent.score == np.inf:  # a user's regret overflows, and bounds need a plan for which it does not
        tabu_search(incumbent, np.random.default_rng(0))
    if incumbent.proved or incumbent.score == np.inf:
        return
    problem = incumbent.frame.problem
    quadratic = Quadratic.of(incumbent)
    if quadratic is not None and quadratic.resolves(incumbent.score):
        form = None if problem.fast_oracle else problem.linear_form()
        if form is not None:
            _approximate(incumbent, form, quadratic, nodes)
        elif problem.oracle_forces_in:
            _grow(_hull(incumbent, quadratic), incumbent, nodes)
        if not quadratic.resolves(incumbent.score):
            incumbent.bound = 0.0  # the best score turned out to be lost in the rounding of the moments
        elif form is not None or problem.oracle_forces_in:
            return
    if incumbent.proved:
        return
    form = problem.linear_form()
    if form is not None and problem.fast_oracle and _is_small(form, incumbent):
        _grow(_cuts(incumbent, form), incumbent, nodes)
    elif form is not None and form.complete:
        _approximate(incumbent, form, None, nodes)
    else:
        _grow(MixtureRelaxation(incumbent), incumbent, nodes)


def _approximate(
    incumbent: Incumbent, form: LinearForm, quadratic: Quadratic | None, nodes: int | None
) -> None:
    try:
        outer_approximation(incumbent, form, quadratic, nodes)
    except NumericalError:
        # Costs of very different sizes make tangents that HiGHS cannot take as rows, only as objectives.
        if incumbent.frame.problem.all_binary:
            _grow(MixtureRelaxation(incumbent), incumbent, nodes)


def _grow(relaxation: Relaxation, incumbent: Incumbent, nodes: int | None) -> None:
    tree = Tree(relaxation, max(incumbent.bound, relaxation.bound))
    try:
        while not tree.finished and (nodes is None or tree.nodes < nodes):
            tree.search(_NODES_A_REPORT)
            current().report("nodes", tree.nodes, None)
    finally:
        incumbent.raise_bound(tree.lower_bound)


def _hull(incumbent: Incumbent, quadratic: Quadratic) -> Relaxation:
    """Tighten at the root for as long as that settles elements, as fewer free ones allow a larger shift."""
    frame = incumbent.frame
    forced, discarded = frame.problem.nothing_forced(), np.inf
    # A shift costs the cube of the free elements, so with many the first round does without.
    plain = frame.r > _MOST_SHIFTED_AT_ONCE
    while True:
        free = forced[frame.random] == FREE
        q = quadratic if plain else quadratic.tightened(free, frame.switches)
        terms = (q.level, q.slope, q.constant, q.linear, q.curvature)
        relaxation = HullRelaxation(
            frame.problem.new_oracle(), incumbent, frame.mean_plan, frame.random, *terms
        )
        relaxation.forced_array[:], relaxation.discarded = forced, discarded
        relaxation.tighten()
        forced, discarded = relaxation.forced_array, relaxation.discarded
        incumbent.raise_bound(min(relaxation.bound, discarded))
        left = np.count_nonzero(forced[frame.random] == FREE)
        if incumbent.proved or (not plain and (left < 12 or left > 0.8 * np.count_nonzero(free))):
            return relaxation
        plain = False


def _is_small(form: LinearForm, incumbent: Incumbent) -> bool:
    cells = form.size * (len(form.lower) + 100)
    return cells <= _MOST_FORM_CELLS and incumbent.support.size * incumbent.frame.r <= _MOST_TABLE_CELLS


def _cuts(incumbent: Incumbent, form: LinearForm) -> Relaxation:
    support, frame, regret = incumbent.support, incumbent.frame, incumbent.regret

    def rows(block: Block) -> tuple[Floats, ...]:
        used = slice(None) if block.weights.all() else block.weights > 0.0
        weights = np.maximum(block.weights[used] * (block.mass / block.weights.sum()), LEAST_PROBABILITY)
        scale = support.scale(block)[used] if regret.is_relative else np.ones(len(weights))
        columns = scaled_columns(support.values(block)[used], frame.origin, frame.sign * scale)
        return block.base_gaps[used] * scale, scale, columns, weights

    parts = list(support.each(rows, "rows"))
    table = parts[0] if len(parts) == 1 else [np.hstack(part) for part in zip(*parts, strict=True)]
    constraints = (form.dense(), form.lower, form.upper)
    origin = (frame.mean_plan, frame.tempered_anchor, frame.random)
    relaxation = CutRelaxation(
        frame.problem.new_oracle(), incumbent, regret.tangent, *constraints, *origin, *table
    )
    relaxation.forced_array[form.most < 1.0] = 0
    return relaxation
