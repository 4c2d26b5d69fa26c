"""A banking-book shard under shocks to interest rates, currency by currency."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from riskgrid.approaches.scope import BANKING
from riskgrid.book.products.product import Product
from riskgrid.dates.civil import DAYS_A_YEAR
from riskgrid.engine.holders import rows_of, todays, values_by_holder
from riskgrid.engine.netting import Netted, net_positions
from riskgrid.engine.request import Calculated, Shard
from riskgrid.market.market import Market
from riskgrid.market.refine import with_pillars
from riskgrid.rules.banking import IrrbbRules
from riskgrid_kernels.jit import Floats

PREFIX = "value/"
PARALLEL, PERCENTILE = ("up", "down"), ("percentile_up", "percentile_down")


def scenario_names(rules: IrrbbRules) -> list[str]:
    return [*PARALLEL, *PERCENTILE, *rules.shapes.scenarios]


@dataclass(frozen=True)
class EconomicValue:
    """The engine's calculator."""

    rules: IrrbbRules = field(repr=False)
    percentiles: pl.DataFrame | None = field(repr=False)

    def __call__(self, shard: Shard) -> Calculated:
        if shard.scope not in BANKING:
            return Calculated()
        return Calculated(
            changes(shard.trades, shard.products, shard.market, self.rules, self.percentiles)
        )


def changes(
    trades: pl.DataFrame,
    products: Mapping[str, Product],
    market: Market,
    rules: IrrbbRules,
    percentiles: pl.DataFrame | None,
) -> dict[str, Floats]:
    """For each currency, the change under each of `scenario_names`, at today's exchange rates."""
    tenors = [f"{round(years * DAYS_A_YEAR)}D" for years in rules.shapes.midpoints]
    finer = with_pillars(market, {"IR": tenors})
    levels, codes = _shocked(market, finer, rules, percentiles), market.currencies
    speeds = np.array(
        [1.0] * (1 + len(PARALLEL + PERCENTILE))
        + [s.prepayment for s in rules.shapes.scenarios.values()]
    )
    speeds = speeds if "prepayment" in trades else np.ones_like(speeds)

    values, held = np.empty((len(codes), len(speeds))), set[str]()
    for speed in np.unique(speeds).tolist():
        behaving = trades.with_columns((pl.col("^prepayment$") * speed).clip(0, 1))
        netted = [
            _by_currency(own, market)
            for own in net_positions(behaving, np.zeros(len(trades), int), products, finer)
        ]
        held.update(code for own in netted for code in own.table["currency"].unique())
        own_levels = np.ascontiguousarray(levels[:, speeds == speed])
        still = todays(finer, own_levels.shape[1])
        values[:, speeds == speed] = values_by_holder(netted, len(codes), finer, own_levels, still)
    by_currency = zip(codes, values[:, 1:] - values[:, :1], strict=True)
    return {PREFIX + code: own[None] for code, own in by_currency if code in held}


def _by_currency(netted: Netted, market: Market) -> Netted:
    """With each position's currency as its holder."""
    holders = market.currency_ids(netted.table["currency"])
    quantity = netted.table["quantity"].to_numpy()
    return Netted(netted.pricer, netted.table, holders, np.arange(len(holders)), quantity)


def _shocked(
    market: Market, finer: Market, rules: IrrbbRules, percentiles: pl.DataFrame | None
) -> Floats:
    """Today's levels, then each scenario's. A shock that is not known leaves a curve still."""
    names, rows = scenario_names(rules), rows_of(finer, "IR/")
    levels, points = todays(finer, 1 + len(names)), finer.factors[rows]
    years, currencies = finer.years(points["day"].to_numpy()), points["curve"].str.slice(3, 3)
    shifts: dict[str, Floats | float] = dict(
        zip(PARALLEL, (rules.shock, -rules.shock), strict=True)
    )
    for name in PERCENTILE:
        own = np.append(
            np.zeros(len(market.factors)) if percentiles is None else percentiles[name], 0.0
        )
        shifts[name] = market.quote(points["curve"], points["day"].to_numpy()).at(own[:, None])[
            :, 0
        ]
    for place, name in enumerate(names, 1):
        if name in shifts:
            levels[rows, place] += shifts[name]
            continue
        levels[rows_of(finer, "IRVOL/"), place] *= 1 + rules.shapes.volatility_rise
        for code in set(currencies) & rules.shapes.sizes.keys():
            own = (currencies == code).to_numpy()
            levels[rows[own], place] += rules.shapes.shift(name, code, years[own])
    return levels
