import pytest

from tests.sample import ROWS, trade, with_cells


@pytest.mark.parametrize("rows", [range(200), range(ROWS), range(170, ROWS)])
def test_a_price_that_was_filled_in_leaves_capital_incomplete(read_job, rows):
    past = with_cells("EQ/BIG", rows, 110.0)
    assert "stand still for months" in str(*read_job([trade()], past=past).record.omissions)
    confirmed = read_job([trade()], {"history": 'confirmed = ["EQ/BIG"]'}, past=past)
    assert not confirmed.record.omissions


def test_a_short_suspension_or_a_peg_is_ordinary(read_job):
    suspended = with_cells("EQ/BIG", range(100, 200), 110.0)
    assert not read_job([trade()], past=suspended).record.omissions
    pegged = with_cells("FX/EURUSD", range(ROWS), 1.1)
    assert not read_job([trade("cash", currency="EUR")], past=pegged).record.omissions
