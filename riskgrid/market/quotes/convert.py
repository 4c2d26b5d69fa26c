"""Each day's quotes of some curves, as zero rates, rates for today, and volatilities of options."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from riskgrid.dates.centres import OwnCalendars
from riskgrid.dates.civil import DAYS_A_YEAR, Days, add_tenor
from riskgrid.market.history.converted import Converted
from riskgrid.market.history.cube import filled
from riskgrid.market.history.history import History
from riskgrid.market.quotes import instruments, strangles
from riskgrid.market.quotes.conventions import Convention, Conventions
from riskgrid.market.quotes.standard_cds import quarters
from riskgrid.store.place import Place
from riskgrid_kernels.bootstrap import (
    Curves,
    accrued_by_day,
    hazard_curves,
    par_curves,
    projection_curves,
)
from riskgrid_kernels.jit import Floats


def curves_to_convert(history: History, conventions: Conventions) -> list[str]:
    quoted = {curve for curve, own in conventions.items() if own.is_converted}
    return sorted(quoted | strangles.surfaces_in(history))


@dataclass
class Converter:
    history: History  # as quoted
    conventions: Conventions
    calendars: OwnCalendars
    _zeros: dict[str, Curves] = field(default_factory=dict)

    @cached_property
    def _days(self) -> Days:
        return self.history.dates.astype(np.int32)

    def converted(self, curves: Sequence[str], folder: Place | None) -> Converted:
        """Their levels go to `folder`, if there is one."""
        found: dict[
            str, tuple[str, Floats]
        ] = {}  # by factor: its column of the files, and its levels
        credit: dict[tuple[str, tuple[str, ...]], list[str]] = defaultdict(list)
        for curve in curves:
            factors, convention = self._factors(curve), self._convention(curve)
            if curve.startswith("FXVOL/"):
                found |= strangles.as_options(self.history, curve)
            elif curve.startswith("FX/"):
                found[curve] = curve, self._for_today(curve)
            elif convention.quote == "par_spread":
                credit[convention.quote_discount_curve, self._tenors(curve)].append(curve)
            else:
                found |= {
                    name: (name, own)
                    for name, own in zip(factors, self._zero(curve).rates.T, strict=True)
                }
        for (discount, tenors), alike in credit.items():
            found |= {name: (name, own) for name, own in self._hazards(alike, tenors, discount)}
        sources = [source for source, _ in found.values()]
        levels = np.array([own for _, own in found.values()])
        is_unsolved = ~np.isfinite(levels) & ~np.isnan(self._quotes(sources))
        levels[is_unsolved] = np.nan
        return Converted.of(
            dict(zip(found, sources, strict=True)), self.history.dates, levels, is_unsolved, folder
        )

    def _convention(self, curve: str) -> Convention:
        return self.conventions.get(curve, Convention())

    def _factors(self, curve: str) -> list[str]:
        names, today = self.history.names, int(self._days[-1])
        return sorted(
            self.history.curves[curve], key=lambda own: add_tenor(today, names[own].tenor)
        )

    def _tenors(self, curve: str) -> tuple[str, ...]:
        return tuple(self.history.names[own].tenor for own in self._factors(curve))

    def _quotes(self, factors: list[str]) -> Floats:
        return filled(self.history.levels(factors))

    def _zero(self, curve: str) -> Curves:
        if curve not in self._zeros:
            self._zeros[curve] = self._bootstrapped(curve)
        return self._zeros[curve]

    def _bootstrapped(self, curve: str) -> Curves:
        convention, quotes = (
            self._convention(curve),
            np.ascontiguousarray(self._quotes(self._factors(curve)).T),
        )
        dating = self._days, self._tenors(curve), convention, self.calendars
        pillars = (instruments.pillars(*dating) - self._days[:, None]).astype(float)
        found = Curves(pillars, quotes.copy(), convention.interpolation == "log_linear")
        if convention.quote == "discount_factor":
            with np.errstate(all="ignore"):
                found.rates[:] = -np.log(quotes) * DAYS_A_YEAR / pillars
        elif convention.quote != "zero":
            dated = instruments.instruments(*dating)
            fixed = instruments.coupons(*dating, convention.quote_frequency)
            if other := convention.quote_discount_curve:
                floating = instruments.coupons(*dating, convention.quote_float_frequency)
                projection_curves(quotes, dated, fixed, floating, self._zero(other), found)
            else:
                par_curves(quotes, dated, fixed, found)
        return found

    def _hazards(
        self, curves: list[str], tenors: tuple[str, ...], discount: str
    ) -> Iterator[tuple[str, Floats]]:
        factors = [name for curve in curves for name in self._factors(curve)]
        spreads = self._quotes(factors).reshape(len(curves), len(tenors), -1)
        recoveries = np.array([self._convention(curve).quote_recovery for curve in curves])
        found = np.empty(spreads.shape)
        hazard_curves(
            np.ascontiguousarray(spreads),
            recoveries,
            quarters(self._days, tenors),
            self._zero(discount),
            found,
        )
        return zip(factors, found.reshape(len(factors), -1), strict=True)

    def _for_today(self, pair: str) -> Floats:
        """The rate for delivery at once, whose forward to the spot date is the quote."""
        spot = instruments.spot_dates(self._days, self._convention(pair), self.calendars)[0]
        carry, waits = np.zeros(len(spot)), (spot - self._days).astype(float)
        for code, sign in ((pair[3:6], 1), (pair[6:], -1)):
            for curve in (
                own for own in (f"IR/{code}", f"XCCY/{code}") if own in self.history.curves
            ):
                carry += sign * accrued_by_day(self._zero(curve), waits)
        return self._quotes([pair])[0] * np.exp(carry)
