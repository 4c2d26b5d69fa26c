"""A QuantLib pricer: a Bermudan swaption on a Hull-White tree.

The swap pays yearly from `start` to `maturity`, and can be entered on any anniversary; a `call`
pays fixed. The model is not calibrated: its volatility is the normal volatility of the first
exercise, which is enough to show the protocol.

QuantLib's evaluation date is one value for the whole process. `thread_safe=False` keeps other
threads out while this pricer runs, and `price` puts the date back as it found it.
"""

import numpy as np
import polars as pl
import QuantLib as ql

from riskgrid.plugin import Column, Fault, Market, Pricer, Product, Quote, priced_by, read

CURVE_DAYS = np.array([0, 91, 182, *(365 * years for years in (1, 2, 3, 5, 7, 10, 15, 20, 30, 60))])
STEPS = 40


def terms(trades: pl.DataFrame, market: Market) -> list:
    grid = np.tile(np.datetime64(market.as_of) + CURVE_DAYS, (len(trades), 1))
    tenor = market.years(trades["maturity"]) - market.years(trades["start"])
    return [
        market.quote(trades["discount"], grid),
        market.quote(trades["volatility"], trades["start"], tenor),
        np.array(trades.with_columns(as_of=market.as_of).to_dicts()),
    ]


def price(
    levels: np.ndarray, curve: Quote, volatility: Quote, trades: np.ndarray, out: np.ndarray
) -> None:
    zeros, sigmas = curve.at(levels), volatility.at(levels)  # (trade, [date,] scenario)
    with ql.SavedSettings():
        for i, trade in enumerate(trades):
            today = ql.Settings.instance().evaluationDate = ql.Date.from_date(trade["as_of"])
            dates = [today + int(days) for days in CURVE_DAYS]
            rates = ql.RelinkableYieldTermStructureHandle()
            option = swaption(trade, rates)
            for s in range(out.shape[1]):
                rates.linkTo(ql.ZeroCurve(dates, zeros[i, :, s].tolist(), ql.Actual365Fixed()))
                model = ql.HullWhite(rates, trade["mean_reversion"], sigmas[i, s])
                option.setPricingEngine(ql.TreeSwaptionEngine(model, STEPS))
                out[i, s] = option.NPV()


def swaption(trade: dict, rates: ql.YieldTermStructureHandle) -> ql.Swaption:
    year, time, calendar = ql.Period("1Y"), ql.Actual365Fixed(), ql.NullCalendar()
    ends = ql.Date.from_date(trade["start"]), ql.Date.from_date(trade["maturity"])
    dates = ql.MakeSchedule(*ends, year)
    index = ql.IborIndex(
        "yearly", year, 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, time, rates
    )
    side = ql.Swap.Payer if trade["call_put"] == "call" else ql.Swap.Receiver
    swap = ql.VanillaSwap(side, 1.0, dates, trade["strike"], time, dates, index, 0.0, time)
    return ql.Swaption(swap, ql.BermudanExercise(list(dates)[:-1]))


def faults(trades: pl.DataFrame, market: Market) -> list[Fault]:
    return [Fault("start", pl.col("start") <= market.as_of, "give the next date of exercise")]


PRODUCT = Product(
    "bermudan_swaption",
    columns=[
        Column("start", "date"),
        Column("maturity", "date"),
        Column("strike", "number"),
        Column("call_put", choices=("call", "put")),
        Column("mean_reversion", "number", positive=True),
    ],
    reads=lambda market: [
        read("discount", "IR", "currency"),
        read("volatility", "IRVOL", "currency"),
    ],
    positions=priced_by(Pricer(terms, price, thread_safe=False)),
    faults=faults,
    cost=200_000,
    residual_risk="other",
    version=ql.__version__,
)
