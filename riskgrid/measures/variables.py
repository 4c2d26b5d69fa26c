"""The one registry of a run's variables. Each has a twin for the bank, named `bank_...`."""

from collections.abc import Callable

import xarray as xr

MEANINGS = {
    "pv": "value today",
    "pnl": "10-day P&L when the class's factors of at least this liquidity horizon move",
    "es_by_horizon": "expected shortfall of pnl, before scaling (MAR33.4(4))",
    "es": "liquidity-adjusted expected shortfall (MAR33.4)",
    "imcc_by_class": "stressed expected shortfall scaled to the full set (MAR33.6)",
    "imcc": "capital for modellable risk factors (MAR33.15)",
    "imcc_by_window": "IMCC with the window that starts on this date as the stress period",
    "sa": "capital under the standardised approach (MAR20.4)",
    "sa_sbm": "sensitivities-based capital in each correlation scenario (MAR21.7)",
    "sa_drc": "standardised default risk capital (MAR22)",
    "sa_rrao": "residual risk add-on (MAR23)",
    "one_day_pnl": "one-day P&L when every factor moves",
    "one_day_var": "one-day value at risk",
}
SA_VARIABLES = {"total": "sa", "drc": "sa_drc", "rrao": "sa_rrao"}  # by column of `totals`


def for_desks_and_bank(
    figures: Callable[[xr.DataArray], xr.Dataset], pnl: xr.DataArray
) -> xr.Dataset:
    """Work out the same figures from each desk's P&L and from their sum."""
    bank = figures(pnl.sum("desk", skipna=False))
    return figures(pnl).assign({f"bank_{name}": bank[name] for name in bank.data_vars})


def describe(results: xr.Dataset, currency: str) -> xr.Dataset:
    described = {
        name: variable.assign_attrs(
            long_name=MEANINGS[str(name).removeprefix("bank_")], units=currency
        )
        for name, variable in results.data_vars.items()
    }
    return results.assign(described)
