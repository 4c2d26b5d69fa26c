import re

import polars as pl
import pytest

import riskgrid
from tests import sample
from tests.pricing import levels_today
from tests.sample import bond, trade

OPTION = {"underlying": "BIG", "maturity": "2024-06-21", "call_put": "put", "strike": 120}
BOOK = [
    bond(),
    bond(trade_id="Y", currency="JPY", rate=0.01),
    trade("equity_option", trade_id="O", **OPTION),
]


@pytest.mark.parametrize(
    ("curve", "times"),
    [
        ("IR/USD", 100),
        ("IR/USD", 10_000),
        ("IR/JPY", 100),
        ("CS/ACME", 100),
        ("CS/ACME", 10_000),
        ("EQVOL/BIG", 100),
    ],
)
def test_a_curve_in_another_unit_is_refused_with_the_scale_that_mends_it(read_job, curve, times):
    past = sample.history().with_columns(pl.col(f"^{curve}/.*$") * times)
    with pytest.raises(riskgrid.InputError) as caught:
        read_job(BOOK, past=past, factors=sample.changed(ACME={"rating": "A"}))
    (setting,) = re.findall(r"scale = \{.*\}", str(caught.value))
    mended = read_job(BOOK, {"history": setting}, past=past)
    assert (levels_today(mended), mended.record.warnings) == (
        pytest.approx(levels_today(read_job(BOOK))),
        [],
    )


def test_rates_that_are_truly_high_still_run(read_job):
    for level, settings in ((0.5, {}), (2.5, {"history": 'scale = {"IR/USD" = 1}'})):
        past = sample.history().with_columns(pl.col("^IR/USD/.*$") + level)
        (warning,) = read_job([bond()], settings, past=past).record.warnings
        assert "looks like percent" in warning.message
