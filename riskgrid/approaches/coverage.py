"""Why a figure cannot be had. It is then null, never zero or a part of the whole."""

from collections.abc import Iterable, Mapping
from typing import Any

from riskgrid.approaches import var
from riskgrid.approaches.inputs import Inputs
from riskgrid.errors import NO_CRIF, NO_DEFAULT_RISK

MEASURE_OF = {
    **dict.fromkeys(("imcc", "imcc_by_class", "es"), "imcc"),
    **dict.fromkeys(("var_975", "var_99"), "var"),
    **{name: name for name in ("pv", "sa", "ses", "drc", "monte_carlo")},
}


def in_job(inputs: Inputs, measure: str) -> str | None:
    job = inputs.job
    if measure not in (*job.measures, "pv") and not (measure == "imcc" and job.simulation()):
        return f"{measure} is not among the measures"
    lacking = {
        "var": not var.is_possible(inputs)
        and "the job's own scenarios or vectors have no one_day set",
        "ses": inputs.eligibility is None
        and "the job has no observations to say which factors are modellable",
        "drc": inputs.model.obligors is None and "the job has no table of obligors",
        "monte_carlo": not job.simulation() and "the job has no monte_carlo settings",
        "irrbb": not inputs.books.has_banking_book and "the job has no banking book",
        "credit": not (job.banking_book.equity_method or job.counterparties)
        and "the job has neither banking_book.equity_method nor a table of counterparties",
    }
    return lacking.get(measure) or None


def unpriced(inputs: Inputs, desks: Iterable[str]) -> str | None:
    given = sorted(inputs.unpriced_desks & set(desks))
    return f"the desk {given[0]} has positions that are not priced here" if given else None


def reason(inputs: Inputs, measure: str, desks: Iterable[str]) -> str | None:
    """For these desks together."""
    given = sorted(inputs.vector_desks & set(desks))
    if measure in ("pv", "ses", "drc") and given:
        return (
            f"the desk {given[0]} has positions that come as P&L vectors, and are not priced here"
        )
    if why := in_job(inputs, measure):
        return why
    if measure == "sa" and (bare := set(given) - set(inputs.crif["desk"].unique())):
        return f"{NO_CRIF}: {min(bare)}"
    if measure == "drc" and set(inputs.unknown_default_risk) & set(desks):
        return NO_DEFAULT_RISK
    return None


def reasons(
    inputs: Inputs,
    desks: list[str],
    modelled: list[str] | None,
    figures: Mapping[str, Any],
    uses_model: bool,
) -> dict[str, str]:
    """By JSON key, for one owner. `modelled` is None for a desk without P&L."""
    found = {}
    for key, measure in MEASURE_OF.items():
        if measure == "sa" or (measure == "pv" and modelled is not None):
            why = reason(inputs, measure, desks)
        else:
            why = (
                "the desk has CRIF rows, but no trades"
                if modelled is None
                else reason(inputs, measure, modelled)
            )
        if why and figures.get(key) is None:
            found[key] = why
    if "sa" not in found and set(inputs.unknown_default_risk) & set(desks):
        found |= dict.fromkeys(("sa.drc", "sa.total"), NO_DEFAULT_RISK)

    needed = [
        key for key in ("sa", "sa.total", *(("imcc", "ses", "drc") * uses_model)) if key in found
    ]
    lacks = "; ".join(f"it needs {key}: {found[key]}" for key in needed)
    if why := in_job(inputs, "capital") or lacks:
        found["capital"] = why
    return found
