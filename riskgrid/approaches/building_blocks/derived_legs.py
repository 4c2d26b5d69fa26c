"""Legs that follow from a trade's own positions and pricer: a plug-in's, or a structured note's."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.building_blocks import factor_deltas
from riskgrid.approaches.building_blocks.factor_deltas import FactorDeltas, derivative
from riskgrid.approaches.building_blocks.legs import LegValuer, asset_kind, leg_values
from riskgrid.approaches.building_blocks.underlyings import Underlyings
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts.debt import identity
from riskgrid.book.products.product import Product
from riskgrid.columns import present
from riskgrid.dates.civil import DAYS_A_YEAR, LATEST, day_number
from riskgrid.engine.holders import todays
from riskgrid.grouping import net
from riskgrid.market.market import days
from riskgrid.rules.legs import AMOUNT, legs_of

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
    def __init__(self, underlyings: Underlyings, valuer: LegValuer) -> None:
        self._underlyings, self._valuer, self._market = underlyings, valuer, underlyings.market

    def of_note(self, note: NotionalLegs) -> Derived:
        """Split debt that is linked to prices into its deltas by name, and the debt that is left.

        That debt lies at the first and the last date of repayment, in the shares that give it the
        note's sensitivity to rates.
        """
        valuer, greeks = self._valuer, FactorDeltas(note.positions, self._market)
        deltas = greeks.by_factor("EQ")
        table = valuer.with_greeks(valuer.dated(note.table), note, "IR")
        shortest, longest = (
            valuer.with_durations(table, note._replace(positions=[bond]))["duration"]
            for bond in note.bounds
        )
        in_shares = net(deltas, ["trade"], "delta").rename({"delta": "in_shares"})
        table = table.join(in_shares, on="trade", how="left", maintain_order="left").with_columns(
            debt=AMOUNT - pl.col("in_shares").fill_null(0.0), shortest=shortest, longest=longest
        )
        debt, spread = pl.col("debt"), pl.col("longest") - pl.col("shortest")
        can_end_early = spread > 0
        early = pl.when(can_end_early).then((debt * pl.col("longest") + DELTA) / spread)
        early = early.otherwise(0.0)
        duration = (-DELTA / debt).fill_nan(0.0).clip(0, pl.col("years"))
        last = table.with_columns(
            amount=debt - early,
            duration=pl.when(can_end_early).then("longest").otherwise(duration),
        )
        first = valuer.dated(
            table.with_columns(amount=early, duration="shortest", date="begin").drop("begin")
        )
        face = valuer.converted(pl.col("notional"))
        legs = [
            legs_of(kind, part, "trade", name=None, issue=None, notional="amount")
            for kind in ("rate", "repricing")
            for part in (first, last)
        ]
        underlyings = self._of_prices(greeks.reads)
        legs += [
            legs_of("credit", table.drop_nulls("name"), "trade", notional=face),
            legs_of("equity", deltas, "trade", name="curve", amount="delta", is_delta=pl.lit(True)),
            *self._gamma_and_vega(underlyings, note.positions),
            _whole_options(table.with_columns(notional=face), deltas, self._underlyings),
        ]
        return Derived(legs, underlyings, note.positions)

    def of_plugin(self, product: Product, trades: pl.DataFrame) -> Iterator[Derived]:
        """Yield the legs of its linear positions, of its others, and of its issuers."""
        positions = [part for part in product.positions(trades, self._market) if len(part.table)]
        ends = trades.select("trade", end=pl.Series(days(product.ends(trades, self._market))))
        measured = []
        for is_linear in (True, False):
            if not (chosen := [p for p in positions if p.pricer.is_linear == is_linear]):
                continue
            measured.append(greeks := FactorDeltas(chosen, self._market))
            deltas = self._dated(greeks.by_factor("IR", *PRICES), ends)
            legs = list(self._delta_legs(deltas.with_columns(is_delta=not is_linear)))
            if is_linear:
                yield Derived(legs, self._of_prices(greeks.reads.clear()), chosen)
                continue
            underlyings = self._of_all(greeks.reads, ends)
            legs += self._gamma_and_vega(underlyings, chosen)
            legs += self._purchased(product, trades, greeks, deltas)
            yield Derived(legs, underlyings, chosen)
        if credit := self._credit(product, trades, ends, measured):
            yield Derived(credit, self._of_prices(measured[0].reads.clear()), ())

    def hedged_underlyings(
        self, product: Product, trades: pl.DataFrame, positions: Sequence[Positions]
    ) -> pl.DataFrame:
        """Return the underlyings in whose matrices a plug-in's hedges are revalued."""
        ends = trades.select("trade", end=pl.Series(days(product.ends(trades, self._market))))
        return self._of_all(FactorDeltas(positions, self._market).reads, ends)

    def _dated(self, deltas: pl.DataFrame, ends: pl.DataFrame) -> pl.DataFrame:
        """Give each delta a date: the trade's end for the pillars around that, and otherwise its
        pillar's."""
        today = self._market.today
        pillars = (
            self._market.factors.filter(CURVE.is_in(deltas["curve"].unique().implode()))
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
        return self._valuer.dated(deltas.with_columns(date=day.cast(pl.Int32).cast(pl.Date)))

    def _delta_legs(self, deltas: pl.DataFrame) -> Iterator[pl.DataFrame]:
        assets = deltas.filter(FACTOR_KIND.is_in(["EQ", "CM"])).with_columns(
            name="curve", amount="delta"
        )
        yield legs_of(asset_kind(), assets, "trade", notional="amount")
        pairs = deltas.filter(kind="FX")
        for offset, sign in ((3, 1), (6, -1)):
            yield legs_of("fx", pairs, "trade", name=CURVE.str.slice(offset, 3), amount=sign * DELTA)
        # Each rate leg is the zero-coupon bond with that sensitivity (MAR40.37). A commodity's
        # forward price holds its own financing, which no rate moves (MAR40.65, footnote 25).
        lent = deltas.filter(kind="IR").with_columns(
            currency=CURVE.str.slice(3, 3), amount=-DELTA / TIME
        )
        priced_in = dict(self._market.factors.unique("curve")["curve", "currency"].rows())
        financed = deltas.filter(FACTOR_KIND == "CM", pl.col("days") > 0).with_columns(
            currency=CURVE.replace_strict(priced_in, return_dtype=pl.String), amount=-DELTA
        )
        keys = ["trade", "currency", "days", "years", "is_delta"]
        debt = pl.concat([lent, financed]).group_by(keys, maintain_order=True).agg(AMOUNT.sum())
        yield legs_of(
            "rate", debt, "trade", notional="amount", duration=TIME, match=pl.lit("forward")
        )

    def _of_prices(self, reads: pl.DataFrame) -> pl.DataFrame:
        """Return UNDERLYING for the prices that are read. A pair goes by its volatility, if any."""
        has_pair = (FACTOR_KIND == "FXVOL").any().over("trade")
        prices = reads.filter(
            FACTOR_KIND.is_in(["EQ", "CM", "FXVOL"]) | ((FACTOR_KIND == "FX") & ~has_pair)
        ).select("trade", "currency", name=CURVE.str.replace("^FXVOL/", "FX/"))
        table = self._underlyings.of_prices(prices.unique(maintain_order=True))
        narrowed = (
            pl.when(move="EQ")
            .then("EQ/" + pl.col("underlying"))
            .when(move="CM")
            .then("name")
            .otherwise("move")
        )
        table = table.with_columns(key="trade", move=narrowed)
        return table.unique(["trade", "move"], keep="first", maintain_order=True)[UNDERLYING]

    def _of_all(self, reads: pl.DataFrame, ends: pl.DataFrame) -> pl.DataFrame:
        """Add the rates of the trades that read their volatility, or no price."""
        is_on_rates = (FACTOR_KIND == "IRVOL").any() | ~FACTOR_KIND.is_in(PRICES).any()
        rates = reads.filter(is_on_rates.over("trade"), FACTOR_KIND == "IR")
        longest = (
            self._dated(rates.select("trade", "kind", "curve", "day"), ends)
            .group_by("trade", currency=CURVE.str.slice(3, 3), maintain_order=True)
            .agg(pl.col("years").max())
            .with_columns(key="trade", duration="years", coupon=pl.lit(None, pl.Float64))
        )
        bands = self._underlyings.of_rates(longest, grouped=self._underlyings.has_matrices)
        bands = bands.with_columns(move="IR/" + pl.col("currency"))
        return pl.concat([self._of_prices(reads), bands[UNDERLYING]])

    def _gamma_and_vega(
        self, underlyings: pl.DataFrame, positions: Sequence[Positions]
    ) -> Iterator[pl.DataFrame]:
        """All the shares of one national market move together (MAR40.80(3))."""
        points, still = factor_deltas.POINTS, np.zeros(len(factor_deltas.POINTS))
        volatilities = np.append(still, factor_deltas.PRICE_STEP * points)
        rates = todays(self._market, len(volatilities))
        for (move,), table in underlyings.group_by("move", maintain_order=True):
            step = factor_deltas.RATE_STEP if move.startswith("IR") else factor_deltas.PRICE_STEP
            levels = self._underlyings.moved(move, np.append(step * points, still), volatilities)
            values = leg_values(table, positions, self._market, levels, rates)
            by_price, by_volatility = np.hsplit(values, 2)
            yield from self._valuer.gamma_and_vega(
                table.with_columns(
                    gamma=derivative(by_price, factor_deltas.CURVATURE) / step**2,
                    vega=derivative(by_volatility, factor_deltas.SLOPE) / factor_deltas.PRICE_STEP,
                    is_delta=True,
                )
            )

    def _purchased(
        self, product: Product, trades: pl.DataFrame, greeks: FactorDeltas, deltas: pl.DataFrame
    ) -> list[pl.DataFrame]:
        """Return calls and puts on a `spot` as the simplified method carves them out."""
        if not {"call_put", "spot"} <= {*trades.columns}:
            return []
        amounts, currencies = product.notional(trades, self._market)
        values = net(greeks.values(), ["trade"], "value")
        table = trades.select(
            "trade",
            pl.col("currency").cast(pl.String),
            notional=self._market.converted(amounts, currencies),
            sign=pl.when(call_put="call").then(1.0).when(call_put="put").then(-1.0),
        ).join(values.rename({"value": "amount"}), on="trade", maintain_order="left")
        return [_whole_options(table, deltas, self._underlyings)]

    def _credit(
        self,
        product: Product,
        trades: pl.DataFrame,
        ends: pl.DataFrame,
        measured: Sequence[FactorDeltas],
    ) -> list[pl.DataFrame]:
        """Return the specific risk of each issuer whose spread is read. Only equal terms offset."""
        on_issuers = [greeks for greeks in measured if (greeks.reads["kind"] == "CS").any()]
        if not on_issuers:
            return []
        exposures = self._by_spread(on_issuers, ends)
        if product.at_default:
            stated = self._as_stated(product, trades, measured)
            unstated = exposures.join(stated, on=["trade", "name"], how="anti")
            exposures = pl.concat([stated, unstated])
        terms = identity(trades, present(product.columns, trades))
        table = exposures.join(
            trades.select(
                "trade", pl.col("currency").cast(pl.String), issue=f"{product.type} " + terms
            ),
            on="trade",
            maintain_order="left",
        ).join(ends, on="trade", maintain_order="left")
        table = self._valuer.dated(table.with_columns(date=pl.col("end").cast(pl.Date)))
        return [legs_of("credit", table, "trade", notional="amount")]

    def _by_spread(self, measured: Sequence[FactorDeltas], ends: pl.DataFrame) -> pl.DataFrame:
        """Return the larger of the value on each issuer's curve, and of the zero-coupon bonds with
        its sensitivity to that."""
        parts = []
        for greeks in measured:
            bonds = self._dated(greeks.by_factor("CS"), ends).select(
                "trade", "curve", value=0.0, bonds=-DELTA / TIME
            )
            held = greeks.reads.filter(kind="CS").unique(
                ["batch", "position", "curve"], maintain_order=True
            )
            held = held.join(greeks.values().drop("trade"), on=["batch", "position"])
            parts += [bonds, held.select("trade", "curve", "value", bonds=0.0)]
        sums = net(pl.concat(parts), ["trade", "curve"], "value", "bonds")
        size = pl.max_horizontal(pl.col("value", "bonds").abs())
        return sums.select("trade", name="curve", amount=pl.col("bonds").sign() * size)

    def _as_stated(
        self, product: Product, trades: pl.DataFrame, measured: Sequence[FactorDeltas]
    ) -> pl.DataFrame:
        """Return the notional of protection, and the value of the debt behind any other trade."""
        assert product.at_default
        role, face, at_par = product.at_default(trades, self._market)
        currency = pl.col("currency")
        values = net(pl.concat(greeks.values() for greeks in measured), ["trade"], "value")
        swaps = pl.concat(greeks.reads.filter("is_protection")["trade"] for greeks in measured)
        table = trades.select(
            "trade",
            name=pl.col(role).cast(pl.String),
            face=self._market.converted(face, currency),
            at_par=self._market.converted(at_par, currency),
        ).join(values, on="trade", maintain_order="left")
        over_par = pl.when(pl.col("trade").is_in(swaps.implode())).then(0.0)
        over_par = over_par.otherwise(pl.col("value") - pl.col("at_par"))
        return table.drop_nulls("name").select("trade", "name", amount=pl.col("face") + over_par)


def _whole_options(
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
