import sys

import pytest
from distributed import LocalCluster

import riskgrid
from riskgrid import plugin
from tests import sample

SOURCE = """
import time
import numpy as np, polars as pl
from riskgrid.plugin import *

def terms(trades, market):
    {terms}
    return [market.quote(trades["spot"]), trades["times"].to_numpy()]

def price(levels, spot, times, out):
    {price}

def positions(trades, market):
    return priced_by(Pricer(terms, price, thread_safe=False))({trades}, market)

PRODUCT = Product(
    "{type}", [Column("underlying"), Column("times", "number"), {column}],
    lambda market: [read("spot", "EQ", "underlying")], positions,
)
"""
PARTS = {
    "type": "basket",
    "terms": "",
    "price": "out[:] = spot.at(levels) * times[:, None]",
    "trades": "trades",
    "column": "",
}
TRADES = [sample.trade("basket", trade_id=f"T{n}", underlying="BIG", times=n) for n in (1, 2, 3, 4)]


@pytest.fixture
def named(tmp_path):
    def write(**parts):
        (tmp_path / "own.py").write_text(SOURCE.format(**PARTS | parts))
        return f'plugins = ["{tmp_path}/own.py:PRODUCT"]'

    return write


def test_a_plug_in_equals_the_shares_that_it_stands_for(run_job, named):
    basket, shares = run_job(TRADES, more=named()), run_job([sample.trade(quantity=1000)])
    assert basket.summary()["bank"]["imcc"] == pytest.approx(
        shares.summary()["bank"]["imcc"], rel=1e-12
    )
    assert list(basket.results.attrs["plugins"]) == ["basket"]


def test_a_plug_in_gets_sensitivities_and_curvature(run_job, named):
    run = run_job(TRADES[:1], more=named(price="out[:] = spot.at(levels) ** 2"))
    value, rows = 100 * 120**2, run.standardised.tables["sensitivities"]
    # V = S^2 has a one-sided delta of 2.01 V, and bucket 8 shifts by 50%.
    assert rows["risk_type", "label1", "amount"].rows() == [
        ("DRC_NS", "", pytest.approx(value)),
        ("EQ_CURV", "DOWN", pytest.approx(value * (0.75 - 0.5 * 2.01))),
        ("EQ_CURV", "UP", pytest.approx(value * (0.5 * 2.01 - 1.25))),
        ("EQ_DELTA", "", pytest.approx(value * 2.01)),
    ]


def test_default_risk_that_a_plug_in_does_not_declare_is_null(run_job, named, tmp_path):
    more = named()
    (tmp_path / "own.py").write_text((tmp_path / "own.py").read_text().replace('"EQ"', '"CS"'))
    summary = run_job(
        [TRADES[0] | {"underlying": "ACME"}, sample.trade(desk="Other", trade_id="2")], more=more
    ).summary()
    for figures in (summary["bank"], summary["desks"]["Desk"]):
        assert figures["sa"]["drc"] is figures["sa"]["total"] is None
        assert "does not declare" in figures["reasons"]["sa.drc"]
    assert summary["desks"]["Other"]["sa"]["drc"] == pytest.approx(0.15 * 12_000)


def test_edited_code_is_never_served_from_the_store(run_job, named):
    assert run_job(TRADES, more=named()).summary()["bank"]["pv"] == 120_000
    assert (
        run_job(TRADES, more=named(price=PARTS["price"] + " * 2")).summary()["bank"]["pv"]
        == 240_000
    )


def test_a_plug_in_named_in_the_job_replaces_a_built_in(run_job, named):
    assert (
        run_job([sample.trade(times=3)], more=named(type="equity")).summary()["bank"]["pv"]
        == 36_000
    )


@pytest.fixture
def installed(tmp_path, named, monkeypatch):
    """In this process and those that it starts. Returns a job with trades of that type."""

    def install(type):
        named(type=type)
        (tmp_path / "own.py").rename(tmp_path / f"{tmp_path.name}.py")  # a process loads one once
        (tmp_path / "own-1.dist-info").mkdir()
        (tmp_path / "own-1.dist-info/METADATA").write_text("Name: own\nVersion: 1\n")
        entries = f"[riskgrid.products]\n{type} = {tmp_path.name}:PRODUCT\n"
        entries += "equity = broken:X\nunused = broken:X\n"
        (tmp_path / "own-1.dist-info/entry_points.txt").write_text(entries)
        monkeypatch.syspath_prepend(tmp_path)
        trades = [own | {"type": type} for own in TRADES]
        return sample.write_job(tmp_path / "job", [*trades, sample.trade(trade_id="share")])

    yield install
    sys.modules.pop(tmp_path.name, None)


@pytest.mark.parametrize("type", ["basket", "repo"])  # a bank may have had its own repo first
def test_an_installed_plug_in_is_found_by_its_entry_point(tmp_path, installed, type):
    run = riskgrid.run(installed(type), store=tmp_path, workers=1)
    assert run.summary()["bank"]["pv"] == 132_000


def test_a_worker_without_the_banks_own_repo_does_not_take_the_built_in_one(
    tmp_path, scheduler, read_by_workers, installed
):
    with pytest.raises(riskgrid.ClusterError, match="cannot load the plug-in for repo"):
        riskgrid.run(installed("repo"), store=tmp_path, scheduler=scheduler)


@pytest.mark.parametrize("is_large", [False, True])
def test_a_worker_that_lacks_the_plug_in_is_named(
    tmp_path, named, monkeypatch, run_job, request, is_large
):
    request.getfixturevalue("read_by_workers" if is_large else "scheduler")
    named()
    (tmp_path / "own.py").rename(tmp_path / "only_here.py")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(riskgrid.ClusterError, match="cannot load the plug-in for basket"):
        run_job(TRADES, more='plugins = ["only_here:PRODUCT"]')


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ({"price": "out[times != 3] = 1"}, "no finite value"),
        ({"price": "out[times != 3] = 1; out[:, 0] = 1"}, "in the scenario of"),
        ({"price": "out[:] = 1; assert 3 not in times, 'no root'"}, "no root"),
        ({"terms": "assert 3.0 not in trades['times'], 'no terms'"}, "no terms"),
        ({"trades": "trades.filter(pl.col('times') != 3)"}, "no position"),
    ],
)
def test_a_trade_that_a_plug_in_fails_on_is_named(run_job, named, parts, reason):
    with pytest.raises(riskgrid.PricingError, match=reason) as caught:
        run_job(TRADES, more=f'measures = ["var"]\n{named(**parts)}')
    assert [(p.row, p.message[:8]) for p in caught.value.problems] == [(4, "trade T3")]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"terms": "("}, "SyntaxError"),
        ({"column": "Column('strike', 'date')"}, "holds number in other products"),
        ({"column": "Column('desk')"}, "cannot declare the column desk"),
    ],
)
def test_a_broken_plug_in_is_bad_input(problems, named, parts, message):
    assert message in problems(TRADES, more=named(**parts))[0][-1]


def test_a_plug_ins_columns_and_curves_are_checked_before_any_work(problems, named):
    found = problems([TRADES[0] | {"times": "x"}, TRADES[1] | {"underlying": "GONE"}], more=named())
    assert [where[1:3] for where in found] == [(2, "times"), (3, "underlying")]


def test_an_unsafe_pricer_never_runs_on_two_threads_at_once(tmp_path, named):
    price = "assert not hasattr(price, 'busy'); price.busy = out[:] = 1; "
    price += "time.sleep(0.2); del price.busy"
    trades = [trade | {"desk": trade["trade_id"]} for trade in TRADES]
    job = sample.write_job(tmp_path, trades, more=f'measures = ["var"]\n{named(price=price)}')
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=1, threads_per_worker=4, processes=False, **local) as cluster:
        assert (
            riskgrid.run(job, store=tmp_path, scheduler=cluster.scheduler_address).summary()[
                "bank"
            ]["pv"]
            == 400
        )


def test_the_public_surface():
    assert plugin.__all__ == [
        *("Column", "Credit", "Fault", "Market", "Positions", "Pricer", "Product", "Quote", "Read"),
        *("on_paths", "priced_by", "read"),
    ]
