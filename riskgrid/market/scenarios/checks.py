"""The checks of the history that a book's scenarios read: a band of factors at a time, and then
what the bands found, together."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from riskgrid.errors import Findings, Problem
from riskgrid.market.history.bad_rows import Jump, check_rows, find_jumps
from riskgrid.market.history.crosses import check_crosses
from riskgrid.market.history.frozen import Frozen, find_frozen, note_frozen
from riskgrid.market.history.gaps import Repairs
from riskgrid.market.history.smiles import without_prices
from riskgrid.market.history.units import OddUnits, check_units, find_odd_units
from riskgrid.market.scenarios.calibration import Calibration
from riskgrid.wording import listed


class Band(NamedTuple):
    findings: Findings
    repairs: Repairs
    dates: np.ndarray  # that scenarios read
    units: OddUnits
    jumps: list[Jump]
    frozen: list[Frozen]
    unpriced: set[str]  # surfaces without a positive price of their underlying
    short: list[str]  # non-modellable factors that begin after the search for SES does
    repeating: list[str]  # and those whose basis to their proxy does


def check_band(calibration: Calibration, rows: slice, reported: Sequence[Problem]) -> Band:
    """`reported` are the errors in the history's cells, whose gaps would only bury them."""
    history, findings = calibration.history, Findings([*reported])
    found = calibration.levels(factors := calibration.factors[rows], findings)
    is_new = not history.is_cut  # a stored one has been accepted, and its rows told
    relative = dict(factors["stand_in", "relative"].drop_nulls().rows())
    relative |= dict(factors["factor", "relative"].rows())
    both, stressed = (found.levels, found.lent), [w for w in found.windows.values() if w.ses_class]
    split = [
        name for w in stressed for name in factors.filter(w.covers(factors), "is_split")["factor"]
    ]
    sparse = {*factors.filter("is_sparse")["factor"]}
    return Band(
        findings,
        found.repairs,
        found.levels["date"].to_numpy().astype("M8[D]"),
        find_odd_units(history, factors, found.levels.to_numpy(), may_refuse=is_new),
        [jump for own in both for jump in find_jumps(history, own, relative)] if is_new else [],
        [spell for levels in both for spell in find_frozen(levels, sparse)] if is_new else [],
        {curve for own in both for curve in without_prices(found.smiles, own)},
        [name for window in stressed for name in found.lacking(window) if name not in sparse],
        [name for name in split if name in found.repairs.borrowed],
    )


def tell_bands(
    calibration: Calibration, bands: Sequence[Band], confirmed: Collection[str], findings: Findings
) -> Repairs:
    history, repairs = calibration.history, Repairs()
    for own in bands:
        findings.errors += own.findings.errors
        findings.hold(own.findings.omissions)
        repairs.add(own.repairs)
    # Every band notices a break in the dates, and several a gap in one proxy.
    findings.warnings += dict.fromkeys(each for own in bands for each in own.findings.warnings)
    if unpriced := sorted({curve for own in bands for curve in own.unpriced}):
        cause = f"these smiles move by moneyness, not at fixed strikes: {listed(unpriced)}"
        message = f"has no positive price, or no rates, of the underlying in some rows, so {cause}"
        findings.omit(Problem(history.file, message), cause)
    if short := [name for own in bands for name in own.short]:
        cause = f"in the search for SES, these stay still before their history: {listed(short)}"
        message = f"{cause}; give each a proxy, or set ses.stress_start"
        findings.omit(Problem(history.file, message), cause)
    if repeating := dict.fromkeys(name for band in bands for name in band.repeating):
        cause = "SES repeats the latest year's basis to the proxy before the history of"
        message = f"{cause} {listed(repeating)}"
        findings.omit(Problem(history.file, message), f"{cause} a factor")
    check_units(history, [own.units for own in bands], findings)
    if bands and not history.is_cut:
        factors = calibration.factors.filter(is_assumed=False)["factor"].to_list()
        jumps = (jump for own in bands for jump in own.jumps)
        check_rows(history, factors, bands[0].dates, jumps, confirmed, findings)
        note_frozen(
            history, (spell for band in bands for spell in band.frozen), confirmed, findings
        )
        check_crosses(history, factors, confirmed, findings)
    return repairs
