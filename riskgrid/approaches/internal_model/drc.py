"""The default risk charge: from the book's exposures to the worst simulated years (MAR33.18-39)."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.internal_model.default_simulation import (
    BLOCK,
    DefaultModel,
    simulate_years,
    worst_of_all,
)
from riskgrid.approaches.internal_model.formulas.default_risk import charge, ranks
from riskgrid.approaches.internal_model.joint_defaults import joint_model, run_starts, with_falls
from riskgrid.approaches.owners import Owners
from riskgrid.approaches.standardised.debt_jumps import NOTIONAL, OVER_PAR
from riskgrid.approaches.standardised.qualifiers import KIND, RISK_TYPE, with_qualifiers
from riskgrid.approaches.standardised.share_jumps import JOINT
from riskgrid.columns import term
from riskgrid.dates.civil import DAYS_A_YEAR
from riskgrid.engine.grid import Future
from riskgrid.engine.revaluation import Engine
from riskgrid.grouping import codes, groups, net
from riskgrid.provenance import code_hash, fingerprint, sha256, versions
from riskgrid.rules.ima import DrcRules
from riskgrid.rules.vocabulary import UNBOUNDED
from riskgrid.rules.weights import Regime, has_zero_weight
from riskgrid.store.place import Place
from riskgrid.store.results import has_result
from riskgrid.threads import each
from riskgrid_kernels.defaults import Exposures, Obligors
from riskgrid_kernels.jit import Floats

YEARS_A_TASK = 10 * BLOCK
FEW_DRAWS = 10**8  # take less time than sending them to a cluster
CERTAIN = 30.0  # deviations
KEYS = ("obligor", "seniority", "desk", "start_day", "end_day", "floor", "basket", "node")
NO_BOUND = UNBOUNDED.upper()  # as a seniority


class Charge(NamedTuple):
    """With the two ends of its confidence interval."""

    amount: float
    low: float
    high: float


def with_floors(
    obligors: pl.DataFrame, issuers: pl.DataFrame, regime: Regime, rules: DrcRules
) -> pl.DataFrame:
    """With each `pd` at least its floor (MAR33.24), and that of its covered bonds, `pd_covered`."""
    name, covered = pl.col("obligor"), regime.rules.covered_bonds
    rated = issuers.rename({"qualifier": "curve"}).with_columns(
        qualifier="obligor", bucket="obligor_kind", credit_quality="obligor_rating"
    )
    exempt = rated.filter(has_zero_weight(regime) | (pl.col("credit_quality") == "ZERO_RW"))
    bonds = issuers.filter("is_covered", "may_have_covered_lgd")
    best = bonds.filter(pl.col("rating").is_in(covered.ratings).all().over("obligor"))

    def floor(some: pl.DataFrame, own: float | None, usual: pl.Expr) -> pl.Expr:
        is_among = name.is_in(some["obligor"].implode())
        return usual if own is None else pl.when(is_among).then(own).otherwise(usual)

    lowest = floor(exempt, rules.lowest_zero_weight_pd, pl.lit(rules.lowest_pd))
    return obligors.with_columns(
        pd=pl.col("pd").clip(lowest),
        pd_covered=pl.col("pd").clip(floor(best, rules.lowest_covered_pd, lowest)),
    )


def positions(shifted: pl.DataFrame, issuers: pl.DataFrame, regime: Regime) -> pl.DataFrame:
    """By obligor and desk. A default after `start_day` and by `end_day` loses `fixed`, and
    `notional` times the LGD above `floor`. Rows with a `basket` are as in `joint_defaults`."""
    shifted = shifted.filter(RISK_TYPE.is_in(["DRC_NS", NOTIONAL, OVER_PAR, JOINT]))
    is_named = pl.when(risk_type="DRC_NS").then(KIND == "EQ").otherwise(RISK_TYPE != JOINT)
    named = with_qualifiers(shifted.filter(is_named), issuers, regime.rules)
    at_nodes = shifted.filter(risk_type=JOINT).drop("qualifier", "group")
    rows = pl.concat([named, at_nodes], how="diagonal")

    def day(date: str) -> pl.Expr:
        days = (pl.col(date) - regime.as_of).dt.total_days()
        return days.fill_null(0).clip(0, DAYS_A_YEAR).cast(pl.Int32)

    rows = rows.select(
        *("desk", "basket", "node"),
        obligor="qualifier",
        seniority=pl.when(label1=UNBOUNDED).then(pl.lit(NO_BOUND)).otherwise("label2"),
        start_day=day("start_date"),
        end_day=day("end_date"),
        floor=pl.col("floor").fill_null(0.0),
        fixed=pl.when(RISK_TYPE != NOTIONAL).then("amount").otherwise(0.0),
        notional=pl.when(RISK_TYPE == NOTIONAL).then("amount").otherwise(0.0),
    )
    rows = with_falls(rows, issuers)
    return net(rows, (*KEYS, "fall"), "fixed", "notional")


def exposures(parts: Sequence[pl.DataFrame], obligors: pl.DataFrame) -> pl.DataFrame:
    """The `positions` of runs of desks, in order of KEYS, with their obligors' figures."""
    rows = pl.concat(parts)
    order = np.argsort(groups(codes(rows[key]) for key in KEYS[:3])[1], kind="stable")
    rows = rows[order].join(obligors, on="obligor", how="left", maintain_order="left")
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
        pd=pl.when(seniority="COVERED").then("pd_covered").otherwise("pd"),
        lgd=lgd.fill_null(1.0),
        last_quarter=(pl.col("end_day") * 4 / DAYS_A_YEAR).ceil().cast(pl.Int64),
    ).drop("lgd_covered", "lgd_non_senior", "pd_covered")


def default_model(
    rows: pl.DataFrame, region_correlation: float, owners: Owners, seed: int
) -> DefaultModel:
    """`rows` are `exposures`."""
    highest = rows.drop_nulls("obligor").with_columns(pl.col("pd").max().over("obligor"))
    names = highest.unique("obligor", keep="first", maintain_order=True)
    desks = rows["desk"].unique().sort().to_numpy()
    members = np.array([np.isin(desks, held) for held in owners.values()])
    rows = rows.with_columns(
        pl.col("obligor", "desk").rank("dense").cast(pl.Int64) - 1, basket=term(rows, "basket")
    )
    alone, members = _without_unbounded_gains(rows.filter(pl.col("basket").is_null()), members)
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
        first_exposure=run_starts(alone["obligor"].to_numpy(), len(names)),
    )
    # The last normal is common to all regions.
    normals = [*(f"region {x}" for x in regions), *(f"sector {x}" for x in sectors), "world"]
    mixing = np.eye(len(normals) - 1, len(normals))
    mixing[: len(regions)] *= np.sqrt(1 - region_correlation)
    mixing[: len(regions), -1] = np.sqrt(region_correlation)
    on_baskets = rows.drop_nulls("basket")
    joint = joint_model(on_baskets, _held(on_baskets), pd) if len(on_baskets) else None
    return DefaultModel(obligors, _held(alone), mixing, _keys(seed, normals), members, joint)


def _without_unbounded_gains(
    rows: pl.DataFrame, members: np.ndarray
) -> tuple[pl.DataFrame, np.ndarray]:
    """Net each owner's jumps without bound, and keep the spans of days in which they are a loss.

    Return the rows, and `members` with a further desk for each owner, which holds those spans.
    """
    is_unbounded = rows.select("desk", marked=term(rows, "seniority").eq_missing(NO_BOUND))[
        "marked"
    ]
    if not is_unbounded.any():
        return rows, members
    unbounded, parts = rows.filter(is_unbounded), [rows.filter(~is_unbounded)]
    for owner, desks in enumerate(members):
        held = unbounded.filter(desks[unbounded["desk"].to_numpy()])
        spans = net(held, ("obligor", "end_day"), "fixed").with_columns(
            pl.col("fixed").cum_sum(reverse=True).over("obligor"),
            start_day=pl.col("end_day").shift(fill_value=0).over("obligor"),
            desk=pl.lit(members.shape[1] + owner, pl.Int64),
        )
        terms = held.unique("obligor", keep="first").drop("fixed", "start_day", "end_day", "desk")
        parts.append(
            spans.filter(pl.col("fixed") > 0).join(terms, "obligor", maintain_order="left")
        )
    bounded = pl.concat(parts, how="diagonal").sort("obligor", maintain_order=True)
    return bounded, np.hstack([members, np.eye(len(members), dtype=bool)])


def _held(rows: pl.DataFrame) -> Exposures:
    """Return the rows, whose desks are numbered, as the kernels take them."""
    columns = rows["fixed", "notional", "floor", "lgd", "lgd_correlation", "pd"]
    fixed, notional, floor, lgd, rho, pd = columns.fill_null(0.0).to_numpy().T.copy()
    has_factors = (rows["region_loading", "sector_loading"].to_numpy() != 0).any(axis=1)
    varies = (rho > 0) & (lgd > 0) & (lgd < 1) & has_factors
    return Exposures(
        desk=rows["desk"].to_numpy().copy(),
        before_start=_threshold(pd, rows["start_day"].to_numpy()),
        by_end=_threshold(pd, rows["end_day"].to_numpy()),
        fixed=fixed + np.where(varies, 0.0, notional * (lgd - floor).clip(0)),
        notional=np.where(varies, notional, 0.0),
        floor=floor,
        lgd_probit=np.where(varies, _probit(lgd), 0.0) / np.sqrt(1 - rho),
    )


def _threshold(pd: Floats, days: np.ndarray | float) -> Floats:
    """Of a default within so many days, under a constant hazard."""
    return _probit(1 - (1 - pd) ** np.full(len(pd), days / DAYS_A_YEAR)).clip(max=CERTAIN)


def _probit(shares: Floats) -> Floats:
    from scipy.special import ndtri  # slow to import

    return ndtri(shares)


def _keys(seed: int, names: Iterable[str]) -> np.ndarray:
    return np.array([int(sha256(f"{seed} {name}".encode())[:16], 16) for name in names], np.uint64)


def _places(names: pl.Series) -> np.ndarray:
    return names.rank("dense").to_numpy().astype(np.int64) - 1


def spans(years: int) -> list[range]:
    """For a task each."""
    return [range(years)[first : first + YEARS_A_TASK] for first in range(0, years, YEARS_A_TASK)]


def simulate(
    model: Future[DefaultModel | None],
    owners: Owners,
    years: int,
    confidence: float,
    engine: Engine,
) -> Future[dict[str, Charge]]:
    """There is no model if nothing is exposed."""
    grid, store, keep = engine.grid, engine.workspace.store, max(ranks(years, confidence))
    parts = spans(years)
    with grid.clock.stage("default simulation"):
        keys, are_done, obligors = grid.result(grid.submit(_keys_of, store, model, parts, keep))
        if keys and (
            missing := grid.unfinished(
                "default simulation", [*zip(keys, parts, strict=True)], are_done
            )
        ):
            with grid.on_cluster(grid.cluster.is_named and obligors * years > FEW_DRAWS):
                tasks = {
                    grid.submit(simulate_years, store, key, model, span, keep, priority=1)
                    for key, span in missing
                }
            progress = grid.stage_of(len(tasks))
            while tasks:
                tasks -= (done := grid.some_of(tasks))
                progress.add(len(done))
    return grid.submit(_charges, store, keys, list(owners), years, confidence)


def _keys_of(
    store: Place, model: DefaultModel | None, spans: Sequence[range], keep: int
) -> tuple[list[str], list[bool], int]:
    """Of each span's result; whether the store has it; and the number of obligors."""
    if model is None:
        return [], [], 0
    common = fingerprint(model.digest(), code_hash(), versions(), keep)
    keys = [fingerprint(common, span.start, span.stop)[:32] for span in spans]
    return keys, list(each(partial(has_result, store), keys)), len(model.obligors.key)


def _charges(
    store: Place, keys: Sequence[str], owners: Sequence[str], years: int, confidence: float
) -> dict[str, Charge]:
    if not keys:
        return dict.fromkeys(owners, Charge(0.0, 0.0, 0.0))
    worst = worst_of_all(store, keys, max(ranks(years, confidence)))
    return {
        owner: Charge(*charge(own, years, confidence))
        for owner, own in zip(owners, worst, strict=True)
    }
