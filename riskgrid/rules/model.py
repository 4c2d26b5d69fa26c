"""The shape of a rule file."""

import datetime as dt

from pydantic import BaseModel, ConfigDict

RISK_CLASSES = ("interest_rate", "credit_spread", "equity", "fx", "commodity")  # MAR33.14


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class ShortfallRules(Section):
    confidence: float
    base_horizon: int
    horizons: tuple[int, ...]
    window: int
    search_from: dt.date
    ratio_floor: float
    all_classes_weight: float


class VarRules(Section):
    confidences: tuple[float, ...]


class Category(Section):
    """A row of the liquidity-horizon table: days for each aspect of an underlying."""

    name: str
    members: tuple[str, ...] = ()  # currencies or buckets; none means all the others
    days: dict[str, int]


class Rules(Section):
    es: ShortfallRules
    var: VarRules
    horizons: dict[str, tuple[Category, ...]]
