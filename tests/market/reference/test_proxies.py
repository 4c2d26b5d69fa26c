import numpy as np
import polars as pl
import pytest
import xarray as xr

from tests import sample

BOND = sample.trade(
    "bond",
    underlying="ACME",
    start="2020-01-15",
    maturity="2027-01-15",
    rate=0.03,
    frequency="1Y",
    day_count="30/360",
)
BIG = {"factor": "EQ/BIG", "bucket": "8"}


def shocks(run, factor, cube="stress"):
    cube = xr.open_zarr(run.path, group=f"scenarios/{cube}", consolidated=False)
    return cube["shock"].sel(factor=factor).to_numpy()


def test_a_share_borrows_its_proxys_returns_until_it_has_its_own(run_job):
    run = run_job(
        [sample.trade()],
        past=sample.with_cells("EQ/BIG", range(100), None),
        factors=[BIG | {"proxy": "EQ/SMALL"}],
    )
    own, lent = sample.levels()["EQ/BIG"], sample.levels()["EQ/SMALL"]
    got = shocks(run, "EQ/BIG", "current")  # the first is from row 40 to row 50
    np.testing.assert_allclose(got[:50], lent[50:100] / lent[40:90] - 1, atol=1e-14)
    assert got[55] == pytest.approx(lent[100] / lent[95] * own[105] / own[100] - 1)
    np.testing.assert_allclose(got[60:], own[110:] / own[100:-10] - 1, atol=1e-14)
    record = {"proxy": "EQ/SMALL", "until": str(sample.history()["date"][100]), "rows": 100}
    assert run.summary()["data_quality"]["proxies"] == {"EQ/BIG": record}


def test_a_curve_borrows_point_by_point(run_job):
    past = sample.history().with_columns((pl.col("^CS/ACME.*$") * 2).name.replace("ACME", "SECTOR"))
    past = past.with_columns(pl.when(pl.int_range(pl.len()) == 299).then(pl.col("^CS/ACME.*$")))
    run = run_job(
        [BOND], past=past, factors=[{"factor": "CS/ACME", "bucket": "4", "proxy": "CS/SECTOR"}]
    )
    for factor in ("CS/ACME/1Y", "CS/ACME/5Y"):
        levels = sample.levels()[factor]
        np.testing.assert_allclose(
            shocks(run, factor), 2 * (levels[10:] - levels[:-10]), atol=1e-15
        )


@pytest.mark.parametrize(
    ("proxy", "where", "message"),
    [
        ("EQ/SMAL", ("factors.csv", 2, "proxy"), "did you mean EQ/SMALL?"),
        ("IR/JPY/5Y", ("factors.csv", 2, "proxy"), "not shocked in the same way"),
        ("EQ/SMALL", ("history.csv", 2, "EQ/SMALL"), "is too short"),
    ],
)
def test_bad_proxies(problems, proxy, where, message):
    past = sample.history().with_columns(
        pl.when(pl.int_range(pl.len()) > 50).then(pl.col("^EQ/.*$"))
    )
    found = problems([sample.trade()], past=past, factors=[BIG | {"proxy": proxy}])
    assert any(problem[:3] == where and message in problem[3] for problem in found), found
