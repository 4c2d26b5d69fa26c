"""Other spellings of a choice, and the marks for a missing value."""

from functools import cache

import polars as pl

from riskgrid.tables.headers import squashed
from riskgrid.tables.source import Reading

SPELLINGS = {
    "call": "c コール",
    "put": "p プット",
    "yes": "y true t 1",
    "no": "n false f 0",
    "1M": "monthly 1month p1m",
    "2M": "2months",
    "3M": "q quarterly 3months p3m",
    "4M": "4months",
    "6M": "s sa semi semiannual semiannually halfyearly 6months p6m",
    "1Y": "a annual annually yearly 1year 12months p1y",
    "1W": "weekly 7d 1week p1w",
    "28D": "lunar p28d",
    "1T": "once term zero zerocoupon atmaturity",
    "30/360 US": "30u360 30us360 30360sia",
    "30E/360 ISDA": "30360german",
    "NL/365": "act365nl act365noleap actual365noleap",
    "BUS/252": "business252",
    "ACT/360": "a360 actual360",
    "ACT/365F": "a365 a365f act365 actual365 actual365f act365fixed actual365fixed",
    "30/360": "bondbasis 30360bondbasis",
    "30E/360": "eurobondbasis",
    "ACT/ACT": "actualactual actactisda actualactualisda",
    "ACT/ACT ICMA": "actualactualicma actactisma actualactualisma",
    "modified_following": "mf modfollowing modfol",
    "modified_preceding": "mp modpreceding",
    "following": "f",
    "preceding": "p",
    "senior": "seniorunsecured srunsecured",
    "non_senior": "subordinated sub junior juniorsubordinated",
    "absolute": "abs",
    "relative": "rel",
    "L": "long",
    "S": "short",
}
MISSING = (
    "n/a",
    "#n/a",
    "#n/a n/a",
    "#na",
    "<na>",
    "n.a.",
    "nan",
    "nat",
    "null",
    "(null)",
    "none",
    "nil",
    "\\n",
)
# A spreadsheet's errors. Only a look-up that finds nothing may also mean that there is nothing.
NOT_FOUND = r"(?i)^#(N/?A\b|NV$)"
BROKEN = (
    r"(?i)^(#(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|ERROR|WERT|BEZUG|ZAHL"
    r"|VALEUR|NOMBRE)!|#(NAME|NOM)\?|#GETTING_DATA|#{3,}|Err:5\d\d)$"
)
DASHES = ("-", "--", "---", ".", "..", "\u2013", "\u2014", "\u2015", "\u2212", "\u30fc")
ALSO_NAMES = ("na", "nd")  # of shares and issuers


@cache
def _meanings(choices: tuple[str, ...]) -> dict[str, str]:
    others = {word: choice for choice in choices for word in SPELLINGS.get(choice, "").split()}
    return others | {squashed(choice): choice for choice in choices}


def as_choices(text: pl.Series, choices: tuple[str, ...]) -> pl.Series:
    """Spelt as in `choices`; null where it is none of them."""
    distinct = text.drop_nulls().unique().to_list()
    # A sign or a point would be lost with the punctuation: -1 is not yes.
    found = {
        cell: _meanings(choices).get(squashed(cell)) if cell[0] not in "-." else None
        for cell in distinct
    }
    if all(cell == choice for cell, choice in found.items()):
        return text
    return text.replace_strict(found, default=None, return_dtype=pl.String)


def is_missing(text: pl.Series, reading: Reading, *, may_be_a_name: bool = False) -> pl.Series:
    marks = [*MISSING, *DASHES, *(mark.lower() for mark in reading.settings.missing)]
    marks += [
        name for name in ALSO_NAMES if not may_be_a_name or name in reading.facts.get("marks", ())
    ]
    distinct = text.drop_nulls().unique()
    found = distinct.filter(
        distinct.str.to_lowercase().is_in(marks) | distinct.str.contains(NOT_FOUND)
    )
    return (
        text.is_in(found.implode()).fill_null(False)
        if len(found)
        else pl.repeat(False, len(text), eager=True)
    )


def numeric_marks(reading: Reading) -> list[float]:
    """Those of the setting missing that a column of typed numbers can hold, such as -999."""
    if not (marks := reading.settings.missing):
        return []
    return pl.Series(marks).cast(pl.Float64, strict=False).drop_nulls().to_list()


def is_typed_mark(values: pl.Series, reading: Reading) -> pl.Series:
    """Which numbers or dates the setting missing lists."""
    if values.dtype == pl.Date:
        return values.cast(pl.String).is_in(reading.settings.missing).fill_null(False)
    return values.is_in(numeric_marks(reading)).fill_null(False)


def note_marks(cells: pl.DataFrame, reading: Reading) -> None:
    """NA is missing in a column of names only if the file also has it among numbers or dates."""
    if "marks" not in reading.facts:
        marks: set[str] = set()
        for column in cells.select(pl.col(pl.String)):
            distinct = column.drop_nulls().unique().str.to_lowercase()
            is_mark = distinct.is_in(ALSO_NAMES)
            others = distinct.filter(~is_mark)
            if (
                is_mark.any()
                and len(others)
                and others.str.contains(r"^[-+(]?\d+[-./,]\d").any()
                and others.str.contains(r"\d").all()
            ):
                marks.update(distinct.filter(is_mark))
        reading.facts["marks"] = sorted(marks)
