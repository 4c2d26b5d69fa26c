"""The report's sections. Each yields panels, or none if the run lacks its figures."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches import registry
from riskgrid.approaches.desks import OFFSETTING_GROUPS
from riskgrid.approaches.standardised.crif_fields import KINDS
from riskgrid.approaches.standardised.formulas.total import GROUP, binding_rows, rows_of_bank
from riskgrid.grouping import split
from riskgrid.report import charts, opening, tables
from riskgrid.report.contents import Contents
from riskgrid.report.drill_down import described
from riskgrid.report.panel import Panel
from riskgrid.rules import USUAL, load_rules
from riskgrid.wording import bucket_in_words, label, risk_type_in_words

TOP, MOST_CHARTS = 15, 12
BANK = pl.col("desk").is_null()
DEFAULT_AMOUNTS = ("long", "short", "weighted_long", "weighted_short", "capital")
OF_THE_BLOCKS = ("var_10d", "capital_parts", "capital_ratio")


def desks(contents: Contents) -> Iterator[Panel]:
    summary = contents.summary
    yield Panel(
        "Each desk on its own",
        tables.desks_table(summary),
        "Each is as if it were the bank, so they do not add up."
        + " The bank's IMCC, SES and DRC are those of the desks in the model."
        * ("c_a" in (summary["bank"]["capital_parts"] or {})),
        has_total=True,
    )
    if OFFSETTING_GROUPS in summary:
        note = "Positions offset only within each of these. Their charges add up to the bank's."
        table = tables.desks_table(summary, OFFSETTING_GROUPS)
        yield Panel(label(OFFSETTING_GROUPS), table, note, has_total=True)
    for kind in ("business_lines", "legal_entities"):
        if summary[kind]:
            yield Panel(label(kind), tables.desks_table(summary, kind), folded=True, has_total=True)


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
    note = "Euler contributions, which add up to the bank's figures."
    for name in ("desk", "risk_class"):
        if f"by_{name}" in found:
            rows = tables.largest(found[f"by_{name}"], 20)
            yield Panel(f"Contributions by {label(name).lower()}", rows, note, 3, has_total=True)
    if (factors := found.get("by_factor")) is not None:
        measure = "imcc" if factors["imcc"].count() else "sa"
        rows = tables.largest(factors.filter(pl.col(measure) != 0)["factor", measure], TOP)
        yield Panel("The largest risk factors", rows, width=3, has_total=True)
    if "by_trade" in found:
        rows = described(found["by_trade"], "desk", "imcc", "sa")
        yield Panel("The largest trades", tables.largest(rows, TOP), has_total=True)


def default_risk(contents: Contents) -> Iterator[Panel]:
    if (rows := contents.tables.get("drc_by_obligor")) is not None:
        note = (
            "Each obligor's mean loss in the simulated years around the 99.9% quantile, scaled to"
            " add up to today's charge. A negative one is a hedge."
        )
        yield Panel("By obligor", tables.largest(rows, 2 * TOP), note, has_total=True)


def non_modellable(contents: Contents) -> Iterator[Panel]:
    if (rows := contents.tables.get("ses_by_factor")) is not None:
        note = "Euler contributions to today's stressed expected shortfall (SES)."
        yield Panel("By factor", tables.largest(rows, 2 * TOP), note, has_total=True)


def distributions(contents: Contents) -> Iterator[Panel]:
    results, bank = contents.results, contents.summary["bank"]
    if "bank_pnl" in results:
        for name, title in (
            ("full_current", "Ten days, current year"),
            ("reduced_stressed", "Ten days, stressed year"),
        ):
            shortfalls = contents.by_group("es_by_horizon")
            for group, vectors in contents.by_group("pnl").items():
                pnl, es = (
                    array.sel(set=name, risk_class="all").isel(horizon=0)
                    for array in (vectors, shortfalls[group])
                )
                yield Panel(title + group, charts.distribution(pnl, es.item(), "ES"), width=2)
    if "bank_ten_day_pnl" in results and bank["var_10d"]:
        losses = contents.by_group("ten_day_var")
        for group, vectors in contents.by_group("ten_day_pnl").items():
            var = losses[group].sel(category="modelled", var_method="historical").item()
            chart = charts.distribution(vectors.sel(category="modelled"), var, "VaR 99%")
            yield Panel(f"Ten days{group}", chart, width=2)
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
    for group, figures in contents.summary.get(OFFSETTING_GROUPS, {"": contents.summary}).items():
        search = (
            results["imcc_by_window"].sel({GROUP: group}, drop=True).dropna("window_start")
            if group
            else results["bank_imcc_by_window"]
        )
        if len(search) > 1:
            title = "The search for the stress window" + (group and f": {group}")
            yield Panel(title, charts.search(search, figures["stress_window"]["start"]), width=3)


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
    scenarios = rows_of_bank(found["totals"]).drop_nulls("scenario")[GROUP, "scenario"].rows()
    classes = rows_of_bank(found["classes"]).drop_nulls("scenario")
    by_scenario = classes.pivot(
        "scenario", index="risk_type", values="capital", aggregate_function="sum"
    )
    note = " ".join(
        f"The {scenario} correlation scenario binds{f' for {group}' if group else ''}."
        for group, scenario in scenarios
    )
    yield Panel("By risk class", tables.with_total(by_scenario), note, has_total=True)
    buckets = binding_rows(found["buckets"], found["totals"]).sort("kb", descending=True)
    rows = _buckets_named(contents, buckets["risk_type", "bucket", GROUP, "kb", "sb"].head(TOP))
    note = "Buckets are correlated, so they do not add up."
    yield Panel("The largest buckets", rows if rows[GROUP].count() else rows.drop(GROUP), note)
    weighted = found["weighted"].filter(BANK).sort(pl.col("weighted").abs(), descending=True)
    for risk_type, own in split(weighted.drop("desk", "credit_quality"), "risk_type").items():
        rows = _buckets_named(contents, own.head(TOP)).drop("risk_type")
        rows = rows.select(own.name for own in rows if own.count())
        yield Panel(f"{risk_type_in_words(risk_type)}: the largest", rows, width=3, folded=True)
    if len(defaults := found["default_buckets"].filter(BANK)):
        yield Panel(
            "Default risk",
            tables.with_total(defaults.drop("desk"), *DEFAULT_AMOUNTS),
            has_total=True,
        )
    yield Panel("By desk", found["totals"].filter(~BANK).drop(GROUP, strict=False), folded=True)


def _buckets_named(contents: Contents, rows: pl.DataFrame) -> pl.DataFrame:
    """A run from before rules described their buckets had Basel's."""
    rules = contents.results.attrs["rules"]["sa"]
    sorting = (rules.get("sorting") or load_rules(USUAL).sa.sorting.model_dump())["buckets"]

    def name(risk_type: str, bucket: str) -> str:
        kind = KINDS.get(risk_type.rpartition("_")[0])
        own = [row for row in sorting.get(kind, ()) if row["bucket"] == bucket]
        return f"{bucket}: {bucket_in_words(own, 2).replace('_', ' ')}" if own else bucket

    names = [name(*own) for own in rows["risk_type", "bucket"].rows()]
    return rows.with_columns(bucket=pl.Series(names, dtype=pl.String))


def matrices(contents: Contents) -> Iterator[Panel]:
    if "bank_scenario_matrix" in contents.results:
        for group, cube in contents.by_group("scenario_matrix").items():
            yield from _worst_matrices(cube, group)


def _worst_matrices(cube: xr.DataArray, group: str) -> Iterator[Panel]:
    worst = cube.min(["volatility", "price"]).to_numpy()
    rows = [f"vol {x:+.0%}" for x in cube["volatility"].to_numpy()]
    columns = [f"{x:+.0%}" for x in cube["price"].to_numpy()]
    for place in np.argsort(worst)[:MOST_CHARTS]:
        matrix = cube.isel(underlying=place)
        note = (
            "Across: the share of the assumed price range. The worst loss"
            f" is {charts.short(0.0 - worst[place])}."
        )
        yield Panel(
            matrix["underlying"].item() + group,
            charts.heat(matrix, rows, columns, signed=True),
            note,
            3,
        )


def backtests(contents: Contents) -> Iterator[Panel]:
    if (days := contents.tables.get("backtest")) is None:
        return
    summary = contents.summary
    if "hypothetical_only" not in days and "backtest" not in contents.results.attrs["inputs"]:
        # An earlier release stored hypothetical P&L in the place of actual.
        days = days.with_columns(actual=pl.lit(None, pl.Float64), hypothetical_only=True)
    if len(own := days.filter(owner="bank")):
        tests = summary["bank"]["backtest"]
        note = (
            "Exceptions: {exceptions_99} in {days} days; a missing figure counts"
            " as one. The multiplier is {multiplier:.2f}."
        )
        yield Panel(_titled("The bank", tests), charts.backtest(own), note.format(**tests))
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
        chart = charts.backtest(days.filter(owner=f"desks/{name}"))
        yield Panel(_titled(name, tested[name]), chart, width=3)


def _titled(name: str, tests: Mapping[str, Any]) -> str:
    count = tests.get("static_days")
    return name + f": a static backtest on {count} days, without actual P&L" * bool(count)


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


SECTIONS: dict[str, Callable[[Contents], Iterable[Panel]]] = {
    "Change": opening.by_cause,
    "Desks": desks,
    "Limits": limits,
    "Contributors": contributors,
    "P&L distributions": distributions,
    "Expected shortfall": shortfall,
    "Default risk": default_risk,
    "Non-modellable factors": non_modellable,
    "Standardised approach": standardised,
    "Scenario matrices": matrices,
    "Backtests": backtests,
    "Stress tests": stress,
    "Banking book": further_approaches,
    "Provenance": provenance,
}
