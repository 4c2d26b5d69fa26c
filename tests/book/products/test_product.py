from polars.testing import assert_frame_equal

from riskgrid.book.products import product
from tests.banks import every_product


def test_many_trades_read_the_same_curves_as_few(read_job, monkeypatch):
    trades = every_product(4)
    inputs = read_job([*trades, *(own | {"trade_id": own["trade_id"] + "b"} for own in trades)])
    for type, some in inputs.book.live().items():
        arguments = inputs.book.catalogue.products[type], some, inputs.market
        one_by_one = product.with_reads(*arguments)
        with monkeypatch.context() as patch:
            patch.setattr(product, "MANY_TRADES", 1)
            assert_frame_equal(product.with_reads(*arguments), one_by_one)
