"""Precious metals that are booked as currencies. They are metals all the same (MAR21.82)."""

import polars as pl

METALS = {"XAU": "GOLD", "XAG": "SILVER", "XPT": "PLATINUM", "XPD": "PALLADIUM"}  # ISO 4217
IN_A_PAIR = f"^(?:[A-Z]{{3}})??({'|'.join(METALS)})(?:[A-Z]{{3}})?$"


def metal_of(pair: str) -> str | None:
    """The metal in a currency or a pair."""
    return METALS.get(pair[:3]) or METALS.get(pair[3:])


def metal_in(pairs: pl.Expr) -> pl.Expr:
    """As `metal_of`."""
    return pairs.cast(pl.String).str.extract(IN_A_PAIR).replace(METALS)


def as_commodities(rows: pl.DataFrame, bucket: str) -> pl.DataFrame:
    """Sensitivities, with the FX risk of metals as the risk of a commodity's spot price."""
    risk_type = pl.col("risk_type").cast(pl.String)
    is_fx = pl.col("risk_type").is_in(["FX_DELTA", "FX_VEGA", "FX_CURV"])
    if not any(map(metal_of, rows.select(pl.col("qualifier").filter(is_fx).unique()).to_series())):
        return rows
    metal = pl.when(is_fx).then(metal_in(pl.col("qualifier")))
    changes = {
        "risk_type": risk_type.str.replace("^FX", "COMM"),
        "qualifier": metal,
        "bucket": pl.lit(bucket),
        "label1": pl.when(risk_type == "FX_DELTA")
        .then(pl.lit("0"))
        .otherwise(pl.col("label1").cast(pl.String)),
        "label2": pl.lit(""),
    }
    return rows.with_columns(
        pl.when(metal.is_not_null()).then(new.cast(rows.schema[name])).otherwise(name).alias(name)
        for name, new in changes.items()
    )
