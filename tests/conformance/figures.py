"""A desk's figures in every measure, flattened so that two desks can be compared."""

from functools import cache

import polars as pl

from tests.conformance.replicas import CURVATURE, GROSS, REPO, RESIDUAL, UNITS

MEASURES = ("pv", "imcc", "imcc_by_class", "es", "ses", "drc", "var_975", "var_99", "var_10d", "sa")
FACTOR = ("risk_type", "qualifier", "bucket", "label1", "label2")
# Parts of the names of the figures that each such difference reaches. All reach the totals.
REACHED = {
    CURVATURE: ("_CURV", "gamma", "vega"),
    RESIDUAL: ("RRAO", "rrao"),
    UNITS: ("sa.commodity.general",),
    REPO: ("REPO",),
    GROSS: ("sa.interest_rate.general",),
}


@cache
def desks_of(run):
    return run.summary()["desks"]


def rows_of(run, table, desk):
    rows = run.tables.get(table, pl.DataFrame(schema={"desk": pl.String}))
    return rows.filter(owner=f"desks/{desk}") if "owner" in rows else rows.filter(desk=desk)


def figures(run, desk, apart_from=()):
    by_name = dict(_flattened({key: desks_of(run)[desk].get(key) for key in MEASURES}))
    if len(sensitivities := rows_of(run, "sensitivities", desk)):
        netted = sensitivities.group_by(FACTOR).agg(pl.col("amount").sum())
        by_name |= {" ".join(factor): amount for *factor, amount in netted.rows()}
    left_out = [part for cause in apart_from for part in REACHED[cause]]
    left_out += ["total", "sbm"] if apart_from else []
    return {name: value for name, value in by_name.items() if not any(p in name for p in left_out)}


def _flattened(values, prefix=""):
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, float):
            yield prefix + key, value


def differences(ours, theirs, relative=1e-7, absolute=0.05):
    """Return both values of each figure that differs. One that is absent is zero."""
    pairs = {name: (ours.get(name, 0.0), theirs.get(name, 0.0)) for name in ours | theirs}
    return {
        name: (one, other)
        for name, (one, other) in pairs.items()
        if not abs(one - other) <= absolute + relative * max(abs(one), abs(other))
    }
