"""Tables of earlier days: P&L for backtesting, and figures from before the store was kept."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from riskgrid.columns import ROW, Column, Rare, term
from riskgrid.dates.civil import filled_weekends
from riskgrid.errors import Findings, InputError, Problem, how_to_confirm
from riskgrid.rules.ima import BacktestRules
from riskgrid.rules.model import RISK_CLASSES
from riskgrid.tables.cells import checked_rows, duplicates
from riskgrid.tables.table import Table
from riskgrid.wording import listed

BANK = "bank"  # as a desk's name, in any case
VARS = ("var_99", "var_975")
PNL = (*VARS, "actual", "hypothetical", "risk_theoretical")
AVERAGED = ("imcc", "ses", "drc", "reduced_ratio", "var_10d")
BY_CLASS = tuple(f"es_{name}" for name in ("all", *RISK_CLASSES))  # for disclosure alone
_DESK = pl.col("desk")


# An exception that a non-modellable factor caused: the bank's record of it, and that factor's SES.
DISREGARD = (
    Column("disregarded", required=False),
    Column("nmrf_capital", "number", required=False),
)


STATIC = Rare("static", choices=("yes", "no"))  # today's book on a past day, and no actual P&L


# For past figures that have been restated: the day whose model desks and groups they stand for.
DESKS_AS_OF = Column("desks_as_of", "date", required=False)


def _by_day(
    table: Table, columns: Iterable[Column], amounts: tuple[str, ...], findings: Findings
) -> pl.DataFrame:
    figures = (Column(name, "number", required=False) for name in amounts)
    rows = checked_rows(
        table, (Column("date", "date"), *columns, *figures), findings, are_gaps=True
    )
    rows = rows.with_columns(
        desk=pl.when(_DESK.str.to_lowercase() != BANK).then(_DESK).otherwise(pl.lit(BANK))
    )
    findings.errors += duplicates(
        table, rows.select(ROW, date=pl.format("{} on {}", _DESK, "date")), "date"
    )
    for name in set(amounts) & {*VARS, *AVERAGED, *BY_CLASS}:
        findings.errors += table.flag(
            rows, name, pl.col(name) < 0, "is negative; give it as a positive amount"
        )
    return rows


def read_pnl(table: Table, findings: Findings, rules: BacktestRules) -> pl.DataFrame:
    """An empty cell is a missing figure. A missing column is more likely a slip."""
    table = table.with_known_names(PNL)
    absent = [
        Problem(table.file, "is missing", column=name) for name in PNL if name not in table.columns
    ]
    if absent or table.cells.is_empty():
        raise InputError(absent or [Problem(table.file, "has no rows")])
    rows = _by_day(table, (Column("desk"), *DISREGARD, STATIC), PNL, findings)
    findings.unsettled += _weekend_rows(table, rows)
    rows = rows.with_columns(static=term(rows, "static").eq_missing("yes"))
    is_passed_off = pl.col("static") & pl.col("actual").is_not_null()
    findings.errors += table.flag(rows, "actual", is_passed_off, "must be empty in a static row")
    claim, capital = pl.col("disregarded"), pl.col("nmrf_capital")
    is_claimed = ~claim.str.to_lowercase().is_in(["no", "n", "false", "0"])
    covers = ((capital > -pl.col("actual")) & (capital > -pl.col("hypothetical"))).fill_null(False)
    message = (
        "is not above the day's actual and hypothetical loss, as MAR32.6 asks"
        if rules.may_disregard
        else "has no use under these rules"
    )
    holds = covers & rules.may_disregard
    findings.warnings += table.flag(
        rows, "nmrf_capital", is_claimed & ~holds, f"{message}; the exception counts"
    )
    return rows.with_columns(pl.when(is_claimed & holds).then(claim)).drop(ROW)


def _weekend_rows(table: Table, rows: pl.DataFrame) -> Iterator[Problem]:
    """Find weekends that are filled in, and would push trading days out of the sample."""
    weekends = filled_weekends(rows["date"].unique().sort().to_numpy())
    if len(weekends) and "weekends" not in table.confirmed():
        message = (
            f"has {len(weekends):,} Saturdays and Sundays, which would count as trading days; take"
            f" them out, or {how_to_confirm('weekends')}"
        )
        yield Problem(table.file, message, rows.filter(date=weekends[0].item())[ROW][0], "date")


def read_past(table: Table, findings: Findings) -> pl.DataFrame:
    """A row without a desk is the bank's."""
    columns = Column("desk", required=False), DESKS_AS_OF
    return _by_day(table, columns, AVERAGED + BY_CLASS, findings).drop(ROW)


def weekdays_left_out(dates: pl.Series) -> list[str]:
    """A warning, if the weekdays missing among these are not all one known market's holidays.
    Without a history of trading days, that is the only sign of a day lost to every desk."""
    import holidays  # slow to import

    days = dates.unique().sort().to_numpy()
    span = np.arange(days[0], days[-1]) if len(days) else days
    if not (absent := set(np.setdiff1d(span[np.is_busday(span)], days).tolist())):
        return []
    years = {day.year for day in absent}
    markets = (
        holidays.financial_holidays(name, years=years)
        for name in holidays.list_supported_financial(False)
    )
    if not (left := min((sorted(absent - {*closed}) for closed in markets), key=len)):
        return []
    return [
        f"the backtest is missing {len(left)} weekdays that are not known as holidays:"
        f" {listed(left)}; give a trading day its row, even an empty one, which is an exception"
        " (MAR32.5(2))"
    ]
