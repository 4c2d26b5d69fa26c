"""Values of single trades from riskgrid's revaluation path, without a cluster."""

import numpy as np

from riskgrid.engine.netting import net_positions
from riskgrid.engine.portfolio import Portfolio
from riskgrid.engine.subsets import EVERYTHING
from riskgrid.errors import Findings
from riskgrid.job.load import load_inputs
from tests import sample
from tests.oracle.market import Market
from tests.oracle.products import build


def portfolio(inputs, trades=None):
    trades = inputs.book.booked().whole() if trades is None else trades
    labels = np.ones(len(inputs.market.factors), dtype=np.uint64)
    netted = net_positions(
        trades, np.full(len(trades), 120), inputs.book.catalogue.products, inputs.market
    )
    return Portfolio(list(netted), len(trades), labels, inputs.market)


def random_shocks(inputs, count, seed=3):
    """Large shocks, independent between factors."""
    relative = inputs.market.factors["relative"].to_numpy()[:, None]
    draws = np.random.default_rng(seed).uniform(-1, 1, (len(relative), count))
    is_volatility = inputs.market.factors["factor"].str.contains("VOL/").to_numpy()[:, None]
    return draws * np.where(relative, 0.3, 0.002 * ~is_volatility)  # a zero volatility stays so


def both_values(folder, trades, scenarios=4, **options):
    """(riskgrid's, QuantLib's) values as (trade, market): today's, then the shocked ones."""
    inputs = load_inputs(sample.write_job(folder, trades, **options))
    book, shocks = inputs.book.booked().whole(), random_shocks(inputs, scenarios)
    today = {name: levels[-1] for name, levels in sample.levels(options.get("past")).items()}
    factors = inputs.market.factors["factor", "relative"].rows()
    markets = [
        {
            f: today[f] * (1 + s) if relative else today[f] + s
            for (f, relative), s in zip(factors, column, strict=True)
        }
        for column in shocks.T
    ]
    ours, theirs = [], []
    for place, trade in enumerate(trades):
        one = portfolio(inputs, book[place])
        pnl = one.pnl(shocks[one.factor_rows], [EVERYTHING])[0]
        ours.append(one.pv[0] + np.append(0.0, pnl))
        market = Market(
            inputs.job.as_of, inputs.job.currency, today, options.get("fixed", sample.fixings())
        )
        value = build(trade, market)
        theirs.append([market.move(levels) or value() for levels in [{}, *markets]])
    np.testing.assert_allclose(portfolio(inputs).pv, np.array(ours)[:, 0], rtol=1e-11, atol=1e-6)
    return np.array(ours), np.array(theirs)


def levels_today(inputs):
    return dict(zip(inputs.history.names, inputs.history.latest().tolist(), strict=True))


def filled_history(inputs):
    """(factor, date), as the scenarios read it."""
    calibration = inputs.scenarios.calibration
    return calibration.levels(calibration.factors, Findings()).levels
