"""A monthly price index: as published, or grown along its curve."""

import numpy as np
import polars as pl

from riskgrid.book.products.product import Read, curve_name
from riskgrid.columns import Column
from riskgrid.dates.civil import Days, from_month_and_day, month_and_day
from riskgrid.market.market import Market

CURVE_LAG = 3  # a curve grows from the index of this many months before `as_of`
COLUMNS = (
    Column("index", required=False),
    Column("lag_months", "integer", required=False, between=(0, 12)),
)
READ = Read("inflation", curve_name("INF", pl.coalesce("index", "currency")), "index")


def observed(rows: pl.DataFrame, dates: Days, market: Market, later: int = 0) -> pl.DataFrame:
    """The index for each date, or for so many months `later`, as a published `level` of some
    `month` grown until `grown_to`. `rows` have `trade`, `inflation` and `lag_months`."""

    def month_before(when: Days, lag: Days | int) -> Days:
        return from_month_and_day(month_and_day(when)[0] - lag, 1)

    wanted = month_before(dates, rows["lag_months"].fill_null(CURVE_LAG).to_numpy() - later)
    base = month_before(np.array(market.today), CURVE_LAG)
    is_past = (wanted <= base) | ~np.isnan(market.fixing(rows["inflation"], wanted))
    month = np.where(is_past, wanted, base)
    return rows.select("trade", "inflation").with_columns(
        month=pl.Series(month).cast(pl.Date),
        level=market.fixing(rows["inflation"], month),
        grown_to=pl.Series(market.today + wanted - month).cast(pl.Date),
    )
