"""Credit risk-weighted assets of the counterparties to unlisted derivatives, in either book."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.banking_book.formulas import counterparty
from riskgrid.approaches.banking_book.formulas.counterparty import HEDGING_SET, SET
from riskgrid.approaches.building_blocks.formulas.charges import total
from riskgrid.columns import ROW
from riskgrid.dates.civil import calendar_years
from riskgrid.grouping import net
from riskgrid.market.market import Market
from riskgrid.rules.banking import CounterpartyRules
from riskgrid.rules.blocks import band_of
from riskgrid.rules.legs import AMOUNT, GOLD, KIND

NAME, CLASS = pl.col("name"), pl.col("class")
OF_A_LEG = (
    *(ROW, "kind", "class", "name", "currency", "is_delta"),
    *("years", "duration", "amount", "notional", "premiums"),
)


class Sums(NamedTuple):
    """Of some desks. A netting set may have trades on others too."""

    sets: pl.DataFrame  # by netting set
    positions: pl.DataFrame | None  # by hedging set, under the standardised method


def sums_of(
    trades: pl.DataFrame, legs: pl.DataFrame, market: Market, method: str, rules: CounterpartyRules
) -> Sums:
    """`trades` are `Derivatives`, each with its `value`."""
    trades = trades.with_columns(pl.col("netting_set").fill_null(pl.format("trade {}", "id")))
    notional = pl.coalesce("whole_notional", "notional")  # an add-on is on the whole contract
    legs = legs.with_columns(_class(market.factors, rules), notional=notional).select(OF_A_LEG)
    trades = _with_notionals(trades, legs, market.today, rules)
    if method != "standardised":
        return Sums(counterparty.gross_exposure(trades, rules), None)
    held = legs.join(trades[ROW, *SET], on=ROW, maintain_order="left")
    positions = _risk_positions(held, market.currency, rules)
    return Sums(net(trades, SET, "value"), net(positions, HEDGING_SET, "position"))


def figures(
    parts: Sequence[Sums], parties: pl.DataFrame, method: str, rules: CounterpartyRules
) -> tuple[dict[str, Any], pl.DataFrame]:
    """The keys in the JSON, and the exposure of each netting set."""
    sets = pl.concat(own.sets for own in parts)
    if positions := [own.positions for own in parts if own.positions is not None]:
        sets = counterparty.risk_positions(sets, pl.concat(positions), rules)
    else:
        sets = counterparty.current_exposure(sets, rules)
    table = (
        sets.join(parties[*SET, "collateral"], on=SET, how="left", maintain_order="left")
        .join(
            parties["counterparty", "risk_weight"].unique(),
            on="counterparty",
            maintain_order="left",
        )
        .with_columns(pl.col("collateral").fill_null(0.0))
        .with_columns(exposure=counterparty.exposure(method, rules))
        .with_columns(rwa=pl.col("exposure") * pl.col("risk_weight"))
    )
    return {
        "method": method,
        "exposure": total(table["exposure"]),
        "rwa": total(table["rwa"]),
    }, table


def _class(factors: pl.DataFrame, rules: CounterpartyRules) -> pl.Expr:
    """A key of the rules' tables of add-ons and factors."""
    category = pl.col("category")

    def among(buckets: tuple[str, ...]) -> pl.Expr:
        curves = factors.filter(pl.col("bucket").is_in(buckets), risk_class="commodity")["curve"]
        return (category == "commodity") & NAME.is_in(curves.str.strip_prefix("CM/").implode())

    classes = {
        "other_credit": (KIND == "credit") & (pl.col("issuer_category") == "other"),
        "qualifying_credit": KIND == "credit",
        "rate": category == "interest_rate",
        "gold": (category == "fx") & (NAME == GOLD),
        "precious": among(rules.precious_buckets),
        "power": among(rules.power_buckets),
    }
    return pl.coalesce(
        *(pl.when(test).then(pl.lit(name)) for name, test in classes.items()), category
    ).alias("class")


def _with_notionals(
    trades: pl.DataFrame, legs: pl.DataFrame, today: int, rules: CounterpartyRules
) -> pl.DataFrame:
    """Each trade's class and notional, from its option, asset, credit or largest leg."""
    rank = pl.when(KIND == "option").then(0).when(KIND != "rate").then(1).otherwise(2)
    main = legs.filter(
        pl.col("notional") != 0, KIND != "repricing", (KIND == "option") | ~pl.col("is_delta")
    )
    main = main.with_columns(pl.col("notional").abs(), longest=pl.col("years").max().over(ROW))
    main = main.sort(ROW, rank, -pl.col("notional")).unique(ROW, keep="first", maintain_order=True)
    trades = trades.join(
        main[ROW, "notional", "premiums", "longest", "class"],
        on=ROW,
        how="left",
        maintain_order="left",
    )
    # One with no notional left has no add-on, but its value still counts.
    kind = pl.when(traded_as="otc_fx").then(pl.lit("fx")).otherwise(CLASS.fill_null("rate"))
    trades = trades.with_columns(kind.alias("class"), pl.col("notional").fill_null(0.0))

    ends = trades["maturity"].to_physical().to_numpy()
    years = pl.max_horizontal("longest", pl.lit(pl.Series(calendar_years(today, ends))))
    is_brief = pl.business_day_count("acquired", "maturity") <= rules.exempt_fx_days
    return trades.with_columns(years=years).filter(~((CLASS == "fx") & is_brief).fill_null(False))


def _risk_positions(legs: pl.DataFrame, currency: str, rules: CounterpartyRules) -> pl.DataFrame:
    """Delta equivalents; for rates and credit, times their duration."""
    legs = legs.filter(
        KIND.is_in(["rate", "credit", "equity", "commodity", "fx"]),
        (KIND != "fx") | (currency != NAME),
    )
    bands = pl.lit(pl.Series(band_of(np.nan_to_num(legs["years"]), rules.months)))
    length = (
        pl.when(KIND == "rate").then("duration").when(KIND == "credit").then("years").otherwise(1.0)
    )
    hedging_set = (
        pl.when(KIND == "rate").then(pl.format("{} {}", "currency", bands)).otherwise(NAME)
    )
    return legs.select(*SET, CLASS, hedging_set=hedging_set, position=AMOUNT * length)
