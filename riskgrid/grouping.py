"""Group and add in a fixed order.

Polars may add a group's rows in any order, so its sums can differ in the last bit from one run
to the next. NumPy adds in row order.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

SPARSEST = 8  # possible keys for each row, beyond which a table of them is too large


def codes(values: pl.Series) -> np.ndarray:
    """Small integers in the values' sorted order, with null first."""
    if values.count() == 0:
        return np.zeros(len(values), dtype=np.int64)
    if values.dtype in (pl.Date, pl.Boolean):
        numbers = values.cast(pl.Int64)
        return (numbers - numbers.min() + 1).fill_null(0).to_numpy()
    if values.dtype not in (pl.String, pl.Categorical):
        return values.rank("dense").cast(pl.Int64).fill_null(0).to_numpy()
    names = values.cast(pl.Categorical)
    ids = (names.to_physical() + 1).fill_null(0).to_numpy()
    if ids.min() == ids.max():
        return np.zeros(len(values), dtype=np.int64)
    # Categories are numbered as they were first met, which may differ from run to run.
    row_of = np.full(int(ids.max()) + 1, -1)
    row_of[ids] = np.arange(len(ids))
    present = np.flatnonzero(row_of >= 0)
    rank = np.empty_like(row_of)
    rank[present[names[row_of[present]].cast(pl.String).arg_sort()]] = np.arange(len(present))
    return rank[ids]


def groups(columns: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """For rows of codes: one row of each group, in sorted order, and each row's group."""
    first, *others = columns
    key, span = first.astype(np.int64), int(first.max(initial=0)) + 1
    for column in others:
        size = int(column.max(initial=0)) + 1
        if size == 1:
            continue
        if span * size > SPARSEST * len(key):
            key, span = _renumbered(key, span)
        key *= size
        key += column
        span *= size
    which, count = _renumbered(key, span)
    member = np.empty(count, dtype=np.int64)
    member[which] = np.arange(len(which))
    return member, which


def _renumbered(key: np.ndarray, span: int) -> tuple[np.ndarray, int]:
    """Consecutive numbers in the same order, and how many. Ticking off beats sorting."""
    if span > SPARSEST * len(key):
        distinct, which = np.unique(key, return_inverse=True)
        return which, len(distinct)
    present = np.zeros(span, dtype=bool)
    present[key] = True
    distinct, number = np.flatnonzero(present), np.empty(span, dtype=np.int32)
    number[distinct] = np.arange(len(distinct))
    return number[key].astype(np.int64), len(distinct)


def net(table: pl.DataFrame, keys: Sequence[str], *amounts: str) -> pl.DataFrame:
    """A row for each distinct key, sorted, with the sums of `amounts`."""
    member, which = groups(codes(table[key]) for key in keys)
    sums = {name: add(which, table[name].to_numpy(), len(member)) for name in amounts}
    return table.select(keys)[member].with_columns(**sums)


def add(which: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The sum of the values of each of `count` groups."""
    return np.bincount(which, values, count).astype(np.float64, copy=False)
