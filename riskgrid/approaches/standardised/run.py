"""The standardised approach, from the grid's shifts and the job's CRIF rows."""

import datetime as dt
from itertools import product
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches import coverage as absent
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.owners import DESK, Owners
from riskgrid.approaches.standardised.exposures import NOTIONAL, OVER_PAR
from riskgrid.approaches.standardised.formulas.correlations import SCENARIOS
from riskgrid.approaches.standardised.formulas.total import standardised_capital
from riskgrid.approaches.standardised.qualifiers import KIND, RISK_CLASS, RISK_TYPE, named
from riskgrid.approaches.variables import SA_VARIABLES
from riskgrid.dates.civil import LATEST
from riskgrid.engine.revaluation import Revalued
from riskgrid.grouping import net
from riskgrid.market.reference.issuers import CLASS_OF
from riskgrid.rules.metals import metal_in
from riskgrid.rules.vocabulary import KEYS, SCHEMA, among, without_categories
from riskgrid.rules.weights import Regime, curvature_shift

Portfolio = frozenset[tuple[str, bool]]  # of desks, each with a value of `has_pnl`


def regime_of(inputs: Inputs) -> Regime:
    return Regime(inputs.rules.sa, inputs.job.standardised, inputs.job.currency, inputs.job.as_of)


def targets(inputs: Inputs) -> pl.DataFrame:
    """Each curvature factor that the book has, with the size of its shift."""
    rates = {curve[3:6] for curve in inputs.market.curves if curve.startswith("IR/")}
    groups = [
        *(f"IR/{code}" for code in sorted(rates)),
        *(f"FX/{code}" for code in sorted(inputs.market.routes)),
    ]
    code, metal = (
        pl.col("group").str.tail(3),
        pl.col("group").str.strip_prefix("FX/").pipe(metal_in),
    )
    currencies = pl.DataFrame({"group": groups}).with_columns(
        qualifier=code,
        bucket=pl.when(metal.is_null())
        .then(code)
        .otherwise(pl.lit(inputs.rules.sa.precious_bucket)),
        is_part=False,
        in_sbm=True,
        share=1.0,
    )
    rows = pl.concat([inputs.issuers, currencies], how="diagonal")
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
        shift=curvature_shift(regime_of(inputs)),
    )


def sensitivities(inputs: Inputs, revalued: Revalued) -> pl.DataFrame:
    """Of trades and of CRIF. `has_pnl` marks the positions that a desk's model can cover."""
    # Securitisations are never in the model (MAR11.9).
    has_pnl = pl.col("desk").is_in(list(inputs.vector_desks)) & ~among("_SNC|_SC")
    crif = inputs.crif.cast(SCHEMA).with_columns(has_pnl=has_pnl)
    return pl.concat([of_shifts(inputs, revalued.sensitivities).with_columns(has_pnl=True), crif])


def of_shifts(inputs: Inputs, shifted: pl.DataFrame) -> pl.DataFrame:
    """The grid's rows as the rules name them. Each amount is linear in that of its source."""
    shifted = shifted.filter(~RISK_TYPE.is_in([NOTIONAL, OVER_PAR]))
    rows = _less_delta(named(shifted, inputs), regime_of(inputs))
    days = inputs.rules.sa.default.days_of_a_share(inputs.job.standardised)
    is_share = pl.when(end_date=LATEST, label2="EQUITY")
    rows = rows.with_columns(
        label2=pl.when(RISK_TYPE == "FX_DELTA").then(pl.lit("")).otherwise("label2"),
        end_date=is_share.then(inputs.job.as_of + dt.timedelta(days)).otherwise("end_date"),
    )
    return rows.select(SCHEMA.names())


def tables(inputs: Inputs, rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    found = standardised_capital(
        net(rows, KEYS, "amount"), list(inputs.model.desks), regime_of(inputs)
    )
    found = {name: without_categories(table) for name, table in found.items()}
    for columns, desks in (
        (["drc", "total"], inputs.unknown_default_risk),
        (
            [*SCENARIOS, *SA_VARIABLES, "scenario"],
            [d for d in inputs.vector_desks if absent.reason(inputs, "sa", [d])],
        ),
    ):
        if desks:
            known = pl.when(pl.col("desk").is_not_null() & ~pl.col("desk").is_in(desks))
            found["totals"] = found["totals"].with_columns(known.then(pl.col(columns)))
    return found


def of_portfolios(
    inputs: Inputs, rows: pl.DataFrame, portfolios: set[Portfolio]
) -> dict[Portfolio, dict[str, Any]]:
    """A row of the table `totals` for each."""
    listed = {str(place): own for place, own in enumerate(sorted(portfolios, key=sorted))}
    schema = {"portfolio": pl.String, "desk": pl.String, "has_pnl": pl.Boolean}
    members = pl.DataFrame(
        [(name, *part) for name, own in listed.items() for part in sorted(own)],
        schema,
        orient="row",
    )
    rows = rows.join(members, on=["desk", "has_pnl"], maintain_order="left_right").with_columns(
        desk="portfolio"
    )
    totals = standardised_capital(net(rows, KEYS, "amount"), list(listed), regime_of(inputs))[
        "totals"
    ]
    return {listed[row["desk"]]: row for row in totals.drop_nulls("desk").to_dicts()}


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


def figures(inputs: Inputs, rows: pl.DataFrame, totals: pl.DataFrame, owners: Owners) -> xr.Dataset:
    by_owner = {DESK + row["desk"] if row["desk"] else BANK: row for row in totals.to_dicts()}
    groups = {
        owner: frozenset(product(desks, (True, False)))
        for owner, desks in owners.items()
        if owner not in by_owner and not absent.reason(inputs, "sa", desks)
    }
    found = of_portfolios(inputs, rows, set(groups.values())) if groups else {}
    for owner, portfolio in groups.items():
        unknown = ("drc", "total") * bool(set(inputs.unknown_default_risk) & set(owners[owner]))
        by_owner[owner] = found[portfolio] | dict.fromkeys(unknown)

    def amounts(column: str) -> np.ndarray:
        return np.array([row[column] for row in by_owner.values()], dtype=float)

    variables: dict[str, tuple] = {
        name: ("owner", amounts(column)) for column, name in SA_VARIABLES.items()
    }
    variables["sa_sbm"] = (("owner", "correlation"), np.column_stack(list(map(amounts, SCENARIOS))))
    return xr.Dataset(variables, coords={"owner": list(by_owner), "correlation": list(SCENARIOS)})
