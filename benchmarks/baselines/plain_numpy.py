"""The second baseline: sdop's own ideas in plain NumPy, with cache-sized blocks and matrix products."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from benchmarks.instances.paper_knapsacks import Instance, product
from sdop._checks import Floats

_BLOCK = 60_000


def fixed_profits(instance: Instance) -> Floats:
    """The best profit of the fixed items beside each subset of the random ones, with an axis for each."""
    r, capacity = len(instance.values), instance.capacity
    best = np.zeros(capacity + 1)
    for weight, profit in zip(instance.weights[r:].tolist(), instance.fixed.tolist(), strict=True):
        np.maximum(best[weight:], best[:-weight] + profit, out=best[weight:])
    room = capacity - _bits(r) @ instance.weights[:r]
    return np.where(room >= 0, best[np.maximum(room, 0)], -np.inf).reshape((2,) * r)


def _bits(r: int) -> np.ndarray:
    return np.arange(1 << r)[:, None] >> np.arange(r - 1, -1, -1) & 1


def _blocks(table: Floats, values: Floats, combine: np.ufunc) -> Iterator[Floats]:
    """The best value at every point, in C order. Each block is overwritten by the next."""
    r, points = values.shape
    inner = min(int(np.log(_BLOCK) / np.log(points)), r)
    table = table.reshape(-1, 1)
    for axis in values[: r - inner : -1]:
        pairs = table.reshape(-1, 2, 1, table.shape[1])
        table = combine(pairs[:, 1], axis[:, None])
        table = np.maximum(table, pairs[:, 0], out=table).reshape(len(pairs), -1)
    block = np.empty((points, table.shape[1]))
    buffers = [np.empty((len(table) >> (axis + 1), table.shape[1])) for axis in range(r - inner)]

    def walk(table: Floats, axis: int) -> Iterator[Floats]:
        kept, taken = table[: len(table) // 2], table[len(table) // 2 :]
        if axis == r - inner:
            combine(taken, values[axis, :, None], out=block)
            yield np.maximum(block, kept, out=block).ravel()
            return
        for value in values[axis]:
            combine(taken, value, out=buffers[axis])
            yield from walk(np.maximum(buffers[axis], kept, out=buffers[axis]), axis + 1)

    return walk(table, 0)


def _split(instance: Instance) -> tuple[int, int]:
    """The axes that number the blocks, and those that number the rows of a block seen as a matrix."""
    r, points = instance.values.shape
    outer = r - min(int(np.log(_BLOCK) / np.log(points)), r)
    return outer, outer + (r - outer) // 2


def _columns(values: Floats) -> Floats:
    """A row for each combination of the values."""
    if not len(values):
        return np.empty((1, 0))
    return np.stack([axis.ravel() for axis in np.meshgrid(*values, indexing="ij")], axis=1)


def _squared(instance: Instance) -> float:
    values, margins, bits = instance.values, instance.margins, _bits(len(instance.values))
    means = (values * margins).sum(axis=1)
    centred = values - means[:, None]
    table = fixed_profits(instance).ravel() + bits @ means
    table -= table.max()
    outer, middle = _split(instance)
    first, left, right = (_columns(part) for part in np.split(centred, [outer, middle]))
    masses, left_mass, right_mass = (product(part).ravel() for part in np.split(margins, [outer, middle]))
    left, right = (np.column_stack([np.ones(len(part)), part]) for part in (left, right))
    sums, square = np.empty((len(first), left.shape[1], right.shape[1])), 0.0
    if instance.joint is None:
        rows, columns = left.T * left_mass, right * right_mass[:, None]
        for index, best in enumerate(_blocks(table, centred, np.add)):
            matrix = best.reshape(len(left), -1)
            sums[index] = masses[index] * (rows @ matrix @ columns)
            square += masses[index] * (left_mass @ np.square(matrix, out=matrix) @ right_mass)
        covariance = np.diag((margins * centred**2).sum(axis=1))
    else:
        joint = instance.joint.reshape(len(first), -1)
        weighted = np.empty(joint.shape[1])
        for index, best in enumerate(_blocks(table, centred, np.add)):
            sums[index] = (
                left.T @ np.multiply(best, joint[index], out=weighted).reshape(len(left), -1) @ right
            )
            square += weighted @ best
        covariance = _covariance(instance.joint, centred)
    total = sums.sum(axis=0)
    cross = np.concatenate([sums[:, 0, 0] @ first, total[1:, 0], total[0, 1:]])
    bits, table = bits[table > -np.inf], table[table > -np.inf]
    return float(
        (square + table * (table - 2 * total[0, 0]) + ((bits @ covariance - 2 * cross) * bits).sum(1)).min()
    )


def _covariance(joint: Floats, centred: Floats) -> Floats:
    left, right = (_columns(part) for part in np.split(centred, [len(centred) // 2]))
    matrix = joint.reshape(len(left), -1)
    sums = np.vstack([left.T, np.ones(len(left))]) @ matrix
    across = sums[:-1] @ right
    return np.block(
        [[left.T * (matrix @ np.ones(len(right))) @ left, across], [across.T, right.T * sums[-1] @ right]]
    )


def _exponential(instance: Instance, rate: float) -> float:
    """For independent items."""
    values, margins = instance.values, instance.margins
    means = (values * margins).sum(axis=1)
    table = fixed_profits(instance).ravel() + _bits(len(values)) @ means
    table, factors = np.exp(rate * (table - table.max())), np.exp(rate * (values - means[:, None]))
    matrices = []
    for part in np.split(np.stack([margins, margins / factors], axis=1), _split(instance)):
        matrices.append(np.ones((1, 1)))
        for pair in part:
            matrices[-1] = np.kron(matrices[-1], pair)
    first, left, right = matrices
    sums = [left @ best.reshape(left.shape[1], -1) @ right.T for best in _blocks(table, factors, np.multiply)]
    totals = (first @ np.reshape(sums, (len(sums), -1))).ravel()
    return float((totals[table > 0] / table[table > 0]).min() - 1.0)


def _power(instance: Instance, p: float) -> float:
    """For independent items. Skips the candidates that the tangents at those summed so far rule out."""
    values, bits, table = instance.values, _bits(len(instance.values)), fixed_profits(instance).ravel()
    best = [block.copy() for block in _blocks(table, values, np.add)]
    outer, middle = _split(instance)
    first, left, right = (_columns(part) for part in np.split(values, [outer, middle]))
    masses, weights = product(instance.margins[:outer]).ravel(), product(instance.margins[outer:]).ravel()
    bits, table = bits[table > -np.inf], table[table > -np.inf]
    lower, least = np.zeros(len(table)), np.inf
    index = int((table + bits @ (values * instance.margins).sum(axis=1)).argmax())
    gaps, slopes = np.empty((2, len(weights)))
    while lower[index] < least:
        inner = np.add.outer(left @ bits[index, outer:middle], right @ bits[index, middle:]).ravel()
        inner += table[index]
        risk, totals, rows, columns = 0.0, np.empty(len(first)), np.zeros(len(left)), np.zeros(len(right))
        for number, shift in enumerate(first @ bits[index, :outer]):
            np.subtract(best[number], inner, out=gaps)
            gaps -= shift
            np.abs(gaps, out=gaps)
            np.sqrt(gaps, out=slopes) if p == 1.5 else np.power(gaps, p - 1.0, out=slopes)
            slopes *= weights
            risk += masses[number] * (slopes @ gaps)
            by_row = masses[number] * (slopes.reshape(len(left), -1) @ np.ones(len(right)))
            columns += masses[number] * (np.ones(len(left)) @ slopes.reshape(len(left), -1))
            rows, totals[number] = rows + by_row, by_row.sum()
        gains = totals.sum() * table + bits @ np.concatenate([totals @ first, rows @ left, columns @ right])
        # The tangent of the p-th root of the risk, which is tighter than that of the risk.
        lower = np.maximum(lower, np.maximum(risk - (gains - gains[index]), 0.0) ** p / risk ** (p - 1.0))
        least, lower[index] = min(least, risk), np.inf
        index = int(lower.argmin())
    return float(least)


def least_risk(instance: Instance, regret: str, parameter: float) -> float:
    if regret == "squared":
        return _squared(instance)
    return _exponential(instance, parameter) if regret == "exponential" else _power(instance, parameter)
