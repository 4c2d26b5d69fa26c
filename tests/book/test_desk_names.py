import polars as pl
import pytest

import riskgrid
from tests.sample import trade, with_settings, write_job


def test_names_that_were_probably_not_meant_are_refused(problems, read_job):
    names = ("Rates", "RATES", "FX spot", "fx_spot", "NA", "null")
    trades = [trade(trade_id=name, desk=name) for name in names]
    assert [message.partition(";")[0] for *_, message in problems(trades)] == [
        "'FX spot' and 'fx_spot' differ only by case or spacing",
        "'RATES' and 'Rates' differ only by case or spacing",
        "'null' looks like a missing name",
    ]
    inputs = read_job(trades, {"trades": 'confirmed = ["FX spot", "RATES", "null"]'})
    assert (len(inputs.book.desks), inputs.record.warnings) == (6, [])


def test_a_what_if_doubts_only_its_new_desks(tmp_path):
    trades = [trade(trade_id=name, desk=name) for name in ("Rates", "RATES")]
    job = write_job(tmp_path, trades, more='measures = ["var"]')
    with_settings(job, "trades", 'confirmed = ["RATES"]')
    run = riskgrid.run(job, store=tmp_path / "store")
    run.what_if(add=pl.DataFrame([trade(trade_id="new", desk="Rates")]))
    with pytest.raises(riskgrid.InputError, match="differ only by case"):
        run.what_if(add=pl.DataFrame([trade(trade_id="new", desk="rates")]))
