"""The shape of the internal models approach's rules, beyond expected shortfall."""

from typing import Annotated, Literal

from pydantic import Field

from riskgrid.rules.standardised import Positive, Share
from riskgrid.section import Section

Confidence = Annotated[float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(gt=0, le=10_000)]


class EligibilityRules(Section):
    enough: Count
    fewest: Count
    period_days: Annotated[int, Field(gt=0, le=365)]
    fewest_in_period: Count
    buckets: dict[Literal["A", "B", "C", "D"], tuple[float, ...]]


class CalibrationRules(Section):
    """Shocks from a factor's own observations, however sparse."""

    later_days: Count  # how far past the stress year a return may end
    many_returns: Count
    fewest_returns: Count
    deviations: Positive
    lost_freedom: Positive  # taken off a count, in a deviation and in the uncertainty factor
    uncertainty: Positive
    inner_share: Share
    tail_parameter: Positive
    non_linearity: tuple[Positive, Positive]  # the least and the most


class SesRules(Section):
    shortest_horizon: Count
    gaps_set_horizon: bool
    correlation: Share
    idiosyncratic_sums: bool
    calibration: CalibrationRules | None = None  # in place of the shortfall of historical P&L


class DrcRules(Section):
    confidence: Confidence
    lowest_pd: Confidence
    lowest_zero_weight_pd: Share | None = None
    lowest_covered_pd: Share | None = None  # of those that have the covered bonds' best ratings
    return_days: Count
    history_years: Count


class BacktestRules(Section):
    days: Count
    most_exceptions_99: int
    most_exceptions_975: int
    multipliers: tuple[Positive, ...] = Field(min_length=1)
    may_disregard: bool
    months_between_tests: Count
    attribution: Literal["spearman_ks", "monthly"]
    green_spearman: Share
    green_ks: Share
    red_spearman: Share
    red_ks: Share
    largest_mean: float = 0.0  # these three are for the monthly test
    largest_variance: float = 0.0
    most_breaches: int = 0
    attribution_binds: bool = True  # or else every desk counts as green by it
    # Their own words for amber, and for a desk that would be amber had it not been red.
    zone_names: dict[Literal["amber", "returning"], str] = Field(default={})


class TotalRules(Section):
    average_days: Count
    average_weeks: Count
    lowest_reduced_ratio: Share
    multiplies_ses: bool
    surcharge_share: Share
    is_capped: bool
    adds_other_desks: bool
    smallest_model_share: Share
    rwa_multiple: Positive
    averages_ratio_daily: bool = False  # over `average_days`, and not by weeks
    bank_multiplier: Share | None = None  # of all its capital; the job may give its own
