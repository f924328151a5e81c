"""Costs that vary independently."""

from sdop.costs.itemised import Itemised


class Independent(Itemised):
    """A number, a `Discrete` or a SciPy distribution for each element.

    SciPy's may be frozen, as `stats.norm(6, 2)`, or of the newer classes, as `stats.Normal(mu=6, sigma=2)`.
    Those with finitely many values are summed exactly, like a `Discrete`.

    >>> from sdop import Discrete
    >>> Independent([12, 7, Discrete([4, 9, 30], [0.2, 0.6, 0.2])])
    <Independent: 3 elements, 1 random>
    """
