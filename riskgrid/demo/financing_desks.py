"""The synthetic bank's forwards, repos and swaps on assets: client trades, and their hedges."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from riskgrid.demo import asset_desks, rates_desks
from riskgrid.demo.dealing import TODAY, Dealer, Trades, tickets

FUNDING = {"frequency": "3M", "day_count": "ACT/360", "calendar": "XNYS", "margin": 0.004}


def repos(deal: Dealer, currencies: Sequence[str]) -> Trades:
    currency = deal.pick(currencies)
    terms = {"start": deal.earlier(0.2), "maturity": deal.later(0.5) + 4, "day_count": "ACT/360"}
    rate = deal.level("IR/{}/3M", currency).round(4)
    return deal.offset(
        tickets("repo", currency=currency, quantity=deal.size(40e6, currency), rate=rate, **terms)
    )


def bond_forwards(deal: Dealer, currencies: Sequence[str]) -> Trades:
    cash, bonds, futures = rates_desks.bond_futures(deal, currencies)
    forwards = futures.drop("conversion_factor").with_columns(
        type=pl.lit("bond_forward"), quantity=deal.hedge(bonds["quantity"].to_numpy()), strike=100.0
    )
    return [cash, forwards, bonds]


def inflation_bonds(deal: Dealer, currencies: Sequence[str]) -> Trades:
    cash, bonds, swaps = rates_desks.government_bonds(deal, currencies)
    base = deal.near(np.full(deal.count, 140.0), 0.05).round(2)
    terms: dict[str, Any] = {
        "rate": 0.00625,
        "base_index": base,
        "index_interpolation": pl.lit("daily"),
    }
    return [cash, bonds.with_columns(type=pl.lit("inflation_bond"), **terms), swaps]


def perpetuals(deal: Dealer, buckets: Sequence[int]) -> Trades:
    """At their prices, against dated bonds of their issuers."""
    bonds = rates_desks.credit_bonds(deal, buckets)[1].with_columns(
        pl.col("quantity") // 4, frequency=pl.lit("1Y")
    )
    price = deal.near(np.full(deal.count, 98.0), 0.04).round(2)
    held = bonds.drop("maturity").with_columns(
        type=pl.lit("perpetual_bond"), rate=0.065, clean_price=price
    )
    return [held, bonds.with_columns(quantity=deal.hedge(bonds["quantity"].to_numpy()))]


def total_return_swaps(deal: Dealer, buckets: Sequence[int]) -> Trades:
    """Against the bonds themselves."""
    bonds = rates_desks.credit_bonds(deal, buckets)[1].with_columns(
        pl.col("maturity") + pl.duration(days=400)
    )
    terms = {f"bond_{name}": name for name in ("start", "maturity", "frequency", "day_count")}
    swaps = bonds.with_columns(
        **terms | {name: pl.lit(own) for name, own in FUNDING.items()},
        type=pl.lit("total_return_swap"),
        quantity=deal.hedge(bonds["quantity"].to_numpy()),
        start=pl.lit(TODAY),
        maturity=deal.later(1) + 4,
        strike=101.0,
        bond_end_of_month=pl.lit("yes"),
    )
    return [swaps, bonds]


def equity_swaps(deal: Dealer, currencies: Sequence[str]) -> Trades:
    """Against forwards."""
    shares = asset_desks.shares(deal, currencies)[0]
    struck = shares.with_columns(
        strike=deal.near(deal.level("EQ/{}", shares["underlying"]), 0.02).round(2),
        maturity=deal.later(2) + 4,
    )
    swaps = struck.with_columns(
        **{name: pl.lit(own) for name, own in FUNDING.items()},
        type=pl.lit("equity_swap"),
        start=deal.earlier(0.5),
        return_type=pl.Series(deal.pick(["total", "price"])),
    )
    return [
        swaps,
        struck.with_columns(
            type=pl.lit("equity_forward"), quantity=deal.hedge(shares["quantity"].to_numpy())
        ),
    ]


def commodity_swaps(deal: Dealer, buckets: Sequence[int]) -> Trades:
    """Strips of calendar months, against forwards."""
    futures = asset_desks.commodities(deal, buckets)[1]
    first, months = TODAY.astype("M8[M]") + deal.pick([1, 4, 7]), deal.pick([3, 6, 12, 24])
    units = futures["quantity"].to_numpy()
    swaps = futures.with_columns(
        type=pl.lit("commodity_swap"),
        quantity=(deal.hedge(units) / months).round(),
        start=first.astype("M8[D]"),
        maturity=(first + months).astype("M8[D]") - 1,
        frequency=pl.lit("1M"),
        calendar=pl.lit("XNYS"),
        payment_days=5,
    )
    return [swaps, futures.with_columns(type=pl.lit("commodity_forward"))]


def non_deliverables(deal: Dealer, currencies: Sequence[str]) -> Trades:
    fixing_date = pl.col("maturity") - pl.duration(days=2)
    return [
        own.with_columns(type=pl.lit("ndf"), currency=pl.lit("USD"), fixing_date=fixing_date)
        for own in asset_desks.fx_forwards(deal, currencies)
    ]
