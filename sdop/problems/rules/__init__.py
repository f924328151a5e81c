"""Further rules on the plans of any problem."""

from sdop.problems.rules import constraints as _constraints

# Stored problems of earlier releases name these.
Rule, Rules, Rows = _constraints.Rule, _constraints.Rules, _constraints.RuleMatrix
