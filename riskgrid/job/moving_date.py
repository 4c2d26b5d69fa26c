"""An `as_of` that moves, for a job that is run every night."""

import datetime as dt
from pathlib import Path

from riskgrid.dates.civil import day_number
from riskgrid.errors import refusal

LAST_BUSINESS_DAY, LAST_HISTORY_DAY = MOVING = "last-business-day", "last-history-day"


def today() -> dt.date:
    return dt.date.today()


def last_business_day(calendar: str | None, job_file: Path) -> dt.date:
    """The last before today, by this machine's clock."""
    unusual, day = _exceptions(calendar, job_file) if calendar else (), today() - dt.timedelta(1)
    while (day.weekday() >= 5) != (day_number(day) in unusual):
        day -= dt.timedelta(1)
    return day


def require_fresh(last: dt.date, calendar: str | None, job_file: Path) -> None:
    """`last` is the history's last day. A feed that has stopped must not pass for tonight's."""
    if last > today():
        raise refusal(job_file, f"as_of: the history ends on {last}, which is after today")
    if last < (due := last_business_day(calendar, job_file)):
        message = (
            f"as_of: the history is stale; it ends on {last}, and the last business day is {due}"
        )
        raise refusal(job_file, f"{message}. If that was a holiday, set business_calendar")


def _exceptions(calendar: str, job_file: Path) -> set[int]:
    from riskgrid.dates.centres import exceptions  # slow to import

    try:
        return {*exceptions(calendar, {})}
    except ValueError as error:
        raise refusal(job_file, f"business_calendar: {error}") from None
