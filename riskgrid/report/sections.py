"""The report's sections. Each yields panels, or none if the run lacks its figures."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from plotly.graph_objects import Figure

from riskgrid.approaches import registry
from riskgrid.grouping import split
from riskgrid.report import charts, tables
from riskgrid.report.contents import Contents
from riskgrid.wording import label

TOP, MOST_CHARTS = 15, 12
BANK = pl.col("desk").is_null()
OF_THE_BLOCKS = ("var_10d", "capital_parts", "capital_ratio")


class Panel(NamedTuple):
    title: str
    body: Figure | pl.DataFrame
    note: str = ""
    width: int = 6  # of a row's six parts
    folded: bool = False


def desks(contents: Contents) -> Iterator[Panel]:
    summary = contents.summary
    yield Panel(
        "Each desk on its own",
        tables.desks_table(summary),
        "The bank's IMCC, SES and DRC are those of the desks in the model."
        * ("c_a" in (summary["bank"]["capital_parts"] or {})),
    )
    for kind in ("business_lines", "legal_entities"):
        if summary[kind]:
            yield Panel(label(kind), tables.desks_table(summary, kind), folded=True)


def limits(contents: Contents) -> Iterator[Panel]:
    if tested := contents.summary["limits"]:
        yield Panel(
            "The most used first",
            pl.DataFrame(tested, infer_schema_length=None).sort("used", descending=True),
        )


def contributors(contents: Contents) -> Iterator[Panel]:
    found = contents.tables
    if (shares := found.get("allocation")) is not None:
        shares = shares.sort(pl.col("allocated"), descending=True).head(40)
        series = {
            "Share of the bank's capital": shares["allocated"].to_list(),
            "On its own": shares["standalone"].to_list(),
        }
        yield Panel(
            "Capital by desk",
            charts.bars(shares["desk"].fill_null("(transfers)").to_list(), series),
            "A negative share hedges the rest of the bank.",
            3,
        )
    for name, title in (
        ("by_desk", "desk"),
        ("by_trade", "trade"),
        ("by_risk_class", "risk class"),
    ):
        if name in found:
            rows = tables.largest(found[name], TOP if name == "by_trade" else 20)
            yield Panel(
                f"Contributions by {title}",
                rows,
                "Euler contributions, which add up to the bank's figures.",
                3,
            )


def distributions(contents: Contents) -> Iterator[Panel]:
    results, bank = contents.results, contents.summary["bank"]
    if "bank_pnl" in results:
        for name, title in (
            ("full_current", "Ten days, current year"),
            ("reduced_stressed", "Ten days, stressed year"),
        ):
            pnl, es = (
                results[key].sel(set=name, risk_class="all").isel(horizon=0)
                for key in ("bank_pnl", "bank_es_by_horizon")
            )
            yield Panel(title, charts.distribution(pnl, es.item(), "ES"), width=2)
    if "bank_ten_day_pnl" in results and bank["var_10d"]:
        pnl, var = (
            results[key].sel(category="modelled")
            for key in ("bank_ten_day_pnl", "bank_ten_day_var")
        )
        yield Panel(
            "Ten days",
            charts.distribution(pnl, var.sel(var_method="historical").item(), "VaR 99%"),
            width=2,
        )
    if bank["var_99"] is not None:
        yield Panel(
            "One day",
            charts.distribution(results["bank_one_day_pnl"], bank["var_99"], "VaR 99%"),
            width=2,
        )
    if "tail" in contents.tables:
        days = tables.with_moves(contents.tables["tail"], contents.tables["tail_moves"]).drop(
            "weight"
        )
        yield Panel(
            "The days in the tail",
            days,
            "Each class's loss is with only its own factors moving. The moves are"
            " the most unusual in the class that lost most.",
        )


def shortfall(contents: Contents) -> Iterator[Panel]:
    results = contents.results
    if "bank_es_by_horizon" not in results:
        return
    classes = [label(name) for name in results["risk_class"].to_numpy()]
    horizons = [f"{days} days+" for days in results["horizon"].to_numpy()]
    for name, title in (
        ("full_current", "Current year, all factors"),
        ("reduced_stressed", "Stressed year, reduced set"),
    ):
        es = results["bank_es_by_horizon"].sel(set=name).transpose("risk_class", "horizon")
        yield Panel(
            title,
            charts.heat(es, classes, horizons),
            "Ten-day ES when the factors of at least that liquidity horizon move.",
            3,
        )
    bank = contents.summary["bank"]
    rows = [
        {"risk_class": name, **own, "scaled": bank["imcc_by_class"][name]}
        for name, own in bank["es"].items()
    ]
    yield Panel("Liquidity-adjusted ES", pl.DataFrame(rows), width=3)
    if results.sizes["window_start"] > 1:
        yield Panel(
            "The search for the stress window",
            charts.search(
                results["bank_imcc_by_window"], contents.summary["stress_window"]["start"]
            ),
            width=3,
        )


def standardised(contents: Contents) -> Iterator[Panel]:
    found, sa = contents.tables, contents.summary["bank"]["sa"]
    if sa and "sbm" not in sa:
        yield Panel("The building blocks", _listed(sa), width=3)
        yield from (
            Panel(label(key), _listed(own), width=3)
            for key in OF_THE_BLOCKS
            if (own := contents.summary["bank"][key])
        )
    if not (sa and "sbm" in sa):
        return
    scenario, classes = found["totals"].filter(BANK)["scenario"][0], found["classes"].filter(BANK)
    by_scenario = classes.drop_nulls("scenario").pivot(
        "scenario", index="risk_type", values="capital"
    )
    yield Panel("By risk class", by_scenario, f"The {scenario} correlation scenario binds.", 3)
    buckets = (
        found["buckets"]
        .filter(BANK, scenario=scenario)
        .sort("kb", descending=True)["risk_type", "bucket", "kb", "sb"]
    )
    yield Panel("The largest buckets", buckets.head(TOP), width=3)
    weighted = (
        found["weighted"]
        .filter(BANK)
        .sort(pl.col("weighted").abs(), descending=True)
        .drop("desk", "credit_quality")
    )
    for risk_type, own in split(weighted, "risk_type").items():
        yield Panel(
            f"{risk_type}: the largest sensitivities",
            own.drop("risk_type").head(TOP),
            folded=True,
            width=3,
        )
    if len(defaults := found["default_buckets"].filter(BANK)):
        yield Panel("Default risk", defaults.drop("desk"))
    yield Panel("By desk", found["totals"].filter(~BANK), folded=True)


def matrices(contents: Contents) -> Iterator[Panel]:
    if (cube := contents.results.get("bank_scenario_matrix")) is None:
        return
    worst = cube.min(["volatility", "price"]).to_numpy()
    rows = [f"vol {x:+.0%}" for x in cube["volatility"].to_numpy()]
    columns = [f"{x:+.0%}" for x in cube["price"].to_numpy()]
    for place in np.argsort(worst)[:MOST_CHARTS]:
        own = cube.isel(underlying=place)
        note = (
            "Across: the share of the assumed price range. The worst loss"
            f" is {charts.short(0.0 - worst[place])}."
        )
        yield Panel(own["underlying"].item(), charts.heat(own, rows, columns, signed=True), note, 3)


def backtests(contents: Contents) -> Iterator[Panel]:
    if (days := contents.tables.get("backtest")) is None:
        return
    summary = contents.summary
    if len(own := days.filter(owner="bank")):
        note = (
            "Exceptions: {exceptions_99} in {days} days; a missing figure counts"
            " as one. The multiplier is {multiplier:.2f}."
        )
        yield Panel("The bank", charts.backtest(own), note.format(**summary["bank"]["backtest"]))
    tested = {name: own["backtest"] for name, own in summary["desks"].items() if own["backtest"]}
    if tested:
        keys = ("days", "exceptions_99", "exceptions_975", "spearman", "ks", "pla_zone", "zone")
        yield Panel(
            "Desks",
            pl.DataFrame(
                [{"desk": name} | {key: own[key] for key in keys} for name, own in tested.items()],
                infer_schema_length=None,
            ),
        )
    if "disregarded" in days and len(excused := days.drop_nulls("disregarded")):
        shown = excused["owner", "date", "actual", "hypothetical", "nmrf_capital", "disregarded"]
        yield Panel("Exceptions disregarded under MAR32.6", shown)
    for name in [name for name, own in tested.items() if own["zone"] != "green"][:MOST_CHARTS]:
        yield Panel(name, charts.backtest(days.filter(owner=f"desks/{name}")), width=3)


def stress(contents: Contents) -> Iterator[Panel]:
    bank = contents.summary["bank"]
    if losses := bank["stress"]:
        yield Panel(
            "Loss in each test", charts.bars(list(losses), {"Loss": list(losses.values())}), width=3
        )
    if bank["worst_periods"]:
        yield Panel(
            "The worst periods for today's book", pl.DataFrame(bank["worst_periods"]), width=3
        )


def further_approaches(contents: Contents) -> Iterator[Panel]:
    for title, figures, _ in registry.panels(contents.summary["bank"]):
        if figures:
            yield Panel(title, _listed(figures), width=3)


def provenance(contents: Contents) -> Iterator[Panel]:
    yield Panel(
        "What the figures came from", tables.provenance(contents.summary, contents.results.attrs)
    )


def _listed(figures: Mapping[str, Any]) -> pl.DataFrame:
    rows = [
        (label(key), float(value))
        for key, value in tables.leaves(figures)
        if value and not isinstance(value, str | bool)
    ]
    return pl.DataFrame(rows, {"figure": pl.String, "value": pl.Float64}, orient="row")


SECTIONS = {
    "Desks": desks,
    "Limits": limits,
    "Contributors": contributors,
    "P&L distributions": distributions,
    "Expected shortfall": shortfall,
    "Standardised approach": standardised,
    "Scenario matrices": matrices,
    "Backtests": backtests,
    "Stress tests": stress,
    "Banking book": further_approaches,
    "Provenance": provenance,
}
