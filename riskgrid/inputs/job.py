"""The job file."""

import datetime as dt
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, field_validator

from riskgrid.errors import InputError, Problem
from riskgrid.inputs.cluster import Cluster
from riskgrid.inputs.settings import Section, read_toml, validated
from riskgrid.market.names import CURRENCY
from riskgrid.rules import rule_sets
from riskgrid.rules.model import RISK_CLASSES
from riskgrid.rules.standardised import Discretions

Measure = Literal["imcc", "var", "sa", "ses", "drc", "capital", "monte_carlo"]
# What a trade's P&L depends on, beside the trade itself.
MARKET_FILES = (
    "history",
    "factors",
    "fixings",
    "holidays",
    "constituents",
    "overlay",
    "observations",
    "scenarios",
)
FILES = (
    *MARKET_FILES,
    "trades",
    "crif",
    "pnl",
    "desks",
    "obligors",
    "backtest",
    "past",
    "previous_trades",
    "limits",
)
LIMITED = {
    "imcc": ("imcc", *(f"imcc_by_class.{name}" for name in ("all", *RISK_CLASSES))),
    "var": ("var_975", "var_99"),
    "sa": ("sa.total", "sa.drc", "sa.rrao"),
    "ses": ("ses",),
    "drc": ("drc",),
    "capital": ("capital", "rwa"),
    "monte_carlo": ("monte_carlo.imcc",),
}


def _quoted_date(value: Any) -> Any:
    return dt.date.fromisoformat(value) if isinstance(value, str) else value


Date = Annotated[dt.date, BeforeValidator(_quoted_date)]


class Shortfall(Section):
    stress_start: Date | None = None
    horizons: dict[str, dict[str, int]] = {}  # desk -> risk class or factor prefix -> days


class Revaluation(Section):
    shard_size: int = Field(default=20_000, ge=1)


class Basis(Section):
    """What every capital figure rests on."""

    as_of: Date
    currency: str
    rules: str = "basel-2019"
    standardised: Discretions = Discretions()

    @field_validator("currency")
    @classmethod
    def _is_currency(cls, code: str) -> str:
        if not re.fullmatch(CURRENCY, code):
            raise ValueError(f"'{code}' is not a currency code such as USD")
        return code

    @field_validator("rules")
    @classmethod
    def _is_rule_set(cls, name: str) -> str:
        if name not in rule_sets():
            raise ValueError(f"'{name}' is not one of {', '.join(rule_sets())}")
        return name


class Model(Section):
    buckets: Literal["regulatory", "own"] = "regulatory"
    tested_on: Date | None = None
    multiplier_add_on: float = Field(default=0.0, ge=0)
    imcc_weight: float | None = Field(default=None, ge=0, le=1)
    threshold: float | None = Field(default=None, ge=0)


class MonteCarlo(Section):
    paths: int = Field(default=10_240, ge=1024, le=10_000_000)
    distribution: Literal["normal", "student_t"] = "normal"
    degrees_of_freedom: float = Field(default=5.0, gt=2)
    sampling: Literal["sobol", "pseudo"] = "sobol"
    seed: int = Field(default=1, ge=0)
    for_capital: bool = False


class DefaultSimulation(Section):
    years: int = Field(default=1_000_000, ge=10_000, le=10**8)
    seed: int = Field(default=1, ge=0)
    region_correlation: float | None = Field(default=None, ge=0, le=1)


class Job(Basis):
    measures: list[Measure] = Field(default=list(get_args(Measure)), min_length=1)
    trades: str | None = None
    history: str | None = None
    factors: str | None = None
    fixings: str | None = None
    holidays: str | None = None
    constituents: str | None = None
    crif: str | None = None
    overlay: str | None = None
    observations: str | None = None
    obligors: str | None = None
    desks: str | None = None
    backtest: str | None = None
    past: str | None = None
    previous_trades: str | None = None
    scenarios: str | None = None
    pnl: str | None = None
    limits: str | None = None
    plugins: list[str] = []
    store: str | None = None
    series: str | None = Field(default=None, pattern=r"^\w[\w.-]*$")
    es: Shortfall = Shortfall()
    model: Model = Model()
    monte_carlo: MonteCarlo | None = None
    drc: DefaultSimulation = DefaultSimulation()
    revaluation: Revaluation = Revaluation()
    cluster: Cluster = Cluster()

    def settings(self) -> dict[str, Any]:
        """Everything that can change a figure, defaults included. Files count by their hashes."""
        settled = self.model_copy(update={"monte_carlo": self.simulation()})
        return settled.model_dump(mode="json", exclude={*FILES, "store", "cluster"})

    def simulation(self) -> MonteCarlo | None:
        """Monte Carlo runs when the job gives its settings, or names it among its measures."""
        if "monte_carlo" not in self.measures:
            return None
        return self.monte_carlo or (MonteCarlo() if "measures" in self.model_fields_set else None)

    def limited_figures(self) -> list[str]:
        """The JSON keys that a limit may be set on."""
        return [key for measure in self.measures for key in LIMITED.get(measure, ())]

    def contradictions(self) -> Iterator[str]:
        if not (self.trades or self.pnl):
            yield "the key trades is missing"
        if not self.history and (self.trades or not self.pnl):
            yield "the key history is missing"
        if self.es.stress_start and (self.scenarios or not self.history):
            yield "es.stress_start needs the history's scenarios; give just that window instead"
        if self.simulation() and self.pnl:
            yield "monte_carlo cannot revalue positions that come as pnl vectors"
        if self.model.tested_on and self.model.tested_on > self.as_of:
            yield "model.tested_on is after as_of"
        yield from self.cluster.contradictions()


def read_job(path: Path, as_of: dt.date | str | None = None) -> tuple[Job, str]:
    """The job, for another date if one is given, and the hash of its file."""
    content, sha256 = read_toml(path)
    job = validated(Job, content | ({"as_of": as_of} if as_of else {}), path)
    if faults := [Problem(str(path), message) for message in job.contradictions()]:
        raise InputError(faults)
    return job, sha256
