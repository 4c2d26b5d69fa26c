"""Series of the history that are in percent or basis points, where a decimal is due."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.errors import Findings, Problem
from riskgrid.market.history.history import History
from riskgrid.market.history.quality import STALE_ROWS
from riskgrid.rules.sorting import INVESTMENT_GRADE
from riskgrid.rules.vocabulary import rating_band
from riskgrid.wording import listed
from riskgrid_kernels.jit import Floats


class Usual(NamedTuple):
    """For a series that is written as a decimal."""

    lowest: float  # of its highest level
    highest: float
    impossible: float  # as its median level
    in_percent: float  # its median level, up to which percent is likelier than basis points
    daily: float = np.inf  # as its median move, beyond any market's, even in a crisis


RATE = Usual(3e-4, 0.3, 2.0, 25.0, 0.005)
VOLATILITY = Usual(0.01, 3.0, 5.0, np.inf)
USUAL = {
    **dict.fromkeys(("IR", "INF"), RATE),
    "CS": RATE._replace(in_percent=15.0, daily=0.02),
    **dict.fromkeys(("XCCY", "REPO", "DIV"), RATE._replace(lowest=0.0, in_percent=8.0, daily=0.02)),
    **dict.fromkeys(("EQVOL", "CMVOL"), VOLATILITY),
    "FXVOL": VOLATILITY._replace(lowest=0.002, impossible=3.0),
    "CORR": Usual(0.0, 1.0, 1.0, np.inf),
    "IRVOL": Usual(3e-4, 0.1, 0.3, 5.0),
    "CSVOL": Usual(1e-4, 0.1, 0.3, 5.0),
}
UNITS = {0.01: "percent", 0.0001: "basis points"}


class OddUnits(NamedTuple):
    """By factor."""

    scales: dict[str, float]  # that would make it a decimal
    high: dict[str, float]  # its largest level
    low: dict[str, float]


def find_odd_units(
    history: History, factors: pl.DataFrame, levels: Floats, *, may_refuse: bool
) -> OddUnits:
    """`levels` are those that scenarios read, and NaN elsewhere."""
    extremes = (abs(own.reduce(levels, axis=1, initial=0.0)) for own in (np.fmax, np.fmin))
    high, low, scales, stated = {}, {}, {}, history.scaled
    named = factors["factor", "rating"].rows()
    for (factor, rating), level, series in zip(
        named, np.maximum(*extremes).tolist(), levels, strict=True
    ):
        if not (usual := USUAL.get(history.names[factor].kind)):
            continue
        if factor.startswith("CS/") and rating and rating_band(rating) in INVESTMENT_GRADE:
            usual = usual._replace(impossible=usual.highest)  # only distress takes a spread there
        scale = _scale_due(series, usual) if level > usual.highest / 3 else None
        if scale and may_refuse and factor not in stated:
            scales[factor] = scale
        elif level > usual.highest or scale:
            high[factor] = level
        elif 0 < level < usual.lowest and len(history.dates) > STALE_ROWS:
            low[factor] = level
    return OddUnits(scales, high, low)


def check_units(history: History, parts: Sequence[OddUnits], findings: Findings) -> None:
    scales, high, low = ({k: v for own in parts for k, v in own[kind].items()} for kind in range(3))
    if scales:
        findings.errors.append(_refusal(history, scales))
    for found, text in (
        (
            high,
            "reaches {:g}, which looks like percent where a decimal is due; see the setting scale",
        ),
        (low, "stays under {:g}, as if a decimal had been divided by 100 again"),
    ):
        if found:
            first, *others = {history.names[name].curve: name for name in found}.values()
            message = text.format(found[first]) + f" (likewise {listed(others)})" * bool(others)
            findings.warnings.append(
                Problem(history.problem(first, -1, "").file, message, column=first)
            )


def _scale_due(series: Floats, usual: Usual) -> float | None:
    """Medians, so that one wrong cell does not decide."""
    known = series[~np.isnan(series)]
    level = np.median(abs(known))
    is_restless = len(known) > STALE_ROWS and np.median(abs(np.diff(known))) > usual.daily
    if level <= usual.impossible and not is_restless:
        return None
    return 0.01 if level <= usual.in_percent else 0.0001


def _refusal(history: History, scales: dict[str, float]) -> Problem:
    """A curve takes one scale, the smallest that any of its points calls for."""
    by_prefix: dict[str, float] = {}
    for factor, scale in scales.items():
        curve = history.names[factor].curve
        by_prefix[curve] = min(scale, by_prefix.get(curve, 1.0))
    settings = listed((f'"{curve}" = {scale:g}' for curve, scale in by_prefix.items()), 20)
    first = next(iter(scales))
    unit = UNITS[by_prefix[history.names[first].curve]]
    message = (
        f"looks like {unit} where a decimal is due; give the setting scale = {{ {settings} }},"
        " or a scale of 1 if it is right"
    )
    return Problem(history.problem(first, -1, "").file, message, column=first)
