"""Each owner's capital, from its model figures, their averages and its standardised charges."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl

from riskgrid.approaches.averages import Averages, stored
from riskgrid.approaches.backtest import as_counted
from riskgrid.approaches.coverage import Coverage
from riskgrid.approaches.daily_tables import AVERAGED, BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model.formulas.total import (
    Averaged,
    StandardisedCharges,
    model_charge,
    model_share,
    total_capital,
)
from riskgrid.approaches.internal_model.result import ModelResult
from riskgrid.approaches.offsetting import Offsetting, added_up
from riskgrid.approaches.outcome import Figures
from riskgrid.approaches.owners import DESK, Owners
from riskgrid.approaches.recorded_days import placement_keys
from riskgrid.approaches.restatement import Restated
from riskgrid.approaches.standardised.run import Portfolio, whole_of
from riskgrid.approaches.standing import Standing
from riskgrid.rules.ima import TotalRules
from riskgrid.wording import of_desks

PARTS = ("surcharge", "ima", "c_u", "sa_model_desks", "sa_all_desks")  # for later disclosures
NOTHING = Averaged(0.0, 0.0)
KEYS = ("capital", "rwa", "capital_parts", "reduced_ratio")


def official_figures(inputs: Inputs, model: ModelResult) -> Figures:
    """Return what later dates read of each owner, but for the capital that they disclose."""
    official, placed = Figures(), placement_keys(inputs.model.desks, inputs.offsetting)
    for owner, desks in inputs.offsetting.every_owner.items():
        desk = desks[0] if owner.startswith(DESK) else None
        zone = as_counted(inputs.model.desks[desk].zone, inputs.rules.backtest) if desk else None
        official[owner] = model.official(owner, desk, zone) | placed.get(owner, {})
    return official


def totals(
    inputs: Inputs,
    model: ModelResult,
    official: Figures,
    past: Mapping[str, pl.DataFrame],
    restated: Restated,
    charges: Mapping[str, StandardisedCharges],
) -> Figures:
    """Return each owner's keys in the JSON, with capital or the reasons why it cannot be had.
    `past` has the owners' earlier days, and `charges` are of the portfolios that have standardised
    capital."""
    offsetting, rules, period = inputs.offsetting, inputs.rules.total, inputs.period
    owners = offsetting.every_owner
    figures, inside = Figures(), inside_of(owners, model.standings)
    for owner, desks in owners.items():
        amounts = model.figures(owner, desks[0] if owner.startswith(DESK) else None)
        reasons = inputs.coverage.reasons(
            desks, model.modelled.get(owner), amounts, bool(inside[owner])
        )
        lacks = [reasons["capital"]] if "capital" in reasons else []
        figures[owner] = amounts | dict.fromkeys(KEYS) | {"incomplete": lacks, "reasons": reasons}
    ready = [owner for owner in charges if not figures[owner]["incomplete"]]
    none = stored([], AVERAGED)
    averages = {owner: Averages(period, past.get(owner, none)) for owner in (BANK, *ready)}
    if (today := official[BANK].get("reduced_ratio")) is not None:
        average = averages[BANK].daily if rules.averages_ratio_daily else averages[BANK].weekly
        ratio = average("reduced_ratio", today)
        passes = round(ratio.mean, 12) >= rules.lowest_reduced_ratio
        figures[BANK]["reduced_ratio"] = ratio._asdict() | {"passes": passes}

    by_portfolio, multiplier = {}, model.backtest["multiplier"]
    for owner in ready:
        today = official[owner] if inside[owner] else None
        by_portfolio[owner] = _parts(today, averages[owner], multiplier, charges[owner], rules)
    for owner, parts in offsetting.with_sums(by_portfolio, _summed_parts).items():
        lacks = []
        for part in dict.fromkeys([owner, *offsetting.parts(owner)]):
            lacks += averages[part].short if part in averages else []
            lacks += restated.caveats.get(part, []) if inside[part] else []
        lacks += _caveats(model, owners[owner], inside[owner])
        figures[owner] |= {
            "capital": parts.pop("capital"),
            "rwa": parts.pop("rwa"),
            "capital_parts": parts,
            "incomplete": list(dict.fromkeys(lacks)),
        }
    if parts := figures[BANK]["capital_parts"]:
        parts["model_share_passes"] = round(parts["model_share"], 12) >= rules.smallest_model_share
    if inside[BANK]:
        figures[BANK]["incomplete"] += _without_permission(figures[BANK], rules)
    return figures


def _without_permission(bank: Mapping[str, Any], rules: TotalRules) -> Iterator[str]:
    """Yield why a failed test may leave capital too low. What follows is for the supervisor."""
    if (ratio := bank["reduced_ratio"]) and not ratio["passes"]:
        yield (
            f"the reduced set explains under {rules.lowest_reduced_ratio:.0%} of ES, and needs more"
            " factors with a stressed history (MAR33.5(2))"
        )
    parts = bank["capital_parts"]
    if parts and not parts["model_share_passes"] and parts["sa_all_desks"] > bank["capital"]:
        yield (
            f"model desks hold under {rules.smallest_model_share:.0%} of capital, and without the"
            " model it would be higher (MAR32.2)"
        )


def disclose(official: Figures, figures: Figures, offsetting: Offsetting) -> None:
    """Add the capital of the bank and of each offsetting group to what later templates read."""
    for owner in {BANK, *offsetting.parts(BANK)}:
        if parts := figures[owner]["capital_parts"]:
            disclosed = {key: parts[key] for key in PARTS} | {"capital": figures[owner]["capital"]}
            official[owner]["disclosed"] |= disclosed


def inside_of(owners: Owners, standings: Mapping[str, Standing]) -> Owners:
    return {owner: [d for d in own if not standings[d].outside] for owner, own in owners.items()}


def _summed_parts(by_group: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Each group has its own surcharge, so their sum has no one `k`."""
    parts = added_up(by_group, common=("multiplier", "bank_multiplier"))
    share = model_share(parts["ima"] + parts["surcharge"], parts["c_u"])
    return parts | {"k": None, "model_share": share}


def _caveats(model: ModelResult, desks: list[str], inside: list[str]) -> Iterator[str]:
    yield from model.caveats if inside else ()
    # A desk's tests count even if they put it outside: missing days may have done that.
    concerned = defaultdict(list)
    for desk in desks:
        for caveat in model.standings[desk].caveats:
            concerned[caveat].append(desk)
    yield from (of_desks(caveat, names) for caveat, names in concerned.items())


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


Sums = list[list[Portfolio]]  # for each of `StandardisedCharges`, those whose charges add up to it


def portfolios(split: Split, coverage: Coverage) -> Sums:
    """What no model covers goes with the other desks (MAR33.40)."""
    every = whole_of(split.every, coverage)
    model = frozenset(
        (desk, has_pnl) for desk, has_pnl in every if has_pnl and desk in split.inside
    )

    def alone(parts: Portfolio, chosen: list[str]) -> list[Portfolio]:
        return [parts & {(desk, True), (desk, False)} for desk in chosen]

    apart = alone(every - model, split.every), alone(model, split.amber), alone(model, split.every)
    return [[every], [model], [every - model], *apart]


def standardised(sums: Sums, known: Mapping[Portfolio, float]) -> StandardisedCharges:
    return StandardisedCharges(*(sum((known[own] for own in some if own), 0.0) for some in sums))


def _parts(
    today: Mapping[str, float] | None,
    averages: Averages,
    multiplier: float,
    charges: StandardisedCharges,
    rules: TotalRules,
) -> dict[str, Any]:
    """`today` has imcc, ses and drc; it is None for an owner with no desk in the model."""
    imcc = ses = drc = NOTHING
    if today is not None:
        imcc, ses = averages.daily("imcc", today["imcc"]), averages.daily("ses", today["ses"])
        drc = averages.weekly("drc", today["drc"])
    means = {
        "mean_imcc": imcc.mean,
        "mean_ses": ses.mean,
        "mean_drc": drc.mean,
        "multiplier": multiplier,
    }
    return means | total_capital(model_charge(imcc, ses, multiplier, rules), drc, charges, rules)
