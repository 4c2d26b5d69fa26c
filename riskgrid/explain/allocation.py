"""The final capital of the bank, or of an offsetting group, shared out among its desks."""

from typing import Any

import numpy as np
import polars as pl

from riskgrid.explain.euler import Euler
from riskgrid.grouping import net


def allocation(euler: Euler) -> pl.DataFrame:
    """Each term of MAR33.43 that binds is shared on its own, so the shares add up to capital."""
    desks = {desk: euler.summary["desks"][desk] for desk in euler.desks}
    parts, rules = euler.figures["capital_parts"], euler.inputs.rules.total
    rows = euler.sensitivities
    is_modelled = pl.col("has_pnl") & pl.col("desk").is_in(euler.modelled)

    def standardised(some: pl.DataFrame) -> np.ndarray:
        own = dict(net(euler.standardised(some), ["desk"], "sa").rows()) if len(some) else {}
        return np.array([own.get(desk, 0.0) for desk in desks])

    ima, others = _modelled(euler, desks), rows.filter(~is_modelled)
    amber = [own["sa"]["total"] * (own["zone"] == "amber") for own in desks.values()]
    apart = others.partition_by("desk") if rules.adds_other_desks else [others]
    shares = ima + _pro_rata(parts["surcharge"], amber) + sum(map(standardised, apart))
    if rules.is_capped and parts["sa_all_desks"] < parts["ima"] + parts["surcharge"] + parts["c_u"]:
        shares = standardised(rows)
    if rules.is_capped and parts["ima"] > parts["sa_model_desks"]:
        shares = shares + ima - standardised(rows.filter(is_modelled))
    return pl.DataFrame(
        {
            "desk": list(desks),
            "allocated": shares * parts.get("bank_multiplier", 1.0),
            "standalone": [own["capital"] for own in desks.values()],
        }
    )


def _modelled(euler: Euler, desks: dict[str, Any]) -> np.ndarray:
    """An average is shared as today's figure is."""
    parts = euler.figures["capital_parts"]
    if not parts["ima"]:
        return np.zeros(len(desks))
    imcc = euler.figures["imcc"]
    if parts["c_a"] > imcc + euler.figures["ses"]:
        imcc = parts["multiplier"] * parts["mean_imcc"]
    inside = np.array([desk in euler.modelled for desk in desks], dtype=float)
    keys = {key: inside * [own[key] or 0.0 for own in desks.values()] for key in ("ses", "drc")}
    keys["imcc"] = euler.by_desk()["imcc"].to_numpy()
    amounts = {"imcc": imcc, "ses": parts["c_a"] - imcc, "drc": parts["drc"]}
    return np.sum(
        [_pro_rata(amounts[key], own if own.sum() else inside) for key, own in keys.items()], axis=0
    )


def _pro_rata(amount: float, keys: Any) -> np.ndarray:
    return amount * np.asarray(keys) / (np.sum(keys) or 1.0)
