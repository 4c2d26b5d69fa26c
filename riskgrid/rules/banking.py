"""The shape of the banking book's rules."""

import datetime as dt

import numpy as np

from riskgrid.rules.blocks import Months
from riskgrid.rules.ima import Confidence, Count
from riskgrid.rules.standardised import Positive, Share
from riskgrid.section import Section

BASIS_POINT = 1e-4


class Shape(Section):
    parallel: float = 0.0
    short: float = 0.0
    long: float = 0.0
    prepayment: Positive


class Shapes(Section):
    outlier_share: Share
    decay_years: Positive
    volatility_rise: Share
    midpoints: tuple[Positive, ...]
    core_caps: dict[str, Share]
    scenarios: dict[str, Shape]
    sizes: dict[str, tuple[float, float, float]]

    def shift(self, scenario: str, currency: str, years: np.ndarray) -> np.ndarray:
        """The change in the zero rate (SRP31.91)."""
        shape, (parallel, short, long) = self.scenarios[scenario], self.sizes[currency]
        fading = np.exp(-years / self.decay_years)
        return BASIS_POINT * (
            shape.parallel * parallel
            + shape.short * short * fading
            + shape.long * long * (1 - fading)
        )


class IrrbbRules(Section):
    months: Months
    weights: tuple[Share, ...]
    shock: Share
    g10: tuple[str, ...]
    percentile: Confidence
    holding_days: Count
    observed_days: Count
    material_share: Share
    longest_core_years: Positive
    outlier_share: Share
    shapes: Shapes


class Irb(Section):
    lgd: Share
    maturity: Positive
    usual_maturity: Positive
    lowest_pd: Confidence
    confidence: Confidence
    correlations: tuple[Share, Share]
    correlation_decay: Positive
    maturity_slope: tuple[float, float]


class BankingEquityRules(Section):
    standardised_weight: Positive
    simple_weights: dict[str, Positive]
    floors: dict[str, Positive]
    cap: Positive
    rwa_multiple: Positive
    without_loans: Positive
    scaling: Positive
    grandfathered_if_by: dt.date
    grandfathered_until: dt.date
    shortest_hedge_months: Count
    immaterial_share: Share
    confidence: Confidence
    holding_days: Count
    irb: Irb


class CounterpartyRules(Section):
    months: Months
    gross_share: Share
    exempt_fx_days: Count
    beta: Positive
    precious_buckets: tuple[str, ...]
    power_buckets: tuple[str, ...]
    add_ons: dict[str, tuple[Share, ...]]
    factors: dict[str, Share]
