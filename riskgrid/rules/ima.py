"""The shape of the internal models approach's rules, beyond expected shortfall."""

from typing import Annotated, Literal

from pydantic import Field

from riskgrid.rules.standardised import Positive, Share
from riskgrid.section import Section

Confidence = Annotated[float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(gt=0)]


class EligibilityRules(Section):
    enough: Count
    fewest: Count
    period_days: Annotated[int, Field(gt=0, le=365)]
    fewest_in_period: Count
    buckets: dict[Literal["A", "B", "C", "D"], tuple[float, ...]]


class SesRules(Section):
    shortest_horizon: Count
    gaps_set_horizon: bool
    correlation: Share
    idiosyncratic_sums: bool


class DrcRules(Section):
    confidence: Confidence
    lowest_pd: Confidence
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
