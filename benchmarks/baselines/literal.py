"""The first baseline: the paper's method, literally, in C at -O3. It needs a C compiler."""

from __future__ import annotations

import ctypes
import functools
import os
import shlex
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.baselines.plain_numpy import fixed_profits
from benchmarks.instances.paper_knapsacks import Instance, product

_REGRETS = ("squared", "exponential", "power")


@functools.cache
def library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        built, source = Path(folder, "literal.so"), Path(__file__).with_suffix(".c")
        compiler = shlex.split(os.environ.get("CC", "cc"))
        subprocess.run([*compiler, "-O3", "-shared", "-fPIC", "-o", built, source, "-lm"], check=True)
        return ctypes.CDLL(str(built))


def least_risk(instance: Instance, regret: str, parameter: float) -> float:
    r, points = instance.values.shape
    profits = fixed_profits(instance).transpose().ravel()  # item i is bit i
    masks = np.flatnonzero(profits > -np.inf).astype(np.longlong)
    fixed, best, risks = profits[masks], np.empty(points**r), np.empty(len(masks))
    probabilities = product(instance.margins) if instance.joint is None else instance.joint
    grid = (r, points, instance.values.ctypes, ctypes.c_ssize_t(len(best)))
    candidates = (len(masks), masks.ctypes, fixed.ctypes, best.ctypes)
    library().gasp(*grid, *candidates)
    loss = (_REGRETS.index(regret), ctypes.c_double(parameter))
    library().ce(*grid, *candidates, probabilities.ctypes, *loss, risks.ctypes)
    return float(risks.min())
