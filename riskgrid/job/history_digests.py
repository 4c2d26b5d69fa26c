"""Digests of stretches of the history, by which a later run can tell that a level has changed.

A digest is the sum of a hash of each cell's date and level. So one pass over a factor gives those
of all its stretches, and rows or columns that are added later change none of them.
"""

from collections.abc import Collection, Iterator

import numpy as np
import polars as pl

from riskgrid.market.history.history import History
from riskgrid.market.reference.proxies import lenders
from riskgrid.market.scenarios.calibration import FOR_CAPITAL, Calibration
from riskgrid.store.tiles import HEIGHT
from riskgrid_kernels.jit import Floats

# `column` is the factor as the files name it. A stretch that is not read is its whole length.
STRETCHES = pl.Schema(
    {"column": pl.String(), "first": pl.Date(), "last": pl.Date(), "is_read": pl.Boolean()}
)
MIXERS = np.array([0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64)  # those of SplitMix64


def columns_of(history: History) -> dict[str, str]:
    """Return the files' column for each factor that they give."""
    quoted_as, assumed = history.converted.quoted_as, {*history.assumed}
    return {name: quoted_as.get(name, name) for name in history.names if name not in assumed}


def stretches_of(
    calibration: Calibration, borrowers: Collection[str], read_today: Collection[str]
) -> pl.DataFrame:
    """Return the stretches that a run's capital reads, and each column's whole length. `borrowers`
    take part of their history from a proxy, and `read_today` are factors beyond the book's."""
    history, columns = calibration.history, columns_of(calibration.history)
    last = len(history.dates) - 1
    read = {(name, last, last) for name in (*calibration.factors["factor"], *read_today)}
    for names, rows in _read_by_windows(calibration):
        lent = (calibration.proxies.get(name) for name in names if name in borrowers)
        read |= {(name, rows[0], rows[-1]) for name in (*names, *lent)}
    dates = history.dates.tolist()
    stretches = {
        (columns[name], dates[a], dates[b], True) for name, a, b in read if name in columns
    }
    stretches |= {(column, dates[0], dates[-1], False) for column in columns.values()}
    return pl.DataFrame(sorted(stretches), STRETCHES, orient="row")


def _read_by_windows(calibration: Calibration) -> Iterator[tuple[list[str], range]]:
    is_stressed = pl.col("in_reduced_set") & pl.col("modellable") & pl.col("reduced")
    held = calibration.factors.with_columns(is_stressed=is_stressed)
    stand_ins = lenders(calibration.factors, calibration.whole.factors)
    for name, window in calibration.windows.items():
        for factors in (held, stand_ins) if name in FOR_CAPITAL or window.ses_class else ():
            yield factors["factor"].filter(window.covers(factors)).to_list(), window.rows_read


def with_digests(stretches: pl.DataFrame, history: History) -> pl.DataFrame:
    """Add each stretch's `digest` in this history, and its number of `rows`. The history must have
    every column."""
    columns = stretches["column"].unique(maintain_order=True)
    place = stretches["column"].cast(pl.Enum(columns)).to_physical().to_numpy().astype(np.intp)
    start = np.searchsorted(history.dates, stretches["first"].to_numpy())
    stop = np.searchsorted(history.dates, stretches["last"].to_numpy(), "right")
    digests = np.zeros(len(stretches), np.uint64)
    for first in range(0, len(columns), HEIGHT):
        levels = history.cube.rows(columns[first : first + HEIGHT].to_list())
        sums, chosen = _running_sums(levels, history.dates), place // HEIGHT == first // HEIGHT
        rows = place[chosen] - first
        digests[chosen] = sums[rows, stop[chosen]] - sums[rows, start[chosen]]
    return stretches.with_columns(rows=stop - start, digest=digests)


def _running_sums(levels: Floats, dates: np.ndarray) -> np.ndarray:
    """Levels count to single precision, so that a file written with other rounding is the same."""
    with np.errstate(over="ignore"):
        single = levels.astype(np.float32) + np.float32(0)  # no negative zero
    single[np.isnan(single)] = np.nan  # one pattern of bits for every empty cell
    cells = single.view(np.uint32) | (dates.astype(np.uint64) << np.uint64(32))
    for mixer in MIXERS:
        cells *= mixer
        cells ^= cells >> np.uint64(31)
    sums = np.zeros((len(cells), len(dates) + 1), np.uint64)
    np.cumsum(cells, axis=1, out=sums[:, 1:])
    return sums
