"""Invented models with amounts, each with a table of costs. Their matrices are built from blocks."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks.instances.programs import Case, Domain
from sdop._checks import Floats

INF = np.inf
eye, kron, diagonal = sparse.identity, sparse.kron, sparse.diags


def _case(rows: list[tuple[list[Any], Any, Any]], columns: list[tuple[Any, bool]], table: Floats) -> Case:
    """A row of blocks comes with its limits; a column of blocks has its tops, and may be integer."""
    heights = [next(block for block in blocks if block is not None).shape[0] for blocks, _, _ in rows]
    lower, upper = (
        np.concatenate(
            [np.broadcast_to(row[side], height) for row, height in zip(rows, heights, strict=True)]
        )
        for side in (1, 2)
    )
    matrix = sparse.csr_array(sparse.bmat([blocks for blocks, _, _ in rows]))
    tops = np.concatenate([tops for tops, _ in columns]).astype(float)
    integer = np.concatenate([np.full(len(tops), whole) for tops, whole in columns])
    return Case(matrix, 1.0 * lower, 1.0 * upper, "min", table, domain=Domain(tops, integer))


def _around(rng: np.random.Generator, means: Floats, rows: int) -> Floats:
    """Lognormal, with a spread of a fifth, part of which comes from three shocks that all costs feel."""
    exposures = rng.normal(size=(3, len(means)))
    shared = rng.normal(size=(rows, 3)) @ (exposures / np.linalg.norm(exposures, axis=0))
    return means * np.exp(0.2 * (0.6 * shared + 0.8 * rng.normal(size=shared.shape)) - 0.02)


def _daily(hours: int) -> Floats:
    """From -1 at night to 1 in the afternoon."""
    return -np.cos((np.arange(hours) - 3) * np.pi / 12)


def _power_prices(rng: np.random.Generator, hours: int, rows: int) -> Floats:
    """Each hour's error keeps four fifths of the last one's."""
    lags = np.subtract.outer(np.arange(hours), np.arange(hours))
    memory = np.where(lags >= 0, 0.8 ** np.abs(lags), 0.0)
    return (55.0 + 15.0 * _daily(hours)) * np.exp(0.12 * rng.normal(size=(rows, hours)) @ memory.T)


def _change(periods: int) -> Any:
    """A period's value less the last one's."""
    return eye(periods) - sparse.eye(periods, k=-1)


def lots(rng: np.random.Generator, rows: int = 50, products: int = 8, periods: int = 24) -> Case:
    """Lot sizing on one machine. The variables are what is made, what is held, and the set-ups."""
    demand, n = rng.integers(25, 125, (products, periods)), products * periods
    capacity = 2.0 * demand.sum() // periods
    useful = np.minimum(demand[:, ::-1].cumsum(axis=1)[:, ::-1], capacity).ravel()
    prices = [rng.uniform(low, high, products) for low, high in ((4.0, 7.0), (0.7, 1.5), (120.0, 320.0))]
    return _case(
        [
            ([eye(n), -kron(eye(products), _change(periods)), None], demand.ravel(), demand.ravel()),
            ([eye(n), None, -diagonal(useful)], -INF, 0.0),
            ([kron(np.ones((1, products)), eye(periods)), None, None], -INF, capacity),
        ],
        [(np.full(n, INF), False), (np.full(n, INF), False), (np.ones(n), True)],
        _around(rng, np.repeat(prices, periods), rows),
    )


def commitment(rng: np.random.Generator, rows: int = 50, units: int = 10, hours: int = 24) -> Case:
    """Unit commitment, with ramps and four hours of least up time: output, running, starts and imports."""
    sizes, n = rng.integers(90, 420, units), units * hours
    most, demand = np.repeat(1.0 * sizes, hours), np.rint(sizes.sum() * (0.55 + 0.25 * _daily(hours)))
    steps = kron(eye(units), sparse.csr_array(_change(hours))[1:])
    recent = kron(eye(units), sum(sparse.eye(hours, k=-lag) for lag in range(4)))
    ramps = np.repeat(sizes / 2, hours - 1)
    sure = np.concatenate([4.0 * most, np.repeat(rng.uniform(6.0, 18.0, units), hours) * most])
    fuel = np.repeat(_around(rng, rng.uniform(24.0, 52.0, units), rows), hours, axis=1)
    return _case(
        [
            ([eye(n), -diagonal(most), None, None], -INF, 0.0),
            ([eye(n), -diagonal(most // 3), None, None], 0.0, INF),
            ([None, kron(eye(units), _change(hours)), -eye(n), None], -INF, 0.0),
            ([None, -eye(n), recent, None], -INF, 0.0),
            ([steps, None, None, None], -ramps, ramps),
            ([kron(np.ones((1, units)), eye(hours)), None, None, eye(hours)], demand, demand),
        ],
        [(most, False), (np.ones(n), True), (np.ones(n), True), (np.full(hours, sizes.sum() // 10), False)],
        np.hstack([fuel, np.tile(sure, (rows, 1)), _power_prices(rng, hours, rows)]),
    )


def battery(rng: np.random.Generator, rows: int = 100, hours: int = 168) -> Case:
    """A linear program: what is bought, sold and stored in each hour."""
    prices = _power_prices(rng, hours, rows)
    return _case(
        [([-0.94 * eye(hours), eye(hours) / 0.94, _change(hours)], 0.0, 0.0)],
        [(np.full(hours, top), False) for top in (30.0, 30.0, 120.0)],
        np.hstack([prices, -prices, np.zeros_like(prices)]),
    )


def _distances(rng: np.random.Generator, sources: int, sinks: int) -> Floats:
    first, second = (rng.random(count) + 1j * rng.random(count) for count in (sources, sinks))
    return np.abs(np.subtract.outer(first, second))


def transport(rng: np.random.Generator, rows: int = 100, plants: int = 30, shops: int = 100) -> Case:
    """A linear program, with a quarter more supply than demand."""
    demand = rng.integers(5, 40, shops)
    return _case(
        [
            ([kron(np.ones((1, plants)), eye(shops))], demand, demand),
            ([kron(eye(plants), np.ones((1, shops)))], -INF, np.ceil(1.25 * demand.sum() / plants)),
        ],
        [(np.full(plants * shops, INF), False)],
        _around(rng, 10.0 + 90.0 * _distances(rng, plants, shops).ravel(), rows),
    )


def sites(rng: np.random.Generator, rows: int = 50, count: int = 15, customers: int = 50) -> Case:
    """Capacitated facility location: each site's share of each customer, and whether it is open."""
    demand, room, n = rng.integers(5, 40, customers), rng.uniform(1.0, 12.0, count), count * customers
    room = np.ceil(3.0 * demand.sum() * room / room.sum())
    serving = 10.0 * _distances(rng, count, customers) * demand
    return _case(
        [
            ([kron(np.ones((1, count)), eye(customers)), None], 1.0, 1.0),
            ([eye(n), -kron(eye(count), np.ones((customers, 1)))], -INF, 0.0),
            ([kron(eye(count), demand[None]), -diagonal(room)], -INF, 0.0),
        ],
        [(np.ones(n), False), (np.ones(count), True)],
        _around(rng, np.append(serving, 50.0 + rng.uniform(95.0, 115.0, count) * np.sqrt(room)), rows),
    )


CASES: dict[str, Callable[..., Case]] = {
    "small lots": partial(lots, products=4, periods=16),
    "lots": lots,
    "commitment": commitment,
    "sites": sites,
    "many sites": partial(sites, count=30, customers=100),
    "battery": battery,
    "long battery": partial(battery, hours=1440),
    "transport": transport,
}
