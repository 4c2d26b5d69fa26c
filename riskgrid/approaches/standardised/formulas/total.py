"""From net sensitivities to the capital of each desk and of the bank (MAR20.4, MAR21.7)."""

from collections.abc import Mapping, Sequence
from math import fsum
from typing import Any

import numpy as np
import polars as pl

from riskgrid.approaches.standardised.formulas import default_risk
from riskgrid.approaches.standardised.formulas.correlations import SCENARIOS
from riskgrid.approaches.standardised.formulas.curvature import curvature
from riskgrid.approaches.standardised.formulas.delta_vega import delta_or_vega
from riskgrid.errors import NO_CRIF, NO_DEFAULT_RISK
from riskgrid.grouping import net, split
from riskgrid.rules.vocabulary import (
    KEYS,
    RESIDUAL_TYPES,
    SBM_TYPES,
    TEXT,
    among,
    without_categories,
)
from riskgrid.rules.weights import Regime, looked_up, risk_weight

GROUP = "offsetting_group"
_KEY: dict[str, type] = {"desk": pl.String, "risk_type": pl.String}
BUCKETS: dict[str, type] = _KEY | dict.fromkeys(("bucket", "scenario", "direction"), pl.String)
BUCKETS |= dict.fromkeys(("kb", "sb", "sb_used", "kb_up", "kb_down"), pl.Float64)
CLASSES = _KEY | {"scenario": pl.String, "capital": pl.Float64, "fallback": pl.Boolean}


def standardised_capital(
    sensitivities: pl.DataFrame,
    desks: Sequence[str],
    regime: Regime,
    group_of: Mapping[str, str] | None = None,
) -> dict[str, pl.DataFrame]:
    """Every step's table, by name. `sensitivities` are net by desk, and `group_of` names each
    desk's offsetting group.

    The two largest tables keep their text as categories; see `without_categories`.
    """
    if group_of and len({*group_of.values()}) > 1:
        bank = capital_of_bank(sensitivities, regime, group_of)
        return {
            name: pl.concat([bank[name], table], how="diagonal_relaxed")
            for name, table in capital_of_desks(sensitivities, desks, regime).items()
        }
    by_desk = _as_categories(sensitivities)
    rows = pl.concat([_of_the_bank(by_desk), by_desk], rechunk=True)
    return {"sensitivities": sensitivities} | _working(rows, [None, *desks], regime)


def capital_of_desks(
    sensitivities: pl.DataFrame, desks: Sequence[str], regime: Regime
) -> dict[str, pl.DataFrame]:
    """The same without the bank's rows."""
    return {"sensitivities": sensitivities} | _working(_as_categories(sensitivities), desks, regime)


def capital_of_bank(
    sensitivities: pl.DataFrame, regime: Regime, group_of: Mapping[str, str]
) -> dict[str, pl.DataFrame]:
    """Return the bank's rows alone. Several offsetting groups are each worked in full, under the
    column GROUP, and `totals` starts with their sum (CRR 325b(4))."""
    by_desk, names = _as_categories(sensitivities), sorted({*group_of.values()})
    if len(names) < 2:
        tables = _working(_of_the_bank(by_desk), [None], regime)
        return {"sensitivities": sensitivities.clear()} | tables
    group = pl.col("desk").cast(pl.String).replace_strict(group_of, return_dtype=pl.String)
    rows = net(by_desk.with_columns(group.cast(pl.Categorical)), KEYS, "amount")
    tables = {
        name: table.select(
            pl.lit(None, table.schema["desk"]).alias("desk"),
            pl.col("desk").cast(pl.String).alias(GROUP),
            pl.exclude("desk"),
        )
        for name, table in _working(rows.select(by_desk.columns), names, regime).items()
    }
    totals = tables["totals"]
    sums = pl.DataFrame({name: fsum(totals[name]) for name in (*SCENARIOS, "drc", "rrao", "total")})
    tables["totals"] = pl.concat([sums, totals], how="diagonal").select(totals.columns)
    return {"sensitivities": sensitivities.clear()} | tables


def rows_of_bank(table: pl.DataFrame) -> pl.DataFrame:
    """Return a step's rows for the bank, with the column GROUP even if there is only one."""
    rows = table.filter(pl.col("desk").is_null())
    return rows if GROUP in rows else rows.with_columns(pl.lit(None, pl.String).alias(GROUP))


def binding_rows(table: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    """Return a step's rows for the bank in each offsetting group's worst correlation scenario, and
    those that have no scenario."""
    worst = rows_of_bank(totals).select(GROUP, worst="scenario")
    rows = rows_of_bank(table).join(worst, on=GROUP, nulls_equal=True, maintain_order="left")
    return rows.filter(pl.col("scenario").fill_null(pl.col("worst")) == pl.col("worst")).drop(
        "worst"
    )


def totals_by_owner(totals: pl.DataFrame) -> dict[tuple[str | None, str | None], dict[str, Any]]:
    """Return each row of that table by its desk and its offsetting group. The bank has neither."""
    return {(row["desk"], row.get(GROUP)): row for row in totals.to_dicts()}


def _as_categories(sensitivities: pl.DataFrame) -> pl.DataFrame:
    return sensitivities.with_columns(pl.col(TEXT).cast(pl.Categorical))


def _of_the_bank(by_desk: pl.DataFrame) -> pl.DataFrame:
    bank = net(by_desk, KEYS[1:], "amount").with_columns(desk=pl.lit(None, pl.Categorical))
    return bank.select(by_desk.columns)


def _working(
    rows: pl.DataFrame, desks: Sequence[str | None], regime: Regime
) -> dict[str, pl.DataFrame]:
    weighted, buckets, classes = _sensitivities_based(rows, regime)

    obligors = default_risk.net_jump_to_default(
        without_categories(rows.filter(among("^DRC"))), regime
    )
    default_buckets = default_risk.by_bucket(obligors)
    others = pl.concat(
        [
            default_risk.by_desk(default_buckets, regime),
            _residual(without_categories(rows.filter(among("^RRAO"))), regime),
        ]
    )
    classes = pl.concat([classes, others], how="diagonal")
    return {
        "weighted": weighted,
        "buckets": buckets,
        "obligors": obligors,
        "default_buckets": default_buckets,
        "classes": classes,
        "totals": _totals(classes, desks),
    }


def _sensitivities_based(rows: pl.DataFrame, regime: Regime) -> list[pl.DataFrame]:
    rows = rows.filter(pl.col("risk_type").is_in(SBM_TYPES)).drop("end_date")
    weighted = [rows.clear().with_columns(risk_weight=0.0, weighted=0.0)]
    buckets, classes = [pl.DataFrame(schema=BUCKETS)], [pl.DataFrame(schema=CLASSES)]
    for risk_type, some in split(rows, "risk_type").items():
        is_curvature = risk_type.endswith("CURV")
        some = some.with_columns(risk_weight=risk_weight(risk_type, regime))
        scale = curvature_scale(regime) if is_curvature else pl.col("risk_weight")
        weighted.append(some.with_columns(weighted=pl.col("amount") * scale))
        aggregate = curvature if is_curvature else delta_or_vega
        for by_bucket, by_desk in aggregate(risk_type, weighted[-1], regime.rules):
            buckets.append(without_categories(by_bucket))
            scaled = pl.col("capital") * regime.rules.multiplier
            classes.append(without_categories(by_desk).with_columns(scaled))
    return [pl.concat(parts, how="diagonal") for parts in (weighted, buckets, classes)]


def curvature_scale(regime: Regime) -> pl.Expr:
    """Options on a pair without the reporting currency may count for less (MAR21.98)."""
    divisor = regime.rules.fx.curvature_divisor if regime.choices.fx_curvature_divisor else 1.0
    return pl.when(label2="CROSS").then(1 / divisor).otherwise(1.0)


def _residual(rows: pl.DataFrame, regime: Regime) -> pl.DataFrame:
    """Gross notional times a weight (MAR23.8)."""
    notional = net(rows, list(_KEY), "amount")
    return notional.select(*_KEY, capital=pl.col("amount") * residual_weight(regime))


def residual_weight(regime: Regime) -> pl.Expr:
    weights = {name: getattr(regime.rules.residual, kind) for kind, name in RESIDUAL_TYPES.items()}
    return looked_up(pl.col("risk_type"), weights)


def _totals(classes: pl.DataFrame, desks: Sequence[str | None]) -> pl.DataFrame:
    """The worst scenario is chosen on the sum over all classes and measures (MAR21.7)."""
    parts = {scenario: pl.col("scenario") == scenario for scenario in SCENARIOS}
    parts |= {name: pl.col("risk_type").str.starts_with(name.upper()) for name in ("drc", "rrao")}
    split = classes.select(
        "desk", **{n: pl.when(chosen).then("capital").otherwise(0.0) for n, chosen in parts.items()}
    )
    without_risk = pl.DataFrame({"desk": list(desks)}, {"desk": pl.String}).with_columns(
        **dict.fromkeys(parts, 0.0)
    )
    totals = net(pl.concat([without_risk, split]), ["desk"], *parts)
    sbm = totals.select(SCENARIOS).to_numpy()
    return totals.with_columns(
        scenario=np.array(SCENARIOS)[sbm.argmax(axis=1)],
        total=pl.max_horizontal(SCENARIOS) + pl.col("drc") + pl.col("rrao"),
    )


def sa_figures(totals: Mapping[str, Any]) -> dict[str, Any]:
    """The keys `sa` and `reasons`, from a row of the table `totals`."""
    figures = {"total": totals["total"], "sbm": {name: totals[name] for name in SCENARIOS}}
    figures |= {"drc": totals["drc"], "rrao": totals["rrao"]}
    if totals["rrao"] is None:
        return {"sa": None, "reasons": {"sa": NO_CRIF}}
    absent = ("sa.drc", "sa.total") if totals["drc"] is None else ()
    return {"sa": figures, "reasons": dict.fromkeys(absent, NO_DEFAULT_RISK)}
