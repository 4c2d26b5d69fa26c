import datetime as dt

import pytest

from tests.sample import AS_OF, trade


def fixings(*rates):
    """The first is yesterday's, and each next one is of a day earlier."""
    return [("IR/USD", AS_OF - dt.timedelta(back), rate) for back, rate in enumerate(rates, 1)]


@pytest.mark.parametrize(("rates", "row"), [((0.15, 0.14), 2), ((0.04, 0.43), 3)])
def test_fixings_in_percent_are_refused(problems, read_job, rates, row):
    assert [fault[:3] for fault in problems([trade()], fixed=fixings(*rates))] == [
        ("fixings.csv", row, "value")
    ]
    read_job([trade()], {"fixings": 'confirmed = ["IR/USD"]'}, fixed=fixings(*rates))


def test_a_rate_from_before_a_cut_is_read(read_job):
    assert read_job([trade()], fixed=fixings(0.04, 0.15)).record.warnings == []
