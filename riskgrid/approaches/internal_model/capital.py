"""Each owner's capital, from its model figures, their averages and its standardised charges."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import polars as pl

from riskgrid.approaches import coverage as absent
from riskgrid.approaches import official_days as series
from riskgrid.approaches.averages import Averages, imported, merged, stored
from riskgrid.approaches.daily_tables import AVERAGED, BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model.formulas.total import (
    Averaged,
    StandardisedCharges,
    model_charge,
    total_capital,
)
from riskgrid.approaches.internal_model.run import Chain
from riskgrid.approaches.outcome import Figures
from riskgrid.approaches.owners import DESK
from riskgrid.approaches.standardised import run as sa
from riskgrid.rules.ima import TotalRules
from riskgrid.store.official import Day
from riskgrid.wording import of_desks

NOT_RESTATED = (
    "a desk has joined or left the model, and the averages are not restated until those days are"
    " run again with the desks as they now stand"
)
NOTHING = Averaged(0.0, 0.0)
KEYS = ("capital", "rwa", "capital_parts", "reduced_ratio")


def totals(
    chain: Chain, days: list[Day], sensitivities: pl.DataFrame | None, whole: Mapping[str, float]
) -> Figures:
    """The chain's figures with capital added, or the reasons why it cannot be.

    `whole` is the standardised capital of all of each owner's positions.
    """
    inputs, standings = chain.inputs, chain.standings
    figures: Figures = {}
    inside = {o: [d for d in own if not standings[d].outside] for o, own in chain.owners.items()}
    for owner, own in chain.figures.items():
        desks, uses_model = chain.owners[owner], bool(inside[owner])
        reasons = absent.reasons(inputs, desks, chain.model.get(owner), own, uses_model)
        lacks = [reasons["capital"]] if "capital" in reasons else []
        figures[owner] = own | dict.fromkeys(KEYS) | {"incomplete": lacks, "reasons": reasons}
    ready = {o: desks for o, desks in chain.owners.items() if not figures[o]["incomplete"]}

    past = merged(stored(days, AVERAGED), imported(inputs.model.past, AVERAGED))
    none = stored([], AVERAGED)
    averages = {owner: Averages(inputs, past.get(owner, none)) for owner in (BANK, *ready)}
    if (today := chain.official[BANK].get("reduced_ratio")) is not None:
        ratio = averages[BANK].weekly("reduced_ratio", today)
        passes = round(ratio.mean, 12) >= inputs.rules.total.lowest_reduced_ratio
        figures[BANK]["reduced_ratio"] = ratio._asdict() | {"passes": passes}
    if sensitivities is None or not ready:
        return figures

    multiplier = figures[BANK]["backtest"]["multiplier"]
    moved = series.desks_moved(inputs, standings, days)
    splits = {
        owner: Split(desks, inside[owner], [d for d in desks if standings[d].zone == "amber"])
        for owner, desks in ready.items()
    }
    for owner, charges in standardised(inputs, sensitivities, splits, whole).items():
        modelled = chain.official[owner] if inside[owner] else None
        parts = _parts(inputs, modelled, averages[owner], multiplier, charges)
        doubts = _doubts(chain, owner, inside[owner], moved)
        figures[owner] |= {
            "capital": parts.pop("capital"),
            "rwa": parts.pop("rwa"),
            "capital_parts": parts,
            "incomplete": list(dict.fromkeys([*averages[owner].short, *doubts])),
        }
    if parts := figures[BANK]["capital_parts"]:
        least = inputs.rules.total.smallest_model_share
        parts["model_share_passes"] = round(parts["model_share"], 12) >= least
    return figures


def _doubts(chain: Chain, owner: str, inside: list[str], moved: list[str]) -> Iterator[str]:
    desks = chain.owners[owner]
    yield from chain.doubts if inside else ()
    # A desk's tests count even if they put it outside: missing days may have done that.
    concerned = defaultdict(list)
    for desk in desks:
        for doubt in chain.standings[desk].doubts:
            concerned[doubt].append(desk)
    if inside and not owner.startswith(DESK) and (names := [d for d in moved if d in desks]):
        concerned[NOT_RESTATED] = names
    yield from (of_desks(doubt, names) for doubt, names in concerned.items())


def failed_tests(bank: Mapping[str, Any], rules: TotalRules) -> Iterator[str]:
    """Those that decide whether the bank may use its model at all."""
    if (ratio := bank["reduced_ratio"]) and not ratio["passes"]:
        wanted = f"MAR33.5(2) asks for {rules.lowest_reduced_ratio:.0%}"
        yield f"the reduced set explains {ratio['mean']:.1%} of ES; {wanted}"
    if (parts := bank["capital_parts"]) and not parts["model_share_passes"]:
        wanted = f"MAR32.2 asks for {rules.smallest_model_share:.0%}"
        yield f"model desks hold {parts['model_share']:.1%} of capital; {wanted}"


class Split(NamedTuple):
    """One owner's desks."""

    every: list[str]
    inside: list[str]  # the model
    amber: list[str]


def portfolios(split: Split, held: Collection[tuple[str, bool]]) -> list[list[sa.Portfolio]]:
    """For each of `StandardisedCharges`, those whose charges add up to it. What no model covers
    goes with the other desks (MAR33.40)."""
    every = frozenset(part for part in held if part[0] in split.every)
    model = frozenset(
        (desk, has_pnl) for desk, has_pnl in every if has_pnl and desk in split.inside
    )

    def alone(parts: sa.Portfolio, chosen: list[str]) -> list[sa.Portfolio]:
        return [parts & {(desk, True), (desk, False)} for desk in chosen]

    apart = alone(every - model, split.every), alone(model, split.amber), alone(model, split.every)
    return [[every], [model], [every - model], *apart]


def standardised(
    inputs: Inputs, rows: pl.DataFrame, splits: Mapping[str, Split], whole: Mapping[str, float]
) -> dict[str, StandardisedCharges]:
    """`rows` are `sa.sensitivities`; `whole` has the charges of owners that are known already."""
    held = set(rows["desk", "has_pnl"].unique().rows())
    wanted = {owner: portfolios(split, held) for owner, split in splits.items()}
    found = {every: whole[owner] for owner, ((every,), *_) in wanted.items() if owner in whole}
    found[frozenset()] = 0.0
    if missing := {p for sums in wanted.values() for some in sums for p in some} - found.keys():
        computed = sa.of_portfolios(inputs, rows, missing)
        found |= {portfolio: row["total"] for portfolio, row in computed.items()}
    return {
        owner: StandardisedCharges(*(sum((found[p] for p in some), 0.0) for some in sums))
        for owner, sums in wanted.items()
    }


def _parts(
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
