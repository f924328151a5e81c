"""Numbers as people write them: decimal commas, thousands separators, currency signs, accounting minus."""

from __future__ import annotations

import math
import re

import numpy as np
from numpy.typing import NDArray

from sdop.files.cells.text import is_missing

MARKS = {".": "point", ",": "comma"}

# Not NFKC, which would also turn ten squared into 102.
_PLAIN_FORMS = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "\u2212\u2013"), ord("-")),
    **dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), ord(" ")),
    0x2019: ord("'"),
}
_CURRENCY = (
    r"[A-Z]{0,2}\$|[¢£¤¥฿\u20a0-\u20c0\uffe0\uffe1\uffe5]|kr\.?|zł|Kč"
    r"|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR"
)
_AFFIX = rf"(?:[-+()% ]|{_CURRENCY}){{0,24}}"
_PARTS = re.compile(rf"({_AFFIX})([0-9.,](?:[0-9.,' ]*[0-9.])?)([eE][-+]?[0-9]{{1,4}})?({_AFFIX})")
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?")
# What may stand before and after the digits, once spaces and the currency are gone.
_SIGNS = {("", ""): "", ("+", ""): "", ("-", ""): "-", ("", "-"): "-", ("(", ")"): "-"}


def _digits(mark: str, other: str) -> re.Pattern[str]:
    threes = rf"[1-9]\d{{0,2}}(?P<gap>[{other}' ])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if mark == "." else ""
    return re.compile(rf"(?P<whole>\d*|{threes}{lakhs})(?:[{mark}](?P<fraction>\d*))?")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}


def parse_number(text: str, mark: str) -> float | None:
    """The finite number that `text` spells with this decimal mark, or None.

    Digits with no fraction give an int, so that large weights stay exact.
    """
    if mark == "." and _PLAIN.fullmatch(text):
        return float(text) if "." in text else int(text)
    parts = _PARTS.fullmatch(text.translate(_PLAIN_FORMS).strip()) if len(text) <= 400 else None
    digits = _DIGITS[mark].fullmatch(parts[2]) if parts else None
    if not parts or not digits or not (digits["whole"] or digits["fraction"]):
        return None
    before, exponent, after = parts[1], parts[3], parts[4]
    sign, percent = "", False
    if before or after:
        before, after = (re.sub(f"{_CURRENCY}| ", "", affix) for affix in (before, after))
        percent = "%" in after
        around = (before, after.replace("%", "", 1))
        if around not in _SIGNS:
            return None
        sign = _SIGNS[around]
    whole = sign + (re.sub(r"\D", "", digits["whole"]) if not digits["whole"].isdigit() else digits["whole"])
    # Shifting the exponent keeps 7% at exactly the double nearest to 0.07.
    shift = int(exponent[1:] if exponent else 0) - 2 * percent
    value = float(f"{whole}.{digits['fraction'] or 0}e{shift}")
    if not math.isfinite(value):
        return None
    return int(whole) if digits["fraction"] is None and not exponent and not percent else value


def readings(text: str) -> dict[str, float]:
    """The number that `text` spells under each decimal mark that it fits."""
    return {mark: value for mark in MARKS if (value := parse_number(text, mark)) is not None}


def parse_fraction(text: str) -> float | None:
    """A probability written as 1/3. Elsewhere such a text is more likely a date."""
    parts = re.fullmatch(r"\s*([0-9]{1,9}) ?/ ?([1-9][0-9]{0,8})\s*", text)
    return int(parts[1]) / int(parts[2]) if parts else None


def currency_of(text: str) -> str | None:
    found = re.search(_CURRENCY, text)
    return found[0] if found else None


class Formats:
    """Parses many cells at once. $1,250 and $7,430 are both $1,110 in form, so each form is studied once."""

    _FORM = bytes.maketrans(b"23456789", b"1" * 8)
    _MOST = 50_000

    def __init__(self, mark: str) -> None:
        self._mark = mark
        self._dropped = bytes(set(range(256)) - set(f"0123456789\n{mark}".encode()))
        self._codes: dict[bytes, int] = {}
        self._currencies: list[str | None] = [None]

    def parse(
        self, text: str, rows: int, columns: int
    ) -> tuple[NDArray[np.float64], list[str | None]] | None:
        """The matrix of the cells in `text`, one to a line, and each column's currency; None if in doubt."""
        data = text.encode(errors="replace")
        forms = data.translate(self._FORM).split(b"\n")
        if len(forms) != rows * columns:
            return None
        if len(self._codes) > self._MOST:
            self._codes.clear()
        for form in set(forms).difference(self._codes):
            code = self._study(form)
            if code is None:
                return None
            self._codes[form] = code
        codes = np.fromiter(map(self._codes.__getitem__, forms), np.intp, len(forms))
        digits = self._digits(data).split(b"\n")
        for place in np.flatnonzero(codes & 2).tolist():
            digits[place] += b"e-2"
        for place in np.flatnonzero(codes < 0).tolist():
            digits[place], codes[place] = b"nan", 0
        values = np.fromiter(map(float, digits), np.float64, len(digits))
        values[codes & 1 == 1] *= -1
        currencies = (codes >> 2).reshape(rows, columns)
        found = currencies.max(axis=0)
        if np.isinf(values).any() or ((currencies != found) & (currencies > 0)).any():
            return None
        return values.reshape(rows, columns), [self._currencies[place] for place in found]

    def _digits(self, data: bytes) -> bytes:
        return data.translate(None, self._dropped).replace(b",", b".")

    def _study(self, form: bytes) -> int | None:
        """A bit for a minus, a bit for a percentage, and above them the currency's number; -1 if missing."""
        text = form.decode()
        if is_missing(text):
            return -1
        value, is_percent = parse_number(text, self._mark), "%" in text
        try:
            size = float(self._digits(form) + b"e-2" * is_percent)
        except ValueError:
            return None
        # Dropping all but the digits must give the number, which it does not with an exponent.
        if value is None or size != abs(float(value)):
            return None
        currency = currency_of(text)
        if currency not in self._currencies:
            self._currencies.append(currency)
        return (value < 0) + 2 * is_percent + 4 * self._currencies.index(currency)
