"""From a file's cells, whatever its format, to named columns without padding."""

from collections.abc import Iterator

import polars as pl

from riskgrid.columns import ROW
from riskgrid.tables import limits
from riskgrid.tables.dates import is_date
from riskgrid.tables.delimited import Part
from riskgrid.tables.headers import column_name, column_names, squashed
from riskgrid.tables.numbers import settle_decimal
from riskgrid.tables.percent import with_percent
from riskgrid.tables.source import HistoryFile, Reading, Source
from riskgrid.tables.terminals import UNNAMED

WIDE = 500  # columns


def tidied(part: Part, source: Source, reading: Reading) -> pl.DataFrame:
    return _cleaned(_without_index(_with_partition(part, source, reading), reading), reading)


def _with_partition(part: Part, source: Source, reading: Reading) -> Part:
    """A file's own column comes before its folder's name."""
    if not source.partition:
        return part
    own = {*map(squashed, part.header)}
    added = {key: value for key, value in source.partition.items() if squashed(key) not in own}
    reading.facts["partition"] = {column_name(key): value for key, value in added.items()}
    cells = part.cells.with_columns(
        pl.lit(value, pl.String).alias(f"#{key}=") for key, value in added.items()
    )
    return Part([*part.header, *added], cells)


def _without_index(part: Part, reading: Reading) -> Part:
    """pandas and R write their index first, without a name: the dates, or the rows' numbers."""
    if not part.header or not UNNAMED.fullmatch(column_name(part.header[0])):
        return part
    index = as_text(part.cells[:, 1]).drop_nulls()
    if len(index) and is_date(index[0]) and "date" not in map(squashed, part.header):
        return part._replace(header=["date", *part.header[1:]])
    is_label = part.header[0] and not isinstance(reading.settings, HistoryFile)
    if is_label or not len(index) or not index.str.contains(r"^\d+$").all():
        return part
    reading.facts["index"] = "dropped"
    return part._replace(header=part.header[1:], cells=part.cells.drop(part.cells.columns[1]))


def _cleaned(part: Part, reading: Reading) -> pl.DataFrame:
    """Named, without padding, and without blank rows or columns."""
    names, cells = column_names(part.header, reading), part.cells
    text = [name for name, dtype in cells.schema.items() if dtype == pl.String]
    if not part.is_tidy and text:
        cells = cells.with_columns(_without_padding([cells.get_column(name) for name in text]))
        settle_decimal(cells, reading)
    lengths = cells.select(pl.col(text).str.len_bytes().max()).row(0) if text else ()
    for place in (
        place for place, name in enumerate(names, 1) if not name and cells[:, place].count()
    ):
        row = cells[ROW].filter(cells[:, place].is_not_null())[0]
        raise reading.refusal("has values but no name", row, f"number {place}")
    for old in (
        old
        for old, length in zip(text, lengths, strict=True)
        if (length or 0) > limits.LONGEST_CELL
    ):
        row = cells.filter(pl.col(old).str.len_bytes() > limits.LONGEST_CELL)[ROW][0]
        raise reading.refusal(
            f"is longer than {limits.LONGEST_CELL:,} bytes",
            row,
            names[cells.columns.index(old) - 1],
        )
    if not any(names) or ROW in names:
        raise reading.refusal(
            "has no columns" if not any(names) else f"cannot have a column named {ROW}"
        )
    cells = cells.drop(old for old, name in zip(cells.columns[1:], names, strict=True) if not name)
    cells.columns = [ROW, *filter(None, names)]
    cells = with_percent(cells, dict(zip(part.header, names, strict=True)), reading)
    if any(not values.has_nulls() for values in cells.get_columns()[1:]):
        return cells
    return cells.filter(pl.any_horizontal(pl.exclude(ROW).is_not_null()))


def _without_padding(columns: list[pl.Series]) -> Iterator[pl.Series]:
    """Each step has a fixed cost, which the columns of a wide table share."""

    def stripped(text: pl.Series) -> pl.Series:
        return _narrowed(text.str.strip_chars().replace("", None))

    if len(columns) < WIDE:
        yield from map(stripped, columns)
        return
    whole, count = stripped(pl.concat(columns, rechunk=True)), len(columns[0])
    for place, own in enumerate(columns):
        yield whole.slice(place * count, count).alias(own.name)


def _narrowed(text: pl.Series) -> pl.Series:
    """A cell that is ASCII but for its width becomes ASCII. Any other stays as typed."""
    is_wide = text.str.contains(
        r"^[\x00-\x7f\u00a0\u3000\uff01-\uff5e]*[\u00a0\u3000\uff01-\uff5e][\x00-\x7f\u00a0\u3000\uff01-\uff5e]*$"
    )
    return text.str.normalize("NFKC").zip_with(is_wide, text) if is_wide.any() else text


def as_text(cells: pl.Series) -> pl.Series:
    if cells.dtype == pl.Boolean:
        return cells.replace_strict(
            {True: "yes", False: "no"}, default=None, return_dtype=pl.String
        )
    if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Duration, pl.Object):
        return cells.map_elements(str, return_dtype=pl.String)
    if cells.dtype.is_float():
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return cells.cast(pl.String)
