"""Gaps and impossible levels in the history."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from riskgrid.errors import Findings, Problem
from riskgrid.inputs.history import History
from riskgrid.market.names import KINDS
from riskgrid.scenarios.historical import Window
from riskgrid_kernels.jit import Floats

LONGEST_GAP = 10  # rows
LONGEST_BREAK = 14  # calendar days between rows, beyond any market's holidays


def fill_gaps(
    history: History, factors: pl.DataFrame, windows: Iterable[Window], findings: Findings
) -> tuple[Floats, dict[str, int]]:
    """The (factor, date) levels of `factors` with short gaps filled, and the count of fills.

    A fault is an error in rows that a scenario reads, and those alone are counted; elsewhere
    it cannot reach a figure. Rows that a factor does not need come back as NaN.
    """
    needed = {reduced: np.zeros(len(history.dates), dtype=bool) for reduced in (False, True)}
    for window in windows:
        needed[True][window.rows_read] = True
        needed[False][window.rows_read] |= not window.reduced_only
    findings.warnings += _breaks(history, needed[True])

    # A column with unreadable cells has been reported; its gaps would only bury that.
    unreadable = {problem.column for problem in findings.errors if problem.file == history.file}
    place_of = {name: place for place, name in enumerate(history.names)}
    levels, fills = np.empty((len(factors), len(history.dates))), {}
    for row, (name, reduced, relative) in enumerate(
        factors["factor", "reduced", "relative"].rows()
    ):
        series, used = history.levels[place_of[name]], needed[reduced]
        empty = np.isnan(series)
        if empty.any() and name not in unreadable:
            _check_gaps(history, name, empty, used, needed[False], findings)
            series = series[np.maximum.accumulate(np.where(empty, 0, np.arange(len(series))))]
            fills[name] = int((empty & used).sum())
        levels[row] = np.where(used, series, np.nan)
        findings.errors += _impossible_levels(history, name, levels[row], relative)
    return levels, {name: count for name, count in fills.items() if count}


def _check_gaps(
    history: History,
    name: str,
    empty: np.ndarray,
    used: np.ndarray,
    current: np.ndarray,
    findings: Findings,
) -> None:
    edges = np.flatnonzero(np.diff(empty, prepend=False, append=False)).reshape(-1, 2)
    dates = history.dates
    for first, stop in edges[(edges[:, 0] == 0) | (edges[:, 1] - edges[:, 0] > LONGEST_GAP)]:
        matters = used[first:stop].any()
        hint = "" if current[first:stop].any() else "; or take it out of the reduced set"
        if first > 0:
            span = f"{stop - first} rows, {dates[first]} to {dates[stop - 1]}"
            message = f"has a gap of {span}; at most {LONGEST_GAP} are filled"
            ending = hint if matters else "; no scenario reads these"
            found = findings.errors if matters else findings.warnings
            found.append(history.problem(name, first, message + ending))
        elif matters:
            begins = f"it starts on {dates[stop]}" if stop < len(dates) else "it has no values"
            wanted = int(used.argmax())
            message = f"is too short: {begins}; give it values from {dates[wanted]}{hint}"
            findings.errors.append(history.problem(name, wanted, message))


def _impossible_levels(
    history: History, name: str, series: Floats, relative: bool
) -> list[Problem]:
    sign = KINDS[history.names[name].kind].sign
    bad = series <= 0 if relative or sign == "positive" else series < 0
    if not (relative or sign != "any") or not bad.any():
        return []
    first, count = int(bad.argmax()), int(bad.sum())
    if sign == "positive" or (sign == "not negative" and series[first] < 0):
        reason = f"this factor must be {sign}"
    else:
        reason = "a relative shock needs a level above zero; set its shock to absolute"
    others = f" (and in {count - 1:,} more rows)" if count > 1 else ""
    message = f"is {series[first]:g} on {history.dates[first]}{others}, but {reason}"
    return [history.problem(name, first, message)]


def _breaks(history: History, used: np.ndarray) -> Iterator[Problem]:
    steps = np.diff(history.dates).astype(int)
    for place in np.flatnonzero((steps > LONGEST_BREAK) & used[:-1] & used[1:]):
        message = f"comes {steps[place]} days after the row before; shocks across it are too long"
        yield history.problem("date", int(place) + 1, message)
