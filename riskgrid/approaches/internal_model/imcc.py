"""Expected shortfall and IMCC, under historical scenarios."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.internal_model.formulas import imcc as capital
from riskgrid.approaches.labels import CLASSES, shortfall_subsets
from riskgrid.approaches.offsetting import Offsetting
from riskgrid.approaches.owners import DESK, Owners, summed
from riskgrid.approaches.standardised.formulas.total import GROUP
from riskgrid.approaches.tail import expected_shortfall
from riskgrid.engine.subsets import Subset
from riskgrid.market.scenarios.historical import REDUCED_CURRENT
from riskgrid.rules.model import ShortfallRules
from riskgrid_kernels.jit import Floats

SETS_OF = {"current": capital.SETS[:2], "stress": capital.SETS[2:]}  # by cube


def sets_of(cubes: Collection[str]) -> dict[str, tuple[str, ...]]:
    """By cube. Where the reduced set holds proxies, its current shocks are not the full set's."""
    if REDUCED_CURRENT not in cubes:
        return dict(SETS_OF)
    return {
        cube: (name,)
        for cube, name in zip(("current", REDUCED_CURRENT, "stress"), capital.SETS, strict=True)
    }


def subsets(cubes: Collection[str], horizons: tuple[int, ...]) -> dict[str, list[Subset]]:
    return {
        cube: [
            subset
            for name in sets
            for subset in shortfall_subsets(horizons, reduced_only=name != capital.SETS[0])
        ]
        for cube, sets in sets_of(cubes).items()
    }


def vectors(pnl: Mapping[str, Mapping[str, Floats]], cube: str) -> Mapping[str, Floats]:
    """By desk, for a cube of `SETS_OF`, from the P&L by those of `sets_of`."""
    if cube != "current" or REDUCED_CURRENT not in pnl:
        return pnl.get(cube, {})
    return {desk: np.vstack([pnl[cube][desk], own]) for desk, own in pnl[REDUCED_CURRENT].items()}


def labelled(pnl: Floats, sets: Sequence[str], horizons: Sequence[int]) -> xr.DataArray:
    """From (subset, scenario), in the order of `subsets`; or from one of those for each owner."""
    coords: dict[str, list] = {
        "set": list(sets),
        "risk_class": list(CLASSES),
        "horizon": list(horizons),
    }
    shape, owners = [len(labels) for labels in coords.values()], ["owner"] * (pnl.ndim - 2)
    return xr.DataArray(
        pnl.reshape(*pnl.shape[:-2], *shape, -1), coords, [*owners, *coords, "scenario"]
    )


def aggregate(
    by_desk: Mapping[str, Mapping[str, Floats]],
    dates: Mapping[str, np.ndarray],
    owners: Owners,
    deciding: list[str],
    rules: ShortfallRules,
    floored: Collection[str] = (),
) -> xr.Dataset:
    """Return each owner's P&L, ES and IMCC. `by_desk` and `dates` are by the cubes of `SETS_OF`.

    The `deciding` desks' IMCC chooses the stress window. The current year is a floor on the IMCC of
    the `floored` owners, for each of which that window should be the worst year.
    """
    rules = rules.model_copy(update={"window": len(dates["current"])})

    def total(cube: str, desks: list[str], window: slice = slice(None)) -> Floats:
        shape = len(SETS_OF[cube]) * len(CLASSES) * len(rules.horizons), len(dates[cube][window])
        own = {desk: by_desk[cube][desk][:, window] for desk in desks if desk in by_desk[cube]}
        return summed(own, desks, shape)

    current, stress = (
        labelled(total(c, deciding), sets, rules.horizons) for c, sets in SETS_OF.items()
    )
    search = capital.imcc_by_window(
        capital.liquidity_adjusted(
            expected_shortfall(current, rules.confidence, "scenario"), rules
        ),
        stress.squeeze("set", drop=True).assign_coords(scenario=dates["stress"]),
        rules,
    )
    first = capital.worst_window(search)
    window = slice(first, first + rules.window)

    days = np.array([dates["current"], dates["current"], dates["stress"][window]])
    each = [
        np.vstack([total("current", desks), total("stress", desks, window)])
        for desks in owners.values()
    ]
    pnl = labelled(np.array(each), capital.SETS, rules.horizons)
    pnl = pnl.rename(scenario="day").assign_coords(
        owner=list(owners), day=np.arange(rules.window), date=(("set", "day"), days)
    )
    by_horizon = expected_shortfall(pnl, rules.confidence, "day")
    es = capital.liquidity_adjusted(by_horizon, rules)
    is_floored = capital.is_current_year_worse(es, rules) & es["owner"].isin(list(floored))
    charged = capital.with_current_year(es, is_floored)
    amounts = capital.imcc(charged, rules)
    figures = {
        "pnl": pnl,
        "es_by_horizon": by_horizon,
        "es": es,
        "imcc_by_class": capital.stress_scaled(charged, rules),
        "imcc": amounts,
        "imcc_floor": amounts - capital.imcc(es, rules),
        "bank_imcc_by_window": search,
    }
    return xr.Dataset(figures, attrs={"warnings": list(_warnings(es))})


def joined(by_group: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Put together what `aggregate` gave for each offsetting group. If there are several, each has
    its own `stress_date` and `imcc_by_window`, and `date` is that of the largest IMCC."""
    parts, search = list(by_group.values()), "bank_imcc_by_window"
    if len(parts) == 1:
        return parts[0]
    largest = max(parts, key=lambda part: part[search].max().item())
    figures = xr.concat(
        [part.drop_vars([search, "window_start", "date"]) for part in parts], "owner"
    )
    figures["imcc_by_window"] = xr.concat([part[search] for part in parts], GROUP, join="outer")
    stress = ((GROUP, "day"), [stress_dates(part, name) for name, part in by_group.items()])
    coords = {GROUP: list(by_group), "date": largest["date"], "stress_date": stress}
    warnings = [warning for part in parts for warning in part.attrs["warnings"]]
    return figures.assign_coords(coords).assign_attrs(warnings=warnings)


def stress_dates(results: xr.Dataset, group: str | None) -> np.ndarray:
    """Return the dates of an offsetting group's stress window; or, for None, those of `date`."""
    # Selecting by label would import Dask's arrays, which takes longer than all of a summary.
    name, dim, label = "date", "set", capital.SETS[-1]
    if group is not None and "stress_date" in results:
        name, dim, label = "stress_date", GROUP, group
    rows = results[name].transpose(dim, ...).to_numpy()
    return rows[results[dim].to_numpy().tolist().index(label)].astype("M8[D]")


def with_sums(figures: xr.Dataset, offsetting: Offsetting) -> xr.Dataset:
    """Add the owners that span offsetting groups. P&L of different days does not add up."""
    figures = offsetting.with_summed_arrays(figures)
    if offsetting.sums and len(np.unique(figures["stress_date"], axis=0)) > 1:
        is_mixed = figures["owner"].isin([*offsetting.sums]) & (figures["set"] == capital.SETS[-1])
        figures["pnl"] = figures["pnl"].where(~is_mixed)
    return figures


def _warnings(es: xr.DataArray) -> Iterator[str]:
    lacking = capital.lacks_reduced_risk(es).transpose("owner", "risk_class")
    for owner, lacks in zip(es["owner"].to_numpy().tolist(), lacking.to_numpy(), strict=True):
        if lacks.any():
            name = "the bank" if owner == BANK else owner.replace(DESK, "desk ", 1)
            classes = ", ".join(np.array(CLASSES)[lacks])
            yield (
                f"{name} has current risk but none in the reduced set ({classes}), so the larger"
                " of stressed and current ES stands in for the ratio of MAR33.6"
            )
