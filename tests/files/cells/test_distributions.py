import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdop.files.cells.distributions import Distribution, parse_distribution
from tests.files.helpers import repeatable


@pytest.mark.parametrize(
    ("text", "mean", "variance"),
    [
        ("normal(10, 2)", 10, 4),
        ("Uniform (2, 8)", 5, 3),
        ("triangular(0, 3, 12)", 5, 6.5),
        ("PERT(0, 3, 12)", 4, 32 / 7),
        ("log-normal(1, 0.5)", math.exp(1.125), (math.exp(0.25) - 1) * math.exp(2.25)),
        ("beta(1, 3)", 0.25, 3 / 80),
        ("beta(1, 3, 10, 30)", 15, 15),
        ("gamma(2, 3)", 6, 18),
        ("exponential(4)", 4, 16),
        ("poisson(3)", 3, 3),
        ("binomial(10, 20%)", 2, 1.6),
    ],
)
def test_arguments_mean_what_the_manual_says(text, mean, variance):
    assert parse_distribution(text).frozen().stats() == pytest.approx((mean, variance))


@pytest.mark.parametrize(
    ("text", "mark", "arguments"),
    [
        ("normal(10,2)", None, (10, 2)),
        ("normal(10,2)", ",", (10, 2)),
        ("normal(10,5; 2)", None, (10.5, 2)),
        ("normal(10,5, 2,25)", ",", (10.5, 2.25)),
        ("normal(10.5, 2.125)", ",", (10.5, 2.125)),
        ("normal(1.125, 2)", None, (1.125, 2)),
        ("normal($1,200, 50)", ".", (1200, 50)),
        ("normal(1.200; 50)", ",", (1200, 50)),
        ("exponential(2,5)", ",", (2.5,)),
        ("discrete(4,9,30)", None, (4, 9, 30)),
        ("discrete(1,5; 2,5)", ",", (1.5, 2.5)),
    ],
)
def test_commas_in_arguments(text, mark, arguments):
    assert parse_distribution(text, mark).arguments == arguments


@pytest.mark.parametrize(
    "text",
    [
        "discrete(4: 0.25, 9: 0.75)",
        "discrete(4:0.25,9:0.75)",
        "discrete(4: 0,25, 9: 0,75)",
        "discrete(4: 1/4; 9: 75%)",
    ],
)
def test_discrete_with_probabilities(text):
    assert parse_distribution(text) == Distribution("discrete", (4, 9), (0.25, 0.75))


def test_rounded_probabilities_are_rescaled():
    found = parse_distribution("discrete(1: 0.333, 2: 0.333, 3: 0.333)")
    assert found.probabilities == pytest.approx([1 / 3] * 3, rel=1e-12)


@pytest.mark.parametrize("text", ["normal(5, 0)", "uniform(5, 5)", "pert(5, 5, 5)", "binomial(5, 1)"])
def test_a_distribution_that_never_varies_is_a_number(text):
    assert parse_distribution(text) == 5


@pytest.mark.parametrize(
    ("text", "mark", "cause"),
    [
        ("nromal(1, 2)", None, "is 'normal' meant"),
        ("normal(1)", None, r"write normal\(mean, sd\)"),
        ("normal(1, -2)", None, "sd >= 0"),
        ("normal(1, 2) + 3", None, "must end with"),
        ("normal(2*5, 1)", None, r"'2\*5' is not a finite number"),
        ("normal(1,200, 50)", None, "could be 1200 or 1.2"),
        ("normal(1.5; 2,5)", None, "mixes"),
        ("triangular(3, 1, 5)", None, "low <= likely <= high"),
        ("triangular(1,5, 8)", ",", "semicolons"),
        ("lognormal(1000, 200)", None, "logarithm"),
        ("binomial(2.5, 0.5)", None, "whole n"),
        ("discrete(1,5,2,5)", ",", "semicolons"),
        ("discrete(1,000, 2,000)", ".", "semicolons"),
        ("discrete(1: 0.5, 2: 0.4)", None, "sum to 0.9"),
        ("discrete(1: 1.5, 2: -0.5)", None, "between 0 and 1"),
        ("discrete(1: 0.5, 2)", None, "every value a probability"),
    ],
)
def test_faults_are_named(text, mark, cause):
    with pytest.raises(ValueError, match=cause):
        parse_distribution(text, mark)


@repeatable
@given(
    st.lists(st.floats(-1e30, 1e30), min_size=3, max_size=3, unique=True).map(sorted),
    st.sampled_from([(", ", "."), (",", "."), ("; ", "."), (";", ","), (", ", ",")]),
)
def test_written_arguments_are_read_back(arguments, style):
    separator, mark = style
    text = f"pert({separator.join(repr(each).replace('.', mark) for each in arguments)})"
    assert parse_distribution(text, mark) == Distribution("pert", tuple(arguments))


@repeatable
@given(
    st.sampled_from(["normal", "beta", "discrete", "binomial", "lognormal", "poisson"]),
    st.lists(st.sampled_from([*"0125,,,;:.-/ ()", "1e308"]), max_size=8).map("".join),
)
def test_any_text_gives_a_value_error_or_finite_arguments(family, inside):
    try:
        found = parse_distribution(f"{family}({inside})")
    except ValueError:
        return
    assert all(map(math.isfinite, found.arguments if isinstance(found, Distribution) else [found]))
