"""The rows that capital is computed from: the engine's shifts, and the job's CRIF."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import polars as pl

from riskgrid.approaches.standardised.bumps import Currencies
from riskgrid.approaches.standardised.mandates import by_mandate
from riskgrid.approaches.standardised.qualifiers import KIND, RISK_CLASS, RISK_TYPE, with_qualifiers
from riskgrid.approaches.standardised.sensitivities import FOR_THE_MODEL, SENSITIVITIES
from riskgrid.approaches.standardised.sensitivities import SCHEMA as SHIFTED
from riskgrid.dates.civil import LATEST
from riskgrid.engine.reduction import Revalued
from riskgrid.market.market import Market
from riskgrid.market.reference.issuers import CLASS_OF
from riskgrid.rules.metals import metal_in
from riskgrid.rules.vocabulary import ALONE, MANDATE, SCHEMA, UNBOUNDED, among
from riskgrid.rules.weights import Regime, curvature_shift
from riskgrid.store.exchange import Handle

IS_ON_FUND = pl.col("is_on_fund")


@dataclass(frozen=True)
class StandardisedInputs:
    regime: Regime
    issuers: pl.DataFrame  # see `issuers.SCHEMA`
    constituents: Mapping[str, pl.DataFrame]  # by index
    crif: Handle[pl.DataFrame]
    with_vectors: Collection[str]  # the desks whose CRIF rows stand beside P&L vectors
    currencies: Currencies
    funds: Collection[str]  # the curves of those that the book reads, and are not looked through
    mandates: pl.DataFrame  # see `mandates.WEIGHTS`
    # The prescribed curves that the history lacks, unless the model is said to omit them.
    without_history: Collection[str]


def targets(market: Market, given: StandardisedInputs) -> pl.DataFrame:
    """Each curvature factor that the book has, with the size of its shift, and its obligor."""
    issuers, regime = given.issuers, given.regime
    rates = {curve[3:6] for curve in market.curves if curve.startswith("IR/")}
    groups = [
        *(f"IR/{code}" for code in sorted(rates)),
        *(f"FX/{code}" for code in sorted({*market.routes, *given.currencies.of_indices["code"]})),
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
    named = by_mandate(rows.with_columns(qualifier="name"), given.mandates)
    rows = rows.with_columns(named.select(shift=curvature_shift(regime)))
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
        "shift",
    )


def sensitivities(
    given: StandardisedInputs, revalued: Revalued, desks: Collection[str] | None = None
) -> pl.DataFrame:
    """Of trades and of CRIF, for these desks or all. `has_pnl` marks the positions that a desk's
    model can cover."""
    # Securitisations, and funds that are not looked through, are never in the model (MAR11.9).
    of_funds = {ALONE, MANDATE, given.regime.rules.equity.standalone_bucket or MANDATE}
    is_barred = among("_SNC|_SC") | pl.col("bucket").is_in(of_funds)
    has_pnl = pl.col("desk").is_in(list(given.with_vectors)) & ~is_barred
    crif = given.crif.get().cast(SCHEMA).with_columns(has_pnl=has_pnl)
    shifted = revalued.table(SENSITIVITIES, SHIFTED, desks)
    priced = [of_shifts(shifted.filter(~IS_ON_FUND), given).with_columns(has_pnl=True)]
    if len(on_funds := shifted.filter(IS_ON_FUND)):
        priced.append(of_shifts(on_funds, given).with_columns(has_pnl=False))
    crif = crif if desks is None else crif.filter(pl.col("desk").is_in(list(desks)))
    return pl.concat([*priced, crif])


def of_shifts(shifted: pl.DataFrame, given: StandardisedInputs) -> pl.DataFrame:
    """The grid's rows as the rules name them. Each amount is linear in that of its source."""
    shifted, regime = shifted.filter(~RISK_TYPE.is_in(FOR_THE_MODEL)), given.regime
    rows = by_mandate(with_qualifiers(shifted, given.issuers, regime.rules), given.mandates)
    rows = _less_delta(rows, regime)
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
