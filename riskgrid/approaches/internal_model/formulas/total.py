"""From the model's figures and the standardised charges to capital (MAR33.41-46)."""

from typing import NamedTuple

from riskgrid.rules.ima import TotalRules


class Averaged(NamedTuple):
    today: float
    mean: float


class StandardisedCharges(NamedTuple):
    all_desks: float  # together
    model_desks: float  # the green and amber ones, together
    other_desks: float  # together
    sum_of_other: float  # from here, sums of desks standing alone
    sum_of_amber: float
    sum_of_model: float


def model_charge(imcc: Averaged, ses: Averaged, multiplier: float, rules: TotalRules) -> float:
    """C_A (MAR33.41)."""
    scaled = multiplier * imcc.mean + (multiplier if rules.multiplies_ses else 1.0) * ses.mean
    return max(imcc.today + ses.today, scaled)


def total_capital(
    c_a: float, drc: Averaged, sa: StandardisedCharges, rules: TotalRules
) -> dict[str, float]:
    ima = c_a + max(drc)  # MAR33.22
    c_u = sa.sum_of_other if rules.adds_other_desks else sa.other_desks
    k = rules.surcharge_share * sa.sum_of_amber / sa.sum_of_model if sa.sum_of_amber else 0.0
    surcharge = k * max(sa.model_desks - ima, 0.0)  # MAR33.45
    capital = uncapped = ima + surcharge + c_u
    if rules.is_capped:  # MAR33.43
        capital = min(uncapped, sa.all_desks) + max(ima - sa.model_desks, 0.0)
    scaled = {} if rules.bank_multiplier is None else {"bank_multiplier": rules.bank_multiplier}
    capital *= scaled.get("bank_multiplier", 1.0)
    return scaled | {
        "c_a": c_a,
        "drc": max(drc),
        "ima": ima,
        "c_u": c_u,
        "sa_model_desks": sa.model_desks,
        "sa_all_desks": sa.all_desks,
        "k": k,
        "surcharge": surcharge,
        "capital": capital,
        "rwa": rules.rwa_multiple * capital,
        "model_share": model_share(ima + surcharge, c_u),
    }


def model_share(modelled: float, c_u: float) -> float:
    """Return the model desks' share of capital (MAR32.2)."""
    return modelled / (modelled + c_u) if modelled + c_u else 0.0
