"""Numbers as people write them: decimal commas, thousands separators, currency signs, accounting minus."""

from __future__ import annotations

import math
import re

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
