"""Capital under the internal model of 1996 (B.4, B.7)."""

from collections.abc import Collection, Mapping
from statistics import NormalDist
from typing import Any

import numpy as np

from riskgrid.approaches.internal_model.formulas.total import Averaged
from riskgrid.rules.blocks import CATEGORIES, VarModel


def normal_var(linear_pnl: np.ndarray, confidence: float) -> np.ndarray:
    """z sqrt(d' C d), with C the covariance about zero of the scenarios along the last axis."""
    return NormalDist().inv_cdf(confidence) * np.sqrt((linear_pnl**2).mean(axis=-1))


def mixed_capital(
    var: Averaged,
    multiplier: float,
    standardised: Mapping[str, Any],
    modelled: Collection[str],
    specific_in_model: float | None,
    rules: VarModel,
) -> dict[str, float]:
    """Each category is in the model or standardised, and the two are added (B.7)."""
    specific = sum(standardised[name]["specific"] for name in modelled)
    if specific_in_model is not None:  # B.4(k)
        specific = max(rules.specific_floor * specific - specific_in_model, 0.0)
    parts = {
        "model": max(var.today, multiplier * var.mean),  # B.4(i)
        "specific_risk": specific + 0.0,
        "standardised": sum(
            (standardised[name]["total"] for name in CATEGORIES if name not in modelled), 0.0
        ),
    }
    return parts | {"capital": sum(parts.values()), "mean_var": var.mean, "multiplier": multiplier}
