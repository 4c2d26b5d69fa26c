import numpy as np
import pytest

from tests.sample import history, levels, trade


def test_the_tail_of_one_share_is_its_seven_worst_falls(run_job):
    tables = run_job([trade()]).explain().tables
    prices, days = levels()["EQ/BIG"], tables["tail"].filter(set="full_current")
    returns = (prices[10:] / prices[:-10] - 1)[-250:]
    worst = np.argsort(returns)[:7]
    assert days["date"].to_list() == history()["date"][-250:][worst].to_list()
    assert days["loss"].to_numpy() == pytest.approx(-12_000 * returns[worst])
    assert days["weight"].to_list() == pytest.approx([0.16] * 6 + [0.04])
    moves = tables["tail_moves"].filter(set="full_current", factor="EQ/BIG")
    assert moves["shock"].to_numpy() == pytest.approx(returns[worst])
