"""Thousands of columns of numbers, as in a history. Each step on a column has a fixed cost, so
columns of text are read together."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from riskgrid.tables.numbers import has_plain_points
from riskgrid.tables.source import Reading
from riskgrid.tables.words import is_missing, numeric_marks

CELLS_AT_ONCE = 2**18
Numbers = np.ndarray | None


def plain_numbers(columns: Sequence[pl.Series], readings: Sequence[Reading]) -> Iterator[Numbers]:
    """Each column, with NaN where it is empty; or None, if some cell needs a closer look."""
    if len({(tuple(own.settings.missing), _mark(own)) for own in readings}) != 1:
        yield from (None for _ in columns)  # its files differ in their ways
        return
    reading = readings[0]
    texts = _of_text([own for own in columns if own.dtype == pl.String], reading)
    marks = numeric_marks(reading)
    for own in columns:
        if own.dtype == pl.String:
            yield next(texts)
        elif own.dtype.is_numeric():
            numbers = (own if own.dtype == pl.Float64 else own.cast(pl.Float64)).to_numpy()
            yield np.where(np.isin(numbers, marks), np.nan, numbers) if marks else numbers
        else:
            yield None


def _mark(reading: Reading) -> str | None:
    """The decimal mark, if the file as a whole shows it."""
    if has_plain_points(reading):
        return "."
    return "," if reading.decimal == "," else None


def _of_text(columns: Sequence[pl.Series], reading: Reading) -> Iterator[Numbers]:
    if not (mark := _mark(reading)):
        yield from (None for _ in columns)
        return
    step = CELLS_AT_ONCE // max(len(columns[0]), 1) + 1
    for some in (columns[first : first + step] for first in range(0, len(columns), step)):
        text, shape = pl.concat(some, rechunk=True), (len(some), len(some[0]))
        # Beside a decimal comma, a point stands between thousands, and is left for the closer look.
        pointed = text.str.replace_many([".", ","], ["#", "."]) if mark == "," else text
        numbers = pointed.cast(pl.Float64, strict=False)
        is_bad = (numbers.is_null() & text.is_not_null()).to_numpy(writable=True)
        values = numbers.to_numpy(writable=True)
        # Only the job's own marks can look like numbers.
        doubted = np.arange(len(text)) if reading.settings.missing else np.flatnonzero(is_bad)
        if len(doubted):
            empty = doubted[is_missing(text[doubted], reading).to_numpy()]
            values[empty], is_bad[empty] = np.nan, False
        for own, bad in zip(values.reshape(shape), is_bad.reshape(shape), strict=True):
            yield None if bad.any() else own
