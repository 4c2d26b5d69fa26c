"""Each owner's capital, from its model figures, their averages and its standardised charges."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from riskgrid.capital.ima.total import Averaged, StandardisedCharges, model_charge, total_capital
from riskgrid.inputs.checked import Inputs
from riskgrid.measures import sa
from riskgrid.measures.days import Averages
from riskgrid.measures.owners import Owners
from riskgrid.measures.standing import Standing

NOTHING = Averaged(0.0, 0.0)


def standardised_charges(
    inputs: Inputs, rows: pl.DataFrame, owners: Owners, standings: Mapping[str, Standing]
) -> dict[str, StandardisedCharges]:
    """`rows` are `sa.sensitivities`. What no model covers goes with the other desks (MAR33.40)."""
    held = set(rows["desk", "has_pnl"].unique().rows())

    def portfolios(desks: list[str]) -> list[list[sa.Portfolio]]:
        """For each of `StandardisedCharges`, those whose charges add up to it."""
        every = frozenset(part for part in held if part[0] in desks)
        model = frozenset(
            (d, has_pnl) for d, has_pnl in every if has_pnl and not standings[d].outside
        )
        amber = [desk for desk in desks if standings[desk].zone == "amber"]

        def alone(parts: sa.Portfolio, chosen: list[str]) -> list[sa.Portfolio]:
            return [parts & {(desk, True), (desk, False)} for desk in chosen]

        return [
            [every],
            [model],
            [every - model],
            alone(every - model, desks),
            alone(model, amber),
            alone(model, desks),
        ]

    wanted = {owner: portfolios(desks) for owner, desks in owners.items()}
    totals = sa.of_portfolios(
        inputs, rows, {p for sums in wanted.values() for some in sums for p in some}
    )
    return {
        owner: StandardisedCharges(*(sum((totals[p]["total"] for p in some), 0.0) for some in sums))
        for owner, sums in wanted.items()
    }


def parts(
    inputs: Inputs,
    today: Mapping[str, float] | None,
    averages: Averages,
    multiplier: float,
    charges: StandardisedCharges,
) -> dict[str, Any]:
    """`today` has imcc, ses and drc; it is None for an owner with no desk in the model."""
    imcc = ses = drc = NOTHING
    if today is not None:
        imcc, ses = averages.daily("imcc", today["imcc"]), averages.daily("ses", today["ses"])
        drc = averages.weekly("drc", today["drc"])
    rules = inputs.rules.total
    means = {
        "mean_imcc": imcc.mean,
        "mean_ses": ses.mean,
        "mean_drc": drc.mean,
        "multiplier": multiplier,
    }
    return means | total_capital(model_charge(imcc, ses, multiplier, rules), drc, charges, rules)
