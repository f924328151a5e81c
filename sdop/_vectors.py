"""Chooses the instruction set of the kernels: the widest that the processor has, or SDOP_SIMD."""

import os

from sdop._checks import as_choice

try:
    from sdop.kernels.common.runtime import use_level
except ModuleNotFoundError as error:
    if not (error.name or "").startswith(("sdop._", "sdop.kernels.")):
        raise
    raise ImportError(
        f"sdop's compiled kernels are not built in {os.path.dirname(__file__)}. In the project's folder, run "
        "`make setup` and use .venv/bin/python, or run `pip install -e .`. After a plain `pip install .`, "
        "start Python in another folder."
    ) from None

LEVELS = ("baseline", "avx2", "avx512")


def use(name: str) -> str:
    """Use this instruction set or else the widest one below it, and return the one in use."""
    return LEVELS[use_level(LEVELS.index(as_choice(name, "SDOP_SIMD", LEVELS)))]


DEFAULT = use(os.environ.get("SDOP_SIMD") or LEVELS[-1])
