"""Prices that stand still for months, as where a history was filled in from one known level."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from riskgrid.errors import Findings, how_to_confirm
from riskgrid.market.history.history import History
from riskgrid.wording import listed

FROZEN_ROWS = 125
# Pegs, policy rates and assumed correlations do stand still.
TRADED = ("EQ/", "CM/", "CS/", "EQVOL/", "CMVOL/", "FXVOL/", "IRVOL/", "CSVOL/")


class Frozen(NamedTuple):
    factor: str
    first: np.datetime64
    last: np.datetime64


def find_frozen(levels: xr.DataArray, exempt: Collection[str]) -> Iterator[Frozen]:
    """Yield each factor's longest spell at one level other than zero, if it is a long one."""
    dates, values = levels["date"].to_numpy().astype("M8[D]"), levels.to_numpy()
    samples = values[:, :: FROZEN_ROWS // 2]  # a long spell holds two neighbours among these
    for row in np.flatnonzero((samples[:, 1:] == samples[:, :-1]).any(axis=1)):
        factor, series = str(levels["factor"].to_numpy()[row]), values[row]
        if not factor.startswith(TRADED) or factor in exempt:
            continue
        starts = np.flatnonzero(np.diff(series, prepend=np.nan, append=np.nan) != 0)
        lengths = np.diff(starts) * (series[starts[:-1]] != 0)
        if (longest := lengths.max()) >= FROZEN_ROWS:
            first = starts[lengths.argmax()]
            yield Frozen(factor, dates[first], dates[first + longest - 1])


def note_frozen(
    history: History, spells: Iterable[Frozen], confirmed: Collection[str], findings: Findings
) -> None:
    """Mark capital incomplete: in those months the scenarios have no risk of these factors."""
    if not (frozen := [spell for spell in spells if spell.factor not in confirmed]):
        return
    factor, first, last = frozen[0]
    names = listed(dict.fromkeys(history.names[spell.factor].curve for spell in frozen))
    cause = f"these stand still for months, in rows that scenarios read: {names}"
    message = (
        f"has one level from {first} to {last}, and {cause}; empty the cells that are filled in and"
        f" give a proxy, or {how_to_confirm(factor)}"
    )
    place = int(np.searchsorted(history.dates, first))
    findings.omit(history.problem(factor, place, message), cause)
