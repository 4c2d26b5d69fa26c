"""Columns whose header says percent, though their cells do not."""

import json
import re
from collections.abc import Mapping

import polars as pl

from riskgrid.errors import did_you_mean
from riskgrid.tables.headers import squashed
from riskgrid.tables.source import HistoryFile, Reading

SAYS_PERCENT = re.compile(r"[%\uff05]|(?<![a-z])(pct|percent)(?![a-z])", re.IGNORECASE)


def with_percent(cells: pl.DataFrame, names: Mapping[str, str], reading: Reading) -> pl.DataFrame:
    """Apply the setting percent, and note the other headers that say so. `names` are by header."""
    is_history = isinstance(reading.settings, HistoryFile)  # its units are told by its levels
    if is_history and not reading.settings.percent:
        return cells
    listed = set[str]()
    for given in reading.settings.percent:
        meant = {
            name
            for header, name in names.items()
            if squashed(given) in (squashed(header), squashed(name))
        }
        if not meant:
            message = f"is missing, and the setting percent lists it{did_you_mean(given, names)}"
            raise reading.refusal(message, column=given)
        listed |= meant & {*cells.columns}
    reading.facts["headed_percent"] = {
        squashed(name): header.strip()
        for header, name in names.items()
        if SAYS_PERCENT.search(header) and name not in listed and "price" not in name
    }
    return cells.with_columns(_hundredths(cells[name]) for name in listed)


def _hundredths(cells: pl.Series) -> pl.Series:
    if cells.dtype.is_numeric():
        return cells.cast(pl.Float64) / 100
    # As text, since the file's decimal mark may not be known yet.
    return cells.cast(pl.String).str.replace(r"(\d[.,]?)([)-]?)$", "${1}%${2}")


def note_percent_header(cells: pl.Series, reading: Reading) -> None:
    """Leave a column of numbers unsettled, if only its header says percent.

    A spreadsheet shows 0.001 as 0.1% under such a header, so the numbers may be either.
    """
    header = reading.facts.get("headed_percent", {}).get(squashed(cells.name))
    if header is None or header in reading.settings.confirmed:
        return
    if cells.cast(pl.String).str.normalize("NFKC").str.contains(r"^[^%]*[1-9][^%]*$").any():
        quoted = json.dumps(header, ensure_ascii=False)
        message = (
            "is headed percent, but has numbers without the sign; if 1 means 1%, give the setting"
            f" percent = [{quoted}]; if it means 100%, give confirmed = [{quoted}]"
        )
        reading.leave_unsettled(f"percent in {header}", message, column=cells.name)
