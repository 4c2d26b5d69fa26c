"""What a person reads of the internal models approach: zones, tests and the total."""

from typing import Any

import typer

from riskgrid.cli import blocks_display, display
from riskgrid.cli.terminal import Table, say, visible
from riskgrid.wording import amount, in_words, remedies, sign_off_in_words

AMOUNTS = {"IMCC": "imcc", "SES": "ses", "DRC": "drc", "Capital": "capital"}
PARTS = {
    "c_a": "Modelled market risk",
    "drc": "Default risk",
    "surcharge": "Amber surcharge",
    "c_u": "Outside the model",
    "sa_all_desks": "All desks standardised",
}


def run(summary: dict[str, Any]) -> None:
    if "var_10d" in summary["bank"]:
        blocks_display.capital(summary)
    else:
        _fundamental_review(summary)
    for reason in (lacks := summary["bank"]["incomplete"]):
        say(f"Capital is incomplete: {in_words(reason)}")
    for remedy in remedies(lacks):
        say(remedy)
    blocks_display.beyond_capital(summary)
    if summary["limits"]:
        display.limits(summary["limits"])
    display.inputs(summary)
    sign_offs(summary)
    typer.echo(visible(f"Run: {summary['run']}"))


def sign_offs(summary: dict[str, Any]) -> None:
    for event in summary.get("sign_offs", ()):
        say(sign_off_in_words(event))


def _fundamental_review(summary: dict[str, Any]) -> None:
    display.capital(summary)
    bank = summary["bank"]
    if simulated := bank["monte_carlo"]:
        imcc, error = amount(simulated["imcc"]), amount(simulated["imcc_error"])
        say(f"Monte Carlo IMCC: {imcc}, with a standard error of {error}")
    if any(bank[key] is not None for key in ("ses", "drc", "capital")) or not all(
        desk["in_model"] for desk in summary["desks"].values()
    ):
        _owners(summary)
    if parts := bank["capital_parts"]:
        table = Table("Bank capital", summary["currency"])
        for key, label in PARTS.items():
            table.add_row(label, parts[key])
        table.add_row("Capital", bank["capital"], is_total=True)
        table.add_row("Risk-weighted assets", bank["rwa"])
        table.print()
        say(
            "Multiplier {multiplier:.2f}; model desks hold {model_share:.0%} of capital".format(
                **parts
            )
        )


def _owners(summary: dict[str, Any]) -> None:
    table = Table("Internal model", "Zone", *AMOUNTS)
    for kind in ("desks", "business_lines", "legal_entities", "offsetting_groups"):
        for name, group_figures in summary.get(kind, {}).items():
            if kind == "offsetting_groups" and name in summary["legal_entities"]:
                continue  # it is that entity alone
            zone = (
                (
                    group_figures["zone"]
                    if group_figures["in_model"] or group_figures["zone"] == "red"
                    else "outside"
                )
                if kind == "desks"
                else ""
            )
            table.add_row(name, zone, *(group_figures[key] for key in AMOUNTS.values()))
        table.add_section()
    table.add_row("Bank", "", *(summary["bank"][key] for key in AMOUNTS.values()), is_total=True)
    table.print()
    say("IMCC, SES and DRC above desk level are those of the desks in the model.")


def dates(document: dict[str, Any]) -> None:
    table = Table("Date", *AMOUNTS, "Complete", "Run", text=[6])
    for one in document["runs"]:
        amounts = (one["bank"][key] for key in AMOUNTS.values())
        table.add_row(
            one["as_of"], *amounts, "no" if one["bank"]["incomplete"] else "yes", one["run"]
        )
    table.print()


def backtest(found: dict[str, Any]) -> None:
    table = Table(
        "Desk",
        "Days",
        "Over 99%",
        "Over 97.5%",
        "Spearman",
        "KS",
        "Attribution",
        "Zone",
        "Eligible",
    )
    for name, own in found["desks"].items():
        counts = (own[key] for key in ("days", "exceptions_99", "exceptions_975"))
        metrics = ("n/a" if own[key] is None else f"{own[key]:.3f}" for key in ("spearman", "ks"))
        table.add_row(
            visible(name),
            *counts,
            *metrics,
            own["pla_zone"],
            own["zone"],
            "yes" if own["eligible"] else "no",
        )
    table.print()
    if bank := found["bank"]:
        say(
            "Bank: {exceptions_99} exceptions in {days} days; multiplier {multiplier:.2f}".format(
                **bank
            )
        )
