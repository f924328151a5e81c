"""What a risk means, and its size in the unit of the costs."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sdop.report.text import number, printable, rounded

_RISKS = {
    "Linear": "the mean {gap}",
    "Squared": "the mean squared {gap}",
    "Power": "the mean of ({gap})^{value}",
    "ShiftedPower": "the mean of (1 + {gap})^{value} - 1",
    "Exponential": "the mean of exp({value} * {gap}) - 1",
    "CVaR": "the mean {gap} in the worst {tail} of cases",
    "WorstCase": "the largest {gap}",
}
_FORM = re.compile(r"(?:Relative\(regret=)?(\w+)\((?:\w+=(?:np\.\w+\()?([\d.e+-]+)\)?)?\)\)?")


class Measure:
    """A regret, from the way that it prints, which is all that a result keeps of it."""

    def __init__(self, regret: str) -> None:
        self.regret, self.is_relative = regret, regret.startswith("Relative(")
        found = _FORM.fullmatch(regret)
        self.name, self.value = (found[1], float(found[2] or 1)) if found else ("", 1.0)
        self.tail = f"{100 * (1 - self.value):g}%"

    def risk(self) -> str:
        gap = "relative gap" if self.is_relative else "gap"
        if self.name in _RISKS and (self.name != "Linear" or self.value == 1.0):
            return _RISKS[self.name].format(gap=gap, value=f"{self.value:g}", tail=self.tail)
        return f"the mean regret of the {gap}, by {printable(self.regret)}"

    def meaning(self) -> str:
        share = "; a relative gap is that as a share of the best value" if self.is_relative else ""
        gap = f"A gap is how far a plan falls short of the best plan in hindsight{share}."
        return f"Risk is {self.risk()}. {gap}"

    def sure_gap(self, risk: float) -> float:
        """The gap which, if it were certain, would have this risk; NaN if that is not known."""
        if not math.isfinite(risk):
            return math.nan
        match self.name:
            case "CVaR" | "WorstCase":
                return risk
            case "Linear":
                return risk / self.value
            case "Squared":
                return math.sqrt(risk)
            case "Power":
                return risk ** (1.0 / self.value)
            case "ShiftedPower":
                return math.expm1(math.log1p(risk) / self.value)
            case "Exponential":
                return math.log1p(risk) / self.value
        return math.nan

    def sure_gap_past_overflow(self, gaps: NDArray[np.float64], probabilities: NDArray[np.float64]) -> float:
        """From all the gaps, where the risk itself is too large for a number."""
        top = float(gaps.max())
        if self.name == "Exponential":
            return top + math.log(probabilities @ np.exp(self.value * (gaps - top))) / self.value
        if self.name in ("Power", "ShiftedPower"):
            shift = float(self.name == "ShiftedPower")
            mean = float(probabilities @ ((gaps + shift) / (top + shift)) ** self.value)
            return (top + shift) * mean ** (1.0 / self.value) - shift
        return math.nan

    def sizes(self, gaps: Sequence[float]) -> list[str]:
        """Gaps that are shown side by side."""
        if not self.is_relative:
            return rounded(gaps)
        texts = rounded([100.0 * gap for gap in gaps])
        return [text + "%" * math.isfinite(gap) for text, gap in zip(texts, gaps, strict=True)]

    def in_full(self, gap: float) -> str:
        return f"{number(100.0 * gap, 12)}%" if self.is_relative else number(gap, 12)
