"""Costs that vary independently."""

from sdop.costs.itemised import Itemised


class Independent(Itemised):
    """Costs that vary independently of each other.

    Parameters
    ----------
    items : iterable, Series or dict
        A number, a `Discrete` or a SciPy distribution for each element; labels are matched to the elements.
        SciPy's may be frozen, as `stats.norm(6, 2)`, or of the newer classes, as `stats.Normal(mu=6)`.
        Those with finitely many values are summed exactly, like a `Discrete`.

    Raises
    ------
    ValueError
        If a number is not finite, or a distribution has no finite mean.

    Examples
    --------
    >>> from sdop import Discrete
    >>> Independent([12, 7, Discrete([4, 9, 30], [0.2, 0.6, 0.2])])
    <Independent: 3 elements, 1 random>
    """
