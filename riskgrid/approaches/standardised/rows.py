"""The rows that capital is computed from: the engine's shifts, and the job's CRIF."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import polars as pl

from riskgrid.approaches.standardised.qualifiers import KIND, RISK_CLASS, RISK_TYPE, with_qualifiers
from riskgrid.approaches.standardised.sensitivities import FOR_THE_MODEL, SENSITIVITIES
from riskgrid.approaches.standardised.sensitivities import SCHEMA as SHIFTED
from riskgrid.dates.civil import LATEST
from riskgrid.engine.reduction import Revalued
from riskgrid.market.market import Market
from riskgrid.market.reference.issuers import CLASS_OF
from riskgrid.rules.metals import metal_in
from riskgrid.rules.vocabulary import SCHEMA, UNBOUNDED, among
from riskgrid.rules.weights import Regime, curvature_shift
from riskgrid.store.exchange import Handle


@dataclass(frozen=True)
class StandardisedInputs:
    regime: Regime
    issuers: pl.DataFrame  # see `issuers.SCHEMA`
    constituents: Mapping[str, pl.DataFrame]  # by index
    crif: Handle[pl.DataFrame]
    with_vectors: Collection[str]  # the desks whose CRIF rows stand beside P&L vectors
    funds: Collection[str] = ()  # the names of those that are not looked through


def targets(market: Market, issuers: pl.DataFrame, regime: Regime) -> pl.DataFrame:
    """Each curvature factor that the book has, with the size of its shift, and its obligor."""
    rates = {curve[3:6] for curve in market.curves if curve.startswith("IR/")}
    groups = [
        *(f"IR/{code}" for code in sorted(rates)),
        *(f"FX/{code}" for code in sorted(market.routes)),
    ]
    code, metal = (
        pl.col("group").str.tail(3),
        pl.col("group").str.strip_prefix("FX/").pipe(metal_in),
    )
    currencies = pl.DataFrame({"group": groups}).with_columns(
        qualifier=code,
        bucket=pl.when(metal.is_null()).then(code).otherwise(pl.lit(regime.rules.precious_bucket)),
        is_part=False,
        in_sbm=True,
        share=1.0,
    )
    rows = pl.concat([issuers, currencies], how="diagonal")
    risk_class = (
        pl.when(metal.is_not_null())
        .then(pl.lit("COMM"))
        .otherwise(KIND.replace(CLASS_OF | {"IR": "GIRR"}))
    )
    rows = rows.with_columns(
        risk_type=risk_class + "_CURV", credit_quality="rating", label2=pl.lit("")
    )
    return rows.select(
        "risk_type",
        "group",
        "qualifier",
        "is_part",
        "in_sbm",
        "share",
        "in_drc",
        "obligor",
        "bucket",
        *("is_covered", "may_have_covered_lgd", "zero_weight_currency"),
        shift=curvature_shift(regime),
    )


def sensitivities(
    given: StandardisedInputs, revalued: Revalued, desks: Collection[str] | None = None
) -> pl.DataFrame:
    """Of trades and of CRIF, for these desks or all. `has_pnl` marks the positions that a desk's
    model can cover."""
    # Securitisations are never in the model (MAR11.9).
    has_pnl = pl.col("desk").is_in(list(given.with_vectors)) & ~among("_SNC|_SC")
    crif = given.crif.get().cast(SCHEMA).with_columns(has_pnl=has_pnl)
    priced = of_shifts(revalued.table(SENSITIVITIES, SHIFTED, desks), given.issuers, given.regime)
    crif = crif if desks is None else crif.filter(pl.col("desk").is_in(list(desks)))
    return pl.concat([priced.with_columns(has_pnl=True), crif])


def of_shifts(shifted: pl.DataFrame, issuers: pl.DataFrame, regime: Regime) -> pl.DataFrame:
    """The grid's rows as the rules name them. Each amount is linear in that of its source."""
    shifted = shifted.filter(~RISK_TYPE.is_in(FOR_THE_MODEL))
    rows = _less_delta(with_qualifiers(shifted, issuers, regime.rules), regime)
    days = regime.rules.default.days_of_a_share(regime.choices)
    is_share = pl.when(end_date=LATEST, label2="EQUITY")
    is_unbounded = pl.col("label1") == UNBOUNDED
    rows = rows.with_columns(
        bucket=pl.when(is_unbounded)
        .then(f"{UNBOUNDED}/" + pl.col("qualifier"))
        .otherwise("bucket"),
        label1=pl.when(is_unbounded).then(pl.lit("")).otherwise("label1"),
        label2=pl.when(RISK_TYPE == "FX_DELTA").then(pl.lit("")).otherwise("label2"),
        end_date=is_share.then(regime.as_of + dt.timedelta(days)).otherwise("end_date"),
    )
    return rows.select(SCHEMA.names())


def _less_delta(rows: pl.DataFrame, regime: Regime) -> pl.DataFrame:
    """CVR = loss under the shift + the shift times the options' own delta (MAR21.5(2))."""
    is_flat = pl.col("label1").is_in(["INFL", "XCCY"]) | (pl.col("label2") == "REPO")
    deltas = rows.filter("is_option", RISK_TYPE.str.ends_with("DELTA"), ~is_flat).with_columns(
        risk_type=RISK_CLASS + "_CURV",
        label2=pl.when(label2="CROSS").then("label2").otherwise(pl.lit("")),
    )
    deltas = deltas.with_columns(shift=curvature_shift(regime))
    losses = rows.filter(RISK_TYPE.str.ends_with("CURV"))
    both_ways = (
        part.select(rows.columns).with_columns(label1=pl.lit(way), amount=amount)
        for way, sign in (("UP", 1.0), ("DOWN", -1.0))
        # A loss in one direction alone still needs its partner.
        for part, amount in (
            (deltas, sign * deltas["amount"] * deltas["shift"]),
            (losses, pl.lit(0.0)),
        )
    )
    return pl.concat([rows, *both_ways])
