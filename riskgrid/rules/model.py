"""The shape of a rule file."""

import datetime as dt
from typing import Self

from pydantic import Field, model_validator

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
from riskgrid.rules.standardised import Share, StandardisedRules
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


class VarRules(Section):
    confidences: tuple[Confidence, Confidence]  # of `var_975` and `var_99`


class Category(Section):
    """A row of the liquidity-horizon table: days for each aspect of an underlying."""

    name: str
    members: tuple[str, ...] = ()  # currencies or buckets; none means all the others
    days: dict[str, int]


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
