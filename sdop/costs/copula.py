"""Gaussian dependence between costs of any distributions."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdop._checks import Floats, as_floats, check_order, frozen, labels_of
from sdop.costs.itemised import Itemised


class Copula(Itemised):
    """Costs with the marginal distributions `items`, joined by a Gaussian copula.

    Parameters
    ----------
    items : as for `Independent`.
    correlation : that of the underlying normal variables: a matrix over all elements, a matrix over those
        that are not plain numbers, or one number for every pair of these.

    >>> from scipy import stats
    >>> Copula([10, stats.gamma(9), stats.norm(10, 2)], 0.6)
    <Copula: 3 elements, 2 random>
    """

    def __init__(self, items: Iterable[Any], correlation: ArrayLike) -> None:
        super().__init__(items)
        plain = (numbers.Number, np.bool_)
        listed = [index for index, item in enumerate(self.items) if not isinstance(item, plain)]
        check_order(labels_of(correlation), self._labels, "correlation", "items")
        matrix = as_floats(correlation, "correlation")
        if matrix.ndim == 0:
            matrix = np.where(np.eye(len(listed)), 1.0, matrix)
        if matrix.shape == (len(self.items),) * 2:
            listed = list(range(len(self.items)))
        elif matrix.shape != (len(listed),) * 2:
            raise ValueError(
                f"correlation must be a square matrix over the {len(self.items)} elements or the "
                f"{len(listed)} distributions, not of shape {matrix.shape}"
            )
        self.correlation = frozen(matrix)
        places = np.searchsorted(listed, self._random)
        _check_correlation(matrix, listed)
        matrix = matrix[np.ix_(places, places)]
        self._factor: Floats | None = None
        if (matrix != np.diag(np.diag(matrix))).any():
            self._independent, self._lattice = False, None
            # The strongest direction comes first, where Sobol points are most even.
            variances, directions = np.linalg.eigh(matrix)
            factor = (directions * np.sqrt(np.maximum(variances, 0.0)))[:, ::-1]
            self._factor = (factor / np.linalg.norm(factor, axis=1, keepdims=True)).T

    def _from_uniforms(self, uniforms: Floats) -> Floats:
        from scipy.special import ndtr, ndtri

        if self._factor is not None:
            uniforms = np.clip(ndtr(ndtri(uniforms) @ self._factor), 2.0**-54, 1.0 - 2.0**-53)
        return super()._from_uniforms(uniforms)


def _check_correlation(matrix: Floats, elements: list[int]) -> None:
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > 1e-6):
        raise ValueError(f"correlation is not symmetric for elements {elements[i]} and {elements[j]}")
    for i in np.flatnonzero(np.abs(np.diag(matrix) - 1.0) > 1e-6):
        raise ValueError(
            f"correlation must be 1 on its diagonal, not {matrix[i, i]:g} (element {elements[i]})"
        )
    if matrix.size and (least := np.linalg.eigvalsh(matrix)[0]) < -1e-6:
        raise ValueError(
            f"correlation is not positive semidefinite (an eigenvalue is {least:.3g}): no costs can have it"
        )
