"""Each non-modellable factor's contribution to SES."""

from collections.abc import Mapping

import polars as pl

from riskgrid.approaches.internal_model.formulas.ses import ses_contributions
from riskgrid.explain.euler import Euler


def by_factor(euler: Euler, working: Mapping[str, pl.DataFrame]) -> pl.DataFrame | None:
    """From the run's `working`; None if that has no stress losses."""
    if "stress_losses" not in working or euler.figures["ses"] is None:
        return None
    rows = working["stress_losses"].filter(owner=euler.owner)
    amounts = ses_contributions(
        rows["loss"].to_numpy(), rows["sum"].to_numpy(), euler.inputs.rules.ses
    )
    table = rows.select(
        pl.col("bucket").alias("factor"),
        "risk_class",
        idiosyncratic=pl.col("sum") != "other",
        window_start="window_start",
        stress_loss="loss",
        ses=amounts,
    )
    return table.sort("ses", descending=True, maintain_order=True) if len(table) else None
