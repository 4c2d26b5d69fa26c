import datetime as dt

import polars as pl
import pytest

from riskgrid.approaches.internal_model.eligibility import eligibility_test
from riskgrid.dates.civil import day_number
from riskgrid.rules import load_rules
from tests.sample import AS_OF, trade

FORTNIGHTLY = list(range(0, 360, 15))  # 24 days, with 6 in every 90


def passes(days_back, rules="basel-2019"):
    seen = pl.DataFrame(
        {"bucket": "B", "date": [[AS_OF - dt.timedelta(back) for back in days_back]]}
    )
    return eligibility_test(["B"], seen, day_number(AS_OF), load_rules(rules).eligibility)[
        "passes"
    ][0]


@pytest.mark.parametrize(
    ("days_back", "expected"),
    [
        (range(100), True),
        (range(99), False),
        ([*range(99), 0], False),  # one a day
        ([*range(99), 364], True),
        ([*range(99), 365, -1], False),  # too old, and too new
        (FORTNIGHTLY, True),
        (FORTNIGHTLY[1:], False),
        ([first + day for first in range(0, 365, 90) for day in range(4)] + [9, 19, 29, 39], True),
        (
            [first + day for first in range(0, 365, 91) for day in range(4)]
            + [9, 19, 29, 39, 49, 59, 69],
            False,
        ),
    ],
)
def test_the_boundaries(days_back, expected):
    assert passes(days_back) is expected


def test_2013_wants_an_observation_every_month():
    assert passes(FORTNIGHTLY, "basel-2013")
    assert not passes([*FORTNIGHTLY[3:], 1, 2, 3], "basel-2013")


@pytest.mark.parametrize(("buckets", "expected"), [("regulatory", ["IR/USD/5Y"]), ("own", [])])
def test_a_regulatory_bucket_pools_its_points(run_job, tmp_path, buckets, expected):
    rows = [(f"IR/USD/{4 + back % 3}Y", AS_OF - dt.timedelta(back)) for back in range(100)]
    pl.DataFrame(rows, ["factor", "date"], orient="row").write_csv(tmp_path / "seen.csv")
    bond = trade(
        "bond",
        start="2020-01-31",
        maturity="2030-01-31",
        rate=0.04,
        frequency="1Y",
        day_count="30/360",
    )
    run = run_job([bond], more=f'observations = "../seen.csv"\nmodel.buckets = "{buckets}"')
    assert run.tables["eligibility"].filter("modellable")["factor"].to_list() == expected
