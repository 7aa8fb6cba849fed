"""Labels that are not what they seem: numbers, codes for a missing value, and one level spelt in two ways."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from lridge.data.origin import place_of
from lridge.support.errors import DataWarning, LRidgeError, listing, show, warn

FEW_LEVELS = 10
DASHES = "-\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}"
CURRENCIES = "$€£¥₹"
# What statistical packages, databases, spreadsheets and people write where there is no value.
MISSING_CODE = re.compile(
    rf"|n[/.]?a\.?|<na>|nan|null|missing|\\N|\?+|[{DASHES}]+|\.+|\N{{HORIZONTAL ELLIPSIS}}|\*|\.[a-z_]"
    r"|#(n/a|name\?|(null|div/0|value|ref|num|spill|calc)!)",
    re.IGNORECASE,
)
DIGITS = r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?"
NUMBER_TEXT = re.compile(rf"\s*{DIGITS}\s*")
BEYOND_LIMIT = re.compile(rf"\s*(?:[<>]=?|[≤≥])\s*({DIGITS}|LO[DQ]|LLOQ|DL)\s*")
BOOKKEEPING = re.compile(r"\s*(\(\d[\d.,]*\)|\d[\d.,]*[.,]\d+-)\s*")  # negative numbers, as (7) or 0.7-
WITH_UNIT = re.compile(rf"\s*-?([{CURRENCIES}]?)\s*{DIGITS}\s*([%{CURRENCIES}]|[^\W\d]{{0,3}})\s*")
GENOTYPE = re.compile(r"(([a-z])\2)+")


def composed(text: str) -> str:
    """Text in Unicode's usual form, in which ü is one character and not two."""
    return unicodedata.normalize("NFC", text)


def in_formula(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"


def is_missing_code(text: str) -> bool:
    return MISSING_CODE.fullmatch(text.strip()) is not None


def check_spellings(
    values: pd.Series, name: str, distinct: Iterable[object] | None = None, *, response: bool = False
) -> None:
    """Point out levels that differ only in case or spaces, and levels that look like a missing value.

    A response spelt in two ways is an error, since the model would be of the spelling.
    """
    if values.dtype.kind not in "OU":
        return
    levels = [level for level in (values.unique() if distinct is None else distinct) if isinstance(level, str)]
    confirm = "" if response else f" If they are meant, list the levels: factor({in_formula(name)}, levels=c(...))."
    what = f"{'The response' if response else 'Column'} {show(name)}"
    if split := _split_levels(levels):
        message = (
            f"{what} has levels that differ only in case, spaces or a full stop: {'; '.join(map(listing, split[:3]))}. "
            f"Spell each level in one way.{confirm}"
        )
        if response:
            raise LRidgeError(message)
        warn(message, DataWarning)
    # "Missing" is a level that people make on purpose, Na is sodium, and a dash beside a plus is a sign.
    signs = any(level.strip().startswith("+") for level in levels)
    dashes = {level for level in levels if signs and level and not level.strip(DASHES)}
    meant = {"missing", "Missing", "MISSING", "Na", *dashes}
    if codes := [level for level in levels if is_missing_code(level) and level not in meant]:
        message = (
            f"{what} has {listing(codes)} among its levels, first{place_of(values, codes[0])}, which looks like a "
            f"code for a missing value. Make it missing, as na={codes!r} does when a file is read.{confirm}"
        )
        if response and len(levels) > 2:
            raise LRidgeError(message)
        warn(message, DataWarning)


def _split_levels(levels: list[str]) -> list[list[str]]:
    # Case is meant in a genotype such as Aa, and in a long list of short codes such as a to z and A to Z.
    short_codes = len(levels) > FEW_LEVELS and all(len(level) <= 2 for level in levels)
    genotypes = all(GENOTYPE.fullmatch(level.lower()) for level in levels)
    spellings = defaultdict(list)
    for level in levels:
        words = unicodedata.normalize("NFKC", level).replace("\N{ZERO WIDTH SPACE}", "").split()
        key = " ".join(words).removesuffix(".")
        spellings[key if short_codes or genotypes else key.casefold()].append(level)
    return [group for group in spellings.values() if len(set(map(composed, group))) > 1]


def check_numbers_as_text(values: pd.Series, levels: list[str], name: str, force: str) -> None:
    """Stop measurements from becoming dummies because they are stored as text, or some of them are words."""
    numbers = [level for level in levels if NUMBER_TEXT.fullmatch(level)]
    strays = [level for level in levels if not NUMBER_TEXT.fullmatch(level)]
    limits = [stray for stray in strays if BEYOND_LIMIT.fullmatch(stray)]
    others = (stray for stray in strays if not BEYOND_LIMIT.fullmatch(stray))
    words = [stray for stray in others if not (BOOKKEEPING.fullmatch(stray) or is_missing_code(stray))]
    column, otherwise = f"Column {show(name)} holds", f"or {force} if these are labels."
    if numbers and limits and not words and not _is_open_ended_count(numbers, limits):
        raise LRidgeError(
            f"{column} {show(limits[0])}{place_of(values, limits[0])}, which is a limit and not a number. Put a "
            f"number of your choice in its place, make it missing (na={limits[:3]!r} for a file), {otherwise}"
        )
    many = len(numbers) > FEW_LEVELS and len(numbers) >= 2 * len(strays)
    fractions = not all(number.strip().isdigit() for number in numbers)
    sure = many or (len(numbers) > 1 and not words and not limits)
    if strays and (sure or (fractions and len(numbers) > 3 * len(strays))):
        message = (
            f"{column} numbers stored as text, with {listing(strays, 3)}, first{place_of(values, strays[0])}. "
            f"Correct those cells, make them missing (na={strays[:3]!r} for a file), {otherwise}"
        )
        if sure:
            raise LRidgeError(message)
        warn(message, DataWarning)
    elif sure or _share_a_unit(words, len(levels)):
        kind = "numbers stored as text" if sure else f"numbers with a unit, such as {show(words[0])}"
        if many and fractions:
            raise LRidgeError(f"{column} {kind}. Convert it to numbers, {otherwise}")
        warn(
            f"{column} {kind}, so it is a factor with {len(levels):,} levels. Convert it to numbers, {otherwise}",
            DataWarning,
        )


def _is_open_ended_count(numbers: list[str], limits: list[str]) -> bool:
    """Whether these are labels such as 0, 1, 2 and >2."""
    texts = [text.strip(" <>=≤≥") for text in [*numbers, *limits]]
    if len(texts) > FEW_LEVELS or not all(map(str.isdecimal, texts)):
        return False
    counts = set(map(int, texts))
    return max(counts) - min(counts) < len(counts)


def _share_a_unit(words: list[str], levels: int) -> bool:
    """Whether most levels are numbers with one mark. A few, such as 5mg and 10mg, are ordinary labels."""
    units = ["".join(match.groups()) for word in words if (match := WITH_UNIT.fullmatch(word))]
    if len(set(units)) != 1 or len(units) < len(words) or 2 * len(units) <= levels:
        return False
    return len(units) > (1 if units[0] in f"%{CURRENCIES}" else FEW_LEVELS)
