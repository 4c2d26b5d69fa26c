import polars as pl

from tests.sample import ROWS, history, trade

EUROS = [trade("cash", currency="EUR")]


def test_a_pair_that_its_inverse_contradicts_is_refused(problems, read_job):
    both = history().with_columns(pl.col("FX/EURUSD").alias("FX/USDEUR"))
    assert [fault[1:3] for fault in problems(EUROS, past=both)] == [(ROWS + 1, "FX/EURUSD")]
    read_job(EUROS, {"history": 'confirmed = ["FX/EURUSD"]'}, past=both)
    agreeing = both.with_columns((1.01 / pl.col("FX/EURUSD")).alias("FX/USDEUR"))
    assert read_job(EUROS, past=agreeing).record.warnings == []
