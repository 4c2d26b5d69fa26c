"""Which rows of the history a job's scenarios come from."""

import numpy as np

from riskgrid.errors import Findings, InputError, Problem
from riskgrid.inputs.history import History
from riskgrid.inputs.job import Job
from riskgrid.rules.model import Rules
from riskgrid.scenarios.historical import Window


def choose_windows(
    job: Job, job_file: str, history: History, rules: Rules, findings: Findings
) -> dict[str, Window]:
    """`current` and `stress` for IMCC, and `one_day` for VaR.

    `stress` is the window that the job gives, or every scenario that the search covers.
    """
    has_ten_days = bool({"imcc", "ses", "monte_carlo"} & {*job.measures})
    if job.scenarios or not (has_ten_days or "var" in job.measures):
        return {}
    count, length = len(history.dates), rules.es.window
    lag = rules.es.base_horizon if has_ten_days else 1
    if count < length + lag:
        message = (
            f"is too short: {count} rows up to as_of, and {length} scenarios need {length + lag}"
        )
        raise InputError([Problem(history.file, message, int(history.rows[0]), "date")])

    latest = range(count - length, count)
    windows = {}
    if has_ten_days:
        if job.es.stress_start:
            stress = _given(np.datetime64(job.es.stress_start), job_file, history, rules)
        else:
            stress = _searched(history, rules, findings)
        windows["current"] = Window(latest, lag)
        windows["stress"] = Window(stress, lag, reduced_only=True)
    if "var" in job.measures:
        windows["one_day"] = Window(latest, 1)
    return windows


def _given(start: np.datetime64, job_file: str, history: History, rules: Rules) -> range:
    dates, length = history.dates, rules.es.window
    earliest, latest = dates[rules.es.base_horizon], dates[-length]
    first = int(np.searchsorted(dates, start))
    if not earliest <= start <= latest:
        reason = f"the history is too short for it; a window can start from {earliest} to {latest}"
    elif dates[first] != start:
        reason = f"the history has no such row; the next is {dates[first]}"
    else:
        return range(first, first + length)
    raise InputError([Problem(job_file, f"es.stress_start is {start}, but {reason}")])


def _searched(history: History, rules: Rules, findings: Findings) -> range:
    dates, es = history.dates, rules.es
    first = int(np.searchsorted(dates, np.datetime64(es.search_from)))
    if first < es.base_horizon:
        first = es.base_horizon
        message = f"the stress search starts at {dates[first]}; MAR33.7 asks for {es.search_from}"
        findings.warnings.append(history.problem("date", 0, message))
    if len(dates) - first < es.window:
        message = (
            f"is too short: the stress search needs {es.window} scenarios from {es.search_from}"
        )
        raise InputError([history.problem("date", -1, message)])
    return range(first, len(dates))
