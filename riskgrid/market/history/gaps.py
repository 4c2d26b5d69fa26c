"""Make the history whole where the rules allow it, and report it where they do not."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import compress

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.errors import Findings, Problem, Repeated
from riskgrid.market.history.cube import LONGEST_GAP
from riskgrid.market.history.history import History
from riskgrid.market.names import KINDS
from riskgrid.market.scenarios.historical import Window
from riskgrid_kernels.jit import Floats

LONGEST_BREAK = 14  # calendar days between rows, beyond any market's holidays


@dataclass
class Repairs:
    """The record of every level that is not as the file has it."""

    filled: dict[str, int] = field(default_factory=dict)  # empty cells that took the last value
    borrowed: dict[str, dict[str, str | int]] = field(default_factory=dict)

    def add(self, others: "Repairs") -> None:
        self.borrowed |= others.borrowed
        for name, count in others.filled.items():  # a proxy may lend to factors far apart
            self.filled[name] = max(count, self.filled.get(name, 0))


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
    windows, distinct = list(windows), dict[bytes, np.ndarray]()

    @cache
    def rows_of(chosen: tuple[bool, ...]) -> np.ndarray:
        """Today's, and those of the chosen windows."""
        rows = np.arange(len(history.dates)) == len(history.dates) - 1
        for window in compress(windows, chosen):
            rows[window.rows_read.start : window.rows_read.stop] = True
        return distinct.setdefault(rows.tobytes(), rows)

    def by_factor(flags: Iterable[np.ndarray]) -> list[tuple[bool, ...]]:
        chosen = np.array([*flags], bool).reshape(len(windows), len(factors))
        if "is_sparse" in factors:  # windows of one kind, such as a stress test's, still read it
            is_own = np.array([bool(own.kind) for own in windows], bool)[:, None]
            chosen &= is_own | ~factors["is_sparse"].to_numpy()
        return [*map(tuple, chosen.T.tolist())]

    is_read = rows_of((True,) * len(windows))
    for gap in _breaks(history, rows_of(tuple(not window.kind for window in windows))):
        findings.omit(gap, "the history lacks weeks of rows, in a window that scenarios read")
    of_all = (
        not (own.kind or own.reduced_only or own.ses_class or own.as_far_as_known)
        for own in windows
    )
    names = factors["factor"].to_list()
    given = history.levels(
        read := [*dict.fromkeys([*names, *filter(None, map(proxies.get, names))])]
    )
    mender = _Mender(history, dict(zip(read, given, strict=True)), rows_of(tuple(of_all)), findings)
    required = by_factor(window.requires(factors) for window in windows)
    covered = by_factor(window.covers(factors) for window in windows)
    lowest = given[: len(names)].min(axis=1).tolist()  # NaN if there is a gap
    mended = {}
    for row, (name, relative) in enumerate(factors["factor", "relative"].rows()):
        used, series = rows_of(required[row]), given[row]
        if covered[row] != required[row]:  # some rows are read only if it has them
            has_begun = name in proxies or np.logical_or.accumulate(~np.isnan(series))
            used = used | rows_of(covered[row]) & has_begun
        may_be_negative = not relative and KINDS[history.names[name].kind].sign == "any"
        if not lowest[row] > (-np.inf if may_be_negative else 0):
            mended[row] = mender.series(name, used, relative, proxies.get(name))
        elif used is not is_read:
            mended[row] = np.where(used, series, np.nan)
    for row, series in mended.items():  # only now, since a proxy lends its levels as given
        given[row] = series
    own, first = given[: len(names)], int(is_read.argmax())
    levels = own[:, first:] if is_read[first:].all() else own.compress(is_read, axis=1)
    coords = {"factor": np.array(factors["factor"], dtype=object), "date": history.dates[is_read]}
    return xr.DataArray(levels, coords, ("factor", "date")), mender.repairs


class _Mender:
    def __init__(
        self, history: History, levels: dict[str, Floats], current: np.ndarray, findings: Findings
    ) -> None:
        self.history, self.current, self.findings = history, current, findings
        self.levels, self.repairs = levels, Repairs()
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
            if not self._is_unsolved(name, used):
                self._check_gaps(name, empty, used)
            series = self._with_last_quotes.get(name, series)
            series = series[
                np.maximum.accumulate(np.where(np.isnan(series), 0, np.arange(len(series))))
            ]
            if count := int((empty & used).sum()):
                self.repairs.add(Repairs({name: count}))
        series = np.where(used, series, np.nan)
        self.findings.errors += _impossible_levels(self.history, name, series, relative)
        return series

    @cached_property
    def _with_last_quotes(self) -> dict[str, Floats]:
        names = [name for name in self.levels if name in self.history.converted.quoted_as]
        return (
            dict(zip(names, self.history.levels(names, with_last_quotes=True), strict=True))
            if names
            else {}
        )

    def _is_unsolved(self, name: str, used: np.ndarray) -> bool:
        rows = self.history.converted.unsolved.get(name, np.empty(0, int))
        if len(rows := rows[used[rows]]):
            others = f" (and on {len(rows) - 1:,} more days)" * (len(rows) > 1)
            message = (
                f"cannot be bootstrapped on {self.history.dates[rows[0]]}{others}: no level fits"
                " this quote and those that it rests on. Are they decimals, and all there? A quote"
                " that is wrong may be left empty"
            )
            self.findings.errors.append(self.history.problem(name, int(rows[0]), message))
        return bool(len(rows))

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
