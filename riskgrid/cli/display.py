"""What a person reads. Users' text is never taken as markup or as terminal codes."""

import re
from collections.abc import Callable
from typing import Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from riskgrid.wording import amount, listed

CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
DESK_COLUMNS = {"Value": "pv", "VaR 97.5%": "var_975", "VaR 99%": "var_99", "IMCC": "imcc"}
SET_COLUMNS = {
    "Full current": "full_current",
    "Reduced current": "reduced_current",
    "Reduced stressed": "reduced_stressed",
}
FINDINGS = {
    "gaps": "Gap: {factor} has no level for {rows} rows, {start} to {end}",
    "stale": "Stale: {factor} does not move for {rows} rows, {start} to {end}",
    "jumps": "Jump: {factor} goes from {from:g} to {to:g} on {date}",
}
MOST_FINDINGS = 5
SA_COLUMNS = ["SBM low", "SBM medium", "SBM high", "DRC", "RRAO", "Total"]


def capital(summary: dict[str, Any]) -> None:
    bank = summary["bank"]
    by_desk(
        summary,
        [*DESK_COLUMNS, "Standardised"],
        lambda figures: [
            *(figures[key] for key in DESK_COLUMNS.values()),
            (figures["sa"] or {}).get("total"),
        ],
    )
    if sa := bank["sa"]:
        parts = new_table("Bank standardised", *SA_COLUMNS[:-1])
        parts.add_row("", *map(amount, _sa_amounts(sa)[:-1]))
        print_table(parts)
    if bank["es"]:
        classes = new_table("Bank ES", *SET_COLUMNS, "Scaled")
        for name, es in bank["es"].items():
            amounts = [*(es[key] for key in SET_COLUMNS.values()), bank["imcc_by_class"][name]]
            classes.add_row(name.replace("_", " "), *map(amount, amounts))
        print_table(classes)
        typer.echo("Stress window: {start} to {end}".format(**summary["stress_window"]))


def standardised(summary: dict[str, Any]) -> None:
    by_desk(summary, SA_COLUMNS, lambda figures: _sa_amounts(figures["sa"]))


def _sa_amounts(sa: dict[str, Any]) -> list[float | None]:
    return [*sa["sbm"].values(), sa["drc"], sa["rrao"], sa["total"]]


def by_desk(
    summary: dict[str, Any], headings: list[str], amounts: Callable[[dict[str, Any]], list]
) -> None:
    typer.echo(f"Capital on {summary['as_of']} in {summary['currency']}, under {summary['rules']}")
    table = new_table("Desk", *headings)
    for name, figures in summary["desks"].items():
        table.add_row(visible(name), *map(amount, amounts(figures)))
    table.add_section()
    table.add_row("Bank", *map(amount, amounts(summary["bank"])), style="bold")
    print_table(table)


def checked(report: dict[str, Any]) -> None:
    typer.echo(f"The inputs for {report['as_of']} are valid.")
    for key, readings in report["files"].items():
        for reading in readings:
            how = ", ".join(
                f"{name.replace('_', ' ')} {_fact(fact)}"
                for name, fact in list(reading.items())[1:]
            )
            typer.echo(visible(f"{key}: {reading['file']}: {how}"))
    for key, line in FINDINGS.items():
        found = report["data_quality"][key]
        for own in found[:MOST_FINDINGS]:
            typer.echo(visible(line.format(**own)))
        if len(found) > MOST_FINDINGS:
            typer.echo(f"  and {len(found) - MOST_FINDINGS:,} more; --json lists them all")
    types = new_table("Type", "Trades")
    for name, count in report["trades"]["by_type"].items():
        types.add_row(name, amount(count))
    print_table(types)
    inputs(report)
    for index, test in report["indices"].items():
        verdict = "; ".join(test["reasons"]) or "it may be kept whole"
        typer.echo(visible(f"Index {index}: {verdict}"))
    filled = report["data_quality"]["filled_by_factor"]
    if most := sorted(filled, key=filled.get, reverse=True)[:5]:
        typer.echo(
            visible("Most filled: " + ", ".join(f"{name} {filled[name]:,}" for name in most))
        )


def _fact(fact: Any) -> str:
    if isinstance(fact, dict):
        return " and ".join(f"{order} in {column}" for column, order in fact.items())
    if isinstance(fact, list):
        return listed(fact, 20)
    return repr(fact) if fact in (",", ";", "\t", "|") else str(fact)


def inputs(report: dict[str, Any]) -> None:
    typer.echo("Trades: {total:,}, of which {matured:,} matured".format(**report["trades"]))
    if labels := report["trades"].get("labels"):
        typer.echo(visible(f"Snapshot as labels: {', '.join(labels)}"))
    typer.echo(
        "History: {history_rows:,} rows from {history_start}; {factors_read:,} factors read;"
        " {filled_cells:,} empty cells filled".format(**report["data_quality"])
    )
    if proxies := report["data_quality"]["proxies"]:
        typer.echo(f"Proxies: {len(proxies):,} factors borrow part of their history")
    if minor := report["data_quality"].get("minor_currencies"):
        typer.echo(visible(f"Converted from a minor currency: {listed(minor)}"))


def limits(tested: list[dict[str, Any]]) -> None:
    table = new_table("Limit on", "Measure", "Value", "Limit", "Used", "")
    for own in tested:
        used = "n/a" if own["used"] is None else f"{own['used']:.0%}"
        amounts = amount(own["value"]), amount(own["limit"]), used
        table.add_row(
            visible(own["desk"]), visible(own["measure"]), *amounts, "BREACH" * own["breached"]
        )
    print_table(table)


def new_table(first: str, *amounts: str) -> Table:
    table = Table(first, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in amounts:
        table.add_column(heading, justify="right")
    return table


def print_table(table: Table) -> None:
    # As wide as it needs to be: a figure cut to fit the terminal would be a wrong figure.
    Console(markup=False, emoji=False, highlight=False, width=10_000).print(table)


def visible(text: str) -> str:
    return CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
