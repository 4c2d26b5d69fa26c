import numpy as np
import polars as pl
import pytest
from scipy import stats

import riskgrid
from tests.sample import FACTORS, history, levels, shortfall, trade, write_job

# With absolute shocks, shares are a linear book.
LINEAR = [
    *FACTORS[:2],
    *(row | {"shock": "absolute"} for row in FACTORS[2:3]),
    {"factor": "CM/OIL", "currency": "USD", "bucket": "2", "shock": "absolute"},
]
TRADES = [trade(), trade("commodity", trade_id="T2", desk="Oil", underlying="OIL", quantity=-70.0)]


def student(degrees):
    quantile = stats.t.ppf(0.975, degrees)
    tail = stats.t.pdf(quantile, degrees) / 0.025 * (degrees + quantile**2) / (degrees - 1)
    return tail * np.sqrt((degrees - 2) / degrees)


@pytest.mark.parametrize("sampling", ["sobol", "pseudo"])
@pytest.mark.parametrize(
    ("distribution", "multiple"), [("normal", 2.3378), ("student_t", student(5))]
)
def test_a_linear_book_matches_the_closed_form_within_the_stated_error(
    run_job, sampling, distribution, multiple
):
    more = f'[monte_carlo]\npaths = 40960\nsampling = "{sampling}"\ndistribution = "{distribution}"'
    found = run_job(TRADES, factors=LINEAR, more=more).summary()["bank"]["monte_carlo"]
    share, oil = (100 * levels()["EQ/BIG"], -70 * levels()["CM/OIL/0D"])
    both, longer = (np.mean((x[-250:] - x[-260:-10]) ** 2) for x in (share + oil, oil))
    es, error = (found[key]["all"]["full_current"] for key in ("es", "es_error"))
    assert abs(es - multiple * np.sqrt(both + longer)) < 3 * error < 0.05 * es


def test_the_stated_error_is_the_spread_between_seeds(run_job):
    more = 'measures = ["monte_carlo"]\n[monte_carlo]\nsampling = "pseudo"\npaths = 4096\nseed = {}'
    runs = [
        run_job(TRADES, more=more.format(seed)).summary()["bank"]["monte_carlo"]
        for seed in range(10)
    ]
    spread = np.std([run["imcc"] for run in runs], ddof=1)
    assert 0.5 < spread / np.mean([run["imcc_error"] for run in runs]) < 2


def test_the_historical_imcc_that_comes_with_it_is_explained_and_varied(run_job):
    run = run_job(TRADES[:1], more='measures = ["monte_carlo"]\nmonte_carlo.paths = 1024')
    imcc = run.summary()["bank"]["imcc"]
    assert run.explain("trade").tables["contributions"]["imcc"].item() == pytest.approx(imcc)
    after = run.what_if(resize={"T1": 300.0}).summary()["after"]
    assert after["bank"]["imcc"] == pytest.approx(3 * imcc)


def test_the_same_seed_gives_the_same_bits_on_any_number_of_workers(tmp_path, scheduler):
    job = write_job(tmp_path, TRADES, more="monte_carlo.paths = 2048")
    one = riskgrid.run(job, store=tmp_path / "one", workers=1).summary()
    two = riskgrid.run(job, store=tmp_path / "two", scheduler=scheduler).summary()
    assert one["bank"]["monte_carlo"]["imcc"] > 0
    assert (one["bank"], one["desks"]) == (two["bank"], two["desks"])


@pytest.mark.parametrize("has_crash", [False, True])
def test_capital_takes_the_larger_of_the_simulated_and_the_historical_figure(run_job, has_crash):
    """A price that swings by 10 every ten days has a shortfall of 10, and a normal one of 23.4."""
    days = np.arange(300)
    prices = 100.0 + (40 * (days < 150) + 0.01 * (days % 7) if has_crash else 10 * (days // 10 % 2))
    past = history().with_columns(pl.Series("EQ/BIG", prices))
    moves = 100 * (prices[-250:] - prices[-260:-10])
    more = 'measures = ["monte_carlo"]\nmonte_carlo.for_capital = true'
    bank = run_job(TRADES[:1], past=past, factors=LINEAR, more=more).summary()["bank"]
    wanted = shortfall(moves) if has_crash else 2.3378 * np.sqrt(np.mean(moves**2))
    assert bank["imcc_for_capital"] == pytest.approx(wanted, rel=0.01)
    assert (bank["monte_carlo"]["imcc"] < 0.5 * bank["imcc"]) == has_crash
