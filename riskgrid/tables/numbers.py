"""Numbers as people write them."""

import re
import unicodedata
from typing import Literal

import polars as pl

from riskgrid.tables.source import Ambiguous, Reading

Mark = Literal[".", ","]
SAMPLE_ROWS = 2000
# One separator before three digits: 1,234 or 1.234 may be either a thousand or one.
DOUBTFUL = r"^[1-9]\d{0,2}[.,]\d{3}$"
NEGATIVE = r"^(?:[-\u2212\u2013△▲] ?(.+)|\((.+)\)|(.+)-)$"


def _form(mark: Mark) -> str:
    point, other = ("[.]", ",") if mark == "." else (",", "[.]")
    groups = [rf"[1-9]\d{{0,2}}(?:{gap}\d{{3}})+" for gap in (other, " ", "['\u2019]")]
    groups += [r"[1-9]\d?(?:,\d\d)+,\d{3}"] * (mark == ".")  # lakhs
    return rf"^(?:(?:\d+|{'|'.join(groups)})(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?$"


def _parts(text: pl.Series) -> pl.DataFrame:
    """`digits`, and whether each is `negative` or in `percent`."""
    cell = pl.col("cell")
    table = pl.DataFrame({"cell": text.str.normalize("NFKC")}).with_columns(
        percent=cell.str.contains("%", literal=True)
    )
    table = table.with_columns(cell.str.replace(r" ?%([)-]?)$", "$1"))
    inner = pl.coalesce(cell.str.extract(NEGATIVE, group) for group in (1, 2, 3))
    return table.select(
        "percent",
        negative=inner.is_not_null(),
        digits=pl.coalesce(inner, cell.str.strip_prefix("+")),
    )


def marks_shown(text: pl.Series) -> set[Mark]:
    """The decimal marks that some cell can only have."""
    digits = _parts(text.filter(text.str.contains(r"\d[.,\uff0c\uff0e]|[.,]\d")).unique())["digits"]
    pointed, commaed = (digits.str.contains(_form(mark)) for mark in (".", ","))
    found: dict[Mark, pl.Series] = {".": pointed & ~commaed, ",": commaed & ~pointed}
    return {mark for mark, cells in found.items() if cells.any()}


def settle_decimal(cells: pl.DataFrame, reading: Reading) -> None:
    """From every column, since one of whole amounts may show nothing by itself."""
    if reading.decimal not in (None, "unknown"):
        return
    text, marks = cells.select(pl.col(pl.String)), set[Mark]()
    for sample in (text.head(SAMPLE_ROWS), text.slice(SAMPLE_ROWS)):
        if not marks and sample.width:
            marks = marks_shown(pl.concat(sample.get_columns()).drop_nulls())
    reading.decimal = "by column" if len(marks) > 1 else marks.pop() if marks else "unknown"


def has_plain_points(reading: Reading) -> bool:
    """Whether 1.234 is known to be a little over one. Semicolons are a sign that it may not be."""
    return reading.decimal == "." or (
        reading.decimal in (None, "unknown") and reading.facts.get("separator") != ";"
    )


def as_numbers(text: pl.Series, whole: pl.Series, reading: Reading) -> pl.Series:
    """Null where a cell is no number. `whole` is the column that `text` is part of."""
    if has_plain_points(reading):
        numbers = text.cast(pl.Float64, strict=False)
        if numbers.null_count() == text.null_count():
            return numbers
    distinct = text.drop_nulls().unique(maintain_order=True)
    parts, digits = _parts(distinct), pl.col("digits")
    mark = _mark(distinct.filter(parts["digits"].str.contains(DOUBTFUL)), whole, reading)
    plain = digits.str.replace_all(
        r"[ '\u2019" + ("," if mark == "." else ".") + "]", ""
    ).str.replace(",", ".", literal=True)
    # Shifted as text, so that 4.1% has the very bits of 0.041.
    hundredth = (
        pl.when(digits.str.contains("[eE]"))
        .then(plain.cast(pl.Float64, strict=False) / 100)
        .otherwise((plain + "e-2").cast(pl.Float64, strict=False))
    )
    size = pl.when("percent").then(hundredth).otherwise(plain.cast(pl.Float64, strict=False))
    values = parts.select(
        pl.when(digits.str.contains(_form(mark))).then(
            pl.when("negative").then(-size).otherwise(size)
        )
    )
    return text.replace_strict(
        distinct, values.to_series(), default=None, return_dtype=pl.Float64
    ).cast(pl.Float64)


def _mark(doubtful: pl.Series, whole: pl.Series, reading: Reading) -> Mark:
    if reading.decimal == "." or reading.decimal == ",":
        return reading.decimal
    marks = marks_shown(whole)
    if len(marks) == 1:
        return marks.pop()
    if has_plain_points(reading):
        doubtful = doubtful.filter(doubtful.str.contains(",", literal=True))
    if len(doubtful):
        message = (
            f"'{doubtful[0]}' may have a thousands separator or a decimal"
            ' mark; give the setting decimal, "." or ","'
        )
        raise Ambiguous(message, doubtful[0])
    return "."


def label_number(text: str) -> float | None:
    """A label is too small to have thousands, so a comma is its decimal mark. Only in a weight of
    1,250% might it not be."""
    text = re.sub(r"\s", "", unicodedata.normalize("NFKC", text))
    text = re.sub(r"^[\u2212\u2013△▲](.+)|^\((.+)\)$|^(.+)-$", r"-\1\2\3", text)
    if re.fullmatch(r"1[.,]\d{3}%", text):
        return None
    plain = text.removesuffix("%").replace(",", ".")
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", plain):
        return None
    return float(plain) / (100 if text.endswith("%") else 1)
