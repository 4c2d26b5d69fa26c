"""What notes and plug-ins share, whose legs follow from their own positions and pricers."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.building_blocks import factor_deltas
from riskgrid.approaches.building_blocks.factor_deltas import derivative
from riskgrid.approaches.building_blocks.legs import LegValuer, leg_values
from riskgrid.approaches.building_blocks.underlyings import Underlyings
from riskgrid.book.pricers.pricer import Positions
from riskgrid.dates.civil import DAYS_A_YEAR, LATEST, day_number
from riskgrid.engine.holders import todays
from riskgrid.rules.legs import legs_of

FACTOR_KIND, CURVE, DELTA, DAY = pl.col("kind"), pl.col("curve"), pl.col("delta"), pl.col("day")
PRICES = ("EQ", "CM", "FX")
TIME = pl.col("days").clip(1) / DAYS_A_YEAR  # as the pricers count it
NEVER = day_number(LATEST)
UNDERLYING = ("trade", "key", "currency", "category", "underlying", "move", "size")


class Derived(NamedTuple):
    legs: list[pl.DataFrame]  # of `rules.legs.SCHEMA`, by `trade`
    underlyings: pl.DataFrame  # a row for each trade and underlying whose moves bend its value
    positions: Sequence[Positions]  # that bend


class LegDeriver:
    """Finds the dates and underlyings of the factors that positions read, and their greeks."""

    def __init__(self, underlyings: Underlyings, valuer: LegValuer) -> None:
        self.underlyings, self.valuer, self.market = underlyings, valuer, underlyings.market

    def dated(self, deltas: pl.DataFrame, ends: pl.DataFrame) -> pl.DataFrame:
        """Give each delta a date: the trade's end for the pillars around that, and otherwise its
        pillar's."""
        today = self.market.today
        pillars = (
            self.market.factors.filter(CURVE.is_in(deltas["curve"].unique().implode()))
            .select("curve", "day")
            .unique()
            .sort("curve", "day")
            .with_columns(before=DAY.shift().over("curve"), after=DAY.shift(-1).over("curve"))
        )
        deltas = deltas.join(pillars, on=["curve", "day"], how="left", maintain_order="left").join(
            ends, on="trade", how="left", maintain_order="left"
        )
        end, after = pl.col("end"), pl.col("after")
        is_around = (pl.col("before") < end).fill_null(True) & (end < after).fill_null(True)
        # Only later payments are sensitive to the overnight pillar.
        is_overnight = (FACTOR_KIND == "IR") & (today + 1 >= DAY)
        day = (
            pl.when(is_around & (end < NEVER))
            .then(end)
            .when((FACTOR_KIND == "CM") & (end >= NEVER) & pl.col("before").is_null())
            .then(today)
            .when(is_overnight)
            .then(((today + after) // 2).fill_null(today + 1).clip(today + 1))
            .otherwise(DAY)
        )
        return self.valuer.dated(deltas.with_columns(date=day.cast(pl.Int32).cast(pl.Date)))

    def of_prices(self, reads: pl.DataFrame) -> pl.DataFrame:
        """Return UNDERLYING for the prices that are read. A pair goes by its volatility, if any."""
        has_pair = (FACTOR_KIND == "FXVOL").any().over("trade")
        prices = reads.filter(
            FACTOR_KIND.is_in(["EQ", "CM", "FXVOL"]) | ((FACTOR_KIND == "FX") & ~has_pair)
        ).select("trade", "currency", name=CURVE.str.replace("^FXVOL/", "FX/"))
        table = self.underlyings.of_prices(prices.unique(maintain_order=True))
        narrowed = (
            pl.when(move="EQ")
            .then("EQ/" + pl.col("underlying"))
            .when(move="CM")
            .then("name")
            .otherwise("move")
        )
        table = table.with_columns(key="trade", move=narrowed)
        return table.unique(["trade", "move"], keep="first", maintain_order=True)[UNDERLYING]

    def of_all(self, reads: pl.DataFrame, ends: pl.DataFrame) -> pl.DataFrame:
        """Add the rates of the trades that read their volatility, or no price."""
        is_on_rates = (FACTOR_KIND == "IRVOL").any() | ~FACTOR_KIND.is_in(PRICES).any()
        rates = reads.filter(is_on_rates.over("trade"), FACTOR_KIND == "IR")
        longest = (
            self.dated(rates.select("trade", "kind", "curve", "day"), ends)
            .group_by("trade", currency=CURVE.str.slice(3, 3), maintain_order=True)
            .agg(pl.col("years").max())
            .with_columns(key="trade", duration="years", coupon=pl.lit(None, pl.Float64))
        )
        bands = self.underlyings.of_rates(longest, grouped=self.underlyings.has_matrices)
        bands = bands.with_columns(move="IR/" + pl.col("currency"))
        return pl.concat([self.of_prices(reads), bands[UNDERLYING]])

    def gamma_and_vega(
        self, underlyings: pl.DataFrame, positions: Sequence[Positions]
    ) -> Iterator[pl.DataFrame]:
        """All the shares of one national market move together (MAR40.80(3))."""
        points, still = factor_deltas.POINTS, np.zeros(len(factor_deltas.POINTS))
        volatilities = np.append(still, factor_deltas.PRICE_STEP * points)
        rates = todays(self.market, len(volatilities))
        for (move,), table in underlyings.group_by("move", maintain_order=True):
            step = factor_deltas.RATE_STEP if move.startswith("IR") else factor_deltas.PRICE_STEP
            levels = self.underlyings.moved(move, np.append(step * points, still), volatilities)
            values = leg_values(table, positions, self.market, levels, rates)
            by_price, by_volatility = np.hsplit(values, 2)
            yield from self.valuer.gamma_and_vega(
                table.with_columns(
                    gamma=derivative(by_price, factor_deltas.CURVATURE) / step**2,
                    vega=derivative(by_volatility, factor_deltas.SLOPE) / factor_deltas.PRICE_STEP,
                    is_delta=True,
                )
            )


def whole_options(
    table: pl.DataFrame, deltas: pl.DataFrame, underlyings: Underlyings
) -> pl.DataFrame:
    """Return each trade as one option, on the share or commodity with its largest delta."""
    largest = (
        deltas.filter(FACTOR_KIND.is_in(["EQ", "CM"]))
        .sort("trade", DELTA.abs(), "curve")
        .unique("trade", keep="last", maintain_order=True)
        .select("trade", name="curve")
    )
    options = table.drop("name", "issue", strict=False).join(
        underlyings.of_prices(largest), on="trade", maintain_order="left"
    )
    return legs_of("option", options, "trade", is_delta=pl.lit(True))
