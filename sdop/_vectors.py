"""Chooses the instruction set of the kernels: the widest that the processor has, or SDOP_SIMD."""

import os

from sdop._checks import as_choice

try:
    import sdop._core as _core
    import sdop.kernels.common.regret as _regret
    import sdop.kernels.common.vectors as _dense
    import sdop.kernels.diagram.builder as _diagram
    import sdop.kernels.diagram.meet_in_middle as _halves
    import sdop.kernels.mip.dual_simplex as _tableau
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
    level = LEVELS.index(as_choice(name, "SDOP_SIMD", LEVELS))
    return LEVELS[
        min(module.use_level(level) for module in (_core, _dense, _diagram, _halves, _regret, _tableau))
    ]


DEFAULT = use(os.environ.get("SDOP_SIMD") or LEVELS[-1])
