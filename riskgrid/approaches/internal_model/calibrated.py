"""SES where the rules calibrate shocks from each factor's own observations: the history's cells
that are not empty.

A cube has STEPS scenarios for each stress window. For the direct method there follows one for each
row of the history: the return that begins on it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model.fallback import fallback_shock
from riskgrid.approaches.internal_model.formulas import stress_shocks as formulas
from riskgrid.approaches.internal_model.formulas.stress_shocks import STEPS, Returns
from riskgrid.errors import InputError
from riskgrid.market.scenarios.historical import current_ses_cube
from riskgrid.rules.ima import CalibrationRules
from riskgrid_kernels.jit import Floats

LOWEST_RETURN = -0.99  # of a price or a volatility
LINEAR = 1e-3  # a curvature under which the tail parameter hardly matters
NO_MULTIPLE = (
    "a non-modellable factor has too few returns, and the rules' multiple of its standardised"
    " weight was not found, so 1 stands in; give ses.fallback_multiple"
)
NO_BASIS = (
    "a non-modellable factor has too few returns for its basis to the proxy in some stress years,"
    " so the latest year's basis stands in"
)
NO_TAIL = (
    "the loss on a non-modellable factor is not linear, and the rules' estimator of its tail"
    " parameter was not found, so that for few returns stands in; give ses.tail_parameter"
)


class Observed(NamedTuple):
    days: np.ndarray
    levels: Floats  # of a factor that is split, those of its basis to the proxy
    returns: Returns


class Calibrator:
    """For one risk class's cube."""

    def __init__(self, inputs: Inputs, cube: str) -> None:
        assert inputs.rules.ses.calibration
        self.inputs, self.settings = inputs, inputs.job.ses
        self.rules: CalibrationRules = inputs.rules.ses.calibration
        self.rows, self.es = inputs.scenarios.calibration.windows[cube].rows, inputs.rules.es
        self.windows = self.rows[: len(self.rows) - self.es.window + 1]

    def observed(self, factors: pl.DataFrame) -> Iterator[Observed]:
        return map(self._observed, factors.iter_rows(named=True))

    def _observed(self, factor: dict) -> Observed:
        history, horizon = self.inputs.history, self.es.base_horizon
        stop = min(self.rows.stop + self.rules.later_days, len(history.dates))
        rows = np.arange(self.rows.start, stop)
        names = [factor["factor"], *[factor["stand_in"]] * factor["is_split"]]
        levels, *proxy = given = history.levels(names, rows)
        if factor["relative"] and (given <= 0).any():
            name, row = np.argwhere(given <= 0)[0]
            message = "is not positive, as a relative shock needs"
            raise InputError([history.problem(names[name], int(rows[row]), message)])
        if proxy:
            levels = levels / proxy[0] if factor["relative"] else levels - proxy[0]
        days = rows[is_known := ~np.isnan(levels)]
        how = self.windows, self.es.window, horizon, self.rules.later_days
        return Observed(days, levels[is_known], formulas.pair(days, *how))

    def shocks(self, bucket: pl.DataFrame) -> Floats:
        """(factor, scenario). Its least observed factor decides how all are calibrated."""
        each = list(self.observed(bucket))
        fewest = np.min([own.returns.number for own in each], axis=0)
        found = np.array(
            [self._of_factor(*own, fewest) for own in zip(bucket.to_dicts(), each, strict=True)]
        )
        lowest = np.where(bucket["relative"], LOWEST_RETURN, -np.inf)[:, None]
        return np.maximum(found, lowest)

    def _of_factor(self, factor: dict, observed: Observed, fewest: np.ndarray) -> Floats:
        (days, levels, paired), direct = observed, np.zeros(len(self.rows))
        sizes, is_known = self._sizes(factor, observed, fewest), fewest >= self.rules.fewest_returns
        if is_known.any():
            begin = np.flatnonzero(days < self.rows.stop)
            how = factor["relative"], self.es.base_horizon
            returns = formulas.scaled_returns(days, levels, begin, paired.nearest[begin], *how)
            direct[days[begin] - self.rows.start] = returns
        if not is_known.all():
            sizes[:, ~is_known] = self._fallback(factor)
        stepwise = formulas.steps(sizes[0], sizes[1], self.rules).ravel()
        return np.append(stepwise, direct) if self.settings.method == "direct" else stepwise

    def _fallback(self, factor: dict) -> Floats | float:
        """Return the shocks down and up for a window with too few returns (article 10).

        A standardised weight is for a name's whole move, of which ES has the proxy's part already.
        So a basis takes the shocks of the most similar factor that has returns: itself, this year.
        """
        if factor["is_split"]:
            current = Calibrator(self.inputs, current_ses_cube(factor["risk_class"]))
            observed = current._observed(factor)
            return current._sizes(factor, observed, observed.returns.number)
        weight = fallback_shock(factor, self.inputs.standardised.regime, self.inputs.history)
        return weight * (self.settings.fallback_multiple or 1.0)

    def _sizes(self, factor: dict, own: Observed, fewest: np.ndarray) -> Floats:
        """Return the shocks down and up by window, with zero where there are too few returns."""
        rules, (days, levels, paired) = self.rules, own
        how = factor["relative"], self.es.base_horizon
        sizes = np.zeros((2, len(self.windows)))
        if (is_known := fewest >= rules.fewest_returns).any():
            begin, end, is_return = formulas.in_windows(paired)
            returns = formulas.scaled_returns(days, levels, begin, end, *how)
            returns[~is_return] = np.nan
            is_many = fewest >= rules.many_returns
            sizes[:, is_known & ~is_many] = formulas.sigma_shocks(
                returns[is_known & ~is_many], rules
            )
            for side, sign in enumerate((-1, 1) if is_many.any() else ()):
                tail = sign * returns[is_many]
                sizes[side, is_many] = formulas.historical_shock(tail, self.es.confidence, rules)
        return sizes

    def losses(self, bucket: pl.DataFrame, pnl: Floats, windows: slice) -> list[dict[str, Floats]]:
        """For each row of `pnl`, by window: its `loss`, its `method` and any `caveat`."""
        rules, settings, each = self.rules, self.settings, list(self.observed(bucket))
        fewest = np.min([own.returns.number for own in each], axis=0)
        is_many, is_known = fewest >= rules.many_returns, fewest >= rules.fewest_returns
        is_direct = is_many & each[0].returns.are_nearest & (len(each) == 1)
        is_direct &= settings.method == "direct"
        names = ["direct", "historical", "asymmetrical sigma"]
        method = np.select([is_direct, is_many, is_known], names, "fallback")[windows]
        # In any window, since the search compares them all.
        is_basis, fallback_caveat = bucket["is_split"], None
        if not is_known.all() and is_basis.any():
            fallback_caveat = NO_BASIS
        if not (is_known.all() or is_basis.all() or settings.fallback_multiple):
            fallback_caveat = NO_MULTIPLE
        found = []
        for vector in pnl:
            by_step = -vector[: STEPS * len(fewest)].reshape(-1, STEPS)[windows]
            usual, curvature = formulas.stepwise_loss(by_step, rules.tail_parameter, rules)
            own, _ = formulas.stepwise_loss(
                by_step, settings.tail_parameter or rules.tail_parameter, rules
            )
            loss = np.where(is_many[windows], own, usual)
            if is_direct[windows].any():
                loss = np.where(is_direct[windows], self._direct(each[0], vector, windows), loss)
            lacks_tail = (method == "historical") & (abs(curvature) > LINEAR)
            caveat = np.array([None, NO_TAIL])[(lacks_tail & (not settings.tail_parameter)) * 1]
            caveat[:] = fallback_caveat or caveat
            columns = {"method": method, "returns": fewest[windows], "caveat": caveat}
            found.append({"loss": loss, **columns})
        return found

    def _direct(self, own: Observed, pnl: Floats, windows: slice) -> Floats:
        paired = own.returns
        paired = paired._replace(
            first=paired.first[windows],
            number=paired.number[windows],
            latest=paired.latest[windows],
        )
        begin, _, is_return = formulas.in_windows(paired)
        columns = STEPS * len(self.windows) + own.days[begin] - self.rows.start
        losses = np.where(is_return, -pnl.take(columns, mode="clip"), np.nan)
        return np.maximum(formulas.historical_shock(losses, self.es.confidence, self.rules), 0.0)


def shocks(inputs: Inputs, cube: str) -> dict[str, xr.DataArray]:
    calibrator, factors = Calibrator(inputs, cube), inputs.scenarios.calibration.factors_in(cube)
    dates, rules = inputs.history.dates.astype(str), calibrator.rules
    steps = formulas.steps(np.ones(1), np.ones(1), rules)[0]
    labels = [
        f"{step:+.0%} of the shock from {dates[w]}" for w in calibrator.windows for step in steps
    ]
    if inputs.job.ses.method == "direct":
        labels += [f"of the return from {dates[row]}" for row in calibrator.rows]
    found = np.empty((len(factors), len(labels)))
    for _, bucket in factors.with_row_index("place").group_by("stress_bucket"):
        found[bucket["place"].to_numpy()] = calibrator.shocks(bucket)
    coords = {"factor": np.array(factors["factor"], object), "scenario": np.array(labels, object)}
    return {cube: xr.DataArray(found, coords, ("factor", "scenario"))}


def columns_of(kept: range, rows: int, length: int, is_direct: bool) -> np.ndarray:
    """Return the scenarios of every window of this `length` within the `kept` rows, in a cube for
    so many `rows`."""
    stepwise = np.arange(STEPS * kept.start, STEPS * (kept.stop - length + 1))
    direct = STEPS * (rows - length + 1) + np.array(kept if is_direct else [], int)
    return np.append(stepwise, direct)
