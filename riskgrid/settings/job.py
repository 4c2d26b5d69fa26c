"""The keys of a job file that several approaches read. An approach may add its own."""

import re
from collections.abc import Iterator
from typing import Any, Literal, Self, get_args

from pydantic import Field, field_validator

from riskgrid.currencies import CURRENCY
from riskgrid.market.pricing import Pricing
from riskgrid.rules import RuleSet, load_rules, rule_sets
from riskgrid.rules.blocks import CATEGORIES
from riskgrid.rules.model import RISK_CLASSES
from riskgrid.rules.standardised import Discretions
from riskgrid.settings.cluster import Cluster
from riskgrid.settings.sections import (
    Capital,
    Date,
    DefaultSimulation,
    Model,
    MonteCarlo,
    Permission,
    Revaluation,
    Shortfall,
    Standardised,
    StressScenarios,
)
from riskgrid.tables.source import Histories, Tables
from riskgrid.tables.toml_files import JobSection

Measure = Literal[
    "imcc", "var", "sa", "ses", "drc", "capital", "monte_carlo", "stress", "irrbb", "credit"
]
NOT_IN_1996 = ("imcc", "ses", "drc")
# What a trade's P&L depends on, beside the trade itself.
MARKET_FILES = (
    "history",
    "factors",
    "fixings",
    "dividends",
    "holidays",
    "constituents",
    "overlay",
    "observations",
    "scenarios",
)
FILES = (
    *MARKET_FILES,
    "trades",
    "mandates",
    "crif",
    "pnl",
    "desks",
    "obligors",
    "backtest",
    "past",
    "previous_trades",
    "limits",
    "positions",
)
LIMITED: dict[str, tuple[str, ...]] = {
    "imcc": ("imcc", *(f"imcc_by_class.{name}" for name in ("all", *RISK_CLASSES))),
    "var": ("var_975", "var_99"),
    "sa": ("sa.total", "sa.drc", "sa.rrao"),
    "ses": ("ses",),
    "drc": ("drc",),
    "capital": ("capital", "rwa"),
    "monte_carlo": ("monte_carlo.imcc",),
}
LIMITED_IN_1996 = {
    "var": ("var_975", "var_99", "var_10d.historical.total", "var_10d.variance_covariance.total"),
    "monte_carlo": ("var_10d.monte_carlo.total",),
    "sa": ("sa.total", *(f"sa.{name}.total" for name in CATEGORIES)),
}


class Basis(JobSection):
    """What every capital figure rests on."""

    as_of: Date
    currency: str
    rules: str = "basel-2019"
    own_rules: str | None = None  # no key: what a file of rules held, as in RuleSet
    provisions: list[str] = []
    crif_numbering: str | None = None
    offsetting: Permission = []
    standardised: Discretions = Discretions()

    @field_validator("currency")
    @classmethod
    def _is_currency(cls, code: str) -> str:
        if not re.fullmatch(CURRENCY, code):
            raise ValueError(f"'{code}' is not a currency code such as USD")
        return code

    @field_validator("crif_numbering")
    @classmethod
    def _is_rule_set(cls, name: str | None) -> str | None:
        if name not in (None, *rule_sets()):
            raise ValueError(f"'{name}' is not one of {', '.join(rule_sets())}")
        return name

    @property
    def rule_set(self) -> RuleSet:
        return RuleSet(self.rules, self.as_of, tuple(self.provisions), self.own_rules)


class Job(Basis):
    measures: list[Measure] = Field(default=list(get_args(Measure)), min_length=1)
    trades: Tables | None = None
    history: Histories | None = None
    factors: Tables | None = None
    fixings: Tables | None = None
    dividends: Tables | None = None
    holidays: Tables | None = None
    constituents: Tables | None = None
    mandates: Tables | None = None
    crif: Tables | None = None
    overlay: str | None = None
    observations: Tables | None = None
    obligors: Tables | None = None
    desks: Tables | None = None
    backtest: Tables | None = None
    past: Tables | None = None
    previous_trades: Tables | None = None
    scenarios: Tables | None = None
    pnl: Tables | None = None
    limits: Tables | None = None
    positions: Tables | None = None
    business_calendar: str | None = None  # for an `as_of` that moves
    plugins: list[str] = []
    store: str | None = None
    series: str | None = Field(default=None, pattern=r"^\w[\w.-]*$")
    standardised: Standardised = Standardised()
    bank_multiplier: float | None = Field(default=None, gt=0, le=1)
    capital: Capital | None = None
    es: Shortfall = Shortfall()
    ses: StressScenarios = StressScenarios()
    model: Model = Model()
    monte_carlo: MonteCarlo | None = None
    drc: DefaultSimulation = DefaultSimulation()
    pricing: Pricing = Pricing()
    revaluation: Revaluation = Revaluation()
    cluster: Cluster = Cluster()

    @classmethod
    def files(cls) -> tuple[str, ...]:
        """The keys that name files."""
        return FILES

    @classmethod
    def tables(cls) -> list[str]:
        return [key for key in cls.files() if key != "overlay"]

    @property
    def needs_all_terms(self) -> bool:
        """Whether some rule reads the terms of every trade, and not only of the marked ones."""
        return False

    def settings(self) -> dict[str, Any]:
        """Everything that can change a figure, defaults included. Files count by their hashes."""
        settled = self.model_copy(update={"monte_carlo": self.simulation()})
        elsewhere = {*self.files(), "store", "cluster", "business_calendar", "own_rules"}
        return settled.model_dump(mode="json", exclude=elsewhere)

    def simulation(self) -> MonteCarlo | None:
        """Monte Carlo runs when the job gives its settings, or names it among its measures."""
        if "monte_carlo" not in self.measures:
            return None
        return self.monte_carlo or (MonteCarlo() if "measures" in self.model_fields_set else None)

    def limited_figures(self) -> list[str]:
        """The JSON keys that a limit may be set on."""
        own = LIMITED | (LIMITED_IN_1996 if self.uses_blocks else {})
        return [key for measure in self.measures for key in own.get(measure, ())]

    @property
    def uses_blocks(self) -> bool:
        return load_rules(self.rule_set).blocks is not None

    def with_usual_measures(self) -> Self:
        """Under the building blocks, VaR is computed unasked only for a bank with a model."""
        if not self.uses_blocks or "measures" in self.model_fields_set:
            return self
        simulates = self.monte_carlo is not None or self.model.var == "monte_carlo"
        unused = {
            *NOT_IN_1996,
            *["var"] * (not (self.model.var or simulates)),
            *["monte_carlo"] * (not simulates),
        }
        return self.model_copy(
            update={"measures": [name for name in self.measures if name not in unused]}
        )

    def contradictions(self) -> Iterator[str]:
        if not (self.trades or self.pnl or self.positions):
            yield "the key trades is missing"
        if not self.history and (self.trades or not (self.pnl or self.positions)):
            yield "the key history is missing"
        for key in ("es", "ses"):
            section = getattr(self, key)
            if (section.stress_start or section.stress_start_of) and (
                self.scenarios or not self.history
            ):
                yield f"{key}.stress_start needs the history's scenarios; give just that window"
        if self.simulation() and self.pnl:
            yield "monte_carlo cannot revalue positions that come as pnl vectors"
        if self.model.tested_on and self.model.tested_on > self.as_of:
            yield "model.tested_on is after as_of"
        if self.uses_blocks:
            yield from (
                f"{self.rules} has no {name}" for name in NOT_IN_1996 if name in self.measures
            )
        yield from self.cluster.contradictions()
