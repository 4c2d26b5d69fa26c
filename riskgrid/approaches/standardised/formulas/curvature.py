"""Curvature (MAR21.5)."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.approaches.standardised.formulas.buckets import Buckets
from riskgrid.approaches.standardised.formulas.correlations import SCENARIOS, under
from riskgrid.grouping import add, codes, groups
from riskgrid.rules.standardised import StandardisedRules


def curvature(
    risk_type: str, rows: pl.DataFrame, rules: StandardisedRules
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """For each correlation scenario, a table by bucket and one by desk."""
    buckets = Buckets(risk_type, rows, rules)
    member, factor = groups([buckets.of_row, codes(rows["qualifier"])])
    bucket, amounts = buckets.of_row[member], rows["weighted"].to_numpy()
    up, down = (
        add(factor, amounts * (rows["label1"] == way).to_numpy(), len(member))
        for way in ("UP", "DOWN")
    )

    def within(cvr: np.ndarray, rho: np.ndarray) -> np.ndarray:
        losses = np.maximum(cvr, 0.0)
        loss, gain, squares = (buckets.add(x, bucket) for x in (losses, cvr - losses, losses**2))
        pairs = loss**2 - squares + 2 * loss * gain  # two gains do not count: psi
        return np.where(buckets.is_other, loss, np.sqrt(np.maximum(squares + rho * pairs, 0.0)))

    sum_up, sum_down = buckets.add(up, bucket), buckets.add(down, bucket)
    for scenario in SCENARIOS:
        rho = under(scenario, buckets.name_correlation, rules)
        k_up, k_down = within(up, rho), within(down, rho)
        goes_up = (k_up > k_down) | ((k_up == k_down) & (sum_up > sum_down))
        kb, sb = np.where(goes_up, k_up, k_down), np.where(goes_up, sum_up, sum_down)
        cross = buckets.cross_terms(sb, scenario) - buckets.cross_terms(
            np.minimum(sb, 0.0), scenario
        )
        capital = buckets.capital(buckets.squares(kb) + cross, kb)
        working = {"kb_up": k_up, "kb_down": k_down, "direction": np.where(goes_up, "UP", "DOWN")}
        yield (
            buckets.table.with_columns(
                scenario=pl.lit(scenario), kb=kb, sb=sb, sb_used=sb, **working
            ),
            buckets.desks.with_columns(scenario=pl.lit(scenario), capital=capital, fallback=False),
        )
