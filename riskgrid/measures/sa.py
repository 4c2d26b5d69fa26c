"""The standardised approach, from the grid's shifts and the job's CRIF rows."""

import datetime as dt

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.capital.sa.correlations import SCENARIOS
from riskgrid.capital.sa.total import standardised_capital
from riskgrid.capital.sa.weights import Regime, risk_weight
from riskgrid.dates.civil import LATEST
from riskgrid.grouping import net
from riskgrid.inputs.checked import Inputs
from riskgrid.inputs.issuers import CLASS_OF, UNDERLYING
from riskgrid.measures.variables import SA_VARIABLES
from riskgrid.revaluation.grid import Revalued
from riskgrid.rules.vocabulary import KEYS, SCHEMA, as_text

RISK_TYPE, KIND = pl.col("risk_type"), pl.col("group").str.extract("^([^/]+)")
RISK_CLASS = RISK_TYPE.str.extract("(.+)_")


def _regime(inputs: Inputs) -> Regime:
    return Regime(inputs.rules.sa, inputs.job.standardised, inputs.job.currency, inputs.job.as_of)


def targets(inputs: Inputs) -> pl.DataFrame:
    """Each curvature factor that the book has, with the size of its shift."""
    rates = {curve[3:6] for curve in inputs.market.curves if curve.startswith("IR/")}
    groups = [
        *(f"IR/{code}" for code in sorted(rates)),
        *(f"FX/{code}" for code in sorted(inputs.market.routes)),
    ]
    code = pl.col("group").str.tail(3)
    currencies = pl.DataFrame({"group": groups}).with_columns(
        qualifier=code, bucket=code, is_part=False, in_sbm=True, share=1.0
    )
    rows = pl.concat([inputs.issuers, currencies], how="diagonal")
    rows = rows.with_columns(credit_quality="rating", label2=pl.lit(""))
    classes = CLASS_OF | {"IR": "GIRR", "FX": "FX"}
    sized = (
        rows.filter(kind == KIND).with_columns(
            risk_type=pl.lit(f"{name}_CURV"), shift=risk_weight(f"{name}_CURV", _regime(inputs))
        )
        for kind, name in classes.items()
    )
    return pl.concat(sized).select(
        "risk_type", "group", "qualifier", "is_part", "in_sbm", "share", "shift"
    )


def tables(inputs: Inputs, revalued: Revalued) -> dict[str, pl.DataFrame]:
    rows = _less_delta(_described(revalued.sensitivities, inputs), targets(inputs))
    is_fx_delta = RISK_TYPE == "FX_DELTA"
    rows = rows.with_columns(label2=pl.when(is_fx_delta).then(pl.lit("")).otherwise("label2"))
    rows = net(pl.concat([rows.select(SCHEMA.names()), inputs.crif.cast(SCHEMA)]), KEYS, "amount")
    found = standardised_capital(rows, revalued.desks, _regime(inputs))
    found = {name: as_text(table) for name, table in found.items()}
    if desks := inputs.unknown_default_risk:
        known = pl.when(pl.col("desk").is_not_null() & ~pl.col("desk").is_in(desks))
        found["totals"] = found["totals"].with_columns(known.then(pl.col("drc", "total")))
    return found


def _described(shifted: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Give each row its name, bucket and rating, and share an index out among its names."""
    is_default, is_named = RISK_TYPE == "DRC_NS", KIND.is_in([*CLASS_OF, *UNDERLYING])
    named = shifted.filter(is_named).with_columns(
        group=KIND.replace(UNDERLYING) + pl.col("group").str.extract("(/.+)")
    )
    # Vega stays with the index (MAR21.38). Curvature and equity default are shifted name by name.
    by_name = RISK_TYPE.str.contains("VEGA|CURV") | (is_default & (KIND == "EQ"))
    own = named.filter(by_name).join(
        inputs.issuers, on=["group", "qualifier"], how="left", maintain_order="left"
    )
    shared = (
        named.filter(~by_name)
        .drop("qualifier")
        .join(inputs.issuers, on="group", how="left", maintain_order="left_right")
    )
    shared = shared.filter(pl.when(is_default).then("in_drc").otherwise("in_sbm"))
    named = pl.concat(
        [own, shared.with_columns(pl.col("amount") * pl.col("share"))], how="diagonal"
    )
    is_covered = (RISK_CLASS == "CSR_NS") & (
        pl.col("bucket") == inputs.rules.sa.covered_bonds.bucket
    )
    share_ends = inputs.job.as_of + dt.timedelta(
        inputs.rules.sa.default.days_of_a_share(inputs.job.standardised)
    )
    named = named.with_columns(
        end_date=pl.when(end_date=LATEST, label2="EQUITY").then(share_ends).otherwise("end_date"),
        qualifier=pl.when(is_default).then("obligor").otherwise("qualifier"),
        bucket=pl.when(is_default).then("obligor_kind").otherwise("bucket"),
        credit_quality=pl.when(is_default | is_covered).then("rating").otherwise(pl.lit("")),
    )

    name = pl.col("qualifier")
    first, second = name.str.head(3), name.str.tail(3)
    name = pl.when((RISK_TYPE == "FX_VEGA") & (second < first)).then(second + first).otherwise(name)
    others = shifted.filter(~is_named.fill_null(False)).with_columns(
        qualifier=name, bucket=name, credit_quality=pl.lit("")
    )
    return pl.concat([named, others], how="diagonal").select(*SCHEMA.names(), "is_option")


def _less_delta(rows: pl.DataFrame, targets: pl.DataFrame) -> pl.DataFrame:
    """CVR = loss under the shift + the shift times the options' own delta (MAR21.5(2))."""
    is_flat = pl.col("label1").is_in(["INFL", "XCCY"]) | (pl.col("label2") == "REPO")
    deltas = rows.filter("is_option", RISK_TYPE.str.ends_with("DELTA"), ~is_flat).with_columns(
        risk_type=RISK_CLASS + "_CURV",
        label2=pl.when(label2="CROSS").then("label2").otherwise(pl.lit("")),
    )
    sizes = targets.unique(["risk_type", "qualifier"])["risk_type", "qualifier", "shift"]
    deltas = deltas.join(sizes, on=["risk_type", "qualifier"], how="left", maintain_order="left")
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


def figures(totals: pl.DataFrame) -> xr.Dataset:
    bank, desks = totals.filter(pl.col("desk").is_null()), totals.drop_nulls("desk")
    variables: dict[str, tuple] = {
        "sa_sbm": (("desk", "correlation"), desks.select(SCENARIOS).to_numpy())
    }
    variables["bank_sa_sbm"] = ("correlation", bank.select(SCENARIOS).to_numpy()[0])
    for column, name in SA_VARIABLES.items():
        variables[name] = ("desk", desks[column].to_numpy())
        variables[f"bank_{name}"] = ((), np.float64(bank[column].to_numpy()[0]))
    return xr.Dataset(
        variables, coords={"desk": desks["desk"].to_list(), "correlation": list(SCENARIOS)}
    )
