"""A shard's trades as legs, valued by the same pricers as the trades themselves."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from riskgrid.approaches.building_blocks.underlyings import Underlyings
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.dates.civil import calendar_years
from riskgrid.engine.holders import todays, values_by_holder
from riskgrid.engine.netting import Unpriceable, unnetted
from riskgrid.market.market import Market
from riskgrid.rules.legs import AMOUNT, legs_of
from riskgrid_kernels.jit import Floats

STEP = 1e-4  # of prices and volatilities, relative, in central differences
RATE_STEP = 1e-5
# Today; the price up and down; the volatility up and down.
PRICE_STEPS, VOLATILITY_STEPS = np.array([0.0, 1, -1, 0, 0]), np.array([0.0, 0, 0, 1, -1])
DELTA = pl.lit(True)


def leg_values(
    table: pl.DataFrame,
    positions: Sequence[Positions],
    market: Market,
    levels: Floats,
    rates: Floats,
) -> Floats:
    """(leg, scenario), for the legs in `table` alone."""
    keys = table["key"]
    wanted = [
        Positions(p, own.filter(pl.col("trade").is_in(keys.implode()))) for p, own in positions
    ]
    count = int(keys.to_numpy().max(initial=0)) + 1
    try:
        return values_by_holder(unnetted(wanted), count, market, levels, rates)[keys.to_numpy()]
    except Unpriceable as error:
        failed, reason, _ = error.args
        trades = table.filter(keys.is_in(failed.tolist()))["trade"].unique().to_numpy()
        raise Unpriceable(trades, f"{reason} under a shift of the building blocks", None) from None


class LegValuer:
    """Gives rows of `rules.legs.SCHEMA`, by `trade`."""

    def __init__(self, underlyings: Underlyings) -> None:
        self._underlyings = underlyings
        self._market = underlyings.market
        self._rules = underlyings.rules

    def of(self, own: NotionalLegs) -> Iterator[pl.DataFrame]:
        if len(own.table):
            yield from getattr(self, f"_{own.kind}")(self.dated(own.table), own)

    def dated(self, table: pl.DataFrame) -> pl.DataFrame:
        """With `years` and `years_to_begin`; a leg without a date is due now."""
        dates = {"years": "date", "years_to_begin": "begin"}
        days = {
            n: table[d].to_physical().fill_null(self._market.today)
            for n, d in dates.items()
            if d in table
        }
        years = {
            name: calendar_years(self._market.today, own.to_numpy()) for name, own in days.items()
        }
        counts = {
            name.replace("years", "days"): day - self._market.today for name, day in days.items()
        }
        return table.with_columns(**counts, **years)

    def converted(self, amount: pl.Expr, currency: str | pl.Expr = "currency") -> pl.Expr:
        code = pl.col(currency) if isinstance(currency, str) else currency
        return amount * code.cast(pl.String).replace_strict(
            self._market.prices, return_dtype=pl.Float64
        )

    def with_greeks(self, table: pl.DataFrame, own: NotionalLegs, move: str) -> pl.DataFrame:
        """`amount`, and its derivatives by the move and by a relative change in volatility."""
        step = RATE_STEP if move == "IR" else STEP
        levels = self._underlyings.moved(move, step * PRICE_STEPS, STEP * VOLATILITY_STEPS)
        still = todays(self._market, levels.shape[1])
        value, up, down, higher, lower = leg_values(
            table, own.positions, self._market, levels, still
        ).T
        return table.with_columns(
            amount=value,
            delta=(up - down) / (2 * step),
            gamma=(up - 2 * value + down) / step**2,
            vega=(higher - lower) / (2 * STEP),
        )

    def with_durations(self, table: pl.DataFrame, own: NotionalLegs) -> pl.DataFrame:
        duration = pl.when(AMOUNT != 0).then(-pl.col("delta") / AMOUNT).otherwise(0.0)
        return self.with_greeks(table, own, "IR").with_columns(duration=duration.round(7))

    def _valued(self, table: pl.DataFrame, described: NotionalLegs) -> pl.DataFrame:
        """Return `with_durations`, where its bullets replace each leg that has any."""
        if not (bullets := described.bullets() if described.bullets else ()):
            return self.with_durations(table, described)
        wholes = table.select(
            "trade", whole_years="years", whole_notional=self.converted(pl.col("notional"))
        )
        parts = pl.concat(self.with_durations(self.dated(part.table), part) for part in bullets)
        parts = parts.join(wholes, on="trade", maintain_order="left")
        level = table.join(parts, on="trade", how="anti", maintain_order="left")
        if level.is_empty():
            return parts
        return pl.concat([self.with_durations(level, described), parts], how="diagonal")

    def _debt(self, table: pl.DataFrame, described: NotionalLegs) -> Iterator[pl.DataFrame]:
        valued, principal = self._valued(table, described), self.converted(pl.col("notional"))
        yield legs_of("rate", valued, "trade", notional=None if described.is_fee else principal)
        repaid = table if described.repayments is None else self.dated(described.repayments)
        yield legs_of("repricing", repaid, "trade", amount=principal)
        yield from self._borrowed(valued.drop_nulls("begin"), "years_to_begin", principal)

    def _borrowed(
        self, table: pl.DataFrame, years: str, principal: pl.Expr, match: str | None = None
    ) -> Iterator[pl.DataFrame]:
        """The other leg of a forward position: `amount`, owed until then (A.1.18; notes 19, 30)."""
        owed = table.select(
            "trade",
            "currency",
            pl.col("^is_delta$"),
            match=pl.lit(match, pl.String),
            days="days_to_begin" if years == "years_to_begin" else "days",
            years=years,
            duration=years,
            amount=-AMOUNT,
            notional=-principal,
        )
        yield legs_of("rate", owed, "trade")
        yield legs_of("repricing", owed, "trade", amount="notional")

    def _credit(self, table: pl.DataFrame, described: NotionalLegs) -> Iterator[pl.DataFrame]:
        principal = self.converted(pl.col("notional"))
        table = (
            self._valued(table, described)
            if described.positions
            else table.with_columns(amount=principal)
        )
        yield legs_of(
            "credit",
            table,
            "trade",
            notional=principal,
            premiums=self.converted(pl.col("premiums")),
        )

    def _spot(self, table: pl.DataFrame) -> pl.Series:
        """The price of each leg's `name`, in its `currency`."""
        market, is_pair = self._market, table["name"].str.starts_with("FX/")
        curves = table.select(pl.when(~is_pair).then("name")).to_series()
        base = pl.when(is_pair).then(pl.col("name").str.slice(3, 3)).otherwise("currency")
        rate = table.select(
            self.converted(pl.lit(1.0), base) / self.converted(pl.lit(1.0))
        ).to_series()
        return rate.zip_with(is_pair, pl.Series(market.value_today(market.quote(curves))))

    def _asset(self, table: pl.DataFrame, described: NotionalLegs) -> Iterator[pl.DataFrame]:
        table = table.with_columns(amount=self.converted(pl.col("notional") * self._spot(table)))
        yield legs_of(asset_kind(), table, "trade", notional="amount")
        if not described.is_paid_for:
            yield from self._borrowed(table.drop_nulls("date"), "years", AMOUNT)

    def _option(self, table: pl.DataFrame, own: NotionalLegs) -> Iterator[pl.DataFrame]:
        table = self._underlyings.of_prices(table.with_columns(spot=self._spot(table)))
        name, is_pair = pl.col("name"), pl.col("name").str.starts_with("FX/")
        # Greeks are by the pair as the trade names it, which may be the inverse of its underlying.
        table = table.with_columns(move=pl.when(is_pair).then(name).otherwise("move"))
        for (move,), options in table.group_by("move", maintain_order=True):
            options = self.with_greeks(options, own, move).with_columns(is_delta=DELTA)
            if move.startswith("FX"):
                for code, sign in ((move[3:6], 1), (move[6:], -1)):
                    yield legs_of(
                        "fx", options, "trade", name=pl.lit(code), amount=sign * pl.col("delta")
                    )
                yield _until_expiry(options, pl.lit(move[3:6]), pl.col("delta"))
            else:
                yield legs_of(asset_kind(), options, "trade", amount="delta")
            yield _until_expiry(options, pl.col("currency"), AMOUNT - pl.col("delta"))
            yield from self.gamma_and_vega(options)
            is_near = pl.col("years") * 12 <= self._rules.options.spot_months
            price, units = pl.when(is_near).then("spot").otherwise("forward"), pl.col("notional")
            gain = units * (pl.col("sign") * (price - pl.col("strike"))).clip(0)
            amounts = {"notional": units * pl.col("spot"), "in_the_money": gain}
            yield legs_of(
                "option", options, "trade", **{n: self.converted(x) for n, x in amounts.items()}
            )

    def forward_debt(self, table: pl.DataFrame) -> pl.DataFrame:
        """With `span`, the duration of a rate option's underlying at par, and `duration`."""
        length, coupon = pl.col("years") - pl.col("years_to_begin"), pl.col("coupon")
        span = (
            pl.when(coupon.abs() > 1e-9)
            .then((1 - (-coupon * length).exp()) / coupon)
            .otherwise(length)
        )
        return table.with_columns(span=span, duration=span + pl.col("years_to_begin"))

    def _rate_option(self, table: pl.DataFrame, described: NotionalLegs) -> Iterator[pl.DataFrame]:
        table = self.with_greeks(self.forward_debt(table), described, "IR").with_columns(
            is_delta=DELTA
        )
        table = self._underlyings.of_rates(table, grouped=False)
        yield from self.gamma_and_vega(table)
        yield legs_of("option", table, "trade", notional=self.converted(pl.col("notional")))
        # The forward position with the option's sensitivity to a parallel shift (A.5.5).
        span, weight = pl.col("span"), pl.lit(1.0)
        if described.repayments is not None:
            table, weight = self._by_repayment(table, described.repayments), pl.col("weight")
            span = (span * weight).sum().over("key")
        equivalent = pl.when(span > 0).then(-pl.col("delta") * weight / span).otherwise(0.0)
        table = table.with_columns(amount=equivalent, notional=equivalent, match=pl.lit("option"))
        yield from (legs_of(kind, table, "trade") for kind in ("rate", "repricing"))
        yield from self._borrowed(table, "years_to_begin", AMOUNT, "option")

    def _by_repayment(self, options: pl.DataFrame, repayments: pl.DataFrame) -> pl.DataFrame:
        """Return a row for each repayment of an option's underlying, with its `weight`."""
        # The last is a repayment, and one of the other sign is a rise in notional.
        weight = pl.col("notional") / pl.col("notional").last().over("trade")
        dates = repayments.select("trade", repaid_on="date", weight=weight)
        table = options.join(dates, on="trade", how="left", maintain_order="left_right")
        table = table.with_columns(
            pl.col("weight").fill_null(1.0), date=pl.coalesce("repaid_on", "date")
        )
        return self.forward_debt(self.dated(table))

    def gamma_and_vega(self, table: pl.DataFrame) -> Iterator[pl.DataFrame]:
        impacts = {
            "gamma": pl.col("gamma") * pl.col("size") ** 2 / 2,
            "vega": pl.col("vega") * self._rules.options.volatility_shift,
        }
        for kind, impact in impacts.items():
            own = table.select("trade", "category", "is_delta", name="underlying", amount=impact)
            yield legs_of(kind, own, "trade")


def _until_expiry(options: pl.DataFrame, currency: pl.Expr, amount: pl.Expr) -> pl.DataFrame:
    """Return a rate leg. An option is its delta in the underlying, and the rest of its value lent
    until expiry (MAR40.44, footnote 14; 40.65, footnote 25)."""
    lent = options.select(
        "trade",
        "is_delta",
        "years",
        "days",
        currency=currency,
        duration="years",
        amount=amount,
    )
    return legs_of("rate", lent, "trade", notional="amount", match=pl.lit("forward"))


def asset_kind() -> pl.Expr:
    return (
        pl.when(pl.col("name").str.starts_with("EQ/"))
        .then(pl.lit("equity"))
        .otherwise(pl.lit("commodity"))
    )
