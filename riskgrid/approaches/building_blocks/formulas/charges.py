"""What each building block returns."""

from typing import NamedTuple

import polars as pl


class Charges(NamedTuple):
    amounts: dict[tuple[str, str], float]  # by category and part
    tables: dict[str, pl.DataFrame]  # the working


def total(values: pl.Series) -> float:
    """NumPy adds in a fixed order; Polars may not."""
    return float(values.to_numpy().sum())
