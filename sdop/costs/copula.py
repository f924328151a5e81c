"""Gaussian dependence between costs of any distributions."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdop._checks import Floats, as_floats, frozen
from sdop.costs.base import Costs
from sdop.costs.itemised import Itemised
from sdop.costs.marginal import Marginal
from sdop.labels import ABSENT, Key, meaningful, split_table, taken


class Copula(Itemised):
    """Costs with the marginal distributions `items`, joined by a Gaussian copula.

    Parameters
    ----------
    items : iterable, Series or dict
        As for `Independent`.
    correlation : float, array_like or DataFrame
        That of the underlying normal variables: a matrix over all elements, a matrix over those that are not
        plain numbers, or one number for every pair of these. Its labels are matched to the elements.

    Raises
    ------
    ValueError
        If no variables can have this correlation, beyond what rounding it explains.

    Examples
    --------
    >>> from scipy import stats
    >>> Copula([10, stats.gamma(9), stats.norm(10, 2)], 0.6)
    <Copula: 3 elements, 2 random>
    """

    #: The labels of the rows and columns of `correlation`.
    _headings: Sequence[Any] | None = None

    def __init__(self, items: Iterable[Any], correlation: ArrayLike) -> None:
        super().__init__(items)
        listed = self._distributions()
        values, columns, rows = split_table(correlation, "correlation")
        matrix, headings = as_floats(values, "correlation"), meaningful(columns) or meaningful(rows)
        if headings is not None and matrix.shape == (len(headings),) * 2:
            matrix = taken(matrix.T, Key.of(headings, "column").order(rows, "the rows of correlation")).T
            if self._labels is not None and len(headings) in (len(listed), len(self.items)):
                members = listed if len(headings) == len(listed) else range(len(self.items))
                order = Key.of(self._labels, "item").among(members).order(headings, "correlation")
                matrix, headings = taken(taken(matrix, order).T, order).T, taken(headings, order)
            self._headings = headings
        if matrix.ndim == 0:
            matrix = np.where(np.eye(len(listed)), 1.0, matrix)
        if matrix.shape == (len(self.items),) * 2:
            listed = list(range(len(self.items)))
        elif matrix.shape != (len(listed),) * 2:
            raise ValueError(
                f"correlation must be a square matrix over the {len(self.items)} elements or the "
                f"{len(listed)} distributions, not of shape {matrix.shape}"
            )
        _check_correlation(matrix, listed)
        self._join(matrix, listed)

    def _join(self, matrix: Floats, listed: Sequence[int]) -> None:
        """Make the costs dependent, by the correlation of the `listed` elements."""
        self.correlation = frozen(matrix)
        places = np.searchsorted(listed, self.random)
        matrix = matrix[np.ix_(places, places)]
        self._factor: Floats | None = None
        if (matrix != np.diag(np.diag(matrix))).any():
            self.independent, self.lattice = False, None
            # The strongest direction comes first, where Sobol points are most even.
            variances, directions = np.linalg.eigh(matrix)
            factor = (directions * np.sqrt(np.maximum(variances, 0.0)))[:, ::-1]
            self._factor = (factor / np.linalg.norm(factor, axis=1, keepdims=True)).T

    def _distributions(self) -> list[int]:
        return [j for j, item in enumerate(self.items) if not isinstance(item, (numbers.Number, np.bool_))]

    def matched(self, key: Key) -> Costs:
        if (order := key.order(self._labels, "the costs")) is None:
            Costs.matched(self, key)
        places = np.arange(key.n) if order is None else order
        elements = {item: element for element, item in enumerate(places.tolist()) if item != ABSENT}
        listed = range(len(self.items)) if len(self.correlation) == len(self.items) else self._distributions()
        members = [elements[item] for item in listed]
        lines = key.among(members).order(self._headings, "correlation")
        if order is None and lines is None:
            return self
        parts, matrix = key.filled(self._parts(), order), taken(taken(self.correlation, lines).T, lines)
        kept = [line for line in np.argsort(members) if isinstance(parts[members[line]], Marginal)]
        matched = Copula(parts, 0.0)
        matched._join(matrix[np.ix_(kept, kept)], sorted(members[line] for line in kept))
        return matched

    def from_uniforms(self, uniforms: Floats) -> Floats:
        from scipy.special import ndtr, ndtri

        if self._factor is not None:
            uniforms = np.clip(ndtr(ndtri(uniforms) @ self._factor), 2.0**-54, 1.0 - 2.0**-53)
        return super().from_uniforms(uniforms)


def _rounding(matrix: Floats) -> float:
    """How far below 0 rounding to three places or more may take an eigenvalue of a singular matrix."""
    size = len(matrix)
    places = next((count for count in range(6) if np.abs(matrix - matrix.round(count)).max() < 1e-12), 6)
    return max(5e-7 * max(size, 2), 10.0**-places * math.sqrt(size) * (places >= 3))


def _check_correlation(matrix: Floats, elements: list[int]) -> None:
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > 1e-6):
        raise ValueError(f"correlation is not symmetric for elements {elements[i]} and {elements[j]}")
    for i in np.flatnonzero(np.abs(np.diag(matrix) - 1.0) > 1e-6):
        raise ValueError(
            f"correlation must be 1 on its diagonal, not {matrix[i, i]:g} (element {elements[i]})"
        )
    if matrix.size and (least := np.linalg.eigvalsh(matrix)[0]) < -_rounding(matrix):
        raise ValueError(
            f"correlation is not positive semidefinite (an eigenvalue is {least:.3g}): no costs can have it"
        )
