"""The derivative of one portfolio's standardised capital in each of its net sensitivities.

Capital is homogeneous of degree one, so slope times amount adds up to it (Euler). Every choice
stays as it was made: the correlation scenario, curvature's direction, and each floor.
"""

import numpy as np
import polars as pl

from riskgrid.approaches.standardised.formulas import default_risk
from riskgrid.approaches.standardised.formulas.buckets import Buckets
from riskgrid.approaches.standardised.formulas.correlations import (
    SCENARIOS,
    in_scenario,
    layers_of,
    layout,
    under,
    within_bucket,
)
from riskgrid.approaches.standardised.formulas.curvature import curvature
from riskgrid.approaches.standardised.formulas.delta_vega import delta_or_vega
from riskgrid.approaches.standardised.formulas.total import curvature_scale, residual_weight
from riskgrid.grouping import add, codes, groups
from riskgrid.rules.vocabulary import KEYS, SBM_TYPES
from riskgrid.rules.weights import Regime, risk_weight


def slopes(rows: pl.DataFrame, regime: Regime) -> np.ndarray:
    """One for each of `rows`, which need not be net. A row may have an amount of zero."""
    netted, which = _netted(rows)
    amounts = netted["amount"].to_numpy()
    found, sbm = np.zeros((len(SCENARIOS), len(netted))), np.zeros(len(SCENARIOS))
    for (risk_type,), some in netted.with_row_index("place").group_by(
        "risk_type", maintain_order=True
    ):
        places = some["place"].to_numpy()
        if risk_type in SBM_TYPES:
            found[:, places] = own = _sensitivities_based(risk_type, some, regime)
            sbm += own @ amounts[places]
        elif risk_type.startswith("DRC"):
            found[:, places] = _default_risk(some, regime)
        else:
            found[:, places] = some.select(residual_weight(regime)).to_series().to_numpy()
    return found[sbm.argmax()][which]


def maturity_floors(rows: pl.DataFrame, regime: Regime) -> np.ndarray:
    """For the same rows: the least share of a year that each counts for, if it is of default."""
    floors = np.full(len(rows), regime.rules.default.shortest_maturity)
    if not regime.rules.default.floors_offsetting:
        netted, which = _netted(rows)
        is_default = (netted["risk_type"] == "DRC_NS").to_numpy()
        own = np.full(len(netted), regime.rules.default.shortest_maturity)
        own[is_default] = default_risk.by_obligor(netted.filter(is_default), regime)[0]["floor"]
        floors = own[which]
    return floors


def _netted(rows: pl.DataFrame) -> tuple[pl.DataFrame, np.ndarray]:
    member, which = groups(codes(rows[key]) for key in KEYS[1:])
    amounts = add(which, rows["amount"].to_numpy(), len(member))
    return rows.select(KEYS[1:])[member].with_columns(desk=pl.lit(""), amount=amounts), which


def _sensitivities_based(risk_type: str, rows: pl.DataFrame, regime: Regime) -> np.ndarray:
    """(scenario, row)."""
    is_curvature = risk_type.endswith("CURV")
    scale = curvature_scale(regime) if is_curvature else risk_weight(risk_type, regime)
    rows = rows.with_columns(scale=scale, weighted=pl.col("amount") * scale)
    buckets = Buckets(risk_type, rows, regime.rules)
    aggregate, slope = (curvature, _curvature) if is_curvature else (delta_or_vega, _delta_or_vega)
    worked = zip(SCENARIOS, aggregate(risk_type, rows, regime.rules), strict=True)
    found = [
        slope(rows, buckets, scenario, table, total["capital"][0])
        for scenario, (table, total) in worked
    ]
    return np.array(found) * rows["scale"].to_numpy() * regime.rules.multiplier


def _delta_or_vega(
    rows: pl.DataFrame, buckets: Buckets, scenario: str, table: pl.DataFrame, capital: float
) -> np.ndarray:
    kb, sb, used = table["kb", "sb", "sb_used"].to_numpy().T
    by_kb, by_sb = buckets.slopes(kb, capital, buckets.pulls(used, scenario))
    is_clipped = used != sb
    by_kb, by_sb = by_kb + by_sb * np.sign(sb) * is_clipped, by_sb * ~is_clipped
    own = buckets.of_row
    within = _share(_correlated(rows, buckets, scenario), kb[own])
    within = np.where(buckets.is_other[own], np.sign(rows["weighted"].to_numpy()), within)
    return by_kb[own] * within + by_sb[own]


def _correlated(rows: pl.DataFrame, buckets: Buckets, scenario: str) -> np.ndarray:
    """For each row k, the sum of rho_kl WS_l over its bucket."""
    risk_type, rules = rows["risk_type"][0], buckets.rules
    parts = rows.select(**layout(risk_type, rules)._asdict())
    name, basis, slot = codes(parts["name"]), codes(parts["basis"]), parts["slot"].to_numpy()
    slots = within_bucket(risk_type, 1.0, rules).shape[-1]

    def sharing(weighted: np.ndarray, *keys: np.ndarray) -> np.ndarray:
        member, which = groups([buckets.of_row, *keys])
        return add(which * slots + slot, weighted, len(member) * slots).reshape(-1, slots)[which]

    found = np.zeros(len(rows))
    for weighted, tenors, is_held in layers_of(risk_type, rows, rules):
        every, both, by_name, by_basis = (
            sharing(weighted, *keys) for keys in ((), (name, basis), (name,), (basis,))
        )
        sums = np.array(
            [[(every - by_basis) - (by_name - both), by_basis - both], [by_name - both, both]]
        )
        for names, chosen in buckets.by_name_correlation():
            rho = in_scenario(scenario, risk_type, names, rules, tenors)
            own = chosen[buckets.of_row] & is_held
            found[own] += np.einsum("nbkt,nbkt->k", sums[:, :, own], rho[:, :, slot[own]])
    return found


def _curvature(
    rows: pl.DataFrame, buckets: Buckets, scenario: str, table: pl.DataFrame, capital: float
) -> np.ndarray:
    kb, sb = table["kb", "sb"].to_numpy().T
    pulls = buckets.pulls(sb, scenario) - (sb < 0) * buckets.pulls(np.minimum(sb, 0.0), scenario)
    by_kb, by_sb = buckets.slopes(kb, capital, pulls)
    counts = (rows["label1"] == table["direction"][buckets.of_row]).to_numpy()
    member, factor = groups([buckets.of_row, codes(rows["qualifier"])])
    cvr = add(factor, rows["weighted"].to_numpy() * counts, len(member))
    own = buckets.of_row[member]
    loss = buckets.add(np.maximum(cvr, 0.0), own)[own]
    rho = under(scenario, buckets.name_correlation, buckets.rules)[own]
    within = _share(np.where(cvr > 0, cvr + rho * (sb[own] - cvr), rho * loss), kb[own])
    within = np.where(buckets.is_other[own], cvr > 0, within)
    return (by_kb[own] * within + by_sb[own])[factor] * counts


def _default_risk(rows: pl.DataFrame, regime: Regime) -> np.ndarray:
    """Of one risk type."""
    obligors = default_risk.net_jump_to_default(rows, regime)
    buckets, own = default_risk.by_bucket(obligors), groups([codes(obligors["bucket"])])[1]
    long, short, weighted_short, ratio, capital = (
        buckets["long", "short", "weighted_short", "hedge_benefit_ratio", "capital"].to_numpy().T
    )
    counts = (capital > 0) * 1.0
    if rows["risk_type"][0] == "DRC_SC":  # one ratio for all the buckets
        counts = np.where(capital > 0, 1.0, regime.rules.default.short_index_share)
        counts *= counts @ capital > 0
        long, short, hedged = (
            np.full(len(long), x) for x in (long.sum(), short.sum(), counts @ weighted_short)
        )
    else:
        hedged = counts * weighted_short
    by_ratio, weight = _share(hedged, (long - short) ** 2), obligors["risk_weight"].to_numpy()
    by_long = counts[own] * weight - (by_ratio * short)[own]
    by_short = (counts * ratio)[own] * weight + (by_ratio * long)[own]

    return default_risk.slopes_of_rows(
        default_risk.by_obligor(rows, regime), by_long, by_short, regime
    )


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0)
