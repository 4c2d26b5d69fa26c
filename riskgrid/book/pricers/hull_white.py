"""The right to receive or pay what is left of some coupons, on any of their dates."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import discounting, growth
from riskgrid.book.pricers.normal import places_within
from riskgrid.book.pricers.pricer import column
from riskgrid.market.market import Market
from riskgrid_kernels.hull_white import Option, bermudans, lattice, misfits
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.quotes import ONE, Quote

# A payment's amount in what is exercised into; in that, for a unit of its fixed rate; and in the
# two legs of the swap that the model is fitted to.
AMOUNTS = ("amount", "annuity", "floating", "per_rate")
NODES = (48, 48, 48, 60, 76, 116, 140, 172)  # for up to 1, 2, 4, ... dates; the last for any more
FAILURE = "Hull-White cannot be fitted to the co-terminal swaptions"


class Schedule(NamedTuple):
    """Of some positions, each of which has an exercise."""

    # `row`, `expiry`, `begin`, and the `years` that are left; in order
    exercises: pl.DataFrame
    # `row`, `date` (its last exercise's place), `pay`, `discount`, `spread`, AMOUNTS; and the
    # `projection` on which it grows from `begin` to `end`
    flows: pl.DataFrame


def durations(mean_reversion: Floats, years: Floats) -> Floats:
    """How much a zero-coupon bond's log price falls as the short rate rises."""
    speed = np.where(abs(mean_reversion) < 1e-9, 1e-9, mean_reversion)
    return -np.expm1(-speed * years) / speed


def _spread_out(rows: np.ndarray, values: np.ndarray, count: int, padding: float = 0) -> np.ndarray:
    """As (row, place, ...)."""
    places = places_within(rows)
    found = np.full((count, places.max() + 1, *values.shape[1:]), padding, values.dtype)
    found[rows, places] = values
    return found


def _quotes(rows: np.ndarray, quote: Quote, count: int) -> Quote:
    return Quote(_spread_out(rows, quote.rows, count, ONE), _spread_out(rows, quote.weights, count))


def _from_each_date(flows: pl.DataFrame, values: Floats, shape: tuple[int, int]) -> Floats:
    """Sums (position, date, ...) of what that date's exercise gets."""
    sums = np.zeros((*shape, *values.shape[1:]))
    np.add.at(sums, (column(flows, "row"), column(flows, "date")), values)
    return sums[:, ::-1].cumsum(axis=1)[:, ::-1]


def option_terms(options: pl.DataFrame, schedule: Schedule, market: Market) -> Option:
    """`options` have `mean_reversion`, `volatility` and perhaps `spread_volatility`. Each swaption
    is struck as far from its forward today as the exercise is from breaking even."""
    count, exercises = len(options), schedule.exercises
    flows = schedule.flows.sort("row", "date", descending=[False, True], maintain_order=True)
    rows, of_date = column(flows, "row").astype(int), column(exercises, "row").astype(int)
    exponents = growth(flows["projection"], flows["begin"], flows["end"], market)
    exponents, amounts = exponents.plus(discounting(flows, market)), flows[AMOUNTS].to_numpy()

    dates = places_within(of_date)
    worth = amounts * np.exp(market.value_today(exponents))[:, None]
    gain, annuity, floating, per_rate = _from_each_date(flows, worth, (count, dates.max() + 1))[
        of_date, dates
    ].T
    offsets = gain / per_rate
    volatility = market.quote(
        options["volatility"][of_date], exercises["expiry"], column(exercises, "years"), offsets
    )
    no_curves = pl.repeat(None, count, dtype=pl.String, eager=True)
    spread_curves = options.get_column("spread_volatility", default=no_curves)[of_date]
    root_years = np.sqrt(market.years(exercises["expiry"]))
    deviations = volatility.times(root_years)
    spread_deviations = market.quote(spread_curves, exercises["expiry"]).times(root_years)

    speeds = column(options, "mean_reversion")
    paid, begin, end = (
        durations(speeds[rows], market.years(flows[n])) for n in ("pay", "begin", "end")
    )
    unit = _spread_out(rows, paid, count).max(axis=1)
    reach = unit[of_date] - durations(speeds[of_date], market.years(exercises["begin"]))
    return Option(
        _quotes(rows, exponents, count),
        _spread_out(rows, amounts[:, :3], count),
        _spread_out(rows, paid + begin - end - unit[rows], count),
        _spread_out(rows, column(flows, "date").astype(np.int32), count, -1),
        _quotes(of_date, deviations, count),
        _quotes(of_date, spread_deviations, count),
        _spread_out(of_date, floating / annuity + offsets, count),
        _spread_out(of_date, reach, count),
    )


def price(levels: Floats, *terms: Any, nodes: int) -> None:
    bermudans(levels, Option(*terms[:-1]), lattice(nodes), terms[-1])


def misfits_today(option: Option, market: Market) -> Floats:
    found = np.empty((len(option.strikes), 1))
    misfits(market.levels[:, None], option, found)
    return found[:, 0]
