"""Credit risk-weighted assets of shares in the banking book, and of derivatives on them."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.banking_book.formulas import equity
from riskgrid.approaches.banking_book.settings import settings_of
from riskgrid.approaches.banking_book.tables import BankingTables
from riskgrid.approaches.building_blocks.formulas.charges import total
from riskgrid.approaches.outcome import Outcome
from riskgrid.columns import ROW
from riskgrid.engine.reduction import Revalued
from riskgrid.errors import InputError
from riskgrid.grouping import net
from riskgrid.rules.banking import BankingEquityRules
from riskgrid.rules.legs import AMOUNT, KIND
from riskgrid.settings.job import Job
from riskgrid.tables.table import Table

SHARE = "share/"  # and a curve: the name of its P&L
EXPOSURE = pl.col("exposure")


class Basis(NamedTuple):
    job: Job
    rules: BankingEquityRules
    rates: dict[str, float]  # today's price of each currency
    trades: Table  # for naming rows
    quarters: int  # the scenarios of the internal model


def holdings_in(legs: pl.DataFrame) -> pl.DataFrame:
    """Those of the banking book's legs that are shares, or derivatives on them."""
    return legs.filter(
        pl.col("category") == "equity",
        KIND.is_in(["equity", "option"]),
        ~pl.col("is_delta") | (KIND == "option"),
    )[ROW, "id", "name", "hedges", "currency", "amount"]


def figures(
    outcome: Outcome, basis: Basis, tables: BankingTables, revalued: Revalued, legs: pl.DataFrame
) -> dict[str, Any]:
    """`legs` are from `holdings_in`."""
    rules = basis.rules
    method = settings_of(basis.job).banking_book.equity_method
    capital = basis.job.capital
    trades = _after_hedges(basis, _exposures(tables.terms.get(), basis.rates, legs))
    is_old = (pl.col("acquired") <= rules.grandfathered_if_by).fill_null(False) & (
        basis.job.as_of <= rules.grandfathered_until
    )
    trades = trades.with_columns(grandfathered=is_old, signed=EXPOSURE * pl.col("side"))
    names = _with_issuers(
        basis,
        tables,
        net(trades, ["name", "grandfathered"], "exposure", "signed").filter(EXPOSURE > 0),
        trades,
    )

    is_standard = pl.col("grandfathered") | (method == "standardised")
    rated = names.filter(~is_standard)
    if method == "internal_model":
        still = np.zeros((1, basis.quarters))
        pnl = {
            name: sum(revalued.pnl.get(f"{SHARE}EQ/{name}", {}).values(), still)[0]
            for name in rated["name"]
        }
        weights = equity.internal_model(
            rated.with_columns(is_long=pl.col("signed") >= 0), pnl, rules
        )
    else:
        weights = (equity.pd_lgd if method == "pd_lgd" else equity.simple)(rated, rules)
    weight = pl.col("risk_weight")
    rated = rated.with_columns(risk_weight=weights).with_columns(
        scaling=pl.when(weight == rules.cap).then(1.0).otherwise(rules.scaling)
    )
    table = pl.concat(
        [
            names.filter(is_standard).with_columns(
                risk_weight=rules.standardised_weight, scaling=1.0
            ),
            rated,
        ]
    )
    table = table.drop("signed").with_columns(
        rwa_unscaled=EXPOSURE * weight, rwa=EXPOSURE * weight * pl.col("scaling")
    )
    outcome.tables["banking_equity"] = table
    amounts = {key: total(table[key]) for key in ("exposure", "rwa_unscaled", "rwa")}
    is_small = capital and amounts["exposure"] <= rules.immaterial_share * capital.tiers_1_and_2
    return {"method": method, **amounts, "is_immaterial": is_small}


def _exposures(terms: pl.DataFrame, rates: dict[str, float], legs: pl.DataFrame) -> pl.DataFrame:
    """By trade: a share's value, or a derivative's contract amount; `side` is -1 for a short."""
    rate = pl.col("currency").replace_strict(rates, return_dtype=pl.Float64)
    return legs.join(terms, on=ROW, maintain_order="left").select(
        *(ROW, "id", "name", "hedges", "maturity", "acquired"),
        exposure=pl.coalesce(pl.col("quantity") * pl.col("strike") * rate, AMOUNT).abs(),
        side=pl.col("quantity").sign() * pl.when(call_put="put").then(-1).otherwise(1),
    )


def _after_hedges(basis: Basis, trades: pl.DataFrame) -> pl.DataFrame:
    """A short counts as a long, unless it is a marked hedge of a long in the same share, for a
    year or more."""
    job, months = basis.job, basis.rules.shortest_hedge_months
    lasts = (pl.col("maturity") >= pl.lit(job.as_of).dt.offset_by(f"{months}mo")).fill_null(True)
    longs = trades.filter(side=1).select("name", hedges="id", room="exposure")
    hedges = trades.filter(lasts, side=-1).join(longs, on=["hedges", "name"], maintain_order="left")
    offered = net(hedges.with_columns(offered=EXPOSURE), ["hedges", "room"], "offered")
    matched = offered.select("hedges", "offered", matched=pl.min_horizontal("room", "offered"))
    of_hedges = hedges.join(matched, on="hedges").select(
        "id", matched=EXPOSURE * pl.col("matched") / pl.col("offered")
    )
    offsets = pl.concat([of_hedges, matched.select(id="hedges", matched="matched")])
    trades = trades.join(offsets, on="id", how="left", maintain_order="left")
    return trades.with_columns(EXPOSURE - pl.col("matched").fill_null(0.0))


def _with_issuers(
    basis: Basis, tables: BankingTables, names: pl.DataFrame, trades: pl.DataFrame
) -> pl.DataFrame:
    method, issuers = settings_of(basis.job).banking_book.equity_method, tables.equities
    if issuers is None:
        return names
    names = names.join(issuers, on="name", how="left", maintain_order="left")
    needed = pl.col("pd" if method == "pd_lgd" else "listed")
    lacking = names.filter(needed.is_null(), ~pl.col("grandfathered"))["name"].implode()
    message = pl.format(
        "{} needs a row in the table of equities" + ", with a pd" * (method == "pd_lgd"), "name"
    )
    if method != "standardised" and (
        problems := basis.trades.flag(trades, "underlying", pl.col("name").is_in(lacking), message)
    ):
        raise InputError(problems)
    return names
