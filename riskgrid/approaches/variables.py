"""The one registry of a run's variables. Each has twins named `bank_...` and `group_...`."""

import xarray as xr

MEANINGS = {
    "pv": "value today",
    "pnl": "10-day P&L when the class's factors of at least this liquidity horizon move",
    "es_by_horizon": "expected shortfall of pnl, before scaling (MAR33.4(4))",
    "es": "liquidity-adjusted expected shortfall (MAR33.4)",
    "imcc_by_class": "stressed expected shortfall scaled to the full set (MAR33.6)",
    "imcc": "capital for modellable risk factors (MAR33.15)",
    "imcc_floor": "what imcc gains where the current year is worse than the stress window",
    "imcc_by_window": "IMCC with the window that starts on this date as the stress period",
    "monte_carlo_es": "liquidity-adjusted expected shortfall under Monte Carlo scenarios",
    "monte_carlo_es_error": "standard error of monte_carlo_es",
    "monte_carlo_imcc": "IMCC under Monte Carlo scenarios",
    "monte_carlo_imcc_error": "standard error of monte_carlo_imcc",
    "ses": "capital for non-modellable risk factors (MAR33.17)",
    "drc": "default risk charge (MAR33.20)",
    "capital": "capital for market risk (MAR33.43)",
    "sa": "capital under the standardised approach (MAR20.4)",
    "sa_sbm": "sensitivities-based capital in each correlation scenario (MAR21.7)",
    "sa_drc": "standardised default risk capital (MAR22)",
    "sa_rrao": "residual risk add-on (MAR23)",
    "one_day_pnl": "one-day P&L when every modellable factor moves",
    "ten_day_pnl": "10-day P&L when the factors of these categories move",
    "ten_day_var": "10-day value at risk at 99% (1996 Amendment, B.4)",
    "scenario_matrix": "P&L of options and their hedges; price is a share of the assumed range",
    "one_day_var": "one-day value at risk",
}
SA_VARIABLES = {"total": "sa", "drc": "sa_drc", "rrao": "sa_rrao"}  # by column of `totals`


def describe(results: xr.Dataset, currency: str) -> xr.Dataset:
    described = results.copy()
    for name in described.data_vars:
        meaning = MEANINGS[str(name).removeprefix("bank_").removeprefix("group_")]
        described.variables[name].attrs |= {"long_name": meaning, "units": currency}
    return described
