"""The synthetic bank's tables for the internal models approach."""

import numpy as np
import polars as pl

from riskgrid.book.products.registry import PRODUCTS
from riskgrid.demo.economy import Economy
from riskgrid.demo.market import CURRENCIES, SPREAD_TENORS, SyntheticMarket

BUSINESS_LINES = {
    "Credit": "Credit|Grade|Yield",
    "Currencies": "FX|Treasury",
    "Equities": "Equit",
    "Commodities": "Energy|Metals|Agriculture",
    "Rates": "",
}
ZONES = {"Emerging Rates": "amber", "High Yield": "red"}  # until there are backtests
# The risk model omits these and the companies rated BB, which parts a desk's hypothetical from its
# risk-theoretical P&L.
OMITTED = r"^(XCCY|REPO|DIV|INF|CMVOL/(POWER|SILVER)|IR/(PLN|ZAR|CZK/(3|5|10)Y))"
DEFAULT_PROBABILITY = {"AA": 0.0002, "A": 0.0006, "BBB": 0.002, "BB": 0.008, "B": 0.035}
SWAPS = "_CDS"  # ends the name of the curve of an issuer's default swaps
ILLIQUID = r"^(CS/CORP00[0-2]7|EQ/SHARE05[0-4]9|CMVOL/COFFEE|IR/CZK/(20|30)Y)"


def desks(names: list[str]) -> pl.DataFrame:
    desk = pl.col("desk")
    line = pl.coalesce(
        pl.when(desk.str.contains(words)).then(pl.lit(name))
        for name, words in BUSINESS_LINES.items()
    )
    is_abroad = desk.str.contains("EUR|G10|World|Emerging")
    return pl.DataFrame({"desk": names}).with_columns(
        scope=pl.when(desk == "Agriculture")
        .then(pl.lit("standardised"))
        .otherwise(pl.lit("model")),
        approved=pl.lit("yes"),
        zone=desk.replace_strict(ZONES, default="green"),
        business_line=line,
        legal_entity=pl.when(is_abroad)
        .then(pl.lit("Synthetic Europe"))
        .otherwise(pl.lit("Synthetic US")),
    )


def with_governments(book: pl.DataFrame, market: SyntheticMarket) -> pl.DataFrame:
    """Name each government bond's issuer, which is added to the reference data. It has default
    risk, and no spread over its own currency's curve."""
    for code in CURRENCIES:
        rating = "A" if code in ("MXN", "ZAR") else "AA"
        terms = {"currency": code, "bucket": 1, "rating": rating, "risk_free": "yes"}
        market.reference.append({"factor": f"CS/GOV_{code}"} | terms)
    if "underlying" not in book:
        book = book.with_columns(underlying=pl.lit(None, pl.String))
    debt = [type for type, product in PRODUCTS.items() if product.claim]
    issuer = pl.when(pl.col("type").is_in(debt)).then("GOV_" + pl.col("currency"))
    return book.with_columns(pl.col("underlying").fill_null(issuer))


def with_swap_curves(
    book: pl.DataFrame, market: SyntheticMarket, rng: np.random.Generator
) -> pl.DataFrame:
    """Move single-name default swaps to curves of their own, which are added to the market. Each
    wanders around its issuer's bond spreads."""
    name = pl.col("underlying")
    is_moved = (pl.col("type") == "cds") & ~name.str.starts_with("INDEX")
    issuers = book.filter(is_moved)["underlying"].unique().sort()
    rows = {row["factor"]: row for row in market.reference}
    bases = np.exp(Economy(rng).paths(len(issuers), 0.05, 0.0, half_life=0.5))
    for issuer, basis in zip(issuers, bases, strict=True):
        bonds, swaps = f"CS/{issuer}", f"CS/{issuer}{SWAPS}"
        spreads = np.array([market.series[f"{bonds}/{tenor}"] for tenor in SPREAD_TENORS])
        market.add(swaps, SPREAD_TENORS, spreads * basis)
        market.reference.append(rows[bonds] | {"factor": swaps, "obligor": issuer})
    return book.with_columns(pl.when(is_moved).then(name + SWAPS).otherwise(name))


def observations(market: SyntheticMarket) -> pl.DataFrame:
    """A real price every week, but only every month for a few illiquid factors."""
    days = pl.DataFrame({"date": market.dates[:-261:-5]}).with_row_index("week")
    rows = pl.DataFrame({"factor": list(market.series)}).join(
        days, how="cross", maintain_order="left_right"
    )
    return rows.filter(~pl.col("factor").str.contains(ILLIQUID) | (pl.col("week") % 4 == 0)).drop(
        "week"
    )


def obligors(market: SyntheticMarket) -> pl.DataFrame:
    """A share's loadings are left to be estimated from its prices."""
    names = market.factors().drop_nulls("rating").filter(~pl.col("factor").str.ends_with(SWAPS))
    is_debtor, bucket = pl.col("factor").str.starts_with("CS/"), pl.col("bucket")
    return names.select(
        obligor=pl.col("factor").str.slice(3),
        pd=pl.col("rating").replace_strict(DEFAULT_PROBABILITY),
        lgd=pl.when(is_debtor).then(0.6),
        lgd_correlation=pl.when(is_debtor).then(0.1),
        region="currency",
        sector=pl.format("Sector {}", bucket % 8),
        region_loading=pl.when(is_debtor).then(0.45),
        sector_loading=pl.when(is_debtor).then(0.25),
    )


def with_unquoted_omitted(market: SyntheticMarket) -> None:
    """Say that the model omits the basis and repo curves that have no history."""
    kinds = ("XCCY", "REPO")
    quoted = {name.rpartition("/")[0] for name in market.series if name.startswith(kinds)}
    market.reference += ({"factor": kind, "in_model": "no"} for kind in kinds)
    market.reference += ({"factor": curve, "in_model": "yes"} for curve in sorted(quoted))


def with_omitted(market: SyntheticMarket) -> None:
    name = pl.col("factor")
    weak = market.factors().filter(name.str.starts_with("CS/CORP"), pl.col("rating") == "BB")[
        "factor"
    ]
    is_weak = name.str.replace("/[^/]+$", "").is_in(weak.implode())
    omitted = pl.DataFrame({"factor": list(market.series)}).filter(
        name.str.contains(OMITTED) | is_weak
    )
    market.reference += ({"factor": own, "in_model": "no"} for own in omitted["factor"])
