"""A stress window that is milder than the current year, and a search that starts too late."""

import numpy as np
import polars as pl
import pytest

import riskgrid
from tests.sample import AS_OF, ROWS, changed, history, levels, shortfall, trade

DATES, CALM, CURRENT = history()["date"], 10, ROWS - 250
GIVEN = f"es.stress_start = {DATES[CALM]}\nses.stress_start = {DATES[CALM]}\n"
IMCC = 'measures = ["imcc"]\n'
CORN = trade("commodity", trade_id="T2", desk="Corn", underlying="CORN", quantity=50.0)


def crashed(factor, first, past=None):
    """Return the history with a fall of 40% over the ten rows from `first`, to today's level."""
    past = history() if past is None else past
    return past.with_columns(
        pl.col(factor) / 0.6 ** np.clip((first + 10 - np.arange(ROWS)) / 10, 0, 1)
    )


# BIG falls after the given window has ended, and CORN before the current year begins.
PAST = crashed("CM/CORN/0D", 15, crashed("EQ/BIG", 275))


def pnl(factor, quantity, first, past=PAST):
    prices = levels(past)[factor]
    return quantity * prices[-1] * (prices[10:] / prices[:-10] - 1)[first - 10 :][:250]


def imcc(first, shares=100, corn=50):
    """Shares have a horizon of 10 days, and corn one of 60."""
    equity, commodity = pnl("EQ/BIG", shares, first), pnl("CM/CORN/0D", corn, first)
    together = np.sqrt(shortfall(equity + commodity) ** 2 + 5 * shortfall(commodity) ** 2)
    return (together + shortfall(equity) + np.sqrt(6) * shortfall(commodity)) / 2


def is_told(figures, words):
    return any(words in reason for reason in figures["incomplete"])


def test_the_current_year_is_a_floor_that_contributions_add_up_to(run_job):
    run = run_job([trade(), CORN], past=PAST, more=IMCC + GIVEN)
    bank, desks = run.summary()["bank"], run.summary()["desks"]
    assert bank["imcc"] == pytest.approx(imcc(CURRENT))
    assert bank["imcc_floor"] == pytest.approx(imcc(CURRENT) - imcc(CALM))
    assert sum(bank["imcc_by_class"].values()) / 2 == pytest.approx(imcc(CURRENT))
    assert is_told(bank, "milder than the current year")
    assert run.summary()["stress_window"]["start"] == str(DATES[CALM])
    assert desks["Desk"]["imcc"] == pytest.approx(imcc(CALM, corn=0))
    assert desks["Corn"]["imcc"] == pytest.approx(imcc(CALM, shares=0))
    for by in ("desk", "risk_class", "factor", "trade"):
        contributions = run.explain(by).tables["contributions"]
        assert contributions["imcc"].sum() == pytest.approx(imcc(CURRENT))
    slope = (imcc(CURRENT, shares=100.0001) - imcc(CURRENT)) / 1e-6
    assert contributions.filter(trade_id="T1")["imcc"].item() == pytest.approx(slope, rel=1e-5)


def test_a_desk_keeps_a_window_that_is_severe_for_the_bank_until_a_change_makes_it_mild(run_job):
    run = run_job([trade(), CORN | {"quantity": 5000.0}], past=PAST, more=IMCC + GIVEN)
    bank, desk = run.summary()["bank"], run.summary()["desks"]["Desk"]
    assert (bank["imcc"], bank["imcc_floor"]) == pytest.approx((imcc(CALM, corn=5000), 0))
    assert desk["imcc"] == pytest.approx(imcc(CALM, corn=0))
    assert not is_told(bank, "stress")
    after = run.what_if(resize={"T2": 50.0}).summary()["after"]["bank"]
    assert after["imcc"] == pytest.approx(imcc(CURRENT))
    assert is_told(after, "milder than the current year")


def test_each_offsetting_group_has_its_own_floor(run_job, tmp_path):
    (tmp_path / "desks.csv").write_text("desk,legal_entity\nDesk,North\nCorn,South\n")
    more = f'{IMCC}{GIVEN}desks = "../desks.csv"'
    run = run_job([trade(), CORN], past=PAST, more=more)
    total, groups = imcc(CURRENT, corn=0) + imcc(CALM, shares=0), run.summary()["offsetting_groups"]
    assert run.summary()["bank"]["imcc"] == pytest.approx(total)
    assert run.summary()["desks"]["Desk"]["imcc"] == pytest.approx(imcc(CURRENT, corn=0))
    assert [is_told(groups[name], "milder") for name in ("North", "South")] == [True, False]
    assert run.explain("trade").tables["contributions"]["imcc"].sum() == pytest.approx(total)


def vectors(folder, stressed_dates):
    """Write a desk's P&L, with losses of 5 in the current year and of 2 under stress."""
    current = DATES[-250:].to_list()
    sets = {"full_current": (current, -5.0), "reduced_current": (current, -4.0)}
    sets["reduced_stressed"] = stressed_dates, -2.0
    rows = [
        ("Desk", name, risk_class, 10, date, amount)
        for name, (dates, amount) in sets.items()
        for risk_class in ("all", "equity")
        for date in dates
    ]
    columns = ["desk", "set", "risk_class", "horizon", "date", "pnl"]
    pl.DataFrame(rows, columns, orient="row").write_csv(folder / "pnl.csv")
    (job := folder / "job.toml").write_text(f'as_of = {AS_OF}\ncurrency = "USD"\npnl = "pnl.csv"')
    return riskgrid.run(job, store=folder / "store").summary()["bank"]


@pytest.mark.parametrize(("count", "is_searched"), [(250, False), (260, True)])
def test_vectors_from_another_engine_are_held_to_the_same(tmp_path, count, is_searched):
    bank = vectors(tmp_path, np.busday_offset("2012-01-02", np.arange(count)).tolist())
    assert (bank["imcc"], bank["imcc_floor"]) == pytest.approx((5, 5 - 2 * 5 / 4))
    assert is_told(bank, "the stress search starts at 2012-01-02") == is_searched


def test_a_mild_ses_window_gives_way_for_its_class_alone(run_job):
    factors = changed(BIG={"modellable": "no"}, CORN={"modellable": "no"})
    run = run_job([trade(), CORN], past=PAST, factors=factors, more=f'measures = ["ses"]\n{GIVEN}')
    summary, shares = run.summary(), np.sqrt(2) * shortfall(pnl("EQ/BIG", 100, CURRENT))
    assert summary["desks"]["Desk"]["ses"] == pytest.approx(shares)
    assert summary["desks"]["Corn"]["ses"] == pytest.approx(imcc(CALM, shares=0))
    assert is_told(summary["bank"], "the SES stress window for equity is milder")
    assert not is_told(summary["bank"], "commodity")
    after = run.what_if(resize={"T1": 200.0}).summary()["after"]
    assert after["desks"]["Desk"]["ses"] == pytest.approx(2 * shares)


def test_a_mild_ses_window_gives_way_under_the_calibrated_method(run_job):
    more = f'measures = ["ses"]\nrules = "eu-crr3"\n{GIVEN}'
    run = run_job([trade()], past=PAST, factors=changed(BIG={"modellable": "no"}), more=more)
    prices, days = levels(PAST)["EQ/BIG"], np.arange(CURRENT, ROWS - 1)
    ends = np.minimum(days + 10, ROWS - 1)
    falls = -np.sort((prices[ends] / prices[days] - 1) * np.sqrt(10 / (ends - days)))
    shock = (falls[:6].sum() + 0.225 * falls[6]) / 6.225 * (0.95 + 1 / np.sqrt(247.5))
    assert run.summary()["bank"]["ses"] == pytest.approx(12_000 * shock * np.sqrt(2))
    after = run.what_if(resize={"T1": 200.0}).summary()["after"]["bank"]
    assert after["ses"] == pytest.approx(24_000 * shock * np.sqrt(2))


@pytest.mark.parametrize(("first", "is_late"), [("2007-01-03", False), ("2007-03-01", True)])
def test_a_search_must_reach_the_start_of_2007(run_job, first, is_late):
    past = history().with_columns(date=np.busday_offset(first, np.arange(ROWS)))
    run = run_job(
        [trade()],
        past=past,
        as_of=past["date"][-1],
        fixed=[("EQ/BIG", "2007-01-03", 1.0)],
        more=IMCC,
    )
    after = run.what_if(resize={"T1": 200.0}).summary()["after"]
    for bank in (run.summary()["bank"], after["bank"]):
        assert is_told(bank, "MAR33.7 asks for 2007-01-01") == is_late


def test_a_class_without_a_reduced_set_is_incomplete(run_job):
    factors = changed(CORN={"reduced": "no"})
    bank = run_job([trade(), CORN], factors=factors, more=IMCC).summary()["bank"]
    assert is_told(bank, "the reduced set has no commodity risk")
