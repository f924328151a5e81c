"""Where each candidate is the best plan in hindsight: formulas (4), (5) and (9)."""

from __future__ import annotations

import operator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdop import rounding
from sdop._checks import Floats, Indices, as_count, as_floats, frozen
from sdop.costs import Costs
from sdop.costs.given import as_costs
from sdop.errors import TooLargeError
from sdop.problems import Problem
from sdop.problems.base import feasible_set
from sdop.risk.estimator import REPLICATES
from sdop.routes.refusals import check_support
from sdop.support.frame import Frame
from sdop.support.rows import Source, lattice_source, table_source
from sdop.support.sample import Streams, sample_source

_MOST_RANDOM = 16
#: Points times candidates that an exact sum may take, and that an estimate takes by default.
_EXACT_TERMS, _SAMPLED_TERMS = 10**9, 1 << 25
_CHUNK_CELLS = 1 << 18


class Probabilities(NamedTuple):
    """How likely each candidate is to be the best plan in hindsight.

    Attributes
    ----------
    values : ndarray
        A probability for each candidate.
    exact : bool
        False if they are estimates.
    errors : ndarray
        Their standard errors; 0 if exact.

    Examples
    --------
    >>> import sdop
    >>> regions = Regions(sdop.Selection(2, 1), [sdop.Discrete([1, 7], [0.75, 0.25]), 5])
    >>> regions.probabilities().exact
    True
    """

    values: Floats
    exact: bool
    errors: Floats


class Regions:
    """Theorem 3's candidates, and the values of the random costs at which each is best in hindsight.

    Candidates are ordered by the random elements that they take, read as a binary number whose first digit
    is `random[0]`. Where several are best, the partition (5) gives the point to the first.

    Parameters
    ----------
    problem : Problem
        Which plans are feasible.
    costs : costs
        With at most 16 random elements, each of which is 0 or 1.

    Attributes
    ----------
    random : tuple of int
        The indices of the random elements, ascending. Values are given in this order.

    Examples
    --------
    >>> import sdop
    >>> costs = sdop.Independent([sdop.Discrete([1, 7]), sdop.Discrete([2, 8]), 5])
    >>> regions = Regions(sdop.Selection(3, 1), costs)
    >>> regions.random, regions.plans.tolist()
    ((0, 1), [[0, 0, 1], [0, 1, 0], [1, 0, 0]])
    >>> regions.best([7, 2])
    1
    >>> matrix, bounds = regions.inequalities(1)  # x1 <= 5 and x1 - x0 <= 0
    >>> matrix.tolist(), bounds.tolist()
    ([[0.0, 1.0], [-1.0, 1.0]], [5.0, 0.0])
    >>> regions.probabilities().values.tolist()
    [0.25, 0.25, 0.5]
    """

    def __init__(self, problem: Problem, costs: Costs) -> None:
        plans = feasible_set(problem)
        costs = as_costs(costs, plans.cost_key).matched(plans.cost_key)
        if not costs.has_probabilities:
            raise TypeError("regions need costs with probabilities, which Intervals have not")
        if not costs.known:
            raise TypeError("a Sampler does not say which costs are random; pass its draws as sdop.Scenarios")
        if (r := len(costs.random)) > _MOST_RANDOM:
            raise TooLargeError(f"{r} random elements have 2^{r} regions, and sdop stops at 2^{_MOST_RANDOM}")
        if not plans.are_binary(costs.random):
            raise ValueError("regions need every random element to be 0 or 1")
        self._frame = frame = Frame(plans, costs)
        if frame.invalid_costs is not None:
            raise frame.invalid_costs
        self._columns = columns = np.argsort(frame.random)
        self.random: tuple[int, ...] = tuple(frame.random[columns].tolist())
        classes = np.flatnonzero(frame.class_costs() < np.inf) if r else np.zeros(1, np.intp)
        taken = (frame.flips(classes) != frame.held)[:, columns]
        self._classes = classes[np.argsort(taken @ 2.0 ** -np.arange(r))]
        # A candidate's cost, less the mean plan's, is its constant + its steps @ (values - origin).
        self._constants = frame.class_costs()[self._classes] if r else np.zeros(1)
        self._steps = (frame.direction * frame.flips(self._classes))[:, columns]
        self._origin = frame.origin[columns]

    @cached_property
    def plans(self) -> NDArray[Any]:
        """A read-only row for each candidate. A set of random elements that no plan takes has none."""
        frame = self._frame
        return frozen(
            np.array([frame.problem.shown_plan(frame.candidate(i)) for i in self._classes.tolist()])
        )

    def __len__(self) -> int:
        return len(self._classes)

    def __repr__(self) -> str:
        return f"<Regions: {len(self)} candidates, {len(self.random)} random elements>"

    def best(self, values: ArrayLike) -> Any:
        """Find which candidate is best in hindsight.

        Parameters
        ----------
        values : array_like
            A value for each random cost, or rows of these.

        Returns
        -------
        int or ndarray
            The candidate's number, or one for each row.

        Examples
        --------
        >>> import sdop
        >>> regions = Regions(sdop.Selection(2, 1), [sdop.Discrete([1, 7], [0.75, 0.25]), 5])
        >>> regions.best([[1], [7]]).tolist()
        [1, 0]
        """
        points = as_floats(values, "values")
        if points.ndim not in (1, 2) or points.shape[-1] != len(self.random):
            raise ValueError(
                f"values must have an entry for each of {len(self.random)} random elements, or rows of "
                f"these, not shape {points.shape}"
            )
        places = self._best(np.atleast_2d(points))
        return places if points.ndim == 2 else int(places[0])

    def _best(self, points: Floats) -> Indices:
        places, rows = np.empty(len(points), np.intp), max(_CHUNK_CELLS // len(self), 1)
        for start in range(0, len(points), rows):
            offsets = points[start : start + rows] - self._origin
            totals = self._constants + offsets @ self._steps.T
            # So that 0.1 + 0.2 ties with 0.3.
            noise = self._frame.noise + rounding.EXACT_SUM * np.abs(offsets).sum(axis=1)
            places[start : start + rows] = (totals <= (totals.min(axis=1) + noise)[:, None]).argmax(axis=1)
        return places

    def inequalities(self, candidate: int) -> tuple[Floats, Floats]:
        """Give formula (9): a candidate is best, perhaps with others, where matrix @ values <= bounds.

        Parameters
        ----------
        candidate : int
            Its number.

        Returns
        -------
        matrix, bounds : ndarray
            A row for each other candidate, in order. Some may be redundant.

        Examples
        --------
        >>> import sdop
        >>> regions = Regions(sdop.Selection(2, 1), [sdop.Discrete([1, 7], [0.75, 0.25]), 5])
        >>> regions.inequalities(1)
        (array([[1.]]), array([5.]))
        """
        if not -len(self) <= operator.index(candidate) < len(self):
            raise IndexError(f"there is no candidate {candidate}: they are numbered 0 to {len(self) - 1}")
        matrix = self._steps[candidate] - np.delete(self._steps, candidate, axis=0)
        bounds = np.delete(self._constants, candidate) - self._constants[candidate] + matrix @ self._origin
        return matrix + 0.0, bounds + 0.0

    def probabilities(self, *, samples: int | None = None, rng: Any = None) -> Probabilities:
        """Find the probability of each candidate's part of the partition (5).

        Parameters
        ----------
        samples : int, optional
            Estimate on about so many Sobol points. By default the sum is exact, unless it is too long.
        rng : int or numpy.random.Generator, optional
            With one, an estimate repeats.

        Returns
        -------
        Probabilities
            They sum to 1.

        Examples
        --------
        >>> import sdop
        >>> regions = Regions(sdop.Selection(2, 1), [sdop.Discrete([1, 7], [0.75, 0.25]), 5])
        >>> regions.probabilities().values.tolist()
        [0.25, 0.75]
        """
        costs, streams, lattice = self._frame.costs, Streams(rng), self._frame.costs.lattice
        if samples is not None:
            check_support(costs, "qmc", samples := as_count(samples, "samples", 1))
        if len(self) == 1:
            return Probabilities(np.ones(1), True, np.zeros(1))
        if samples is None:
            if costs.scenarios is not None:
                return Probabilities(self._shares(table_source(costs.scenarios)), True, np.zeros(len(self)))
            if lattice is not None and lattice.size * (len(self) + 64) <= _EXACT_TERMS:
                return Probabilities(self._shares(lattice_source(lattice)), True, np.zeros(len(self)))
            samples = max(_SAMPLED_TERMS // (len(self) + 64), 1 << 13)
        size = 1 << (max(samples // REPLICATES, 1) - 1).bit_length()
        sources = (sample_source(costs, True, size, streams, streams.CHECK, b) for b in range(REPLICATES))
        shares = np.array([self._shares(source) for source in sources])
        # Replicates that happen to agree do not make an estimate finer than one point.
        errors = np.maximum(shares.std(axis=0, ddof=1) / REPLICATES**0.5, 1.0 / (REPLICATES * size))
        return Probabilities(shares.mean(axis=0), False, errors)

    def _shares(self, source: Source) -> Floats:
        shares = np.zeros(len(self))
        for values, weights in source.blocks(0):
            shares += np.bincount(self._best(values[:, self._columns]), weights, len(self))
        return shares
