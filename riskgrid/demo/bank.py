"""Write the synthetic bank as ordinary input files."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from riskgrid.demo import asset_desks as assets
from riskgrid.demo import financing_desks as financing
from riskgrid.demo import model_tables
from riskgrid.demo import rates_desks as rates
from riskgrid.demo import structured_desks as structured
from riskgrid.demo.dealing import Dealer, Trades
from riskgrid.demo.economy import AS_OF
from riskgrid.demo.market import CURRENCIES, MAJORS, SyntheticMarket, build_market
from riskgrid.outputs import Outputs

G10, EMERGING = ("EUR", "JPY", "GBP", "CHF", "CAD", "AUD"), ("MXN", "ZAR", "PLN", "CZK")
ENERGY, METALS, CROPS = (2, 3, 6), (5, 7), (8, 10)
# Desk: its strategies, each with its markets and its share of the bank's trades.
Strategy = tuple[Callable[..., Trades], Sequence, float]
DESKS: dict[str, list[Strategy]] = {
    "USD Swaps": [(rates.swaps, ["USD"], 7), (rates.two_curve_swaps, ["USD"], 2)],
    "EUR Swaps": [(rates.swaps, ["EUR"], 4), (rates.two_curve_swaps, ["EUR"], 2)],
    "G10 Swaps": [(rates.swaps, G10[1:], 4), (rates.inflation_swaps, MAJORS[:3], 1)],
    "Rate Options": [(rates.swaptions, MAJORS, 2), (rates.caps, MAJORS[:3], 1)],
    "Emerging Rates": [(rates.swaps, EMERGING, 2), (rates.government_bonds, EMERGING, 1)],
    "Government Bonds": [
        (rates.government_bonds, MAJORS, 3.4),
        (rates.bond_futures, MAJORS, 1),
        (financing.bond_forwards, MAJORS, 0.3),
        (financing.inflation_bonds, MAJORS[:3], 0.3),
    ],
    "Sovereign Credit": [(rates.credit_bonds, [1, 9], 2)],
    "Investment Grade": [
        (rates.credit_bonds, range(3, 8), 4.6),
        (financing.total_return_swaps, range(3, 8), 0.3),
        (financing.perpetuals, [3], 0.1),
        (rates.floating_notes, range(3, 8), 1),
        (rates.default_swaps, [*range(3, 8), 17], 2),
    ],
    "High Yield": [
        (rates.credit_bonds, range(11, 16), 2),
        (rates.default_swaps, [*range(11, 16), 18], 1),
    ],
    "G10 FX": [(assets.fx_forwards, G10, 9), (rates.cross_currency_swaps, MAJORS[1:], 1)],
    "Emerging FX": [
        (assets.fx_forwards, EMERGING, 2.5),
        (financing.non_deliverables, EMERGING, 0.5),
    ],
    "FX Options": [(assets.fx_options, G10 + EMERGING, 8)],
    "Americas Equities": [(assets.shares, ["USD"], 2.5), (financing.equity_swaps, ["USD"], 0.5)],
    "World Equities": [(assets.shares, MAJORS[1:], 4)],
    "Americas Equity Options": [(assets.equity_options, ["USD"], 9)],
    "World Equity Options": [(assets.equity_options, MAJORS[1:], 8)],
    "Energy": [
        (assets.commodity_options, ENERGY, 3),
        (assets.commodities, ENERGY, 0.6),
        (financing.commodity_swaps, ENERGY, 0.4),
    ],
    "Metals": [(assets.commodity_options, METALS, 2), (assets.commodities, METALS, 1)],
    "Agriculture": [(assets.commodity_options, CROPS, 1)],
    "Treasury": [
        (assets.cash, list(CURRENCIES), 1),
        (rates.money_markets, MAJORS, 1.6),
        (financing.repos, MAJORS, 0.4),
    ],
}
# And what has no closed form. Half of each share is its hedges.
STRUCTURED: dict[str, list[Strategy]] = {
    "Rate Options": [
        (structured.bermudans, MAJORS[:3], 1),
        (structured.callable_swaps, MAJORS[:2], 0.3),
        (structured.cms_swaps, MAJORS[:2], 0.15),
    ],
    "High Yield": [(structured.callable_bonds, range(11, 16), 0.5)],
    "FX Options": [(structured.touches, G10, 0.1)],
    "Americas Equity Options": [(structured.autocallables, ["USD"], 0.06)],
    "World Equity Options": [(structured.variance_swaps, MAJORS[1:], 0.1)],
    "Energy": [(structured.asians, ENERGY, 0.3)],
}
FIRST_COLUMNS = ("trade_id", "desk", "type", "underlying", "currency", "quantity")
OUTPUTS = "demo"
JOB = f"""# A synthetic bank, written by `riskgrid demo`.
as_of = {AS_OF}
currency = "USD"
rules = "basel-2019"

trades = "trades.csv"
factors = "factors.csv"
history = "history.parquet"
fixings = "fixings.csv"
constituents = "constituents.csv"
store = "store"
"""
MODEL_JOB = """
desks = "desks.csv"
observations = "observations.csv"
obligors = "obligors.csv"
"""
DIVIDENDS = 'dividends = "dividends.csv"\n'
CLOSED_FORMS = 'pricing = {american = "bjerksund_stensland", smile = "one_volatility"}\n'
DAYS = """
# Its earlier days are synthetic too. The backtest is today's book under the last year's moves,
# with made-up actual P&L; the past figures wander around today's.
series = "synthetic"
backtest = "backtest.csv"
past = "past.csv"
# The day before is run from "yesterday.toml" and "yesterday.csv".
"""
MONTE_CARLO = "monte_carlo.paths = 2048\n"


def write_bank(
    folder: Path,
    trades: int,
    seed: int,
    *,
    desks: int = len(DESKS),
    issuers: int = 250,
    shares: int = 600,
    whole_model: bool = True,
    monte_carlo: bool = True,
    closed_forms: bool = False,
    omits_factors: bool = False,
    swap_curves: bool = False,
) -> Path:
    """Write the job and its tables, and return the job's path.

    Without `whole_model`, the job stops at IMCC, VaR and standardised capital. With
    `closed_forms`, no trade needs a numerical method. With `omits_factors`, the risk model leaves
    some out. With `swap_curves`, an issuer's default swaps have their own curve.
    """
    outputs = Outputs(folder, OUTPUTS)
    named = re.findall(r'"(\w+\.\w+)"', JOB + DIVIDENDS + MODEL_JOB + DAYS)
    outputs.require_replaceable(["job.toml", *named])
    market_seed, book_seed = np.random.default_rng(seed).spawn(2)
    with outputs.staging() as staged:
        model = (MODEL_JOB + MONTE_CARLO * monte_carlo) * whole_model
        (staged / "job.toml").write_text(
            JOB + (CLOSED_FORMS if closed_forms else DIVIDENDS) + model
        )
        market = build_market(market_seed, issuers, shares, not closed_forms)
        if not closed_forms:
            market.dividends().write_csv(staged / "dividends.csv")
        market.fixings().write_csv(staged / "fixings.csv")
        market.constituents().write_csv(staged / "constituents.csv")
        book = _book(book_seed, market, trades, desks, closed_forms)
        if whole_model:
            book = model_tables.with_governments(book, market)
            model_tables.with_unquoted_omitted(market)
        if swap_curves:
            book = model_tables.with_swap_curves(book, market, market_seed)
        if omits_factors:
            model_tables.with_omitted(market)
        market.history().write_parquet(staged / "history.parquet")
        market.factors().write_csv(staged / "factors.csv")
        book.write_csv(staged / "trades.csv")
        if whole_model:
            names = book["desk"].unique().sort().to_list()
            model_tables.desks(names).write_csv(staged / "desks.csv")
            model_tables.observations(market).write_csv(staged / "observations.csv")
            model_tables.obligors(market).write_csv(staged / "obligors.csv")
    return folder / "job.toml"


def _book(
    rng: np.random.Generator, market: SyntheticMarket, trades: int, desks: int, closed_forms: bool
) -> pl.DataFrame:
    lines = []
    for place in range(desks):  # past the list's end, its desks come round again
        turn, (desk, strategies) = place // len(DESKS), list(DESKS.items())[place % len(DESKS)]
        strategies = strategies + ([] if closed_forms else STRUCTURED.get(desk, []))
        lines += [(f"{desk} {turn + 1}" if turn else desk, *line) for line in strategies]
    running = np.cumsum([share for *_, share in lines])
    counts = np.diff((running / running[-1] * trades).round().astype(int), prepend=0)

    parts = []
    for (desk, strategy, markets, _), count in zip(lines, counts, strict=True):
        if count:
            dealt = strategy(Dealer(rng, market, (count + 1) // 2), markets)
            parts.append(
                pl.concat(dealt, how="diagonal").head(count).with_columns(desk=pl.lit(desk))
            )
    number = (pl.int_range(pl.len()) + 1).cast(pl.String).str.zfill(7)
    book = pl.concat(parts, how="diagonal_relaxed").with_columns(trade_id="SYN" + number)
    first = [name for name in FIRST_COLUMNS if name in book]
    return book.select(*first, pl.exclude(first))
