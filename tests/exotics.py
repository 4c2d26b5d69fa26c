"""A synthetic market for the products that need a numerical method, and trades on it."""

import datetime as dt

import numpy as np
import polars as pl

from riskgrid.engine.subsets import EVERYTHING
from riskgrid.job.load import load_inputs
from tests import sample
from tests.oracle.market import Market
from tests.pricing import portfolio
from tests.sample import AS_OF

DIVIDENDS = [("PAYER", AS_OF + dt.timedelta(75 + 182 * k), 1.5 + 0.1 * k) for k in range(-2, 9)]
SMILE = {"60%": 0.33, "80%": 0.27, "90%": 0.245, "100%": 0.22, "110%": 0.205, "130%": 0.2}
LEVELS = {
    **{"IR/USD/3M": 0.05, "IR/USD/1Y": 0.047, "IR/USD/5Y": 0.04, "IR/USD/30Y": 0.043},
    **{"IR/USD-TERM/2Y": 0.048, "IR/USD-TERM/20Y": 0.045, "CS/ACME/5Y": 0.015},
    **{"IR/GBP/1Y": 0.04, "IR/EUR/1Y": -0.002, "IR/CHF/1Y": -0.0075},
    **{"FX/GBPUSD": 1.25, "FX/EURUSD": 1.08, "FX/USDCHF": 0.9},
    **{"FXVOL/EURCHF/1Y": 0.06, "FXVOL/EURUSD/1Y": 0.09, "FXVOL/GBPUSD/1Y": 0.1},
    **{"IRVOL/USD/1Y/2Y": 0.0105, "IRVOL/USD/1Y/20Y": 0.009, "IRVOL/USD/10Y/10Y": 0.0092},
    **{"IRVOL/EUR/5Y/10Y/-100bp": 0.007, "IRVOL/EUR/5Y/10Y/ATM": 0.0068},
    **{"IRVOL/EUR/5Y/10Y/+200bp": 0.009},
    **{"EQ/FLAT": 100.0, "EQVOL/FLAT/1Y": 0.3, "DIV/FLAT/1Y": 0.02},
    **{"EQ/WILD": 50.0, "EQVOL/WILD/3M": 0.5, "EQVOL/WILD/2Y": 0.42},
    **{"EQ/PAYER": 100.0, "EQVOL/PAYER/1Y": 0.25, "EQ/SKEW": 100.0},
    **{f"EQVOL/SKEW/1Y/{strike}": level for strike, level in SMILE.items()},
    **{"CORR/FLAT/WILD": 0.5, "CORR/PAYER/FLAT": 0.6, "CORR/WILD/PAYER": 0.3},
    **{"CM/OIL/0D": 78.0, "CM/OIL/2Y": 70.0, "CMVOL/OIL/1Y": 0.35},
}
SHARES = ("FLAT", "WILD", "PAYER", "SKEW")
FACTORS = [
    *({"factor": f"EQ/{name}", "currency": "USD", "bucket": "8", "rating": "A"} for name in SHARES),
    {"factor": "CS/ACME", "currency": "USD", "bucket": "4", "rating": "A"},
    {"factor": "CM/OIL", "currency": "USD", "bucket": "2"},
]
SPOTS = {"FLAT": 100, "WILD": 50, "PAYER": 100, "SKEW": 100, "OIL": 75}
SPOTS |= {"EURUSD": 1.08, "GBPUSD": 1.25, "EURCHF": 0.972}
FIXINGS = [
    (index, AS_OF - dt.timedelta(back), level * (1 + 0.02 * np.sin(back)))
    for index, level in {
        **{"EQ/FLAT": 100, "EQ/PAYER": 100, "EQ/SKEW": 100, "CM/OIL": 78, "FX/EURUSD": 1.08},
        **{"IR/USD": 0.05, "IR/USD/10Y": 0.042},
    }.items()
    for back in range(1, 400)
]


def is_relative(factor):
    return factor.startswith(("EQ", "FX", "CM", "IRVOL"))


def history(levels):
    """Each curve moves as a whole."""
    rng, columns, walks = np.random.default_rng(5), {}, {}
    for factor, level in levels.items():
        curve = "/".join(factor.split("/")[: 3 if factor.startswith("CORR") else 2])
        walk = walks.setdefault(curve, np.cumsum(rng.standard_normal(sample.ROWS)))
        moves = (walk - walk[-1]) * (0.012 if is_relative(factor) else 3e-4)
        columns[factor] = level * np.exp(moves) if is_relative(factor) else level + moves
    return pl.DataFrame({"date": sample.history()["date"]} | columns)


def write_job(folder, trades, *, levels=LEVELS, dividends=DIVIDENDS, more="", **options):
    usual = {"past": history(levels), "factors": FACTORS, "fixed": FIXINGS, "pricing": ""}
    job = sample.write_job(
        folder,
        trades,
        more=f'dividends = {{path = "dividends.csv", rows = {len(dividends)}}}\n{more}',
        **usual | options,
    )
    table = pl.DataFrame(dividends, ["underlying", "date", "amount"], orient="row")
    table.write_csv(folder / "dividends.csv")
    return job


# By kind of factor: today, and two shocked markets.
SHOCKS = (
    {},
    {"EQ": -0.2, "FX": 0.05, "CM": -0.2, "IR": 0.004, "VOL": 0.4},
    {"EQ": 0.15, "IR": -0.003, "VOL": -0.25},
)


def _shock(factor, shocks):
    kind = factor.split("/")[0]
    return shocks.get(factor, shocks.get("VOL" if kind.endswith("VOL") else kind, 0.0))


def markets(shocks=SHOCKS, levels=LEVELS):
    """QuantLib's view of each."""
    for own in shocks:
        moved = {
            name: level * (1 + _shock(name, own))
            if is_relative(name)
            else level + _shock(name, own)
            for name, level in levels.items()
        }
        yield Market(AS_OF, "USD", moved, FIXINGS)


def values(folder, trades, shocks=SHOCKS, currency="USD", **options):
    """riskgrid's, as (trade, market)."""
    trades = [own | {"trade_id": f"T{place}"} for place, own in enumerate(trades)]
    inputs = load_inputs(write_job(folder, trades, currency=currency, **options))
    book, names = inputs.book.booked().whole(), inputs.market.factors["factor"]
    moves = np.array([[_shock(name, own) for own in shocks] for name in names])
    each = (portfolio(inputs, book[place]) for place in range(len(trades)))
    return np.array([one.pv[0] + one.pnl(moves[one.factor_rows], [EVERYTHING])[0] for one in each])


def after(days):
    return AS_OF + dt.timedelta(days)


def trade(type, **terms):
    return sample.trade(type, **{"quantity": 1.0} | terms)


def option(type, name, days, moneyness=1.0, call_put="put", **terms):
    strike, currency = SPOTS[name] * moneyness, name[3:] if len(name) == 6 else "USD"
    usual = {"underlying": name, "maturity": after(days), "strike": strike, "call_put": call_put}
    return trade(type, **usual | {"currency": currency} | terms)


YEARLY = {"frequency": "1Y", "day_count": "ACT/365F", "mean_reversion": 0.03}


def bermudan(**terms):
    usual = {"maturity": dt.date(2025, 1, 31), "tenor": "9Y", "strike": 0.04, "call_put": "call"}
    return trade("bermudan_swaption", **YEARLY | usual | terms)


def callable_bond(**terms):
    usual = {"start": dt.date(2023, 6, 15), "maturity": dt.date(2035, 6, 15), "rate": 0.055}
    calls = {"first_call": dt.date(2026, 6, 15), "call_price": 100, "underlying": "ACME"}
    return trade("callable_bond", **YEARLY | usual | calls | terms)


def callable_swap(**terms):
    usual = {"start": dt.date(2023, 6, 15), "maturity": dt.date(2033, 6, 15), "rate": 0.042}
    calls = {"first_call": dt.date(2025, 6, 15), "called_by": "bank"}
    return trade("callable_swap", **YEARLY | usual | calls | terms)


def cms(type="cms_leg", **terms):
    usual = {"start": dt.date(2023, 6, 15), "maturity": dt.date(2033, 6, 15), "cms_tenor": "10Y"}
    return trade(
        type, **YEARLY | usual | {"cms_frequency": "1Y", "cms_day_count": "ACT/365F"} | terms
    )


def autocallable(underlying="FLAT;WILD", **terms):
    initial = ";".join(str(SPOTS.get(name, 1) * 1.03) for name in underlying.split(";"))
    usual = {"start": dt.date(2023, 12, 15), "maturity": dt.date(2026, 12, 15), "frequency": "3M"}
    levels = {"coupon": 0.02, "call_barrier": 1.0, "coupon_barrier": 0.7, "protection_barrier": 0.6}
    return trade(
        "autocallable",
        **usual | levels | {"underlying": underlying, "initial_prices": initial} | terms,
    )


def variance_swap(name="SKEW", **terms):
    usual = {"underlying": name, "start": AS_OF, "maturity": after(365), "strike": 0.2}
    return trade("variance_swap", **usual | {"calendar": "WEEKENDS", "volatility_cap": 0.5} | terms)


def asian(name="FLAT", days=366, *more, **terms):
    return option("asian_option", name, days, *more, **{"start": AS_OF, "frequency": "1M"} | terms)


def touch(name="SKEW", pays="at_touch", **terms):
    return trade(
        "touch_option", **{"underlying": name, "maturity": after(365), "pays": pays} | terms
    )


def book():
    """One of each method, each of about a million."""
    big, units = {"quantity": 1e6}, {"quantity": 1e4}
    both = {"lower_barrier": 70, "upper_barrier": 135}
    trades = {
        "bermudan": bermudan(**big),
        "callable_bond": callable_bond(**big),
        "callable_swap": callable_swap(**big),
        "cms": cms("cms_swap", cms_cap=0.06, cms_floor=0.02, **big),
        "cms_leg": cms(currency="EUR", start=after(30), **big),
        "american_plain": option("american_option", "FLAT", 200, 1.1, **units),
        "american_paying": option("american_option", "PAYER", 400, 0.95, "call", **units),
        "american_fx": option("american_option", "EURCHF", 300, 1.02, **big),
        "touch_fx": touch("EURUSD", upper_barrier=1.2, **big),
        "asian_fx": asian("EURUSD", **big),
        "european_paying": option("equity_option", "PAYER", 400, **units),
        "forward": trade(
            "equity_forward", underlying="PAYER", maturity=after(400), strike=99, **units
        ),
        "digital": option("digital_option", "SKEW", 300, **big),
        "barrier": option(
            "barrier_option", "SKEW", 365, barrier=75, barrier_type="down_in", **units
        ),
        "double": option(
            "double_barrier_option", "SKEW", 200, knock="out", rebate=1, **both, **units
        ),
        "touch": touch(lower_barrier=80, **big),
        "asian": asian("OIL", start=after(-90), **units),
        "variance": variance_swap(start=after(-30), quantity=-1e4),
        "autocallable": autocallable(**big),
    }
    return [own | {"trade_id": name, "desk": name} for name, own in trades.items()]
