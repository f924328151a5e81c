"""Hindsight on other processes gives the result that this process would, even if a worker dies."""

import multiprocessing
import os
import uuid
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest

import sdop
from tests.instances import Tour

COSTS = sdop.Scenarios(np.random.default_rng(0).random((1500, 15)))


class Watched(Tour):
    """Leaves a file for each process that solves it. If `fatal`, the first worker to reach row 800 dies."""

    def __init__(self, folder, fatal=False):
        super().__init__(6)
        self.folder, self.fatal, self.home = folder, fatal, os.getpid()

    def solve(self, costs, include=(), exclude=()):
        if os.getpid() != self.home:
            (self.folder / f"worker {os.getpid()}").touch()
            if self.fatal and costs[0] == COSTS.table[800, 0] and not (self.folder / "died").exists():
                (self.folder / "died").touch()
                os._exit(1)
        return super().solve(costs, include, exclude)


def outcome(problem, **options):
    return {**sdop.solve(problem, COSTS, rng=1, **options).to_dict(), "timings": None}


@pytest.fixture(scope="module")
def expected():
    return outcome(Tour(6))


@pytest.fixture
def pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        mock.patch.dict(os.environ),  # a cluster sets its workers' variables in this process
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_a_process_pool(pool, expected, tmp_path):
    assert outcome(Watched(tmp_path), executor=pool) == expected
    assert list(tmp_path.glob("worker *"))
    for support in ("mc", "qmc"):
        problem, options = sdop.Selection(15, 5), {"support": support, "samples": 512}
        assert outcome(problem, executor=pool, **options) == outcome(problem, **options)


def test_a_pool_that_breaks_leaves_the_rest_to_this_process(pool, expected, tmp_path):
    with pytest.warns(RuntimeWarning, match="executor broke"):
        assert outcome(Watched(tmp_path, fatal=True), executor=pool) == expected


def test_a_dask_cluster(client, expected, tmp_path):
    assert outcome(Watched(tmp_path), executor=client.get_executor()) == expected
    assert list(tmp_path.glob("worker *"))


def test_a_dask_worker_that_dies_midway(client, expected, tmp_path):
    assert outcome(Watched(tmp_path, fatal=True), executor=client) == expected
    assert (tmp_path / "died").exists()


def test_an_error_in_a_worker_reaches_the_caller():
    problem, costs = sdop.ShortestPath([(0, 1), (1, 0)], 0, 1), sdop.Scenarios([[1, -2], [2, 9]])
    with ThreadPoolExecutor(2) as pool, pytest.raises(ValueError, match="negative cycle"):
        sdop.solve(problem, costs, executor=pool)


class Counted(Tour):
    """Notes each time that it is unpickled."""

    def __init__(self, folder):
        super().__init__(6)
        self.folder = folder

    def __deepcopy__(self, memo):
        return self

    def __setstate__(self, state):
        vars(self).update(state)
        (self.folder / uuid.uuid4().hex).touch()


def test_the_problem_is_not_sent_to_dask_with_every_chunk(client, tmp_path):
    rows = sdop.Scenarios(np.random.default_rng(1).random((6000, 15)))  # 24 chunks
    assert sdop.solve(Counted(tmp_path), rows, executor=client).risk == sdop.solve(Tour(6), rows).risk
    assert 1 <= len(list(tmp_path.iterdir())) <= 8


@pytest.mark.parametrize("wrapped", [False, True])
def test_a_dask_client_serves_after_a_call_that_was_stopped(client, expected, wrapped, monkeypatch):
    keys, submit = [], client.submit
    monkeypatch.setattr(client, "submit", lambda *a, **k: keys.append((f := submit(*a, **k)).key) or f)

    def stop(phase, done, total):
        if phase == "hindsight":
            raise KeyboardInterrupt

    executor = client.get_executor() if wrapped else client
    with pytest.raises(KeyboardInterrupt):
        outcome(Tour(6), executor=executor, progress=stop)
    assert outcome(Tour(6), executor=executor) == expected
    assert len(set(keys)) == len(keys) > 6  # a shared key is cancelled for both calls
