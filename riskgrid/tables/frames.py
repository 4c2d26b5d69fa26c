"""Typed tables: Parquet files, and pandas, Polars or Arrow tables in memory."""

import io
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import polars as pl
from polars import selectors

from riskgrid.columns import ROW
from riskgrid.errors import refusal
from riskgrid.tables import limits
from riskgrid.tables.delimited import Part
from riskgrid.tables.source import Reading

INDEX = "__index_level_0__"  # pandas' dates, or its row numbers
HADOOP_KEYS = ("org.apache.spark", "writer.time.zone")  # in a file's metadata
BYTES_A_CELL = 4  # as in CSV, about


def parquet_parts(stream: IO[bytes], size: int, reading: Reading) -> Iterator[Part]:
    whole = scanned(stream if stream.seekable() else stream.read())
    names, count = parquet_shape(whole, reading)
    for rows in row_ranges(count, len(names), size):
        yield parquet_part(whole, names, rows)


def scanned(source: IO[bytes] | bytes | str) -> pl.LazyFrame:
    """Open a Parquet file. Spark and Hive write instants in UTC, without saying so."""
    whole = pl.scan_parquet(source, glob=False, hive_partitioning=False)
    naive = [name for name, kind in whole.collect_schema().items() if kind == pl.Datetime("ns")]
    if naive and any(key.startswith(HADOOP_KEYS) for key in pl.read_parquet_metadata(source)):
        return whole.with_columns(selectors.by_name(naive).dt.replace_time_zone("UTC"))
    return whole


def parquet_shape(whole: pl.LazyFrame, reading: Reading) -> tuple[list[str], int]:
    """Its columns, and its number of rows."""
    schema = whole.collect_schema()
    names = [name for name, kind in schema.items() if name != INDEX or not kind.is_integer()]
    count, width = whole.select(pl.len()).collect().item(), len(schema)
    if width > limits.MOST_COLUMNS or count * width > limits.MOST_CELLS:
        raise reading.refusal(f"has {count:,} rows by {width:,} columns, which is over the limit")
    reading.facts["format"] = "parquet" if reading.file[0] != "<" else "memory"
    return names, count


def row_ranges(count: int, width: int, size: int) -> list[range]:
    step = max(count if size < 0 else size // (BYTES_A_CELL * max(width, 1)), 1)
    return [range(first, min(first + step, count)) for first in range(0, max(count, 1), step)]


def parquet_part(whole: pl.LazyFrame, names: list[str], rows: range) -> Part:
    """Only the row groups and columns that hold these are read."""
    cells = whole.select(selectors.by_name(names)).slice(rows.start, len(rows)).collect()
    cells = cells.cast({selectors.by_dtype(pl.Categorical, pl.Enum): pl.String})
    cells = cells.with_columns(map(_as_text_if_it_is, cells.select(selectors.binary())))
    if not (is_tidy := _is_tidy(cells)):
        cells = cells.with_columns(pl.col(pl.String).str.normalize("NFC"))
    header = ["date" if name == INDEX else name for name in cells.columns]
    cells.columns = [f"#{place}" for place in range(cells.width)]
    return Part(header, cells.with_row_index(ROW, offset=rows.start + 1), is_tidy)


def _as_text_if_it_is(cells: pl.Series) -> pl.Series:
    """Decode a column of bytes, which is how Impala and older Hive write text."""
    with suppress(pl.exceptions.PolarsError):
        return cells.cast(pl.String)
    return cells


def _is_tidy(cells: pl.DataFrame) -> bool:
    """Whether all text is ASCII, and no cell is empty, padded, or has a comma."""
    held = [own.name for own in cells.select(pl.col(pl.String)) if own.count()]
    lines = cells.select(
        pl.format("\n{}\n", pl.col(name).str.join("\n")).alias(name) for name in held
    )
    doubts = lines.select(pl.all().str.contains(r"[^\n -+\--~]|\n[\n ]| \n"))
    return not any(own.any() for own in doubts)


def as_parquet(table: Any, name: str) -> bytes:
    """So that a table in memory is read, hashed and stored as a file is."""
    try:
        if hasattr(table, "reset_index"):
            table = _from_pandas(table)
        frame = table.collect() if isinstance(table, pl.LazyFrame) else pl.DataFrame(table)
        buffer = io.BytesIO()
        frame.write_parquet(buffer, compression="lz4", statistics=False)
    except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
        raise refusal(name, f"is not a pandas, Polars or Arrow table: {error}") from error
    return buffer.getvalue()


def _from_pandas(table: Any) -> pl.DataFrame:
    """Column by column, since Polars' own conversion needs pyarrow."""
    if any(table.index.names):
        table = table.reset_index()
    elif table.index.inferred_type in ("datetime64", "date"):
        table = table.rename_axis("date").reset_index()
    columns = []
    for name, own in table.items():
        if getattr(own.dtype, "tz", None):
            own = own.dt.tz_localize(None)
        values = own.to_numpy()
        if values.dtype.kind == "M":
            values = values.astype("M8[us]")
        elif values.dtype.kind == "O":
            cells = zip(values, own.isna(), strict=True)
            values = [None if is_empty else _text(value) for value, is_empty in cells]
        columns.append(
            pl.Series(str(name), values, pl.String if isinstance(values, list) else None)
        )
    return pl.DataFrame(columns)


def _text(value: Any) -> str:
    is_whole = isinstance(value, float) and math.isfinite(value) and value.is_integer()
    return str(int(value) if is_whole else value)
