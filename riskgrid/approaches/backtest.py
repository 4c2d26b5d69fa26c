"""Backtesting and the P&L attribution test (MAR32)."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from riskgrid.columns import term
from riskgrid.rules.ima import BacktestRules
from riskgrid.wording import listed

ZONES = ("green", "amber", "red")
FIGURES = ("var_99", "var_975", "actual", "hypothetical", "risk_theoretical")
WITHOUT_ACTUAL = ("static", "hypothetical_only")
FROM_ENGINE = (
    "from_engine"  # the column that marks hypothetical P&L priced by the risk model itself
)
# One more day lowers a rank correlation by at most this, over the number of days: its
# influence function is never below -3 (1 + rho).
LARGEST_INFLUENCE = 6


def on_calendar(rows: pl.DataFrame, calendar: pl.Series, count: int) -> pl.DataFrame:
    """A row for each of the latest trading days, empty where `rows` have none. So an older row
    never takes the place of a missing one."""
    days = calendar.unique().sort().tail(count).to_frame("date")
    return days.join(rows, on="date", how="left", maintain_order="left")


def exceptions(days: pl.DataFrame, var: str) -> int:
    """The larger of the counts against actual and hypothetical P&L (MAR32.5, 32.18).

    A missing figure counts as an exception, and one that is `disregarded` does not (MAR32.6).
    """
    return max(int(is_exception(days, var, pnl).sum()) for pnl in ("actual", "hypothetical"))


def is_exception(days: pl.DataFrame, var: str, pnl: str) -> pl.Series:
    """A static day owes no actual P&L; nor does one that is `hypothetical_only`."""
    beyond = -pl.col(pnl) > pl.col(var)
    is_counted = (beyond & term(days, "disregarded").is_null()) | beyond.is_null()
    has_none = pl.any_horizontal(
        term(days, own, pl.Boolean).fill_null(False) for own in WITHOUT_ACTUAL
    )
    return days.select(is_counted & ~(has_none & (pnl == "actual"))).to_series()


def passes_backtest(tests: dict[str, int], rules: BacktestRules) -> bool:
    """MAR32.19."""
    return (
        tests["exceptions_99"] <= rules.most_exceptions_99
        and tests["exceptions_975"] <= rules.most_exceptions_975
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


def worse(*zones: str | None) -> str:
    return max((zone or ZONES[0] for zone in zones), key=ZONES.index)


def standing_zone(measured: str, passes_backtest: bool, previous: str | None) -> str:
    """A red or amber desk returns only through green (MAR32.43, 32.44)."""
    return "red" if not passes_backtest or (measured == "amber" and previous == "red") else measured


def name_of_zone(zone: str, is_returning: bool, rules: BacktestRules) -> dict[str, str]:
    """The key `zone_name`, under rules that have their own words."""
    names: dict[Any, str] = rules.zone_names
    return {"zone_name": names.get("returning" if is_returning else zone, zone)} if names else {}


def as_counted(given: str | None, rules: BacktestRules) -> str | None:
    """A zone that the bank gives."""
    return "green" if given and not rules.attribution_binds else given


def attribution(days: pl.DataFrame, rules: BacktestRules) -> dict[str, Any]:
    """The metrics are of the days that have both P&Ls. The zone is the worst that the whole year
    could have, whatever the others were (MAR32.35)."""
    pairs = days["hypothetical", "risk_theoretical"].drop_nulls()
    correlation, ks, lost = spearman(*pairs), kolmogorov_smirnov(*pairs), rules.days - len(pairs)
    found = {"attribution_days": len(pairs), "spearman": correlation, "ks": ks}
    if rules.attribution == "monthly":
        breaches = monthly_breaches(days, rules)
        return found | {
            "breaches": breaches,
            "pla_zone": "red" if breaches > rules.most_breaches else "green",
        }
    if lost and correlation is not None and ks is not None:
        correlation -= LARGEST_INFLUENCE * lost / len(pairs)
        ks = (round(ks * len(pairs)) + lost) / rules.days
    return found | {"pla_zone": attribution_zone(correlation, ks, rules)}


def engine_days(days: pl.DataFrame, rules: BacktestRules) -> int:
    """Count the days on which attribution compares the risk model with its own prices.

    Hypothetical P&L must come from the models that report the bank's P&L (MAR32.29). Such days can
    show that a factor is missing from the model, but not that its prices are right.
    """
    if rules.attribution != "spearman_ks" or not rules.attribution_binds:
        return 0
    is_own = (term(days, name, pl.Boolean).fill_null(False) for name in (FROM_ENGINE, "static"))
    return len(days.filter(pl.any_horizontal(is_own), pl.col("hypothetical").is_not_null()))


def is_identical(days: pl.DataFrame, rules: BacktestRules) -> bool:
    """Tell whether a desk's two P&Ls vary and never differ, as if one were a copy of the other."""
    hypothetical, theoretical = days["hypothetical", "risk_theoretical"].drop_nulls()
    is_tested = rules.attribution == "spearman_ks" and rules.attribution_binds
    return is_tested and hypothetical.n_unique() > 1 and hypothetical.equals(theoretical)


def copied_pnl(tests_by_desk: Mapping[str, dict[str, Any] | None]) -> Iterator[str]:
    """Warn of the desks whose two P&Ls are the same. A simple desk's could really be."""
    if desks := [
        name for name, tests in tests_by_desk.items() if tests and "is_identical" in tests
    ]:
        yield (
            "attribution proves nothing if one system gave both P&Ls, and hypothetical and"
            f" risk-theoretical P&L are the same on every day for {listed(desks)}"
        )


def counts(days: pl.DataFrame, due: int, *levels: str) -> dict[str, Any]:
    """Of the `due` days, those before `days` begin are missing too."""
    given = days.filter(pl.any_horizontal(pl.col(FIGURES).is_not_null()))
    record = days.drop_nulls("disregarded").select(
        pl.col("date").cast(pl.String), "nmrf_capital", reason="disregarded"
    )
    static = len(days.filter(term(days, "static", pl.Boolean)))
    return {
        "days": len(given),
        "missing_days": due - len(given),
        **{f"exceptions_{n}": exceptions(days, f"var_{n}") + due - len(days) for n in levels},
        "disregarded": record.to_dicts(),
        **({"static_days": static} if static else {}),
    }


def assess(
    days: pl.DataFrame, previous: str | None, rules: BacktestRules, due: int | None = None
) -> dict[str, Any]:
    """One desk's tests on the days of `on_calendar`. `previous` is the zone that it stood in."""
    tests = counts(days, due or rules.days, "99", "975") | attribution(days, rules)
    measured = tests["pla_zone"] if rules.attribution_binds else "green"
    zone = standing_zone(measured, passes_backtest(tests, rules), previous)
    reasons = {
        name: "the P&L is missing, or never changes"
        for name in ("spearman", "ks")
        if tests[name] is None
    }
    if (had := tests["attribution_days"]) < rules.days:
        zone = worse(zone, previous)
        reasons["eligible"] = f"it has {had} of the {rules.days} days that the tests need"
    if from_engine := engine_days(days, rules):
        zone, tests = worse(zone, previous), tests | {"engine_days": from_engine}
        reasons.setdefault("eligible", "its hypothetical P&L is not the front office's")
    elif is_identical(days, rules):
        tests |= {"is_identical": True}
    return tests | {
        "zone": zone,
        **name_of_zone(zone, measured == "amber" and previous == "red", rules),
        "eligible": zone != "red" and had == rules.days and not from_engine,
        "reasons": reasons,
    }


def assess_bank(days: pl.DataFrame, rules: BacktestRules, due: int | None = None) -> dict[str, Any]:
    tests = counts(days, rules.days if due is None else due, "99")
    return tests | {"multiplier": multiplier(tests["exceptions_99"], rules)}


def shortfalls(name: str, tests: dict[str, Any], rules: BacktestRules) -> Iterator[str]:
    """What a desk's tests, or the bank's, had to do without."""
    yield from static_caveat(name, tests)
    if tests["days"] < rules.days:
        counted = f"; {tests['missing_days']} count as exceptions" * bool(tests["missing_days"])
        yield f"{name} has {tests['days']} of the {rules.days} days that the tests need{counted}"
    if (count := tests.get("engine_days", 0)) > tests.get("static_days", 0):
        yield (
            f"attribution for {name} has hypothetical P&L from this engine on {count} days, so it"
            " cannot pass (MAR32.29); give the front office's in the job's backtest"
        )
    if (had := tests.get("attribution_days", rules.days)) < tests["days"]:
        yield (
            f"{name} has hypothetical and risk-theoretical P&L on {had} of the {rules.days} days"
            " that attribution needs (MAR32.35), and takes the worst zone that they allow"
        )


def static_caveat(name: str, tests: dict[str, Any]) -> list[str]:
    count = tests.get("static_days")
    return [f"{name} is tested on {count} days of a static backtest, without actual P&L"] * bool(
        count
    )
