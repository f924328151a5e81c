"""Problems with ranges: the public min-max regret files; roads and assignments with invented ranges."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import sdop
from sdop._checks import Floats


class Instance(NamedTuple):
    """The problem also as lower <= matrix @ x <= upper, for the baselines."""

    problem: Any
    low: Floats
    high: Floats
    matrix: Any
    lower: Floats
    upper: Floats


def published(data: Path) -> dict[str, dict[str, str]]:
    """For each file, the best values in Wu, Iori, Martello and Yagiura (2022)."""
    with (data / "mmr" / "best.csv").open() as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def read(data: Path, name: str) -> Instance:
    numbers = np.array((data / "mmr" / name).read_text().split(), np.int64)
    reader = {"KP": _knapsack, "MKP": _multiple, "GAP": _agents, "SCP": _cover}[name.split("/")[0]]
    return reader(int(numbers[0]), int(numbers[1]), numbers[2:])


def _packing(weights: Any, capacities: Any, low: Any, high: Any) -> Instance:
    unlimited = np.full(len(capacities), -np.inf)
    return Instance(sdop.Knapsack(weights, capacities), 1.0 * low, 1.0 * high, weights, unlimited, capacities)


def _program(matrix: Any, lower: Any, upper: Any, low: Any, high: Any) -> Instance:
    problem = sdop.MILP(matrix, lower, upper, integrality=1, bounds=(0, 1))
    return Instance(problem, 1.0 * low, 1.0 * high, matrix, lower, upper)


def _knapsack(n: int, capacity: int, rest: Any) -> Instance:
    weights, low, high = rest.reshape(3, n)
    return _packing(weights[None], np.array([capacity]), low, high)


def _multiple(m: int, n: int, rest: Any) -> Instance:
    return _packing(rest[2 * n : -m].reshape(m, n), rest[-m:], rest[:n], rest[n : 2 * n])


def _agents(m: int, n: int, rest: Any) -> Instance:
    low, high, use = rest[:-m].reshape(3, m, n)
    jobs, agents = (
        sparse.kron(np.ones((1, m)), sparse.eye(n)),
        sparse.block_diag([sparse.coo_matrix(row) for row in use]),
    )
    lower, upper = np.r_[np.ones(n), np.full(m, -np.inf)], np.r_[np.ones(n), rest[-m:]]
    return _program(sparse.vstack([jobs, agents]).tocsr(), lower, upper, low.ravel(), high.ravel())


def _cover(m: int, n: int, rest: Any) -> Instance:
    matrix, place = np.zeros((m, n)), 2 * n
    for row in matrix:
        row[rest[place + 1 : place + 1 + rest[place]]] = 1.0
        place += 1 + rest[place]
    return _program(sparse.csr_array(matrix), np.ones(m), np.full(m, np.inf), *rest[: 2 * n].reshape(n, 2).T)


def around(rng: np.random.Generator, costs: Floats, spread: float) -> tuple[Floats, Floats]:
    """Invented ranges: each end is up to this share away from the cost."""
    return costs * (1.0 - spread * rng.random(len(costs))), costs * (1.0 + spread * rng.random(len(costs)))


def road(data: Path, network: str, spread: float, seed: int) -> Instance:
    """From a random node to the one that is furthest from it. Any node may be passed through."""
    rng = np.random.default_rng(seed)
    lines = (data / "tntp" / f"{network}_flow.tntp").read_text().splitlines()
    fields = [line.replace(":", " ").replace(";", " ").split() for line in lines]
    table = np.array([each[:4] for each in fields if each and each[0].isdigit()], float)
    tails, heads = table[:, :2].T.astype(int) - 1
    nodes, arcs = max(tails.max(), heads.max()) + 1, np.arange(len(table))
    source = int(rng.integers(nodes))
    graph = sparse.csr_matrix((table[:, 3] + 1e-9, (tails, heads)), (nodes, nodes))
    target = int(np.nan_to_num(sparse.csgraph.dijkstra(graph, indices=source), posinf=0.0).argmax())
    matrix = sparse.csr_array((np.repeat([1.0, -1.0], len(arcs)), (np.r_[tails, heads], np.r_[arcs, arcs])))
    supply = 1.0 * (np.arange(nodes) == source) - (np.arange(nodes) == target)
    problem = sdop.ShortestPath(list(zip(tails.tolist(), heads.tolist(), strict=True)), source, target)
    return Instance(problem, *around(rng, table[:, 3], spread), matrix, supply, supply)


def assignment(side: int, spread: float, seed: int) -> Instance:
    rng, line, ones = np.random.default_rng(seed), np.ones((1, side)), np.ones(2 * side)
    matrix = sparse.vstack([sparse.kron(sparse.eye(side), line), sparse.kron(line, sparse.eye(side))]).tocsr()
    ranges = around(rng, rng.uniform(20.0, 100.0, side * side), spread)
    return Instance(sdop.Assignment(side, side), *ranges, matrix, ones, ones)
