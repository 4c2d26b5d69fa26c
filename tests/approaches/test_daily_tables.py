import datetime as dt

import polars as pl
import pytest

import riskgrid


def test_filled_in_weekends_are_refused_in_a_backtest():
    days = pl.date_range(dt.date(2023, 1, 2), dt.date(2023, 12, 29), eager=True)
    figures = dict.fromkeys(("var_99", "var_975", "actual", "hypothetical", "risk_theoretical"), 1)
    pnl = pl.DataFrame({"date": days, "desk": "bank", **figures})
    with pytest.raises(riskgrid.InputError, match="row 6, column date: has 102 Saturdays and Sun"):
        riskgrid.backtest(pnl)
    assert riskgrid.backtest(pnl, reading={"confirmed": ["weekends"]})["bank"]
