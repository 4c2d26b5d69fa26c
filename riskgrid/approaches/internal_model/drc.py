"""The default risk charge: from the book's exposures to the worst simulated years (MAR33.18-39)."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model.default_simulation import (
    BLOCK,
    DefaultModel,
    DefaultTask,
    largest,
    simulate_years,
)
from riskgrid.approaches.internal_model.formulas.default_risk import charge, ranks
from riskgrid.approaches.owners import Owners
from riskgrid.approaches.standardised.exposures import NOTIONAL, OVER_PAR
from riskgrid.approaches.standardised.qualifiers import KIND, RISK_TYPE, named
from riskgrid.dates.civil import DAYS_A_YEAR
from riskgrid.engine.grid import Grid
from riskgrid.engine.revaluation import Revalued
from riskgrid.grouping import net
from riskgrid.provenance import code_hash, fingerprint, sha256, versions
from riskgrid.store.layout import Workspace
from riskgrid.store.results import read_result
from riskgrid.store.shards import write_arrays
from riskgrid_kernels.defaults import Exposures, Obligors
from riskgrid_kernels.jit import Floats

YEARS_A_TASK = 25 * BLOCK
CERTAIN = 30.0  # deviations


def exposures(inputs: Inputs, revalued: Revalued, obligors: pl.DataFrame) -> pl.DataFrame:
    """By obligor and desk. A default after `start_day` and by `end_day` loses `fixed`, and
    `notional` times the LGD above `floor`."""
    is_equity = (RISK_TYPE == "DRC_NS") & (KIND == "EQ")
    rows = named(
        revalued.sensitivities.filter(is_equity | RISK_TYPE.is_in([NOTIONAL, OVER_PAR])), inputs
    )

    def day(date: str) -> pl.Expr:
        days = (pl.col(date) - inputs.job.as_of).dt.total_days()
        return days.fill_null(0).clip(0, DAYS_A_YEAR).cast(pl.Int32)

    rows = rows.select(
        "desk",
        obligor="qualifier",
        seniority="label2",
        start_day=day("start_date"),
        end_day=day("end_date"),
        floor=pl.col("floor").fill_null(0.0),
        fixed=pl.when(RISK_TYPE != NOTIONAL).then("amount").otherwise(0.0),
        notional=pl.when(RISK_TYPE == NOTIONAL).then("amount").otherwise(0.0),
    )
    keys = ["obligor", "seniority", "desk", "start_day", "end_day", "floor"]
    rows = net(rows, keys, "fixed", "notional").join(obligors, on="obligor", how="left").sort(keys)
    lgd = (
        pl.when(seniority="SENIOR")
        .then("lgd")
        .when(seniority="COVERED")
        .then(pl.coalesce("lgd_covered", "lgd"))
        .when(seniority="NON-SENIOR")
        .then("lgd_non_senior")
    )
    return rows.with_columns(
        pl.col("lgd_correlation").fill_null(0.0),
        pd=pl.col("pd").clip(inputs.rules.drc.lowest_pd),
        lgd=lgd.fill_null(1.0),
        last_quarter=(pl.col("end_day") * 4 / DAYS_A_YEAR).ceil().cast(pl.Int64),
    ).drop("lgd_covered", "lgd_non_senior")


def default_model(
    rows: pl.DataFrame, region_correlation: float, owners: Owners, seed: int
) -> DefaultModel:
    """`rows` are `exposures`."""
    names = rows.with_row_index("first").unique("obligor", keep="first", maintain_order=True)
    regions, sectors = (names[kind].unique().sort() for kind in ("region", "sector"))
    a, b, pd, rho = (
        names["region_loading", "sector_loading", "pd", "lgd_correlation"].to_numpy().T.copy()
    )
    spread = np.hypot(a, b)
    obligors = Obligors(
        key=_keys(seed, names["obligor"]),
        region=_places(names["region"]),
        sector=_places(names["sector"]) + len(regions),
        region_loading=a,
        sector_loading=b,
        threshold=_threshold(pd, DAYS_A_YEAR),
        lgd_slope=np.sqrt(rho / (1 - rho)) / np.where(spread > 0, spread, np.inf),
        first_exposure=np.append(names["first"].to_numpy().astype(np.int64), len(rows)),
    )
    # The last normal is common to all regions.
    normals = [*(f"region {x}" for x in regions), *(f"sector {x}" for x in sectors), "world"]
    mixing = np.eye(len(normals) - 1, len(normals))
    mixing[: len(regions)] *= np.sqrt(1 - region_correlation)
    mixing[: len(regions), -1] = np.sqrt(region_correlation)
    desks = rows["desk"].unique().sort().to_numpy()
    members = np.array([np.isin(desks, own) for own in owners.values()])
    return DefaultModel(obligors, _held(rows), mixing, _keys(seed, normals), members)


def _held(rows: pl.DataFrame) -> Exposures:
    from scipy.special import ndtri  # slow to import

    columns = rows["fixed", "notional", "floor", "lgd", "lgd_correlation", "pd"]
    fixed, notional, floor, lgd, rho, pd = columns.to_numpy().T.copy()
    has_factors = (rows["region_loading", "sector_loading"].to_numpy() != 0).any(axis=1)
    varies = (rho > 0) & (lgd > 0) & (lgd < 1) & has_factors
    return Exposures(
        desk=_places(rows["desk"]),
        before_start=_threshold(pd, rows["start_day"].to_numpy()),
        by_end=_threshold(pd, rows["end_day"].to_numpy()),
        fixed=fixed + np.where(varies, 0.0, notional * (lgd - floor).clip(0)),
        notional=np.where(varies, notional, 0.0),
        floor=floor,
        lgd_probit=np.where(varies, ndtri(lgd), 0.0) / np.sqrt(1 - rho),
    )


def _threshold(pd: Floats, days: np.ndarray | float) -> Floats:
    """Of a default within so many days, under a constant hazard."""
    from scipy.special import ndtri

    return ndtri(1 - (1 - pd) ** np.full(len(pd), days / DAYS_A_YEAR)).clip(max=CERTAIN)


def _keys(seed: int, names: Iterable[str]) -> np.ndarray:
    return np.array([int(sha256(f"{seed} {name}".encode())[:16], 16) for name in names], np.uint64)


def _places(names: pl.Series) -> np.ndarray:
    return names.rank("dense").to_numpy().astype(np.int64) - 1


def simulate(
    inputs: Inputs, rows: pl.DataFrame, owners: Owners, workspace: Workspace, grid: Grid
) -> dict[str, list[float]]:
    """Each owner's charge, and the two ends of its confidence interval."""
    if rows.is_empty():
        return {owner: [0.0, 0.0, 0.0] for owner in owners}
    years, seed, confidence = inputs.job.drc.years, inputs.job.drc.seed, inputs.rules.drc.confidence
    model = default_model(rows, inputs.model.region_correlation or 0.0, owners, seed)
    keep = max(ranks(years, confidence))
    common = fingerprint(
        write_arrays(workspace, "defaults", model.arrays()), code_hash(), versions(), keep
    )
    spans = [
        range(first, min(first + YEARS_A_TASK, years)) for first in range(0, years, YEARS_A_TASK)
    ]
    tasks = [
        DefaultTask(workspace, fingerprint(common, span.start, span.stop)[:32], span, keep)
        for span in spans
    ]
    grid.complete(
        "default simulation", simulate_years, tasks, {task.key: len(task.years) for task in tasks}
    )
    worst = np.empty((len(owners), 0))
    for task in tasks:
        worst = largest(
            np.hstack([worst, read_result(workspace.store, task.key).pnl["worst"]]), keep
        )
    return {owner: charge(own, years, confidence) for owner, own in zip(owners, worst, strict=True)}
