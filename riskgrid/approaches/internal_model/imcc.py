"""Expected shortfall and IMCC, under historical scenarios."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model.formulas import imcc as capital
from riskgrid.approaches.owners import DESK, Owners, desks_with_pnl, summed, vectors
from riskgrid.approaches.tail import expected_shortfall
from riskgrid.engine.revaluation import Revalued
from riskgrid.engine.subsets import CLASSES, Subset, shortfall_subsets
from riskgrid.market.scenarios.historical import REDUCED_CURRENT
from riskgrid_kernels.jit import Floats

SETS_OF = {"current": capital.SETS[:2], "stress": capital.SETS[2:]}  # by cube


def sets_of(inputs: Inputs) -> dict[str, tuple[str, ...]]:
    """By cube. Where the reduced set holds proxies, its current shocks are not the full set's."""
    if REDUCED_CURRENT not in inputs.dates:
        return dict(SETS_OF)
    cubes = ("current", REDUCED_CURRENT, "stress")
    return {cube: (name,) for cube, name in zip(cubes, capital.SETS, strict=True)}


def subsets(inputs: Inputs) -> dict[str, list[Subset]]:
    horizons = inputs.rules.es.horizons
    return {
        cube: [
            subset
            for name in sets
            for subset in shortfall_subsets(horizons, reduced_only=name != capital.SETS[0])
        ]
        for cube, sets in sets_of(inputs).items()
    }


def with_one_current_cube(pnl: dict[str, dict[str, Floats]]) -> dict[str, dict[str, Floats]]:
    """P&L by the cubes of `SETS_OF`, from that by those of `sets_of`."""
    both = {
        desk: np.vstack([pnl["current"][desk], own])
        for desk, own in pnl.get(REDUCED_CURRENT, {}).items()
    }
    return {name: own for name, own in pnl.items() if name != REDUCED_CURRENT} | (
        {"current": both} if both else {}
    )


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


def aggregate(inputs: Inputs, revalued: Revalued, owners: Owners) -> xr.Dataset:
    rules, dates = inputs.rules.es, inputs.dates
    rules = rules.model_copy(update={"window": len(dates["current"])})
    by_desk = {cube: vectors(inputs, revalued, cube) for cube in SETS_OF}

    def total(cube: str, desks: list[str], window: slice = slice(None)) -> Floats:
        shape = len(SETS_OF[cube]) * len(CLASSES) * len(rules.horizons), len(dates[cube][window])
        own = {desk: by_desk[cube][desk][:, window] for desk in desks if desk in by_desk[cube]}
        return summed(own, desks, shape)

    deciding = owners[BANK] or desks_with_pnl(inputs)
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
    figures = {
        "pnl": pnl,
        "es_by_horizon": by_horizon,
        "es": es,
        "imcc_by_class": capital.stress_scaled(es, rules),
        "imcc": capital.imcc(es, rules),
        "bank_imcc_by_window": search,
    }
    return xr.Dataset(figures, attrs={"warnings": list(_warnings(es))})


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
