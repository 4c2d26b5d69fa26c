"""Make the history whole where the rules allow it, and report it where they do not."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import compress

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.errors import Findings, Problem, Repeated
from riskgrid.market.history.history import LONGEST_GAP, History
from riskgrid.market.names import KINDS
from riskgrid.market.scenarios.historical import Window
from riskgrid_kernels.jit import Floats

LONGEST_BREAK = 14  # calendar days between rows, beyond any market's holidays


@dataclass
class Repairs:
    """The record of every level that is not as the file has it."""

    filled: dict[str, int] = field(default_factory=dict)  # empty cells that took the last value
    borrowed: dict[str, dict[str, str | int]] = field(default_factory=dict)


def complete_history(
    history: History,
    factors: pl.DataFrame,
    proxies: Mapping[str, str],
    windows: Iterable[Window],
    findings: Findings,
) -> tuple[xr.DataArray, Repairs]:
    """The (factor, date) levels of `factors`, today and in the windows; NaN where not read.

    A fault is an error in rows that a scenario reads; elsewhere it cannot reach a figure.
    """
    windows = list(windows)

    @cache
    def rows_of(chosen: tuple[bool, ...]) -> np.ndarray:
        """Today's, and those of the chosen windows."""
        rows = np.arange(len(history.dates)) == len(history.dates) - 1
        for window in compress(windows, chosen):
            rows[window.rows_read] = True
        return rows

    def by_factor(flags: Iterable[np.ndarray]) -> list[tuple[bool, ...]]:
        return [*map(tuple, np.array([*flags]).reshape(len(windows), len(factors)).T.tolist())]

    is_read = rows_of((True,) * len(windows))
    findings.warnings += _breaks(history, rows_of(tuple(not own.kind for own in windows)))
    of_all = (
        not (own.kind or own.reduced_only or own.ses_class or own.as_far_as_known)
        for own in windows
    )
    mender = _Mender(history, rows_of(tuple(of_all)), findings)
    required = by_factor(window.requires(factors) for window in windows)
    covered = by_factor(window.covers(factors) for window in windows)
    levels = np.empty((len(factors), is_read.sum()))
    for row, (name, relative) in enumerate(factors["factor", "relative"].rows()):
        used = rows_of(required[row])
        if covered[row] != required[row]:  # some rows are read only if it has them
            has_begun = name in proxies or np.logical_or.accumulate(~np.isnan(mender.levels[name]))
            used = used | rows_of(covered[row]) & has_begun
        levels[row] = mender.series(name, used, relative, proxies.get(name))[is_read]
    coords = {"factor": np.array(factors["factor"], dtype=object), "date": history.dates[is_read]}
    return xr.DataArray(levels, coords, ("factor", "date")), mender.repairs


class _Mender:
    def __init__(self, history: History, current: np.ndarray, findings: Findings) -> None:
        self.history, self.current, self.findings = history, current, findings
        self.repairs = Repairs()
        self.levels = dict(zip(history.names, history.levels, strict=True))
        files = {own.file for own in history.origins}
        # A column with unreadable cells has been reported; its gaps would only bury that.
        self.unreadable = {error.column for error in findings.errors if error.file in files}

    def series(self, name: str, used: np.ndarray, relative: bool, proxy: str | None) -> Floats:
        first = int(np.isnan(self.levels[name]).argmin())  # its first value
        if proxy is None or not used[:first].any():
            return self._own(name, used, relative)
        # Before its first value, it moves as the proxy did.
        place = np.arange(len(used))
        own = self._own(name, used & (place > first) | (place == first), relative)
        lent = self._own(proxy, used & (place < first) | (place == first), relative)
        with np.errstate(all="ignore"):  # a bad level of the proxy has been reported
            moved = own[first] * lent / lent[first] if relative else own[first] + lent - lent[first]
        own[:first] = moved[:first]
        until, rows = str(self.history.dates[first]), int(used[:first].sum())
        self.repairs.borrowed[name] = {"proxy": proxy, "until": until, "rows": rows}
        return own

    def _own(self, name: str, used: np.ndarray, relative: bool) -> Floats:
        series = self.levels[name]
        empty = np.isnan(series)
        if empty.any() and name not in self.unreadable:
            self._check_gaps(name, empty, used)
            series = series[np.maximum.accumulate(np.where(empty, 0, np.arange(len(series))))]
            if count := int((empty & used).sum()):
                self.repairs.filled[name] = max(count, self.repairs.filled.get(name, 0))
        series = np.where(used, series, np.nan)
        self.findings.errors += _impossible_levels(self.history, name, series, relative)
        return series

    def _check_gaps(self, name: str, empty: np.ndarray, used: np.ndarray) -> None:
        history, dates = self.history, self.history.dates
        edges = np.flatnonzero(np.diff(empty, prepend=False, append=False)).reshape(-1, 2)
        for first, stop in edges[(edges[:, 0] == 0) | (edges[:, 1] - edges[:, 0] > LONGEST_GAP)]:
            matters = used[first:stop].any()
            hint = "" if self.current[first:stop].any() else "; or take it out of the reduced set"
            if first > 0:
                span = f"{stop - first} rows, {dates[first]} to {dates[stop - 1]}"
                message = f"has a gap of {span}; at most {LONGEST_GAP} are filled"
                ending = hint if matters else "; no scenario reads these"
                own = history.problem(name, first, message + ending)
                if matters:
                    self.findings.errors.append(own)
                else:
                    self.findings.warnings.append(Repeated.of(own, "unread gaps", "gaps"))
            elif matters:
                begins = f"it starts on {dates[stop]}" if stop < len(dates) else "it has no values"
                wanted = int(used.argmax())
                message = f"is too short: {begins}; give it values from {dates[wanted]}, or a proxy"
                self.findings.errors.append(history.problem(name, wanted, message + hint))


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
        yield Repeated.of(history.problem("date", int(place) + 1, message), "breaks in the history")
