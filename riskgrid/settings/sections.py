"""The tables within a job file, but for `[cluster]`."""

import datetime as dt
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from riskgrid.dates.civil import EARLIEST, LATEST
from riskgrid.rules.blocks import CATEGORIES, BlockChoices, Category
from riskgrid.rules.model import RISK_CLASSES
from riskgrid.rules.standardised import Discretions
from riskgrid.tables.toml_files import JobSection


def _quoted_date(value: Any) -> Any:
    return dt.date.fromisoformat(value) if isinstance(value, str) else value


Date = Annotated[dt.date, BeforeValidator(_quoted_date), Field(ge=EARLIEST, le=LATEST)]
Amount = Annotated[float, Field(ge=0, le=1e18)]


def _lists_of_entities(value: Any) -> Any:
    def is_group(entities: Any) -> bool:
        are_names = isinstance(entities, list) and all(isinstance(name, str) for name in entities)
        return are_names and bool(entities)

    if value != "all" and not (isinstance(value, list) and all(map(is_group, value))):
        raise ValueError('give "all", or lists of legal entities such as [["Bank AG", "Bank SA"]]')
    return value


# The legal entities whose positions may offset (MAR11.6, CRR 325b).
Permission = Annotated[Literal["all"] | list[list[str]], BeforeValidator(_lists_of_entities)]


class Standardised(Discretions, BlockChoices):
    """Each rule set takes the keys of one of the two."""


class Shortfall(JobSection):
    stress_start: Date | None = None
    stress_start_of: dict[str, Date] = {}  # by offsetting group, in place of the above
    horizons: dict[str, dict[str, int]] = {}  # desk -> risk class or factor prefix -> days

    def start_for(self, group: str) -> dt.date | None:
        """Return the start of an offsetting group's stress window, unless it is to be searched."""
        return self.stress_start_of.get(group, self.stress_start)


def _by_class(starts: Any) -> Any:
    if not isinstance(starts, dict):
        return dict.fromkeys(RISK_CLASSES, starts)
    for name in starts:
        if name not in RISK_CLASSES:
            raise ValueError(f"'{name}' is not one of {', '.join(RISK_CLASSES)}")
    return starts


StartsByClass = Annotated[dict[str, Date], BeforeValidator(_by_class)]  # or one date for them all


class StressScenarios(JobSection):
    """Of the non-modellable factors (MAR33.16)."""

    stress_start: StartsByClass = {}
    stress_start_of: dict[str, StartsByClass] = {}  # by offsetting group, in place of the above
    net_buckets: bool = False  # needs the supervisor's approval
    # Only for rules that calibrate a shock from each factor's observations:
    method: Literal["stepwise", "direct"] = "stepwise"
    fallback_multiple: float | None = Field(default=None, gt=0)
    tail_parameter: float | None = Field(default=None, ge=1, le=3)

    def start_for(self, group: str, risk_class: str) -> dt.date | None:
        """Return the start of an offsetting group's stress window, unless it is to be searched."""
        return (self.stress_start | self.stress_start_of.get(group, {})).get(risk_class)


class Revaluation(JobSection):
    shard_size: int = Field(default=20_000, ge=1)


class ShortfallModel(JobSection):
    buckets: Literal["regulatory", "own"] = "regulatory"
    imcc_weight: float | None = Field(default=None, ge=0, le=1)
    threshold: float | None = Field(default=None, ge=0)


class VarModel(JobSection):
    var: Literal["historical", "monte_carlo", "variance_covariance"] | None = None
    categories: list[Category] = Field(default=[*CATEGORIES], min_length=1)  # type: ignore[list-item]
    correlated: bool = True  # B.4(g)
    specific_risk: Amount | None = None


class Model(ShortfallModel, VarModel):
    tested_on: Date | None = None
    multiplier_add_on: Amount = 0.0


class MonteCarlo(JobSection):
    paths: int = Field(default=10_240, ge=1024, le=10_000_000)
    distribution: Literal["normal", "student_t"] = "normal"
    degrees_of_freedom: float = Field(default=5.0, gt=2)
    sampling: Literal["sobol", "pseudo"] = "sobol"
    seed: int = Field(default=1, ge=0)
    for_capital: bool = False


class DefaultSimulation(JobSection):
    years: int = Field(default=1_000_000, ge=10_000, le=10**8)
    seed: int = Field(default=1, ge=0)
    region_correlation: float | None = Field(default=None, ge=0, le=1)


class Capital(JobSection):
    tier1: Annotated[float, Field(gt=0)]
    tier2: Amount = 0.0
    tier3: Amount = 0.0
    credit_rwa: Amount | None = None
    tier3_within_tier1: bool = False

    @property
    def tiers_1_and_2(self) -> float:
        """Tier 2 counts up to the amount of tier 1."""
        return self.tier1 + min(self.tier2, self.tier1)
