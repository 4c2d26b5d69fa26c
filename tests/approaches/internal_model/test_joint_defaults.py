"""A position on several names loses what it would be worth less, with all their defaults."""

import numpy as np
import pytest
from scipy.stats import norm

from riskgrid.approaches.internal_model import default_simulation
from riskgrid.approaches.internal_model.drc import default_model
from tests.banks import assert_same_figures
from tests.defaults import LGD, black_scholes, bond, note, option, run, shares
from tests.kernels.test_defaults import splitmix64

YEARS = 2000


def uneven(prefix, count, seed=1):
    weights = np.random.default_rng(seed).lognormal(0, 1, count)
    return {f"{prefix}{i:03}": weight for i, weight in enumerate(weights / weights.sum())}


def simulated(result):
    """Each year's loss; and by obligor, its day of default in each year and its factors' part,
    drawn again in NumPy."""
    rows = result.tables["default_exposures"]
    model = default_model(rows, 0.0, {"bank": ["Desk"]}, 1)
    block = range(6000, 6000 + YEARS)  # where `splitmix64` begins
    systematic = 0.4 * default_simulation._factors(model, block).sum(axis=0)
    names, days = rows.drop_nulls("obligor").unique("obligor").sort("obligor"), {}
    for (name, pd), key in zip(names["obligor", "pd"].rows(), model.obligors.key, strict=True):
        specific = norm.ppf(((splitmix64(key, YEARS) >> 11) + 0.5) * 2.0**-53)
        survival = norm.sf(systematic + np.sqrt(1 - 0.32) * specific)
        days[name] = 365 * np.log(survival) / np.log1p(-pd)
    return default_simulation._losses(model, block)[0], days, systematic


def test_an_issued_note_is_gained_once_when_both_its_shares_default(tmp_path):
    trades = [note(quantity=-1e7), shares("A", quantity=8e4), shares("B", quantity=8e4)]
    result = run(tmp_path, trades, pds={"A": 0.05, "B": 0.05}, years=100_000)
    assert result.summary()["bank"]["drc"] == pytest.approx(16e6 + result.trades["pv"][0])


@pytest.mark.parametrize(("count", "tolerance"), [(5, 1e-9), (120, 2e-4)])
def test_index_options_lose_their_revaluation_in_every_year(tmp_path, count, tolerance):
    """Each counts the defaults before its own expiry. The tolerance is of one option's notional:
    a small index is priced at every fall that it can have."""
    weights = uneven("N", count)
    terms = {40: (95, "put", -1e4), 200: (100, "call", 1e4), 700: (80, "put", -1e4)}
    trades = [
        option("INDEX", days, strike=strike, call_put=kind, quantity=quantity)
        for days, (strike, kind, quantity) in terms.items()
    ]
    pds = dict.fromkeys(weights, 0.3 if count == 5 else 0.05)
    result = run(tmp_path, [*trades, shares("INDEX")], indices={"INDEX": weights}, pds=pds)
    losses, days, _ = simulated(result)

    def left(until):
        return 1 - sum(weight * (days[name] < min(until, 365)) for name, weight in weights.items())

    wanted = 1e6 * (1 - left(365)) + sum(
        quantity * (black_scholes(100, end, *payoff) - black_scholes(100 * left(end), end, *payoff))
        for end, (*payoff, quantity) in terms.items()
    )
    assert left(365).min() < 0.6
    np.testing.assert_allclose(losses, wanted, rtol=0, atol=tolerance * 1e6)


@pytest.mark.parametrize("correlation", [0.0, 0.3])
def test_a_held_note_loses_to_its_shares_and_its_issuer_no_more_than_it_is_worth(
    tmp_path, correlation
):
    """With its share gone it is sure to pay nothing, so its issuer's default costs no more."""
    pds = dict.fromkeys(("A", "B", "BANK"), 0.3)
    result = run(tmp_path, [note(note_issuer="BANK")], pds=pds, lgd_correlation=correlation)
    (losses, days, systematic), value = simulated(result), result.trades["pv"].item()
    cycle = np.sqrt(correlation) * systematic / np.sqrt(0.32)
    lgd = norm.cdf((norm.ppf(LGD) - cycle) / np.sqrt(1 - correlation))
    left = np.where((days["A"] < 365) | (days["B"] < 365), 0.0, value)
    left = np.where(days["BANK"] < 365, np.minimum(left, 1e6 * (1 - lgd)), left)
    # The floor of a loss lies between two whole percents of the face.
    np.testing.assert_allclose(losses, value - left, rtol=0, atol=2500 if correlation else 1e-3)


@pytest.mark.parametrize(("count", "tolerance"), [(2, 0.001), (3, 0.005), (4, 0.02), (5, 0.07)])
def test_a_note_on_large_indices_is_near_its_price_after_the_defaults(tmp_path, count, tolerance):
    indices = {f"I{k}": uneven("N", 40, seed=k) for k in range(count)}
    gone, trades = ("N001", "N002", "N003", "N004"), [note(";".join(indices))]
    result = run(tmp_path, trades, indices=indices, pds=dict.fromkeys(gone, 1))
    levels = {f"EQ/{i}": 100 * (1 - sum(indices[i][name] for name in gone)) for i in indices}
    fallen = run(tmp_path, trades, indices=indices, levels=levels)
    wanted = result.trades["pv"].item() - fallen.trades["pv"].item()
    assert result.summary()["bank"]["drc"] == pytest.approx(wanted, rel=tolerance)


def test_a_name_that_costs_nothing_alone_counts_with_others(tmp_path):
    """With all but no volatility, the put is worthless until two defaults take the index to 60."""
    put = option("INDEX", strike=70, quantity=-1e4)
    options = {"indices": {"INDEX": {"A": 0.2, "B": 0.2, "C": 0.6}}, "pds": {"A": 1, "B": 1}}
    result = run(tmp_path, [put], **options, levels={"EQVOL/INDEX/1Y": 1e-4})
    assert result.summary()["bank"]["drc"] == pytest.approx(1e4 * (70 * np.exp(-0.04) - 60))


TRADES = (
    note(note_issuer="BANK", desk="Notes"),
    note("A;INDEX", quantity=-5e5, desk="Notes"),
    option("INDEX", 200, quantity=-3e4),
    shares("A"),
    bond(),
    option("B", 90, fee_schedule="2025-06-30=-1000"),
)
OPTIONS = {
    "indices": {"INDEX": {"A": 0.2, "B": 0.3, "C": 0.5}},
    "pds": {"A": 0.05, "B": 0.04, "C": 0.01, "BANK": 0.05},
    "lgd_correlation": 0.2,
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(tmp_path_factory.mktemp("joint"), TRADES, **OPTIONS)


def test_obligors_contributions_add_up(result):
    table = result.explain(by="obligor").tables["contributions"]
    assert table["drc"].sum() == pytest.approx(result.summary()["bank"]["drc"])
    alone = table.filter(obligor="BANK")["loss_on_default"].item()
    assert alone == pytest.approx(result.trades["pv"][[0, 4]].sum() - 2 * 0.4e6)


def test_a_trades_contribution_is_the_slope_of_capital_in_its_size(result):
    total = result.summary()["bank"]["sa"]["total"]
    table = result.explain(by="trade").tables["contributions"]
    assert table["sa"].sum() == pytest.approx(total)
    for place in (0, 1, 2):
        size = TRADES[place]["quantity"]
        grown = result.what_if(resize={f"T{place}": size * 1.0001}).summary()["after"]
        slope = (grown["bank"]["sa"]["total"] - total) / 0.0001
        assert table.filter(trade_id=f"T{place}")["sa"].item() == pytest.approx(slope, rel=1e-3)


def test_a_change_agrees_with_a_full_run(result, tmp_path):
    changed = result.what_if(remove=["T0"], resize={"T2": 1e4}, move={"T1": "Desk"})
    _, issued, put, *others = TRADES
    trades = [issued | {"desk": "Desk"}, put | {"quantity": 1e4}, *others]
    wanted = run(tmp_path, trades, **OPTIONS).summary()
    assert_same_figures(changed.summary()["after"], wanted)
    assert wanted["bank"]["drc"] != pytest.approx(result.summary()["bank"]["drc"])


def test_the_size_of_shards_changes_nothing(result, tmp_path):
    apart = run(tmp_path, TRADES, **OPTIONS, more="revaluation.shard_size = 1")
    assert_same_figures(apart.summary(), result.summary())
