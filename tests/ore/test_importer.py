import csv
import datetime as dt
import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import QuantLib as ql

import riskgrid
from riskgrid.engine.subsets import EVERYTHING
from riskgrid.job.load import load_inputs
from riskgrid.ore.importer import import_ore
from tests.commands import call_here
from tests.ore.files import AS_OF, FACTORS, swap, write_files
from tests.pricing import portfolio

EXAMPLE = Path(__file__).parents[3] / "shared" / "ore-example"
with_the_example = pytest.mark.skipif(not EXAMPLE.exists(), reason="ORE's example is not here")


def quantlib_value(rule, first=None):
    today = ql.Settings.instance().evaluationDate = ql.Date(31, 1, 2024)
    curves = [
        ql.DiscountCurve([today, today + 366, today + 1827], [1, *own], ql.Actual365Fixed())
        for own in FACTORS.values()
    ]
    discount, projection = map(ql.YieldTermStructureHandle, curves)
    for own in curves:
        own.enableExtrapolation()
    roll, ends = ql.ModifiedFollowing, (ql.Date(7, 3, 2024), ql.Date(20, 5, 2033))
    yearly, half_yearly = (
        ql.Schedule(*ends, ql.Period(t), ql.TARGET(), roll, roll, rule, False, first or ql.Date())
        for t in ("1Y", "6M")
    )
    fixed = ql.FixedRateLeg(yearly, ql.Thirty360(ql.Thirty360.USA), [1e6], [0.02, 0.02, 0.035])
    made = ql.Swap(
        fixed,
        ql.IborLeg([1e6], half_yearly, ql.Euribor6M(projection), ql.Actual360(), spreads=[0.001]),
    )
    made.setPricingEngine(ql.DiscountingSwapEngine(discount))
    return made.NPV()


def test_swaps_with_stubs_and_steps_are_worth_what_quantlib_says(tmp_path):
    trades = {
        "forward": swap(),
        "backward": swap({"Rule": "Backward"}),
        "first": swap({"FirstDate": "2025-05-02"}),
    }
    summary = import_ore(
        write_files(tmp_path / "ore", **trades), tmp_path / "job", AS_OF, leave_out=False
    )
    inputs, rules = load_inputs(Path(summary["job"])), ql.DateGeneration
    assert inputs.book.booked().whole()["trade_id"].to_list() == list(trades)
    wanted = [
        quantlib_value(rules.Forward),
        quantlib_value(rules.Backward),
        quantlib_value(rules.Forward, ql.Date(2, 5, 2025)),
    ]
    np.testing.assert_allclose(portfolio(inputs).pv, wanted, rtol=0, atol=1e-6)


def test_padding_and_empty_rows_in_the_scenarios_change_nothing(tmp_path):
    folder = write_files(tmp_path / "ore", one=swap())
    import_ore(folder, tmp_path / "plain", AS_OF, leave_out=False)
    scenarios = folder / "scenarios.csv"
    scenarios.write_text(scenarios.read_text().replace(",", ", ").replace("\n", "\n\n", 3) + " \n")
    import_ore(folder, tmp_path / "padded", AS_OF, leave_out=False)
    for name in ("history.csv", "factors.csv"):
        assert (tmp_path / "padded" / name).read_text() == (tmp_path / "plain" / name).read_text()


def test_what_cannot_be_carried_is_listed_and_left_out_only_on_request(tmp_path):
    refused = {
        "arrears": (swap(IsInArrears="true"), "IsInArrears"),
        "unheard of": (swap(Multiplier=3), "Multiplier"),
        "changing": (swap(Gearings={"Gearing": [1, 2]}), "Gearings"),
        "index": (swap(Index="EUR-CMS-10Y"), "Index"),
        "type": ({"TradeType": "Autocallable"}, "TradeType"),
    }
    folder = write_files(
        tmp_path / "ore", good=swap(), **{id: own for id, (own, _) in refused.items()}
    )
    command = ["import-ore", str(folder), str(tmp_path / "job"), "--as-of", str(AS_OF), "--json"]
    done = call_here(tmp_path, *command, status=2)
    problems, lines = (
        json.loads(done.stdout)["problems"][:-1],
        (folder / "portfolio.xml").read_text().splitlines(),
    )
    assert not (tmp_path / "job").exists()
    for problem, (id, (_, tag)) in zip(problems, refused.items(), strict=True):
        assert problem["column"] == tag
        assert id in problem["message"]
        assert f"<{tag}>" in lines[problem["row"] - 1]

    assert json.loads(call_here(tmp_path, *command, "--leave-out").stdout)["trades"] == 1
    assert pl.read_csv(tmp_path / "job/left-out.csv")["trade_id"].to_list() == list(refused)
    assert riskgrid.check(tmp_path / "job/job.toml")["trades"]["total"] == 1


def test_a_users_files_are_never_overwritten(tmp_path):
    folder = write_files(tmp_path, good=swap())
    (tmp_path / "trades.csv").write_text("mine")
    with pytest.raises(riskgrid.InputError, match="left alone"):
        import_ore(folder, tmp_path, AS_OF, leave_out=False)
    assert (tmp_path / "trades.csv").read_text() == "mine"

    import_ore(folder, tmp_path / "job", AS_OF, leave_out=False)
    import_ore(folder, tmp_path / "job", AS_OF, leave_out=False)
    (tmp_path / "job/history.csv").write_text("with my curves")
    with pytest.raises(riskgrid.InputError, match=r"history\.csv: has been changed since"):
        import_ore(folder, tmp_path / "job", AS_OF, leave_out=False)


@with_the_example
def test_ores_example_gives_its_own_pnl(tmp_path):
    summary = import_ore(EXAMPLE, tmp_path, dt.date(2019, 12, 30), leave_out=False, calendar="USD")
    inputs = load_inputs(Path(summary["job"]))
    shocks, ready = inputs.scenarios.calibration.shocks("stress"), portfolio(inputs)
    pnl = ready.pnl(shocks.to_numpy()[ready.factor_rows], [EVERYTHING])[0]
    ours = dict(zip(shocks["scenario"].to_numpy().astype("M8[D]").astype(str), pnl, strict=True))
    with (EXAMPLE / "historical_PnL.csv").open() as file:
        theirs = {row[4]: float(row[5]) for row in csv.reader(file) if row[:3] == ["All"] * 3}
    errors = np.array([ours[day] - own for day, own in theirs.items()])
    assert len(errors) == 715
    assert np.sqrt(np.mean(errors**2)) < 0.01 * np.std([*theirs.values()])


@with_the_example
def test_eighteen_of_ores_mixed_portfolio_come_through(tmp_path):
    for name in ("simulation.xml", "scenarios.csv"):
        shutil.copyfile(EXAMPLE / name, tmp_path / name)
    shutil.copyfile(EXAMPLE / "mixed-portfolio.xml", tmp_path / "portfolio.xml")
    summary = import_ore(tmp_path, tmp_path / "job", dt.date(2019, 12, 30), leave_out=True)
    assert summary["trades"] == 18
    assert [trade["trade_id"] for trade in summary["left_out"]] == [
        "BERMUDAN_SWAPTION",
        "BOND",
        "Bond_Floating",
        "CPI_Swap",
        "YearOnYear_Swap",
    ]
