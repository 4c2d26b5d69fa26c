"""Net sensitivities in the 18 columns of CRIF."""

import polars as pl

COLUMNS = (
    *("Portfolio ID", "Trade ID", "Variant", "Sensitivity ID", "RiskType", "Qualifier", "Bucket"),
    *("Label1", "Label2", "Amount", "AmountCurrency", "AmountUSD", "Label3", "EndDate"),
    *("CreditQuality", "LongShortInd", "CoveredBondInd", "TrancheThickness"),
)


def as_crif(tables: dict[str, pl.DataFrame], currency: str, in_usd: float | None) -> pl.DataFrame:
    """`in_usd` is the reporting currency's price in dollars, where it is known."""
    risk_type, amount, label2 = pl.col("risk_type"), pl.col("amount"), pl.col("label2")
    is_curvature, is_default = risk_type.str.ends_with("CURV"), risk_type.str.starts_with("DRC")
    is_covered = (risk_type == "DRC_NS") & (label2 == "COVERED")
    weighted = tables["weighted"].filter(pl.col("desk").is_not_null())
    rest = tables["sensitivities"].filter(risk_type.str.contains("^(DRC|RRAO)"))
    shift = pl.when(label1="UP").then("risk_weight").otherwise(-pl.col("risk_weight"))

    def words(*cases: tuple[pl.Expr, str]) -> pl.Expr:
        return pl.coalesce(pl.when(where).then(pl.lit(word)) for where, word in cases)

    filled = {
        "Portfolio ID": pl.col("desk"),
        "Variant": words(
            (is_curvature, "Variant 1a"),
            ((risk_type == "DRC_SC") & pl.col("credit_quality").str.contains(r"^\d"), "Variant 1"),
            (is_default, "Variant 2"),
            (risk_type.str.ends_with("VEGA"), "Variant 1"),
        ),
        "Sensitivity ID": pl.int_range(pl.len()) + 1,
        "RiskType": risk_type,
        "Qualifier": pl.col("qualifier"),
        "Bucket": pl.when(~risk_type.str.contains("^(GIRR|FX)_")).then("bucket"),
        "Label1": pl.when(is_curvature).then(shift.cast(pl.String)).otherwise("label1"),
        "Label2": words((is_covered, "SENIOR")).fill_null(label2),
        "Amount": amount,
        "AmountCurrency": pl.lit(currency),
        "AmountUSD": amount * pl.lit(in_usd, pl.Float64),
        "EndDate": pl.col("end_date"),
        "CreditQuality": pl.col("credit_quality"),
        "LongShortInd": words((is_default & (amount < 0), "S"), (is_default, "L")),
        "CoveredBondInd": words((is_covered, "Y"), (risk_type == "DRC_NS", "N")),
    }
    rows = pl.concat([weighted, rest], how="diagonal").sort("desk", maintain_order=True)
    crif = rows.select(filled.get(name, pl.lit(None, pl.String)).alias(name) for name in COLUMNS)
    return crif.with_columns(pl.col(pl.String).replace("", None))
