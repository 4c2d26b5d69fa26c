"""What looks wrong in a history that can be read: gaps, stale series and jumps, for `check`."""

from typing import Any

import numpy as np

from riskgrid.market.history.cube import LONGEST_GAP
from riskgrid.market.history.history import History

STALE_ROWS = 20
JUMP = 15  # times the size that 95% of a factor's daily moves stay under
KINDS = ("gaps", "stale", "jumps")
Quality = dict[str, list[dict[str, Any]]]  # by kind


def quality_of(history: History, factors: list[str], relative: list[bool]) -> Quality:
    """Over the whole history of these factors, whether or not a scenario reads the rows."""
    found: Quality = {kind: [] for kind in KINDS}
    dates = history.dates.astype(str).tolist()
    for factor, is_relative, levels in zip(factors, relative, history.levels(factors), strict=True):
        known = np.flatnonzero(~np.isnan(levels))
        if len(known) < 2:
            continue
        values, gaps = levels[known], np.diff(known) - 1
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
