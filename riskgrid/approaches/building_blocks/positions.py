"""The table of positions: market values and greeks from another system."""

import datetime as dt
from collections.abc import Iterator

import polars as pl

from riskgrid.approaches.building_blocks.forbidden import forbidden
from riskgrid.approaches.building_blocks.national_markets import NationalMarkets
from riskgrid.approaches.building_blocks.position_legs import (
    DEBT,
    IS_DEBT,
    NAME,
    TYPE,
    VALUE,
    position_legs,
)
from riskgrid.book.booking import HAS_CALL_PUT, IS_OPTION, with_share_held
from riskgrid.columns import ROW, Column
from riskgrid.currencies import MAJOR_OF
from riskgrid.dates.civil import DAYS_A_YEAR, calendar_years, day_number
from riskgrid.errors import Findings, refusal
from riskgrid.rules.legs import ISSUER_CATEGORIES
from riskgrid.rules.model import Rules
from riskgrid.rules.vocabulary import rating_band
from riskgrid.settings.job import Job
from riskgrid.tables.cells import checked_rows, duplicates, parse_columns
from riskgrid.tables.other_days import note_other_days
from riskgrid.tables.table import Table

NUMBERS = ("value", "quantity", "price", "coupon", "duration", "strike", "forward", "option_value")
GREEKS = ("delta", "gamma", "vega", "volatility")
WORDS = ("position_id", "name", "maturity", "start", "rating", "market", "hedges", "arbitrage")
COLUMNS = (
    Column("desk"),
    Column("type", choices=(*DEBT, "equity", "fx", "commodity")),
    Column("currency", "currency", required=False),
    *(Column(name, "number", required=False) for name in (*NUMBERS, *GREEKS)),
    *(Column(name, required=False) for name in WORDS),
    Column("issuer_category", required=False, choices=ISSUER_CATEGORIES),
    Column("seniority", required=False, choices=("covered", "senior", "non_senior")),
    Column("call_put", required=False, choices=("call", "put")),
    Column("regulatory_book", required=False, choices=("trading", "banking")),
    *(Column(name, required=False, choices=("yes", "no")) for name in ("index", "structural")),
)
UNITS = {"D": 1 / DAYS_A_YEAR, "W": 7 / DAYS_A_YEAR, "M": 1 / 12, "Y": 1.0}


def read_positions(
    table: Table, findings: Findings, job: Job, rules: Rules, markets: NationalMarkets
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The legs, by ROW; and each row's terms."""
    assert rules.blocks
    if table.cells.is_empty():
        raise refusal(table.file, "has no rows")
    table = table.with_known_names([column.name for column in COLUMNS])
    rows = checked_rows(table, COLUMNS, findings)
    note_other_days(table, findings)
    findings.errors += duplicates(table, rows.drop_nulls("position_id"), "position_id")
    ratings = {name: rating_band(name) for name in rows["rating"].drop_nulls().unique()}
    rows = with_share_held(
        rows.with_columns(
            pl.col("currency").replace(MAJOR_OF).fill_null(job.currency),
            VALUE.fill_null(pl.col("quantity") * pl.col("price")),
            id=pl.col("position_id").fill_null(pl.format("position in row {}", ROW)),
            years=_years(table, rows, "maturity", job.as_of, findings),
            years_to_begin=_years(table, rows, "start", job.as_of, findings),
            band=pl.col("rating").replace_strict(ratings, default=None, return_dtype=pl.String),
            is_banking=pl.col("regulatory_book").eq_missing("banking"),
            is_plain=pl.lit(True),
            is_option=HAS_CALL_PUT,
            contract=pl.struct("type", "name", "maturity", "strike", "call_put").hash(),
        )
    )
    rows = rows.with_columns(market=markets.or_of_currency(pl.col("market")))
    faults = [problem for fault in _faults(job) for problem in table.flag(rows, *fault)]
    findings.errors += [*faults, *forbidden(table, rows, job, rules, "quantity")]
    foreign = rows.filter(
        TYPE != "fx", ~pl.col("currency").is_in([job.currency, *rows.filter(type="fx")["name"]])
    )
    message = pl.format(
        "no fx row gives the open position in {}; other rows add nothing to it", "currency"
    )
    findings.warnings += table.flag(
        foreign, "currency", pl.col("currency").is_first_distinct(), message
    )
    usable = rows.clear() if faults else rows
    return pl.concat(position_legs(usable, job, rules.blocks)), usable.with_columns(rating="band")


def _years(
    table: Table, rows: pl.DataFrame, name: str, as_of: dt.date, findings: Findings
) -> pl.Series:
    """From a date, or from a length of time such as 3.5Y."""
    parts = (
        rows[name]
        .str.to_uppercase()
        .str.extract_groups(r"^(\d+(?:\.\d+)?) ?([DWMY])$")
        .struct.unnest()
    )
    length = parts["1"].cast(pl.Float64) * parts["2"].replace_strict(
        UNITS, default=None, return_dtype=pl.Float64
    )
    dated = rows.select(ROW, pl.when(length.is_null()).then(name).alias(name))
    column, today = Column(name, "date", required=False), day_number(as_of)
    dates = parse_columns(table, dated, [column], findings)[name]
    until = pl.Series(calendar_years(today, dates.to_physical().fill_null(today).to_numpy()))
    return until.zip_with((dates >= as_of).fill_null(False), length)


def _faults(job: Job) -> Iterator[tuple[str, pl.Expr, str]]:
    choices, is_traded = job.standardised, ~pl.col("is_banking")
    is_simple = choices.options == "simplified"
    needed = {
        "value": pl.lit(True),
        "name": ~IS_DEBT,
        "maturity": IS_DEBT,
        "start": TYPE.is_in(DEBT[1:]),
        "coupon": IS_DEBT & is_traded & (choices.rates == "maturity"),
        "duration": IS_DEBT & is_traded & (choices.rates == "duration"),
        "issuer_category": (TYPE == "bond") & is_traded,
        **dict.fromkeys(("quantity", "price"), IS_OPTION),
        **dict.fromkeys(("strike", "option_value"), IS_OPTION & is_simple),
        **dict.fromkeys(GREEKS, IS_OPTION & (not is_simple)),
    }
    yield from (
        (name, where & pl.col(name).is_null(), "is empty; this position needs it")
        for name, where in needed.items()
    )
    for name, parsed, what in (
        ("maturity", "years", "a date from as_of on, or a length such as 9M or 3.5Y"),
        ("start", "years_to_begin", "a date from as_of on, or a length such as 9M or 3.5Y"),
        ("rating", "band", "a rating, such as AA- or Baa2"),
    ):
        yield name, pl.col(name).is_not_null() & pl.col(parsed).is_null(), f"is not {what}"
    has_greeks = pl.any_horizontal(pl.col(GREEKS).is_not_null())
    is_money = NAME.str.contains("^([A-Z]{3}){1,2}$") | NAME.is_in(choices.gold)
    yield "call_put", has_greeks & ~IS_OPTION, "is empty, though the row has greeks"
    yield "name", (TYPE == "fx") & ~is_money, "is not a currency, a pair or gold"
    yield "start", pl.col("years_to_begin") > pl.col("years"), "is after the maturity"
    yield "coupon", pl.col("coupon").abs() > 1, "is over 100%; write rates as decimals"
    yield (
        "gamma",
        pl.col("gamma") < 0,
        "is negative; give greeks for one bought unit, and a negative quantity",
    )
    yield (
        "type",
        (TYPE == "equity") & ~is_traded,
        "is equity in the banking book, which only trades can give",
    )
    yield (
        "call_put",
        (IS_OPTION | pl.col("hedges").is_not_null()) & (choices.options == "scenario-matrix"),
        "a scenario matrix revalues options and their hedges, and so needs them as trades",
    )
