"""Group and add in a fixed order.

Polars may add a group's rows in any order, so its sums can differ in the last bit from one run
to the next. NumPy adds in row order.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl


def codes(values: pl.Series) -> np.ndarray:
    """Integers from zero, in the values' sorted order, with null first."""
    if values.dtype in (pl.String, pl.Categorical, pl.Enum):
        names = values.drop_nulls().unique().cast(pl.String).sort()
        ranks = values.cast(pl.String).cast(pl.Enum(names)).to_physical().cast(pl.Int64) + 1
    else:
        ranks = values.rank("dense").cast(pl.Int64)
    return ranks.fill_null(0).to_numpy()


def groups(columns: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """For rows of codes: one row of each group, in sorted order, and each row's group."""
    key: np.ndarray = np.zeros(1, dtype=np.int64)
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if int(key.max(initial=0)) * size > 2**62:
            key = np.unique(key, return_inverse=True)[1]
        key = key * size + column
    distinct, which = np.unique(key, return_inverse=True)
    member = np.empty(len(distinct), dtype=np.int64)
    member[which] = np.arange(len(which))
    return member, which


def net(table: pl.DataFrame, keys: Sequence[str], *amounts: str) -> pl.DataFrame:
    """A row for each distinct key, sorted, with the sums of `amounts`."""
    member, which = groups(codes(table[key]) for key in keys)
    sums = {name: add(which, table[name].to_numpy(), len(member)) for name in amounts}
    return table.select(keys)[member].with_columns(**sums)


def add(which: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The sum of the values of each of `count` groups."""
    return np.bincount(which, values, count).astype(np.float64, copy=False)
