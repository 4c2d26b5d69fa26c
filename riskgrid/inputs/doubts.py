"""What looks wrong in a history that can be read: gaps, stale series, jumps, and units."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from riskgrid.errors import Problem
from riskgrid.inputs.history import LONGEST_GAP, History
from riskgrid_kernels.jit import Floats

STALE_ROWS = 20
JUMP = 15  # times the size that 95% of a factor's daily moves stay under
MOST_LISTED = 20
RATE, VOLATILITY = (3e-4, 0.3), (0.01, 3.0)
# The highest level of a series is within these, when it is written as a decimal.
USUAL_LEVELS = {
    **dict.fromkeys(("IR", "INF", "CS"), RATE),
    **dict.fromkeys(("XCCY", "REPO", "DIV"), (0.0, RATE[1])),
    **dict.fromkeys(("EQVOL", "CMVOL"), VOLATILITY),
    "FXVOL": (0.002, VOLATILITY[1]),
    "IRVOL": (3e-4, 0.1),
}


def wrong_units(history: History, factors: list[str], levels: Floats) -> Iterator[Problem]:
    """`levels` are those that scenarios read, and NaN elsewhere."""
    highest = np.maximum(
        *(abs(own.reduce(levels, axis=1, initial=0.0)) for own in (np.fmax, np.fmin))
    ).tolist()
    found = dict[str, tuple[str, str]]()
    for factor, level in zip(factors, highest, strict=True):
        name = history.names[factor]
        low, high = USUAL_LEVELS.get(name.kind, (0.0, np.inf))
        if level > high:
            found.setdefault(
                name.curve,
                (
                    factor,
                    f"reaches {level:g}, which looks like percent where a"
                    " decimal is due; see the setting scale",
                ),
            )
        elif 0 < level < low and len(history.dates) > STALE_ROWS:
            found.setdefault(
                name.curve,
                (factor, f"stays under {level:g}, as if a decimal had been divided by 100 again"),
            )
    for factor, message in list(found.values())[:MOST_LISTED]:
        yield Problem(history.problem(factor, -1, "").file, message, column=factor)


def findings_of(
    history: History, factors: list[str], relative: list[bool]
) -> dict[str, list[dict[str, Any]]]:
    """Over the whole history of these factors, whether or not a scenario reads the rows."""
    found: dict[str, list[dict[str, Any]]] = {"gaps": [], "stale": [], "jumps": []}
    levels = dict(zip(history.names, history.levels, strict=True))
    dates = history.dates.astype(str).tolist()
    for factor, is_relative in zip(factors, relative, strict=True):
        known = np.flatnonzero(~np.isnan(levels[factor]))
        if len(known) < 2:
            continue
        values, gaps = levels[factor][known], np.diff(known) - 1
        if gaps.max() > LONGEST_GAP // 2:
            first, last = known[gaps.argmax() : gaps.argmax() + 2]
            found["gaps"].append(
                {
                    "factor": factor,
                    "start": dates[first + 1],
                    "end": dates[last - 1],
                    "rows": int(gaps.max()),
                }
            )
        changes = np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan) != 0)
        if (runs := np.diff(changes)).max() >= STALE_ROWS:
            first, last = known[changes[runs.argmax()]], known[changes[runs.argmax() + 1] - 1]
            found["stale"].append(
                {
                    "factor": factor,
                    "start": dates[first],
                    "end": dates[last],
                    "rows": int(runs.max()),
                }
            )
        moves = np.abs(np.diff(np.log(values) if is_relative and values.min() > 0 else values))
        if len(moves) > 5 * STALE_ROWS and moves.max() > JUMP * np.quantile(moves, 0.95) > 0:
            place = moves.argmax()
            found["jumps"].append(
                {
                    "factor": factor,
                    "date": dates[known[place + 1]],
                    "from": values[place].item(),
                    "to": values[place + 1].item(),
                }
            )
    return found
