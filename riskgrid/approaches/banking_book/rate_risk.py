"""Interest rate risk of the whole banking book."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.banking_book.economic_value import (
    PARALLEL,
    PERCENTILE,
    PREFIX,
    scenario_names,
)
from riskgrid.approaches.banking_book.formulas import rate_risk
from riskgrid.approaches.banking_book.settings import settings_of
from riskgrid.approaches.building_blocks.formulas.charges import total
from riskgrid.approaches.outcome import Outcome
from riskgrid.columns import ROW
from riskgrid.engine.reduction import Revalued
from riskgrid.grouping import net
from riskgrid.rules.banking import BASIS_POINT, IrrbbRules
from riskgrid.rules.legs import AMOUNT, KIND
from riskgrid.settings.job import Job
from riskgrid_kernels.jit import Floats

UNPRICED = "the table of positions cannot be revalued"
Changes = dict[str, dict[str, float]]  # currency -> scenario -> change in value


class Repricing(NamedTuple):
    """Of some desks. Assets add up, and so do liabilities, but they do not net."""

    balances: pl.DataFrame  # `amount` by `currency`, each trade's being on one side
    amounts: pl.DataFrame  # by `currency` and the `years` until they reprice
    has_positions: bool  # from the table of positions


def percentile_shocks(moves: Floats, sizes: Floats, share: float) -> pl.DataFrame:
    """Each rate's extreme changes over a year (annex 3.2), as columns for the table of factors."""
    extremes = np.quantile(np.nan_to_num(moves), [1 - share, share], axis=1) * sizes
    return pl.DataFrame(dict(zip(PERCENTILE, extremes, strict=True)))


def repricing_of(legs: pl.DataFrame) -> Repricing:
    """From the banking book's legs."""
    repricing = legs.filter(KIND == "repricing")
    balances = net(repricing, ["desk", "id", "currency"], "amount")
    return Repricing(
        _by_side(balances, "currency"),
        _by_side(repricing, "currency", "years"),
        legs[ROW].has_nulls(),
    )


def _by_side(rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return net(rows.with_columns(is_asset=AMOUNT > 0), [*keys, "is_asset"], "amount")


def figures(
    outcome: Outcome, job: Job, rules: IrrbbRules, revalued: Revalued, parts: Sequence[Repricing]
) -> dict[str, Any] | None:
    capital, is_by_percentile = job.capital, settings_of(job).banking_book.percentile
    amounts = pl.concat(own.amounts for own in parts)
    if amounts.is_empty():
        return None
    material = rate_risk.material_currencies(pl.concat(own.balances for own in parts), rules)
    ladder = outcome.tables["repricing_ladder"] = rate_risk.repricing_ladder(
        amounts, material, rules
    )
    weighted, earnings = total(ladder["weighted"]), total(ladder["earnings"])
    tier1, funds = (capital.tier1, capital.tiers_1_and_2) if capital else (None, None)
    found: dict[str, Any] = {
        "material_currencies": material,
        "earnings": {"up": earnings, "down": 0.0 - earnings},
        "ladder": {"weighted": weighted}
        | rate_risk.outlier_test(abs(weighted), funds, rules.outlier_share),
        "economic_value": None,
        "shapes": None,
        "reasons": {} if capital else {"outlier": "the job has no capital.tier1"},
    }
    _add_income(found, ladder.filter(pl.col("currency").is_in(material)), rules)
    if any(own.has_positions for own in parts):
        found["reasons"] |= dict.fromkeys(("economic_value", "shapes"), UNPRICED)
        return found

    changes = _changes(revalued, rules, is_by_percentile)
    rows = [(code, code in material, *one) for code, own in changes.items() for one in own.items()]
    outcome.tables["economic_value"] = pl.DataFrame(
        rows, ["currency", "material", "scenario", "change"], orient="row"
    )
    by_percentile = material * is_by_percentile
    loss = rate_risk.summed_loss(
        changes, {code: PERCENTILE if code in by_percentile else PARALLEL for code in changes}
    )
    totals = {
        name: sum(own[name] for own in changes.values())
        for name in PARALLEL + PERCENTILE * bool(by_percentile)
    }
    found["economic_value"] = totals | rate_risk.outlier_test(loss, funds, rules.outlier_share)
    if others := sorted({*material} - {*rules.g10, *by_percentile}):
        outcome.warnings.append(
            "outside the G10, a shock must follow the currency's own history; set"
            f" banking_book.percentile for {', '.join(others)}"
        )
    if unsized := sorted({*material} - rules.shapes.sizes.keys()):
        found["reasons"]["shapes"] = (
            f"SRP31.90 gives no sizes for {', '.join(unsized)}; add them by an overlay"
        )
    else:
        losses = rate_risk.shape_losses({code: changes[code] for code in material}, rules)
        found["shapes"] = losses | rate_risk.outlier_test(
            max(losses.values()), tier1, rules.shapes.outlier_share
        )
    return found


def _add_income(found: dict[str, Any], ladder: pl.DataFrame, rules: IrrbbRules) -> None:
    """The loss of a year's interest under each currency's own parallel shocks (SRP31.90)."""
    sizes = {code: own[0] * BASIS_POINT for code, own in rules.shapes.sizes.items()}
    found["net_interest_income"] = None
    if unsized := sorted({*ladder["currency"]} - sizes.keys()):
        found["reasons"]["net_interest_income"] = (
            f"SRP31.90 gives no sizes for {', '.join(unsized)}"
        )
    else:
        shock = ladder["currency"].replace_strict(sizes, return_dtype=pl.Float64)
        gain = total(ladder["earnings"] * shock / rules.shock)
        found["net_interest_income"] = {"parallel_up": 0.0 - gain, "parallel_down": gain}


def _changes(revalued: Revalued, rules: IrrbbRules, is_by_percentile: bool) -> Changes:
    """Without the scenarios whose shocks are not known."""
    changes = {}
    for key in sorted(key for key in revalued.pnl if key.startswith(PREFIX)):
        code, (vector,) = key.removeprefix(PREFIX), np.sum(list(revalued.pnl[key].values()), axis=0)
        unknown = [
            *PERCENTILE * (not is_by_percentile),
            *[*rules.shapes.scenarios] * (code not in rules.shapes.sizes),
        ]
        changes[code] = {
            name: x
            for name, x in zip(scenario_names(rules), vector.tolist(), strict=True)
            if name not in unknown
        }
    return changes
