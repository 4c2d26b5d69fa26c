"""The internal model's figures for today, put together from those of its parts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl
import xarray as xr

from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.internal_model.drc import Charge
from riskgrid.approaches.owners import Owners
from riskgrid.approaches.standing import Sample, Standing
from riskgrid.store.exchange import Handle


class Tested(NamedTuple):
    """The desks, or the bank."""

    day_pnl: dict[str, dict[str, float]]  # by owner, from yesterday's positions
    samples: dict[str, Sample]


class Shortfall(NamedTuple):
    imcc: dict[str, float]  # by owner
    reduced_ratio: float | None  # the bank's
    by_class: dict[str, dict[str, float]]  # by owner, as `by_class_keys` gives them

    @classmethod
    def of(cls, figures: xr.Dataset) -> "Shortfall":
        """Read `imcc`, `imcc_by_class` and `es`, which include the sums over offsetting groups."""
        full, reduced, _ = figures["es"].sel(owner=BANK, risk_class="all").to_numpy().tolist()
        by_class = by_class_keys(figures["imcc_by_class"])
        return cls(by_owner(figures["imcc"]), reduced / full if full else None, by_class)


def by_owner(array: xr.DataArray) -> dict[str, Any]:
    values = array.transpose("owner", ...).to_numpy().tolist()
    return dict(zip(array["owner"].to_numpy().tolist(), values, strict=True))


def by_class_keys(scaled: xr.DataArray) -> dict[str, dict[str, float]]:
    """Return each owner's stressed ES, scaled to the full set, under the keys `es_CLASS`."""
    keys = [f"es_{name}" for name in scaled["risk_class"].to_numpy().tolist()]
    return {
        owner: dict(zip(keys, amounts, strict=True)) for owner, amounts in by_owner(scaled).items()
    }


@dataclass(frozen=True)
class ModelResult:
    modelled: Owners  # the desks in each owner's model figures
    standings: Mapping[str, Standing]  # by desk
    shortfall: Shortfall | None  # that capital rests on
    # By owner:
    about_imcc: Mapping[str, Mapping[str, float]]  # further keys of the JSON
    ses: Mapping[str, float]
    drc: Mapping[str, float]
    simulated_drc: Mapping[str, Charge]
    day_pnl: Mapping[str, dict[str, float]]
    # Of the bank:
    backtest: dict[str, Any]
    caveats: list[str]  # about that, and about its earlier days
    omissions: Mapping[str, list[str]]  # why capital may be too low, with the desks concerned
    arrays: list[xr.Dataset]
    tables: dict[str, pl.DataFrame]
    large_tables: dict[str, Handle[pl.DataFrame]]

    def figures(self, owner: str, desk: str | None) -> dict[str, Any]:
        """Its keys in the JSON."""
        charge = self.simulated_drc.get(owner)
        found = {
            **self.about_imcc.get(owner, {}),
            "ses": self.ses.get(owner),
            "drc": self.drc.get(owner),
            "drc_interval": charge and [charge.low, charge.high],
            "day_pnl": self.day_pnl.get(owner),
            "backtest": self.backtest if owner == BANK else None,
        }
        if desk is None:
            return found
        stands = self.standings[desk]
        of_desk = {
            "in_model": not stands.outside,
            "outside_because": stands.outside,
            "zone": stands.zone,
        }
        return found | {"backtest": stands.tests} | of_desk

    def official(self, owner: str, desk: str | None, given_zone: str | None) -> dict[str, Any]:
        """What later dates read."""
        amounts = {
            "imcc": self.shortfall.imcc if self.shortfall else {},
            "ses": self.ses,
            "drc": self.drc,
        }
        found: dict[str, Any] = {**self.day_pnl.get(owner, {})}
        found |= {key: own[owner] for key, own in amounts.items() if owner in own}
        if desk is None:
            found["disclosed"] = {**self.shortfall.by_class[owner]} if self.shortfall else {}
        if owner == BANK and self.shortfall:
            found["reduced_ratio"] = self.shortfall.reduced_ratio
        if desk is not None:
            stands = self.standings[desk]
            found |= {"zone": stands.zone, "given_zone": given_zone, "in_model": not stands.outside}
        return found
