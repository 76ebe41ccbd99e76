"""Numbers as people and spreadsheets write them. A `ValueError` says what is wrong with one."""

import math
import re
import unicodedata
from decimal import Decimal

_PLAIN = re.compile(r"[+-]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})(e[+-]?\d{1,3})?")
_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,250 may be 1250 or 1.25
_FRACTION = re.compile(r"[+-]?\d*([.,])\d+([eE][+-]?\d+)?")
_TWO_WAYS = "can be read in two ways"


def decimal_mark(text: str) -> str | None:
    """The point or comma of a number, if it cannot be one between thousands."""
    found = _FRACTION.fullmatch(text)
    return found[1] if found and not _EITHER.fullmatch(text) else None


def number(text: str, marks: str = ".,") -> float:
    """`marks` are the decimal marks that the rest of the file uses."""
    text = _bare(text)
    if _EITHER.fullmatch(text) and text[-4] not in marks:
        raise ValueError(f"{_TWO_WAYS}. Write it like the file's other numbers, with no thousands")
    try:
        value = _decimal(text.removesuffix("%").rstrip())
    except ValueError:
        raise ValueError("is not a number. Write it like 0.5") from None
    if math.isinf(value):
        raise ValueError("is not a number that fits. Correct it")
    return float(value.scaleb(-2) if text.endswith("%") else value)


def whole_number(text: str) -> int:
    """Exactly, since a seed may have more digits than a float."""
    text, cure = _bare(text), "Write it in digits only"
    if _EITHER.fullmatch(text):
        raise ValueError(f"{_TWO_WAYS}. {cure}")
    try:
        value = _decimal(text)
    except ValueError:
        raise ValueError(f"is not a whole number. {cure}") from None
    if value != int(value):
        raise ValueError(f"is not a whole number. {cure}")
    if int(value.as_tuple().exponent) > 0:
        raise ValueError("may have been rounded. Write out all its digits")
    return int(value)


def _bare(text: str) -> str:
    """A spreadsheet keeps a long number whole as text, behind an apostrophe."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate({0x2212: "-", 0x2019: "'"})
    return re.sub(r"(?<=\d)[ '](?=\d{3}\b)", "", text.strip().removeprefix("'").lower())


def _decimal(text: str) -> Decimal:
    if not _PLAIN.fullmatch(text):
        whole, mark, rest = text.rpartition(max(".,", key=text.rfind))
        if mark and mark in whole and _GROUPS.fullmatch(text):
            text = text.replace(mark, "")
        elif mark not in whole and _GROUPS.fullmatch(whole):
            text = f"{re.sub('[.,]', '', whole)}.{rest}"
        else:
            text = text.replace(",", ".")
        if not _PLAIN.fullmatch(text):
            raise ValueError(text)
    return Decimal(text)
