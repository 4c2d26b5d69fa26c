"""The commands that work from one table, with no job."""

from pathlib import Path
from typing import Annotated

import typer

import riskgrid
from riskgrid.cli import display, model_display
from riskgrid.cli.outcome import emit, emit_table, reporting
from riskgrid.cli.parameters import AsJson, Reading, Step, settings_of

app = typer.Typer()
RuleSet = Annotated[
    str, typer.Option(metavar="NAME", help="A rule set, such as eu-crr3; or a .toml file of one.")
]
Working = Annotated[Step | None, typer.Option(help="Print this step of the working, as CSV.")]


@app.command()
def sa(
    file: Annotated[
        Path, typer.Argument(metavar="CRIF", help="Sensitivities; Portfolio ID is the desk.")
    ],
    as_of: Annotated[str, typer.Option(metavar="DATE", help="The date, as YYYY-MM-DD.")],
    currency: Annotated[str, typer.Option(metavar="CCY", help="The reporting currency.")],
    rules: RuleSet = "basel-2019",
    provision: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="An option of the rules, such as relief."),
    ] = None,
    numbering: Annotated[
        str | None,
        typer.Option(metavar="RULES", help="Whose bucket numbers it has.", show_default="--rules"),
    ] = None,
    desks: Annotated[
        Path | None, typer.Option(help="A table of desks, with the legal_entity of each.")
    ] = None,
    offsetting: Annotated[
        list[str] | None,
        typer.Option(
            metavar="'A + B'",
            help="Legal entities whose positions may offset, or all; may be repeated.",
        ),
    ] = None,
    fx: Annotated[
        list[str] | None,
        typer.Option(metavar="PAIR=RATE", help="An exchange rate; may be repeated."),
    ] = None,
    overlay: Annotated[
        Path | None, typer.Option(help="A TOML file of changes to the rules.")
    ] = None,
    reduced_weights: Annotated[
        bool | None, typer.Option(help="For the specified currencies and pairs.", show_default="on")
    ] = None,
    covered_bonds: Annotated[
        bool | None,
        typer.Option(help="The lower weight for those rated AA- or better.", show_default="on"),
    ] = None,
    zero_weight_sovereigns: Annotated[
        bool | None, typer.Option(help="No default risk for sovereigns.", show_default="off")
    ] = None,
    fx_curvature_divisor: Annotated[
        bool | None,
        typer.Option(help="Divide FX_CURV rows marked CROSS by 1.5.", show_default="off"),
    ] = None,
    read: Reading = None,
    table: Working = None,
    as_json: AsJson = False,
) -> None:
    """Compute standardised capital from a CRIF file."""
    choices = {
        "reduced_weights": reduced_weights,
        "covered_bonds": covered_bonds,
        "zero_weight_sovereigns": zero_weight_sovereigns,
        "fx_curvature_divisor": fx_curvature_divisor,
    }
    with reporting(as_json):
        found = riskgrid.standardised(
            file,
            as_of=as_of,
            currency=currency,
            fx=dict(map(_rate, fx or [])),
            overlay=overlay,
            reading=settings_of(read),
            rules=rules,
            provisions=provision or (),
            numbering=numbering,
            desks=desks,
            offsetting=_permission(offsetting or []),
            **{key: own for key, own in choices.items() if own is not None},
        )
        if table:
            emit_table(found.tables[table.value], as_json, found.summary()["warnings"])
        else:
            emit(found.summary(), as_json, display.standardised)


def _permission(groups: list[str]) -> str | list[list[str]]:
    return "all" if groups == ["all"] else [group.split(" + ") for group in groups]


def _rate(text: str) -> tuple[str, float]:
    pair, _, rate = text.partition("=")
    try:
        return pair, float(rate)
    except ValueError:
        raise typer.BadParameter(
            f"'{text}' is not such as EURUSD=1.08", param_hint="--fx"
        ) from None


@app.command()
def backtest(
    file: Annotated[Path, typer.Argument(metavar="PNL", help="VaR and P&L, by date and desk.")],
    desks: Annotated[
        Path | None, typer.Option(help="A table of desks, with the zone that each stood in.")
    ] = None,
    rules: RuleSet = "basel-2019",
    read: Reading = None,
    as_json: AsJson = False,
) -> None:
    """Backtest each desk, and test its P&L attribution, on the latest 250 days."""
    with reporting(as_json):
        emit(
            riskgrid.backtest(file, desks=desks, rules=rules, reading=settings_of(read)),
            as_json,
            model_display.backtest,
        )
