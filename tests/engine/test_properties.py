import random

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskgrid
from riskgrid.engine.subsets import EVERYTHING
from riskgrid.job.load import load_inputs
from tests import sample
from tests.pricing import portfolio, random_shocks
from tests.terms import TERMS, random_trades

BOOK = random_trades(TERMS, 8)
SOME = st.lists(st.integers(0, len(BOOK) - 1), min_size=1, max_size=6, unique=True)
SMALL_SHARDS = "[revaluation]\nshard_size = 25"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return load_inputs(sample.write_job(tmp_path_factory.mktemp("job"), BOOK))


def pnl(inputs, trades):
    some = portfolio(inputs, trades)
    return some.pnl(random_shocks(inputs, 5)[some.factor_rows], [EVERYTHING])[0]


def scaled(trades, factor):
    return trades.with_columns(pl.col("quantity") * factor)


@given(SOME, st.floats(-1e3, 1e3))
def test_pnl_scales_with_quantity(inputs, places, factor):
    trades = inputs.book.booked().whole()[places]
    wanted = factor * pnl(inputs, trades)
    np.testing.assert_allclose(pnl(inputs, scaled(trades, factor)), wanted, rtol=1e-11, atol=1e-6)


@given(SOME)
def test_trades_and_their_mirrors_cancel(inputs, places):
    trades = inputs.book.booked().whole()[places]
    np.testing.assert_allclose(pnl(inputs, pl.concat([trades, scaled(trades, -1)])), 0, atol=1e-8)


@given(SOME)
def test_netting_changes_nothing(inputs, places):
    trades = inputs.book.booked().whole()[places]
    apart = sum(pnl(inputs, trades[i]) for i in range(len(trades)))
    np.testing.assert_allclose(pnl(inputs, trades), apart, rtol=1e-11, atol=1e-7)


def test_row_order_changes_not_a_bit(run_job):
    shuffled = random.Random(1).sample(BOOK, len(BOOK))
    one, other = run_job(BOOK, "one"), run_job(shuffled, "other")
    assert one.results.equals(other.results)
    assert dict(one.trades["trade_id", "pv"].rows()) == dict(other.trades["trade_id", "pv"].rows())


def test_shard_size_changes_only_rounding(run_job, tmp_path):
    one, many = run_job(BOOK, "one"), run_job(BOOK, "many", more=SMALL_SHARDS)
    assert len(list((tmp_path / "many/shards").iterdir())) > 3 * len(
        list((tmp_path / "one/shards").iterdir())
    )
    for name in ("pnl", "es", "imcc", "bank_imcc", "one_day_var"):
        np.testing.assert_allclose(many.results[name], one.results[name], rtol=1e-12, atol=1e-6)


def test_worker_count_changes_not_a_bit(tmp_path):
    job = sample.write_job(tmp_path, BOOK, more=SMALL_SHARDS)
    one, three = (riskgrid.run(job, store=tmp_path / str(n), workers=n) for n in (1, 3))
    assert one.results.equals(three.results)
    assert one.trades.equals(three.trades)
