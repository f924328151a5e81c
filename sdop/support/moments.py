"""First and second moments, from which the linear and squared risks of all plans follow."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sdop import rounding
from sdop._checks import Floats
from sdop._core import root_mean_squares, subset_sums
from sdop.control import checkpoint
from sdop.kernels.grid.scenarios import centred_products
from sdop.regret.base import Screen
from sdop.support.frame import Frame

_CHUNK_CELLS = 1 << 20
#: Up to here a plain loop is faster than a matrix product, and as accurate.
_FEW_TERMS, _FEW_ROWS = 1 << 15, 256


class Moments(NamedTuple):
    """Of the mean plan's gap g, and of the random costs c less their anchors.

    For a relative regret each point is weighted by its scale squared, and `weight` is the mean of that.
    """

    weight: float
    mean: float  # E g
    square: float  # E g^2
    means: Floats  # E c
    cross: Floats  # the covariances of g and c
    covariance: Floats

    def mean_gaps(self, frame: Frame) -> Screen:
        costs = frame.class_costs()
        scores = self.mean + costs + subset_sums(frame.direction * self.means)
        sizes = self.mean + np.abs(costs) + subset_sums(np.abs(self.means))
        return np.array([np.maximum(scores, 0.0), np.where(costs < np.inf, rounding.LONG_SUM * sizes, 0.0)])

    def root_mean_squares(self, frame: Frame) -> Screen:
        screen = root_mean_squares(frame.class_costs(), frame.direction, *self[1:])
        return screen if self.weight == 1.0 else screen * math.sqrt(self.weight)


class MomentSums:
    """Merges chunks of rows that are each centred on their own mean, so that no large squares cancel.

    Rows of factors are expanded first, as the factors' own covariances could cancel too.
    """

    def __init__(self, origin: Floats) -> None:
        self.origin, self.weight = origin, 0.0
        self.means, self.products = np.zeros(len(origin) + 1), np.zeros((len(origin) + 1,) * 2)

    def add(self, values: Floats, gaps: Floats, weights: Floats) -> None:
        if not self.weight and len(gaps) * self.products.size <= _FEW_TERMS and len(gaps) <= _FEW_ROWS:
            values = np.asarray(values)
            self.weight, self.means, self.products = centred_products(values, self.origin, gaps, weights)
            return
        rows = max(_CHUNK_CELLS // len(self.means), 256)
        for start in range(0, len(gaps), rows):
            checkpoint()
            part = slice(start, start + rows)
            if (weight := float(weights[part].sum())) == 0.0:
                continue
            # The extra row carries what the distance between the two means adds to the products.
            chunk = np.empty((len(gaps[part]) + 1, len(self.means)))
            np.subtract(values[part], self.origin, out=chunk[:-1, :-1])
            chunk[:-1, -1] = gaps[part]
            means = (weights[part] / weight) @ chunk[:-1]
            chunk[:-1] -= means
            chunk[:-1] *= np.sqrt(weights[part])[:, None]
            share = weight / (self.weight + weight)
            chunk[-1] = math.sqrt(self.weight * share) * (means - self.means)
            self.products += chunk.T @ chunk
            self.means += share * (means - self.means)
            self.weight += weight

    def moments(self) -> Moments:
        products, mean = self.products, float(self.means[-1])
        products /= self.weight
        square = float(products[-1, -1]) + mean * mean
        return Moments(
            self.weight, mean, square, self.means[:-1], products[-1, :-1].copy(), products[:-1, :-1].copy()
        )
