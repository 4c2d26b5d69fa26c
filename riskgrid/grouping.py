"""Group and add in a fixed order.

Polars may add a group's rows in any order, so its sums can differ in the last bit from one run
to the next. NumPy adds in row order.
"""

from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np
import polars as pl

LARGEST_KEY = 2**62
WIDEST_RANGE = 2**18  # of whole numbers that serve as their own codes; every date fits
SPARSEST = 8  # possible keys for each row, beyond which a table of them is too large


def places(names: pl.Series, among: pl.Enum | pl.Categorical, null: int) -> np.ndarray:
    """Each name's number in a type that lists names; `null` for an empty cell."""
    if not names.count():
        return np.full(len(names), null, np.int32)
    return integers(names.cast(among).to_physical(), null)


def integers(values: pl.Series, null: int) -> np.ndarray:
    numbers = values.cast(pl.Int32)
    return (numbers.fill_null(null) if numbers.has_nulls() else numbers).to_numpy()


def identities(values: pl.Series) -> np.ndarray:
    """Integers that are equal where the values are. Unlike `codes`, they have no order."""
    kind = values.dtype
    if kind.is_float():
        return values.cast(pl.Float64).to_numpy().view(np.int64)
    if isinstance(kind, pl.String | pl.Categorical):
        return places(values, kind if isinstance(kind, pl.Categorical) else pl.Categorical(), -1)
    return codes(values)


def codes(values: pl.Series) -> np.ndarray:
    """Small integers in the values' sorted order, with null first."""
    kind = values.dtype
    if values.count() == 0:
        return np.zeros(len(values), dtype=np.int32)
    if isinstance(kind, pl.String | pl.Categorical):
        return _name_codes(values.cast(pl.Categorical) if kind == pl.String else values)
    if isinstance(kind, pl.Enum):
        return integers(values.to_physical(), -1) + 1
    if kind in (pl.Date, pl.Boolean, pl.Int8, pl.Int16, pl.Int32):
        numbers = values.cast(pl.Int32)
        lowest, highest = cast(int, numbers.min()), cast(int, numbers.max())
        if highest - lowest < WIDEST_RANGE and lowest > -(2**31):
            below = lowest - numbers.has_nulls()
            return integers(numbers, below) - below
    if kind.is_nested():  # these have no rank
        order, sorted_codes = values.arg_sort(), values.sort().rle_id()
        return integers(sorted_codes.gather(order.arg_sort()), 0)
    return integers(values.rank("dense"), 0)


def _name_codes(names: pl.Series) -> np.ndarray:
    """Categories are numbered as they were first met, which may differ from run to run."""
    physical = names.to_physical()
    ids = integers(physical, -1) if names.has_nulls() else physical.to_numpy()
    if (highest := int(ids.max())) == ids.min():
        return np.zeros(len(ids), dtype=np.int32)
    ids = ids.astype(np.intp)
    is_present = np.zeros(highest + 2, dtype=bool)  # the last is null
    is_present[ids] = True
    present = np.flatnonzero(is_present[:-1])
    categories = cast(pl.Categorical, names.dtype).categories
    texts = [categories[id] for id in present.tolist()]
    rank = np.zeros(highest + 2, dtype=np.int32)
    rank[present[sorted(range(len(texts)), key=texts.__getitem__)]] = range(1, len(texts) + 1)
    return rank.take(ids)


def groups(columns: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """For rows of codes: one row of each group, in sorted order, and each row's group."""
    columns = iter(columns)
    key = next(columns).astype(np.int64)
    span = int(key.max(initial=0)) + 1
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if size == 1:
            continue
        if span <= SPARSEST * len(key) < span * size or span * size > LARGEST_KEY:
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
    distinct, number = np.flatnonzero(present), np.empty(span, dtype=np.int64)
    number[distinct] = np.arange(len(distinct))
    return number.take(key), len(distinct)


def net(table: pl.DataFrame, keys: Sequence[str], *amounts: str) -> pl.DataFrame:
    """A row for each distinct key, sorted, with the sums of `amounts`."""
    member, which = groups(codes(table[key]) for key in keys)
    sums = {name: add(which, table[name].to_numpy(), len(member)) for name in amounts}
    return table.select(keys)[member].with_columns(**sums)


def add(which: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The sum of the values of each of `count` groups."""
    return np.bincount(which, values, count).astype(np.float64, copy=False)


def long_and_short(which: np.ndarray, amounts: pl.Series, count: int) -> tuple[np.ndarray, ...]:
    """The sum of the positive amounts of each group, and the size of that of the negative."""
    return tuple(add(which, (sign * amounts).clip(0).to_numpy(), count) for sign in (1, -1))


def split(table: pl.DataFrame, key: str) -> dict[Any, pl.DataFrame]:
    """The rows with each value of the key, in the values' order."""
    parts = {value: rows for (value,), rows in table.partition_by(key, as_dict=True).items()}
    return {value: parts[value] for value in sorted(parts)}
