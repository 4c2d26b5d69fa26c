"""Rows and cells of the history that would set capital, and look like faults of the feed."""

from collections.abc import Iterable, Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np
import xarray as xr

from riskgrid.errors import Findings, Problem
from riskgrid.market.history.history import History
from riskgrid.market.history.quality import STALE_ROWS
from riskgrid.wording import listed
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.moves import move_sizes

# A jump is this many times the size that 95% of a factor's moves stay under, in all its rows and
# in those around it. A crisis has large moves on many days: oil's in April 2020 stays below it.
JUMP, USUAL, ROWS_AROUND = 12, 0.95, 20
TO_ZERO, LEAST_TO_ZERO = 5, 0.001  # a move to exactly zero: as JUMP, and at least this large
FACTORS_AT_ONCE = 32
LONG_WEEKS = 0.1  # the share of weeks with over five rows; some markets trade on a few Saturdays


class Jump(NamedTuple):
    times: float  # the factor's usual large move
    factor: str
    date: np.datetime64
    before: float
    after: float


def check_rows(
    history: History,
    factors: list[str],
    dates: np.ndarray,
    jumps: Iterable[Jump],
    findings: Findings,
) -> None:
    """Of the factors that the book reads, on the dates that its scenarios read."""
    if factors:
        _check_today(history, factors, findings)
        _check_weekends(history, dates, findings)
        by_factor = {own.factor: own for own in jumps}
        findings.warnings += _told(history, sorted(by_factor.values(), reverse=True))


def _check_today(history: History, factors: list[str], findings: Findings) -> None:
    place = {name: row for row, name in enumerate(history.names)}
    recent = history.ends.recent[[place[name] for name in factors], -3:]
    empty = list(compress(factors, np.isnan(recent[:, -1])))
    cause, today = "the book is priced on an earlier day's market", history.dates[-1]
    if len(empty) == len(factors):
        findings.omit(
            history.problem("date", -1, f"has no level on as_of, {today}, so {cause}"), cause
        )
    elif empty:
        message = f"is empty on as_of, {today}, and priced at its last level"
        others = f" (likewise {listed(empty[1:])})" * (len(empty) > 1)
        findings.warnings.append(history.problem(empty[0], -1, message + others))
    elif (
        recent.shape[1] == 3
        and (recent[:, 1] == recent[:, 2]).all()
        and (recent[:, 0] != recent[:, 1]).sum() > 2
    ):
        message = f"as_of, {today}, repeats every level of the row before; is it a copy?"
        findings.warnings.append(history.problem("date", -1, message))


def _check_weekends(history: History, dates: np.ndarray, findings: Findings) -> None:
    """By the count of rows, since some markets' weeks begin on Sunday."""
    weeks, rows = np.unique(dates.astype("M8[W]"), return_counts=True)
    if len(weeks) > 2 and (rows > 5).mean() > LONG_WEEKS:
        weekends = dates[~np.is_busday(dates)]
        cause = (
            "the history has rows for weekends, so its shocks and windows span too few trading days"
        )
        message = (
            f"{cause} ({len(weekends):,} such rows); take them out, or name a file of trading days"
            " with the setting calendar"
        )
        place = int(np.searchsorted(history.dates, weekends[0]))
        findings.omit(history.problem("date", place, message), cause)


def find_jumps(history: History, levels: xr.DataArray, relative: dict[str, bool]) -> Iterator[Jump]:
    """Each factor's largest. A quick test over many factors at once leaves few to look at."""
    dates, names = levels["date"].to_numpy().astype("M8[D]"), levels["factor"].to_numpy()
    if len(dates) <= 5 * STALE_ROWS:
        return
    is_next = np.diff(np.searchsorted(history.dates, dates)) == 1
    for first in range(0, len(names), FACTORS_AT_ONCE):
        some = slice(first, first + FACTORS_AT_ONCE)
        block = np.ascontiguousarray(levels.to_numpy()[some])
        moves = np.empty((len(block), len(is_next)))
        move_sizes(block, np.array([relative[name] for name in names[some]]), is_next, moves)
        largest = moves.max(axis=1, keepdims=True)
        large = np.array([*map(np.count_nonzero, moves > largest / JUMP)])  # quicker by row
        is_suspect = ((large > 0) & (large < (1 - USUAL) * len(dates) + 1)) | (block == 0).any(
            axis=1
        )
        for name, series, sizes in zip(
            *(own[is_suspect] for own in (names[some], block, moves)), strict=True
        ):
            if found := _largest(series, sizes):
                times, at = found
                yield Jump(times, name, dates[at + 1], series[at], series[at + 1])


def _largest(series: Floats, sizes: Floats) -> tuple[float, int] | None:
    is_known = ~np.isnan(series[1:] + series[:-1])
    at_zero = (series[1:] == 0) | (series[:-1] == 0)
    if (is_known & ~at_zero).sum() < STALE_ROWS:
        return None
    usual = np.quantile(sizes[is_known & ~at_zero], USUAL)
    to_zero = np.where(at_zero, sizes, 0.0)
    if to_zero.max() > max(TO_ZERO * usual, LEAST_TO_ZERO):
        return np.inf, int(to_zero.argmax())
    large = np.flatnonzero(sizes > JUMP * usual).tolist() if usual else []
    alone = [at for at in large if sizes[at] > JUMP * _usual_around(sizes, at)]
    return max(((sizes[at] / usual, at) for at in alone), default=None)


def _usual_around(sizes: Floats, at: int) -> float:
    """Without the next move, which undoes a wrong cell. The median bounds what other ones add."""
    around = np.append(sizes[max(at - ROWS_AROUND, 0) : at], sizes[at + 2 : at + 2 + ROWS_AROUND])
    median, high = np.quantile(around, (0.5, USUAL))
    return min(high, 5 * median)


def _told(history: History, jumps: list[Jump]) -> Iterator[Problem]:
    if jumps:
        first, *rest = jumps
        message = (
            f"jumps from {first.before:g} to {first.after:g} on {first.date}, in rows that can set"
            " capital; mend it if it is no market move (a missing level is empty, not zero)"
        )
        others = listed(f"{own.factor} on {own.date}" for own in rest)
        place = int(np.searchsorted(history.dates, first.date))
        yield history.problem(first.factor, place, message + f" (likewise {others})" * bool(rest))
