"""The shape of a rule file."""

import datetime as dt
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from riskgrid.rules.banking import BankingEquityRules, CounterpartyRules, IrrbbRules
from riskgrid.rules.blocks import BlockRules
from riskgrid.rules.ima import (
    BacktestRules,
    Confidence,
    Count,
    DrcRules,
    EligibilityRules,
    SesRules,
    TotalRules,
)
from riskgrid.rules.standardised import Discretions, Share, StandardisedRules
from riskgrid.section import Section

RISK_CLASSES = ("interest_rate", "credit_spread", "equity", "fx", "commodity")  # MAR33.14


class ShortfallRules(Section):
    confidence: Confidence
    base_horizon: Count
    horizons: tuple[Count, ...] = Field(min_length=1, max_length=6)  # each takes 10 of 64 bits
    window: Count
    search_from: dt.date
    ratio_floor: float
    all_classes_weight: Share
    index_takes_a_constituents_horizon: bool = False  # or else any of `horizons`


class VarRules(Section):
    confidences: tuple[Confidence, Confidence]  # of `var_975` and `var_99`


class Category(Section):
    """A row of the liquidity-horizon table: days for each aspect of an underlying."""

    name: str
    members: tuple[str, ...] = ()  # currencies or buckets; none means all the others
    days: dict[str, int]


class Provision(BaseModel):
    """Changes that hold for a time, or at the bank's option. They are its other keys."""

    model_config = ConfigDict(extra="allow", frozen=True)
    first_day: dt.date | None = None
    last_day: dt.date | None = None
    option: str | None = None  # the name by which a job asks for it
    caution: str | None = None  # told to a job that does

    def holds_on(self, day: dt.date | None) -> bool:
        if day is None:
            return not (self.first_day or self.last_day)
        return (self.first_day or day) <= day <= (self.last_day or day)


# What a rule set may leave unsettled: the model at all, the stress losses, funds that are not
# looked through, and a desk that comes back to the model without being green.
Gap = Literal["model", "ses", "funds", "returning_desks"]


class Rules(Section):
    es: ShortfallRules
    var: VarRules
    horizons: dict[str, tuple[Category, ...]]
    sa: StandardisedRules
    eligibility: EligibilityRules
    ses: SesRules
    drc: DrcRules
    backtest: BacktestRules
    total: TotalRules
    irrbb: IrrbbRules
    banking_equity: BankingEquityRules
    counterparty: CounterpartyRules
    blocks: BlockRules | None = None  # in place of the approaches above
    left_to_the_job: tuple[str, ...] = ()  # keys of the job's `[model]`
    applies_from: dt.date | None = None
    forced: dict[str, Any] = Field(default={})  # discretions that the bank does not have
    gaps: dict[Gap, str] = Field(default={})  # a figure that needs one is incomplete
    model_omits_own_debt: bool = False
    allows_model: bool = True  # or else every desk is standardised, whatever its approval

    @model_validator(mode="after")
    def _forces_discretions(self) -> Self:
        Discretions.model_validate(self.forced)
        return self

    @model_validator(mode="after")
    def _buckets_have_horizons(self) -> Self:
        named = {"credit_spread": "CS", "equity": "EQ", "commodity": "CM"}
        for risk_class, kind in named.items():
            lists = [own.members for own in self.horizons[risk_class]]
            listed = {bucket for members in lists for bucket in members}
            if all(lists) and (odd := listed ^ self.sa.of_kind(kind).risk_weight.keys()):
                raise ValueError(f"the {risk_class} bucket {min(odd)} needs a weight and a horizon")
        return self

    @model_validator(mode="after")
    def _horizons_agree(self) -> Self:
        days = {
            d
            for some in self.horizons.values()
            for category in some
            for d in category.days.values()
        }
        if list(self.es.horizons) != sorted({*self.es.horizons, *days}):
            raise ValueError("es.horizons must rise, and hold every horizon of the categories")
        return self
