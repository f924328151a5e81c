"""How a gap is judged: one file for each family of regrets."""

from sdop.regret.base import Regret
from sdop.regret.custom import Custom
from sdop.regret.exponential import Exponential, ShiftedPower
from sdop.regret.power import Linear, Power, Squared
from sdop.regret.relative import Relative
from sdop.regret.tail import CVaR, WorstCase

__all__ = [
    "CVaR",
    "Custom",
    "Exponential",
    "Linear",
    "Power",
    "Regret",
    "Relative",
    "ShiftedPower",
    "Squared",
    "WorstCase",
]
