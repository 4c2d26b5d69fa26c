"""Which rows of the history a job's scenarios come from."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from riskgrid.errors import Findings, InputError, Problem, refusal
from riskgrid.market.history.history import History
from riskgrid.market.scenarios.historical import Window, ses_cube
from riskgrid.rules.model import Rules
from riskgrid.settings.job import Job


def choose_windows(
    job: Job, job_file: str, history: History, rules: Rules, findings: Findings
) -> dict[str, Window]:
    return _for_capital(job, job_file, history, rules, findings) | _for_the_rest(
        job, job_file, history, rules
    )


def ses_windows(
    classes: Iterable[str],
    job: Job,
    job_file: str,
    history: History,
    stress: Window,
    rules: Rules,
    findings: Findings,
) -> dict[str, Window]:
    """Each risk class has a window of its own (MAR33.16), whatever the `stress` window of ES."""
    windows = {}
    for name in classes:
        window = Window(stress.rows, stress.lag, ses_class=name)
        if start := job.ses.stress_start.get(name):
            window = replace(window, rows=_given(start, "ses", job_file, history, rules))
        elif history.is_cut:
            message = f"the run found no SES window for {name}, so that of ES stands in for it"
            findings.omit(Problem(job_file, message), message)
        elif job.es.stress_start:
            first = min(_search_start(history, rules, findings), stress.rows.start)
            window = replace(window, rows=range(first, len(history.dates)), as_far_as_known=True)
        windows[ses_cube(name)] = window
    return windows


def window_from(start: dt.date, history: History, rules: Rules) -> Window:
    first = int(np.searchsorted(history.dates, np.datetime64(start)))
    return Window(range(first, first + rules.es.window), rules.es.base_horizon)


def _for_the_rest(job: Job, job_file: str, history: History, rules: Rules) -> dict[str, Window]:
    """For stress tests and the banking book."""
    count, wanted, settings = len(history.dates), {}, job.banking_book
    tests = job.stress_tests if "stress" in job.measures else {}
    if any(test.is_of_distribution for test in tests.values()):
        wanted["recent"] = rules.es.window, rules.es.base_horizon, ""
    if "stress" in job.measures and job.worst_periods:
        wanted["periods"] = max(count - job.worst_periods.days, 1), job.worst_periods.days, ""
    if "irrbb" in job.measures and settings.percentile:
        wanted["yearly"] = rules.irrbb.observed_days, rules.irrbb.holding_days, "IR"
    if "credit" in job.measures and settings.equity_method == "internal_model":
        wanted["quarterly"] = (
            settings.equity_years * rules.es.window,
            rules.banking_equity.holding_days,
            "EQ",
        )
    windows = {}
    for name, (length, lag, kind) in wanted.items():
        _require_rows(history, length, lag)
        windows[name] = Window(
            range(count - length, count), lag, kind=kind, as_far_as_known=kind != "IR"
        )
    for name, test in tests.items():
        if test.start and test.end:
            first, last = (
                _row_of(date, f"stress_tests.{name}", job_file, history)
                for date in (test.start, test.end)
            )
            windows[f"replay {name}"] = Window(
                range(last, last + 1), last - first, as_far_as_known=True
            )
    return windows


def _require_rows(history: History, length: int, lag: int) -> None:
    if (count := len(history.dates)) < length + lag:
        message = (
            f"is too short: {count} rows up to as_of, and {length} scenarios need {length + lag}"
        )
        raise InputError([history.problem("date", 0, message)])


def _row_of(date: dt.date, key: str, job_file: str, history: History) -> int:
    place = min(int(np.searchsorted(history.dates, np.datetime64(date))), len(history.dates) - 1)
    if history.dates[place] != np.datetime64(date):
        message = (
            f"{key}: the history has no row for {date}; the nearest after it,"
            f" or the last, is {history.dates[place]}"
        )
        raise refusal(job_file, message)
    return place


def _for_capital(
    job: Job, job_file: str, history: History, rules: Rules, findings: Findings
) -> dict[str, Window]:
    """`current` and `stress` for IMCC, and `one_day` for VaR.

    `stress` is the window that the job gives, or every scenario that the search covers.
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
            stress = _given(job.es.stress_start, "es", job_file, history, rules)
        else:
            stress = _searched(history, rules, findings)
        windows["current"] = Window(latest, lag)
        windows["stress"] = Window(stress, lag, reduced_only=True)
    if "var" in job.measures:
        windows["one_day"] = Window(latest, 1)
    return windows


def _given(date: dt.date, section: str, job_file: str, history: History, rules: Rules) -> range:
    dates, length, start = history.dates, rules.es.window, np.datetime64(date)
    earliest, latest = dates[rules.es.base_horizon], dates[-length]
    first = int(np.searchsorted(dates, start))
    if not earliest <= start <= latest:
        reason = f"the history is too short for it; a window can start from {earliest} to {latest}"
    elif dates[first] != start:
        reason = f"the history has no such row; the next is {dates[first]}"
    else:
        return range(first, first + length)
    raise refusal(job_file, f"{section}.stress_start is {start}, but {reason}")


def _search_start(history: History, rules: Rules, findings: Findings) -> int:
    dates, es = history.dates, rules.es
    first = int(np.searchsorted(dates, np.datetime64(es.search_from)))
    if first < es.base_horizon:
        first = es.base_horizon
        message = f"the stress search starts at {dates[first]}; MAR33.7 asks for {es.search_from}"
        findings.warnings.append(history.problem("date", 0, message))
    return first


def _searched(history: History, rules: Rules, findings: Findings) -> range:
    dates, es, first = history.dates, rules.es, _search_start(history, rules, findings)
    if len(dates) - first < es.window:
        message = (
            f"is too short: the stress search needs {es.window} scenarios from {es.search_from}"
        )
        raise InputError([history.problem("date", -1, message)])
    return range(first, len(dates))
