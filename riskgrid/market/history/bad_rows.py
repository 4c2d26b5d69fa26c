"""Rows and cells of the history that would set capital, and look like faults of the feed."""

import math
from collections.abc import Collection, Iterable, Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np
import xarray as xr

from riskgrid.dates.civil import filled_weekends
from riskgrid.errors import MOST_NAMED, MOST_ROWS_LISTED, Findings, Problem, how_to_confirm
from riskgrid.market.history.cube import LONGEST_GAP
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
WEEKENDS, LONG_STEPS = "weekends", "long steps"  # as the setting confirmed names them
LONGEST_USUAL_STEP = 3  # days, between half of the rows
# A slip is told from a crisis by its shape.
STEP_TO_ZERO = 0.0051  # as a central bank takes its rate there, to leave it for a while
OFF_A_POWER_OF_TEN = 0.025  # for each power; a share may also lose about nine tenths
SPIKE, LEAST_SPIKE = 8, 0.05  # times the levels on both sides; and absolutely, for a rate near zero
PLACEHOLDERS = (-99999, -9999, -999, -99, 999, 9999, 99999)  # that feeds write for a missing level
SPIKY = ("CM/", "CORR/", "DIV/", "REPO/")  # power and gas spike, and so do implied levels near zero


class Jump(NamedTuple):
    times: float  # the factor's usual large move
    factor: str
    date: np.datetime64
    before: float
    after: float
    slip: str  # what it looks like, if no market moves so


def check_rows(
    history: History,
    factors: list[str],
    dates: np.ndarray,
    jumps: Iterable[Jump],
    confirmed: Collection[str],
    findings: Findings,
) -> None:
    """Of the factors that the book reads, on the dates that its scenarios read."""
    if factors:
        _check_today(history, factors, confirmed, findings)
        _check_spacing(history, dates, confirmed, findings)
        _tell_of_jumps(history, jumps, confirmed, findings)


def _check_today(
    history: History, factors: list[str], confirmed: Collection[str], findings: Findings
) -> None:
    place = {name: row for row, name in enumerate(history.names)}
    recent = history.ends.recent[[place[name] for name in factors], -3:]
    empty, today = list(compress(factors, np.isnan(recent[:, -1]))), str(history.dates[-1])
    remedy = f"load that day, or {how_to_confirm(today)}"
    if len(empty) == len(factors):
        cause = "the book is priced on an earlier day's market"
        # If other series have a level, the book's own markets may only be on holiday.
        given = history.ends.recent[: len(history.names) - len(history.assumed), -1]
        if today in confirmed or not np.isnan(given).all():
            message = f"has no level on as_of, {today}, so {cause}"
            findings.omit(history.problem("date", -1, message), cause)
        else:
            message = f"has no level on as_of, {today}; {remedy}"
            findings.unsettled.append(history.problem("date", -1, message))
    elif _is_a_copy(recent) and today not in confirmed:
        message = f"as_of, {today}, repeats every level of the row before, like a copy; {remedy}"
        findings.unsettled.append(history.problem("date", -1, message))
    elif empty:
        message = f"is empty on as_of, {today}, and priced at its last level"
        others = f" (likewise {listed(empty[1:])})" if empty[1:] else ""
        findings.warnings.append(history.problem(empty[0], -1, message + others))


def _is_a_copy(recent: Floats) -> bool:
    """Tell whether, of the last three rows by factor, only the last two are the same."""
    if recent.shape[1] < 3:
        return False
    before, yesterday, today = recent[~np.isnan(recent[:, 1:]).any(axis=1)].T
    return bool((yesterday == today).all() and (before != yesterday).sum() > 2)


def _check_spacing(
    history: History, dates: np.ndarray, confirmed: Collection[str], findings: Findings
) -> None:
    """Check that rows are trading days."""
    if len(weekends := filled_weekends(dates)) and WEEKENDS not in confirmed:
        message = (
            f"has {len(weekends):,} rows for weekends, so ten rows are not ten trading days; give"
            f" the setting skip_weekends = true, or {how_to_confirm(WEEKENDS)}"
        )
        place = int(np.searchsorted(history.dates, weekends[0]))
        findings.unsettled.append(history.problem("date", place, message))
    step = np.median(np.diff(dates).astype(int)) if len(dates) > STALE_ROWS else 1
    if step > LONGEST_USUAL_STEP and LONG_STEPS not in confirmed:
        message = (
            f"has a row every {step:g} days, so ten rows are not ten trading days; give daily"
            f" levels, or {how_to_confirm(LONG_STEPS)}"
        )
        findings.unsettled.append(history.problem("date", -1, message))


def find_jumps(history: History, levels: xr.DataArray, relative: dict[str, bool]) -> Iterator[Jump]:
    """Find each jump. A quick test over many factors at once leaves few to look at."""
    dates, names = levels["date"].to_numpy().astype("M8[D]"), levels["factor"].to_numpy()
    if len(dates) <= 5 * STALE_ROWS:
        return
    is_next = np.diff(np.searchsorted(history.dates, dates)) == 1
    for first in range(0, len(names), FACTORS_AT_ONCE):
        some = slice(first, first + FACTORS_AT_ONCE)
        block = np.ascontiguousarray(levels.to_numpy()[some])
        moves = np.empty((len(block), len(is_next)))
        is_relative = np.array([relative[name] for name in names[some]])
        move_sizes(block, is_relative, is_next, moves)
        largest = moves.max(axis=1)
        large = np.array(
            [*map(np.count_nonzero, moves > largest[:, None] / JUMP)]
        )  # quicker by row
        is_suspect = (large > 0) & (large < (1 - USUAL) * len(dates) + 1)
        is_suspect |= largest > np.where(is_relative, math.log(2), LEAST_SPIKE)
        is_suspect |= (block == 0).any(axis=1)
        for row in np.flatnonzero(is_suspect):
            yield from _jumps_of(names[some][row], dates, block[row], moves[row], is_relative[row])


def _jumps_of(
    factor: str, dates: np.ndarray, series: Floats, sizes: Floats, is_relative: bool
) -> Iterator[Jump]:
    may_spike = factor.startswith(SPIKY)
    jumps = {at: times for times, at in _jumps_in(series, sizes)}
    slipped = set[int]()
    for at in sorted({*jumps, *_leaps_in(series, sizes, may_spike=may_spike)}):
        slip = _slip_at(series, at, is_relative=is_relative, may_spike=factor.startswith("CM/"))
        if slip:
            slipped.add(at)
        is_the_way_back = at - 1 in slipped or (not slip and _undoes_a_slip(series, at, slipped))
        if (slip or at in jumps) and not is_the_way_back:
            before, after = series[at : at + 2]
            yield Jump(jumps.get(at, np.inf), factor, dates[at + 1], before, after, slip)


def _undoes_a_slip(series: Floats, at: int, slipped: Collection[int]) -> bool:
    recent = (start for start in range(at - LONGEST_GAP, at) if start in slipped)
    return any(abs(series[at + 1] - series[start]) < abs(series[start]) / 2 for start in recent)


def _leaps_in(series: Floats, sizes: Floats, *, may_spike: bool) -> list[int]:
    """Return the places before vast moves. Where these are many, none counts as a jump."""
    places = np.flatnonzero(sizes > LEAST_SPIKE)
    before, after = series[places], series[places + 1]
    low, high = np.sort(np.abs([before, after]), axis=0)
    is_vast = (high > SPIKE * low) & (low > 0) & (not may_spike)
    return places[is_vast | ((high > 2 * low) & np.isin(after, PLACEHOLDERS))].tolist()


def _jumps_in(series: Floats, sizes: Floats) -> Iterator[tuple[float, int]]:
    """Yield each jump's size, over the usual, and the place of the level before it."""
    is_known = ~np.isnan(series[1:] + series[:-1])
    at_zero = (series[1:] == 0) | (series[:-1] == 0)
    if (is_known & ~at_zero).sum() < STALE_ROWS:
        return
    usual = np.quantile(sizes[is_known & ~at_zero], USUAL)
    for at in np.flatnonzero(at_zero & (sizes > max(TO_ZERO * usual, LEAST_TO_ZERO))).tolist():
        yield np.inf, at
    for at in np.flatnonzero(~at_zero & (sizes > JUMP * usual)).tolist() if usual else []:
        if sizes[at] > JUMP * _usual_around(sizes, at):
            yield sizes[at] / usual, at


def _slip_at(series: Floats, at: int, *, is_relative: bool, may_spike: bool) -> str:
    """Say what fault of the feed a jump looks like, or nothing if a market could have made it."""
    before, after = series[at : at + 2].tolist()
    if not (before and after):
        zeros = series[at + 1 :] if before else series[at::-1]
        stays = len(zeros) > LONGEST_GAP and not zeros[: LONGEST_GAP + 1].any()
        is_a_step = stays and abs(before + after) <= STEP_TO_ZERO
        return "" if is_a_step else "a zero for a missing level, which should be empty"
    if after in PLACEHOLDERS or (after == -1 and not may_spike):
        return "a mark for a missing level, which the setting missing should list"
    powers = abs(math.log10(abs(after / before)))
    is_large = is_relative or abs(after - before) > LEAST_SPIKE
    is_a_power = abs(powers - round(powers)) < OFF_A_POWER_OF_TEN * powers and before * after > 0
    if is_a_power and round(powers) >= (1 if is_large else 2):
        return "another unit, or a split"
    if at + 2 < len(series):
        is_undone = (abs(series[at + 2 : at + 2 + LONGEST_GAP] - before) < abs(before) / 2).any()
    else:  # today's fall may be a collapse, but nothing rises so
        is_undone = abs(after) > abs(before)
    if is_large and is_undone and powers > math.log10(SPIKE) and not may_spike:
        return "a wrong cell"
    return ""


def _usual_around(sizes: Floats, at: int) -> float:
    """Without the next move, which undoes a wrong cell. The median bounds what other ones add."""
    around = np.append(sizes[max(at - ROWS_AROUND, 0) : at], sizes[at + 2 : at + 2 + ROWS_AROUND])
    median, high = np.quantile(around, (0.5, USUAL))
    return min(high, 5 * median)


def _tell_of_jumps(
    history: History, jumps: Iterable[Jump], confirmed: Collection[str], findings: Findings
) -> None:
    """Refuse the slips, and warn of each other factor's largest jump."""
    distinct = sorted({jump for jump in jumps if not _names_of(jump) & {*confirmed}}, reverse=True)
    slips = sorted((jump for jump in distinct if jump.slip), key=lambda jump: jump.date)
    for factor in list(dict.fromkeys(jump.factor for jump in slips))[:MOST_ROWS_LISTED]:
        of_factor = [jump for jump in slips if jump.factor == factor]
        first, names = of_factor[0], [f"{factor} {jump.date}" for jump in of_factor]
        remedy = how_to_confirm(*names if len(names) <= MOST_NAMED else [factor])
        findings.unsettled.append(_at(history, first, f", like {first.slip}; mend it, or {remedy}"))
    largest = {jump.factor: jump for jump in reversed(distinct) if not jump.slip}
    if largest:
        first, *rest = sorted(largest.values(), reverse=True)
        others = listed(f"{jump.factor} on {jump.date}" for jump in rest)
        ending = ", in rows that can set capital; mend it if it is no market move"
        findings.warnings.append(_at(history, first, ending + (others and f" (likewise {others})")))


def _names_of(jump: Jump) -> set[str]:
    """Return the entries of the setting confirmed that cover a jump."""
    return {jump.factor, f"{jump.factor} {jump.date}"}


def _at(history: History, jump: Jump, ending: str) -> Problem:
    message = f"jumps from {jump.before:g} to {jump.after:g} on {jump.date}{ending}"
    return history.problem(jump.factor, int(np.searchsorted(history.dates, jump.date)), message)
