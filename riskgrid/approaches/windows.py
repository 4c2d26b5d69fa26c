"""Which rows of the history a job's scenarios come from."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from riskgrid.errors import Findings, InputError, Problem, refusal
from riskgrid.market.history.gaps import LONGEST_BREAK
from riskgrid.market.history.history import History
from riskgrid.market.scenarios.historical import Window, current_ses_cube, ses_cube
from riskgrid.rules.model import Rules
from riskgrid.settings.job import Job


def is_calibrated(job: Job, rules: Rules) -> bool:
    """Whether SES calibrates its shocks from each factor's observations."""
    return rules.ses.calibration is not None and not job.scenarios


def ses_windows(
    classes: Iterable[str],
    job: Job,
    job_file: str,
    history: History,
    stress: Window,
    rules: Rules,
    findings: Findings,
) -> dict[str, Window]:
    """Return each risk class's scenarios, whatever the `stress` window of ES (MAR33.16), and its
    current year, against which a given window is tested."""
    windows, current = {}, range(len(history.dates))[-rules.es.window :]
    for name in classes:
        window = Window(stress.rows, stress.lag, ses_class=name)
        if start := job.ses.stress_start.get(name):
            # A stored run may have found it in a search that began before some factors do.
            rows = _given(start, "ses.stress_start", job_file, history, rules)
            window = replace(window, rows=rows, as_far_as_known=history.is_cut)
        elif history.is_cut:
            message = f"the run found no SES window for {name}, so that of ES stands in for it"
            findings.omit(Problem(job_file, message), message)
            window = replace(window, as_far_as_known=True)
        elif job.es.stress_start:
            first = min(_search_start(history, rules, findings), stress.rows.start)
            window = replace(window, rows=range(first, len(history.dates)), as_far_as_known=True)
        for group, starts in job.ses.stress_start_of.items():
            if name in starts:
                key = f"ses.stress_start_of.{group}"
                rows = _given(starts[name], key, job_file, history, rules)
                window = replace(window, rows=_spanning(window.rows, rows))
        windows[ses_cube(name)] = window
        windows[current_ses_cube(name)] = Window(current, stress.lag, ses_class=name)
    return windows


def window_over(starts: Iterable[dt.date], history: History, rules: Rules) -> Window:
    """Return the scenarios from the earliest of these stress windows to the latest."""
    rows = np.searchsorted(history.dates, np.array([*starts], "M8[D]")).tolist()
    return Window(range(min(rows), max(rows) + rules.es.window), rules.es.base_horizon)


def _spanning(first: range, second: range) -> range:
    return range(min(first.start, second.start), max(first.stop, second.stop))


def latest_window(
    history: History, length: int, lag: int, kind: str = "", *, as_far_as_known: bool = True
) -> Window:
    """Of `length` scenarios, up to today."""
    _require_rows(history, length, lag)
    count = len(history.dates)
    return Window(range(count - length, count), lag, kind=kind, as_far_as_known=as_far_as_known)


def _require_rows(history: History, length: int, lag: int) -> None:
    if (count := len(history.dates)) < length + lag:
        message = (
            f"is too short: {count} rows up to as_of, and {length} scenarios need {length + lag}"
        )
        raise InputError([history.problem("date", 0, message)])


def row_of(date: dt.date, key: str, job_file: str, history: History) -> int:
    place = min(int(np.searchsorted(history.dates, np.datetime64(date))), len(history.dates) - 1)
    if history.dates[place] != np.datetime64(date):
        message = (
            f"{key}: the history has no row for {date}; the nearest after it,"
            f" or the last, is {history.dates[place]}"
        )
        raise refusal(job_file, message)
    return place


def capital_windows(
    job: Job, job_file: str, history: History, rules: Rules, findings: Findings
) -> dict[str, Window]:
    """`current` and `stress` for IMCC, and `one_day` for VaR.

    `stress` spans the windows that the job gives, and every scenario that the search covers.
    """
    has_ten_days = bool({"imcc", "ses", "monte_carlo"} & {*job.measures})
    has_ten_days |= rules.blocks is not None and "var" in job.measures
    if job.scenarios or not (has_ten_days or "var" in job.measures):
        return {}
    count, length = len(history.dates), rules.es.window
    lag = rules.es.base_horizon if has_ten_days else 1
    _require_rows(history, length, lag)

    latest = range(count - length, count)
    windows = {}
    if has_ten_days and rules.blocks:
        windows["current"] = Window(latest, lag)
    elif has_ten_days:
        if job.es.stress_start:
            stress = _given(job.es.stress_start, "es.stress_start", job_file, history, rules)
        else:
            stress = _searched(history, rules, findings)
        for group, start in job.es.stress_start_of.items():
            key = f"es.stress_start_of.{group}"
            stress = _spanning(stress, _given(start, key, job_file, history, rules))
        windows["current"] = Window(latest, lag)
        windows["stress"] = Window(stress, lag, reduced_only=True)
    if "var" in job.measures:
        windows["one_day"] = Window(latest, 1)
    return windows


def _given(date: dt.date, key: str, job_file: str, history: History, rules: Rules) -> range:
    dates, length, start = history.dates, rules.es.window, np.datetime64(date)
    earliest, latest = dates[rules.es.base_horizon], dates[-length]
    first = int(np.searchsorted(dates, start))
    if not earliest <= start <= latest:
        reason = f"the history is too short for it; a window can start from {earliest} to {latest}"
    elif dates[first] != start:
        reason = f"the history has no such row; the next is {dates[first]}"
    else:
        return range(first, first + length)
    raise refusal(job_file, f"{key} is {start}, but {reason}")


def _search_start(history: History, rules: Rules, findings: Findings) -> int:
    dates, es = history.dates, rules.es
    first = int(np.searchsorted(dates, np.datetime64(es.search_from)))
    first = max(first, es.base_horizon)
    if cause := late_search(dates[first], rules):
        problem = history.problem("date", 0, cause)
        if rules.allows_model:
            findings.omit(problem, cause)
        else:
            findings.warnings.append(problem)
    return first


def late_search(first: np.datetime64, rules: Rules) -> str | None:
    """Return why a search from the scenario of this date may miss the worst year, if it may.

    A scenario is dated by its last day, and the year may open with holidays.
    """
    es = rules.es
    opening = np.datetime64(es.search_from) + np.timedelta64(LONGEST_BREAK, "D")
    if first <= np.busday_offset(opening, es.base_horizon, "forward"):
        return None
    return f"the stress search starts at {first}; MAR33.7 asks for {es.search_from}"


def _searched(history: History, rules: Rules, findings: Findings) -> range:
    dates, es, first = history.dates, rules.es, _search_start(history, rules, findings)
    if len(dates) - first < es.window:
        message = (
            f"is too short: the stress search needs {es.window} scenarios from {es.search_from}"
        )
        raise InputError([history.problem("date", -1, message)])
    return range(first, len(dates))
