"""Random and quasi-random samples. Each has a stream of its own, named by a key."""

from __future__ import annotations

import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np

from sdop._checks import Floats, as_count
from sdop.control import checkpoint, current
from sdop.costs import Costs
from sdop.support.rows import Source, block_rows

SOBOL_BITS = 30
MOST_SOBOL_DIMENSIONS = 21201
#: SciPy's scrambling cannot be stopped, and at this size takes 0.1 s. Beyond it the digits are only shifted.
_MOST_SCRAMBLED = 2000


class Streams:
    """Independent generators from one seed, whatever the order in which they are asked for."""

    PILOT, SEARCH, CHECK, TABU, PICTURE, HURRY = range(6)

    def __init__(self, rng: Any) -> None:
        self.seeded = rng is not None
        self._entropy: Any = None
        if isinstance(rng, numbers.Number):
            self._entropy = as_count(rng, "rng")
        elif isinstance(rng, np.random.RandomState):
            self._entropy = rng.randint(2**31, size=4).tolist()
        elif rng is not None:
            try:
                self._entropy = np.random.default_rng(rng).integers(2**63, size=2).tolist()
            except TypeError:
                raise TypeError(f"rng must be a seed, a NumPy Generator or None, not {rng!r}") from None

    def generator(self, *key: int) -> np.random.Generator:
        if self._entropy is None:
            self._entropy = np.random.SeedSequence().entropy
        return np.random.default_rng(np.random.SeedSequence(self._entropy, spawn_key=key))

    def for_search(self) -> np.random.Generator:
        """Without a seed a search still repeats from run to run."""
        return self.generator(self.TABU) if self.seeded else np.random.default_rng(0)


def sample_source(costs: Costs, sobol: bool, size: int, streams: Streams, *key: int) -> Source:
    starts = range(0, size, block_rows(len(costs.random) if costs.known else len(costs.anchor)))

    def blocks(first: int) -> Iterator[tuple[Floats, Floats]]:
        points = _Sobol(costs.dimension, streams.generator(*key), starts[first]) if sobol else None
        for start in starts[first:]:
            checkpoint()
            rows = min(starts.step, size - start)
            with current().phase("sampling"):
                if points is None:
                    values = costs.draw_rows(streams.generator(*key, start), rows)
                else:
                    values = costs.from_uniforms(points.take(rows))
            yield values, np.broadcast_to(1.0 / size, rows).copy()

    return Source(size, len(starts), blocks)


def joined(sources: list[Source]) -> Source:
    """Samples of one size as one sample."""
    count = sources[0].count

    def blocks(first: int) -> Iterator[tuple[Floats, Floats]]:
        for number in range(first // count, len(sources)):
            for values, weights in sources[number].blocks(max(first - number * count, 0)):
                yield values, weights / len(sources)

    return Source(len(sources) * sources[0].size, len(sources) * count, blocks)


class _Sobol:
    def __init__(self, dimension: int, rng: np.random.Generator, skipped: int) -> None:
        from scipy.stats import qmc

        scramble = dimension <= _MOST_SCRAMBLED
        self.shift = None if scramble else rng.integers(1 << SOBOL_BITS, size=dimension, dtype=np.int32)
        try:
            self.engine = qmc.Sobol(dimension, scramble=scramble, bits=SOBOL_BITS, rng=rng)
        except TypeError:  # before SciPy 1.15
            self.engine = qmc.Sobol(dimension, scramble=scramble, bits=SOBOL_BITS, seed=rng)
        if skipped:
            self.engine.fast_forward(skipped)

    def take(self, rows: int) -> Floats:
        if rows & (rows - 1):  # SciPy warns if a first request is not for a power of two
            points = np.vstack([self.engine.random(1), self.engine.random(rows - 1)])
        else:
            points = self.engine.random(rows)
        if self.shift is not None:
            points = ((points * 2.0**SOBOL_BITS).astype(np.int32) ^ self.shift) * 2.0**-SOBOL_BITS
        points += 2.0 ** -(SOBOL_BITS + 1)  # the middle of each cell, and so never 0
        return points
