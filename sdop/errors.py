"""The package's own exceptions and warnings."""


class InfeasibleError(ValueError):
    """The problem has no feasible plan, or a given plan is not one."""


class TooLargeError(ValueError):
    """The method asked for would need more time or memory than any machine that it runs on has."""


class RiskWarning(UserWarning):
    """A risk overflows, may not exist, or has tails too heavy for its error bars."""
