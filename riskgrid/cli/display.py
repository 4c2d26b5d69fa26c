"""What a person reads of capital by desk, and of the inputs."""

from collections.abc import Callable
from typing import Any

from riskgrid.cli.terminal import Table, say, visible
from riskgrid.wording import amount, listed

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
        parts = Table("Bank standardised", *SA_COLUMNS[:-1])
        parts.add_row("", *_sa_amounts(sa)[:-1])
        parts.print()
    if bank["es"]:
        classes = Table("Bank ES", *SET_COLUMNS, "Scaled")
        for name, es in bank["es"].items():
            amounts = [*(es[key] for key in SET_COLUMNS.values()), bank["imcc_by_class"][name]]
            classes.add_row(name.replace("_", " "), *amounts)
        classes.print()
        for name, figures in summary.get("offsetting_groups", {"": summary}).items():
            window = "{start} to {end}".format(**figures["stress_window"])
            say(f"Stress window{name and f' of {name}'}: {window}")


def standardised(summary: dict[str, Any]) -> None:
    by_desk(summary, SA_COLUMNS, lambda figures: _sa_amounts(figures["sa"]))


def _sa_amounts(sa: dict[str, Any]) -> list[float | None]:
    return [*sa["sbm"].values(), sa["drc"], sa["rrao"], sa["total"]]


def by_desk(
    summary: dict[str, Any], headings: list[str], amounts: Callable[[dict[str, Any]], list]
) -> None:
    say(f"Capital on {summary['as_of']} in {summary['currency']}, under {summary['rules']}")
    table = Table("Desk", *headings)
    for name, figures in summary["desks"].items():
        table.add_row(name, *amounts(figures))
    table.add_section()
    if groups := summary.get("offsetting_groups"):
        for name, figures in groups.items():
            table.add_row(name, *amounts(figures))
        table.add_section()
    table.add_row("Bank", *amounts(summary["bank"]), is_total=True)
    table.print()
    if groups:
        say(f"The bank's charges are the sum of {len(groups)} offsetting groups' own.")


def checked(report: dict[str, Any]) -> None:
    say(f"The inputs for {report['as_of']} are valid.")
    for key, readings in report["files"].items():
        for reading in readings:
            how = ", ".join(
                f"{name.replace('_', ' ')} {_fact(fact)}"
                for name, fact in list(reading.items())[1:]
            )
            say(f"{key}: {reading['file']}: {how}")
    for key, line in FINDINGS.items():
        found = report["data_quality"][key]
        for own in found[:MOST_FINDINGS]:
            say(line.format(**own))
        if len(found) > MOST_FINDINGS:
            say(f"  and {len(found) - MOST_FINDINGS:,} more; --json lists them all")
    types = Table("Type", "Trades")
    for name, count in report["trades"]["by_type"].items():
        types.add_row(name, amount(count))
    types.print()
    inputs(report)
    for index, test in report["indices"].items():
        verdict = "; ".join(test["reasons"]) or "it may be kept whole"
        say(f"Index {index}: {verdict}")
    filled = report["data_quality"]["filled_by_factor"]
    if most := sorted(filled, key=filled.get, reverse=True)[:5]:
        say("Most filled: " + ", ".join(f"{name} {filled[name]:,}" for name in most))


def _fact(fact: Any) -> str:
    if isinstance(fact, dict):
        return " and ".join(f"{order} in {column}" for column, order in fact.items())
    if isinstance(fact, list):
        return listed(fact, 20)
    return repr(fact) if fact in (",", ";", "\t", "|") else str(fact)


def inputs(report: dict[str, Any]) -> None:
    say("Trades: {total:,}, of which {matured:,} matured".format(**report["trades"]))
    if labels := report["trades"].get("labels"):
        say(f"Snapshot as labels: {', '.join(labels)}")
    say(
        "History: {history_rows:,} rows from {history_start}; {factors_read:,} factors read;"
        " {filled_cells:,} empty cells filled".format(**report["data_quality"])
    )
    if proxies := report["data_quality"]["proxies"]:
        say(f"Proxies: {len(proxies):,} factors borrow part of their history")
    if minor := report["data_quality"].get("minor_currencies"):
        say(f"Converted from a minor currency: {listed(minor)}")


def limits(tested: list[dict[str, Any]]) -> None:
    table = Table("Limit on", "Measure", "Value", "Limit", "Used", "")
    for own in tested:
        used = "n/a" if own["used"] is None else f"{own['used']:.0%}"
        amounts = own["value"], float(own["limit"]), used
        table.add_row(
            visible(own["desk"]), visible(own["measure"]), *amounts, "BREACH" * own["breached"]
        )
    table.print()
