"""The model of rounding on which "optimal" rests. The kernels read these values too.

A float has a relative error of 1.1e-16. Each allowance is a share of the *size* of a sum: the sum of its
terms' magnitudes. Bounds are lowered by their allowance, and a gap within its allowance of 0 counts as 0.
Tolerances that only steer a search, and on which no bound rests, stand where they are used.
"""

#: One operation, rounded up.
ROUNDOFF = 1.2e-16
#: A compensated sum errs only as its terms do: each is a typed decimal, times at most a few operations.
EXACT_SUM = 4e-16
#: A plain sum over the elements of a plan, whose errors mostly cancel.
SHORT_SUM = 2e-15
#: A sum over many points, in blocks and vector lanes.
LONG_SUM = 1e-14
#: A sum over continuous amounts, which come from pivots that round them too.
MIXED_SUM = 1e-13
#: A cut that is derived from the rows of a tableau.
DERIVED_ROW = 1e-12
#: Tables of a diagram whose entries differ by less than this share of the costs' size are merged.
SAME_ENTRY = 4e-15
#: Typed numbers may have been cut short, as thirds are. So a row of a linear model may miss its limit by
#: this share of its size, but by no more than this: in a row of large numbers every cent counts.
ROW_SLACK = 5e-9
#: The same for a plan that a user gives, which may have been typed or come from another solver.
PLAN_SLACK = 1e-6
#: Two solves of one model agree if their values differ by less than this share of their size.
SAME_VALUE = 1e-9

#: Scores that differ by less than this share are tied, and the plan found first stays.
TIE = 1e-12
#: The least tolerance of a search. Below it, rounding would decide whether a bound prunes.
LEAST_TOLERANCE = 1e-11
#: A closed form stands for a score if its allowance is below this share of it; else the points are summed.
TRUSTED = 1e-10
#: The moments serve for bounds while their size is at most this many scores, as their squares cancel.
MOST_MOMENT_SIZE = 1e3
#: Plain sums serve for hindsight while the costs' size is at most this many times a typical cost's range.
MOST_PLAIN_SIZE = 2e3
