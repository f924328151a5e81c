import math
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdop.files.cells.numerals import Formats, parse_number, readings
from tests.files.helpers import repeatable


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("12,34,567", 1234567),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("-$5", -5),
        ("R$ 5", 5),
        ("5,50 €", 5.5),
        ("EUR (12)", -12),
        ("12-", -12),
        ("−3", -3),
        ("１２", 12),
        ("7%", 0.07),
        ("1,5E+3", 1500),
        (".5", 0.5),
    ],
)
def test_clear_numbers_have_one_reading(text, value):
    assert set(readings(text).values()) == {value}


def test_one_separator_before_three_digits_has_two_readings():
    assert readings("1,234") == {".": 1234, ",": 1.234}
    assert readings("1.234") == {".": 1.234, ",": 1234}


@pytest.mark.parametrize(
    "text",
    [
        "",
        "-",
        ".",
        "nan",
        "inf",
        "1e999",
        "5k",
        "10²",
        "1_000",
        "0x1A",
        "1 2",
        "3-4",
        "1/2",
        "--1",
        "(1",
        "-(1)",
    ],
)
def test_other_text_is_no_number(text):
    assert readings(text) == {}


@pytest.mark.parametrize("text", ["31.01.2024", "1,2,3", "1,23.5", "1 234,567.5"])
def test_groups_must_be_regular(text):
    assert readings(text) == {}


def test_whole_numbers_stay_exact():
    assert parse_number("9,007,199,254,740,993", ".") == 2**53 + 1


@repeatable
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_double_is_read_back(value):
    assert parse_number(repr(value), ".") == value
    assert parse_number(repr(value).replace(".", ","), ",") == value


@repeatable
@given(
    st.integers(-(10**12), 10**12),
    st.integers(0, 4),
    st.sampled_from([".,", ". ", ".'", ",.", ",\xa0"]),
    st.sampled_from(["{}", "${}", "{} €", "CHF {}"]),
    st.sampled_from(["-{}", "({})", "{}-", "−{}"]),
)
def test_spreadsheet_formats_are_read_back(units, places, marks, currency, negative):
    amount = Decimal(units).scaleb(-places)
    text = currency.format(f"{abs(amount):,f}".translate(str.maketrans(".,", marks)))
    assert parse_number(negative.format(text) if units < 0 else text, marks[0]) == float(amount)


@repeatable
@given(st.text("0123456789.,eE+- _%$()'naif", max_size=8))
def test_plain_text_is_read_as_python_reads_it(text):
    value = parse_number(text, ".")
    try:
        expected = float(text)
    except ValueError:
        assert value is None or set(text) & set(", %$()'+-")
    else:
        assert value is None if "_" in text or not math.isfinite(expected) else value == expected


@repeatable
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["", "$", "-$", "(", "kr. ", "€ ", "\u2212"]),
            st.from_regex(r"[0-9]{1,3}([., ][0-9]{3}){0,2}([.,][0-9]{1,2})?(e-?[0-9])?", fullmatch=True),
            st.sampled_from(["", "", "%", ")", "-", " kr.", "\uff15"]),
        ).map("".join),
        min_size=1,
        max_size=2,
    ),
    st.sampled_from(".,"),
)
def test_cells_in_bulk_are_read_as_they_are_one_by_one(cells, mark):
    parsed = Formats(mark).parse("\n".join(cells), 1, len(cells))
    assert parsed is None or parsed[0].tolist() == [[parse_number(cell, mark) for cell in cells]]


def test_the_bulk_route_takes_money_but_not_two_currencies():
    values, currencies = Formats(".").parse("$1,250.5\n7%\n($30)\n-0.5%", 2, 2)
    assert (values.tolist(), currencies) == ([[1250.5, 0.07], [-30, -0.005]], ["$", None])
    assert Formats(".").parse("$1\n€1", 2, 1) is None
