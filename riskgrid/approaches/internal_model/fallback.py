"""The standardised weight of a non-modellable factor, for one that has too few returns."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from riskgrid.errors import InputError
from riskgrid.market.history.history import History
from riskgrid.rules.vocabulary import rating_band, tenor_labels, years
from riskgrid.rules.weights import Regime, risk_weight

# By kind: its risk type, and whether that weight is a share of the level.
TYPES = {
    **dict.fromkeys(("IR", "INF", "XCCY"), ("GIRR_DELTA", False)),
    **{"CS": ("CSR_NS_DELTA", False), "REPO": ("EQ_DELTA", False), "EQ": ("EQ_DELTA", True)},
    **{"CM": ("COMM_DELTA", True), "FX": ("FX_DELTA", True), "IRVOL": ("GIRR_VEGA", True)},
    **{"EQVOL": ("EQ_VEGA", True), "CMVOL": ("COMM_VEGA", True), "FXVOL": ("FX_VEGA", True)},
    "CSVOL": ("CSR_NS_VEGA", True),
}


def fallback_shock(factor: Mapping[str, Any], regime: Regime, history: History) -> float:
    """In the factor's own kind of shock; at the nearest tenor that has a weight."""
    name = history.names[factor["factor"]]
    if name.kind not in TYPES:
        message = (
            "has too few returns in a stress window, and no standardised weight to fall back on;"
            " give it more history, or set ses.stress_start"
        )
        raise InputError([history.problem(factor["factor"], 0, message)])
    (risk_type, is_share), tenors = TYPES[name.kind], regime.rules.girr.risk_weight
    nearest = min(tenor_labels(tenors), key=lambda own: abs(float(own) - years(name.tenor)))
    if name.kind == "FX":
        buckets = [*{name.name[:3], name.name[3:]} - {regime.currency}]
    else:
        buckets = [name.name[:3] if risk_type.startswith(("GIRR", "FX")) else factor["bucket"]]
    rows = pl.DataFrame({"bucket": buckets})
    rows = rows.with_columns(
        label1=pl.lit({"INF": "INFL", "XCCY": "XCCY"}.get(name.kind, nearest)),
        label2=pl.lit(name.kind),
        credit_quality=pl.lit(rating_band(factor["rating"] or "") or ""),
    )
    weight = rows.select(risk_weight(risk_type, regime).max()).item()
    if is_share == factor["relative"]:
        return weight
    return weight * abs(factor["level"]) if is_share else weight / factor["level"]
