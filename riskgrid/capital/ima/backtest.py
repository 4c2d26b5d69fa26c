"""Backtesting and the P&L attribution test (MAR32)."""

from typing import Any

import numpy as np
import polars as pl

from riskgrid.rules.ima import BacktestRules


def exceptions(days: pl.DataFrame, var: str) -> int:
    """The larger of the counts against actual and hypothetical P&L (MAR32.18).

    A missing figure counts as an exception.
    """
    counts = ((-days[pnl] > days[var]).fill_null(True).sum() for pnl in ("actual", "hypothetical"))
    return int(max(counts))


def passes_backtest(counts: dict[str, int], rules: BacktestRules) -> bool:
    """MAR32.19."""
    return (
        counts["exceptions_99"] <= rules.most_exceptions_99
        and counts["exceptions_975"] <= rules.most_exceptions_975
    )


def multiplier(exceptions_99: int, rules: BacktestRules) -> float:
    """MAR32.9."""
    return rules.multipliers[min(exceptions_99, len(rules.multipliers) - 1)]


def spearman(one: pl.Series, other: pl.Series) -> float | None:
    """The correlation of ranks, with ties at their average; None if either never changes."""
    x, y = (series.rank("average").to_numpy() - (len(series) + 1) / 2 for series in (one, other))
    scale = np.sqrt((x @ x) * (y @ y))
    return round(float(x @ y / scale), 14) if scale else None


def kolmogorov_smirnov(one: pl.Series, other: pl.Series) -> float | None:
    """The largest gap between the two distributions, in whole steps so that 0.12 is exact."""
    x, y = np.sort(one.to_numpy()), np.sort(other.to_numpy())
    both = np.concatenate([x, y])
    steps = abs(np.searchsorted(x, both, "right") - np.searchsorted(y, both, "right"))
    return int(steps.max()) / len(x) if len(x) else None


def attribution_zone(correlation: float | None, ks: float | None, rules: BacktestRules) -> str:
    """MAR32.42. A desk that cannot be measured is red."""
    if correlation is None or ks is None or correlation < rules.red_spearman or ks > rules.red_ks:
        return "red"
    return "green" if correlation > rules.green_spearman and ks < rules.green_ks else "amber"


def monthly_breaches(days: pl.DataFrame, rules: BacktestRules) -> int:
    """The 2013 proposal: months in which too much of actual P&L is unexplained."""
    unexplained, actual = pl.col("risk_theoretical") - pl.col("actual"), pl.col("actual")
    mean, variance = unexplained.mean() / actual.std(), unexplained.var() / actual.var()
    fails = (mean.abs().round(12) > rules.largest_mean) | (
        variance.round(12) > rules.largest_variance
    )
    months = days.group_by(month=pl.col("date").dt.truncate("1mo")).agg(
        breach=(fails.fill_null(False) & (unexplained != 0).any()) | unexplained.is_null().any()
    )
    return int(months.sort("month").tail(12)["breach"].sum())


def standing_zone(measured: str, passes_backtest: bool, previous: str | None) -> str:
    """A red or amber desk returns only through green (MAR32.43, 32.44)."""
    return "red" if not passes_backtest or (measured == "amber" and previous == "red") else measured


def assess(days: pl.DataFrame, previous: str | None, rules: BacktestRules) -> dict[str, Any]:
    """One desk's tests on its latest year. `previous` is the zone that it stood in."""
    days = days.sort("date").tail(rules.days)
    counts = {f"exceptions_{level}": exceptions(days, f"var_{level}") for level in ("99", "975")}
    pairs = days["hypothetical", "risk_theoretical"].drop_nulls()
    metrics = {"spearman": spearman(*pairs), "ks": kolmogorov_smirnov(*pairs)}
    reasons = {
        name: "the P&L is missing, or never changes" for name, x in metrics.items() if x is None
    }
    if rules.attribution == "monthly":
        breaches = counts["breaches"] = monthly_breaches(days, rules)
        measured = "red" if breaches > rules.most_breaches else "green"
    else:
        measured = attribution_zone(metrics["spearman"], metrics["ks"], rules)
    zone = standing_zone(measured, passes_backtest(counts, rules), previous)
    if len(days) < rules.days:
        reasons["eligible"] = f"it has {len(days)} of the {rules.days} days that the tests need"
    eligible = zone != "red" and len(days) == rules.days
    return {
        "days": len(days),
        **counts,
        **metrics,
        "pla_zone": measured,
        "zone": zone,
        "eligible": eligible,
        "reasons": reasons,
    }


def assess_bank(days: pl.DataFrame, rules: BacktestRules) -> dict[str, Any]:
    days = days.sort("date").tail(rules.days)
    count = exceptions(days, "var_99")
    return {"days": len(days), "exceptions_99": count, "multiplier": multiplier(count, rules)}
