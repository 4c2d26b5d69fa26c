"""The strikes of an FX smile that is quoted by delta."""

from typing import NamedTuple

import numpy as np

from riskgrid.dates.civil import parse_tenor
from riskgrid.market.names import AT_THE_MONEY, FactorName
from riskgrid.market.quotes.conventions import Convention
from riskgrid_kernels.jit import Floats

SPOT_DELTA_MONTHS = 12  # longer options are quoted by their forward delta
STEPS = 40


class Delta(NamedTuple):
    size: float  # negative for a put, and zero for the straddle whose deltas cancel
    is_of_spot: bool
    is_premium_adjusted: bool

    @classmethod
    def of(cls, name: FactorName, convention: Convention) -> "Delta":
        """By default the premium is paid in the first currency, unless the second is the dollar."""
        point, (months, days) = name.by_delta or AT_THE_MONEY, parse_tenor(name.tenor)
        size = (
            0.0
            if point == AT_THE_MONEY
            else int(point.rstrip("CPRBF")) / 100 * (-1 if point[-1] in "PF" else 1)
        )
        usual = "spot" if months <= SPOT_DELTA_MONTHS and days <= 366 else "forward"
        adjusted = convention.premium_adjusted or ("no" if name.name.endswith("USD") else "yes")
        return cls(size, (convention.quote_delta or usual) == "spot", adjusted == "yes")

    def moneyness(self, deviation: Floats, rate: Floats, income: Floats) -> Floats:
        """Strike over spot; NaN where no strike has the delta. `rate` is the second currency's
        times the years, and `income` the first's."""
        with np.errstate(all="ignore"):
            return np.exp(rate - income + self._log_over_forward(deviation, income))

    def _log_over_forward(self, deviation: Floats, income: Floats) -> Floats:
        from scipy.special import log_ndtr, ndtri  # slow to import

        half, sign = deviation**2 / 2, np.sign(self.size)
        if not self.size:
            return -half if self.is_premium_adjusted else half
        wanted = abs(self.size) * np.exp(income * self.is_of_spot)
        found = half - sign * deviation * ndtri(wanted)
        if not self.is_premium_adjusted:
            return found
        for _ in range(STEPS):  # Newton's method; from here, a call's finds the higher of its two
            d = -sign * (found + half) / deviation
            error = found + log_ndtr(d) - np.log(wanted)
            slope = 1 - sign * np.exp(-d * d / 2 - log_ndtr(d)) / (np.sqrt(2 * np.pi) * deviation)
            found = found - error / slope
        return np.where(abs(error) < 1e-12, found, np.nan)
