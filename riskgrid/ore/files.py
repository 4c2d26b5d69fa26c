"""What all of ORE's files share: a limit on their size, and the ways to write a date."""

import datetime as dt
import re
from pathlib import Path

from riskgrid.dates.civil import LATEST
from riskgrid.errors import refusal

EARLIEST, SERIAL_EPOCH = dt.date(1901, 1, 1), dt.date(1899, 12, 30)
LAST_SHORT_YEAR = 80  # a year of two digits above this is of the 1900s
YEAR_FIRST = re.compile(r"(\d{4})[-/.:](\d\d?)[-/.:](\d\d?)|(\d{4})(\d\d)(\d\d)", re.ASCII)
DAY_FIRST = re.compile(
    r"(\d\d?)[-/.:](\d\d?)[-/.:](\d{4})|(\d\d)[-/.:](\d\d)[-/.:](\d\d)", re.ASCII
)
SERIAL = re.compile(r"\d{3,6}", re.ASCII)


def read_bounded(path: Path, most_bytes: int) -> bytes:
    """Return a file's bytes. Raise InputError if it is no plain file, or is too large."""
    try:
        if path.stat().st_size > most_bytes:
            raise refusal(path, f"is over {most_bytes >> 20:,} MB; split it")
        if not path.is_file():
            raise refusal(path, "cannot be read: it is not a plain file")
        return path.read_bytes()
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}") from None


def parsed_date(text: str) -> dt.date | None:
    """Read a date as ORE does, which includes a spreadsheet's serial number; or return None."""
    try:
        if match := YEAR_FIRST.fullmatch(text):
            date = dt.date(*map(int, filter(None, match.groups())))
        elif match := DAY_FIRST.fullmatch(text):
            day, month, year = map(int, filter(None, match.groups()))
            if year < 100:
                year += 1900 if year > LAST_SHORT_YEAR else 2000
            date = dt.date(year, month, day)
        elif SERIAL.fullmatch(text):
            date = SERIAL_EPOCH + dt.timedelta(int(text))
        else:
            return None
    except ValueError:
        return None
    return date if EARLIEST <= date <= LATEST else None
