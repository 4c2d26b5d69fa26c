"""The job file."""

import datetime as dt
import re
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from riskgrid.inputs.settings import read_toml, validated
from riskgrid.market.names import CURRENCY
from riskgrid.rules import rule_sets
from riskgrid.rules.standardised import Discretions

Measure = Literal["imcc", "var", "sa"]
FILES = ("trades", "history", "factors", "fixings", "holidays", "constituents", "crif", "overlay")


def _quoted_date(value: Any) -> Any:
    return dt.date.fromisoformat(value) if isinstance(value, str) else value


Date = Annotated[dt.date, BeforeValidator(_quoted_date)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class Shortfall(Section):
    stress_start: Date | None = None
    horizons: dict[str, dict[str, int]] = {}  # desk -> risk class or factor prefix -> days


class Revaluation(Section):
    shard_size: int = Field(default=20_000, ge=1)


class Cluster(Section):
    workers: int | None = Field(default=None, ge=1)
    scheduler: str | None = None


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


class Job(Basis):
    measures: list[Measure] = Field(default=list(get_args(Measure)), min_length=1)
    trades: str
    history: str
    factors: str | None = None
    fixings: str | None = None
    holidays: str | None = None
    constituents: str | None = None
    crif: str | None = None
    overlay: str | None = None
    plugins: list[str] = []
    store: str | None = None
    es: Shortfall = Shortfall()
    revaluation: Revaluation = Revaluation()
    cluster: Cluster = Cluster()

    def settings(self) -> dict[str, Any]:
        """Everything that can change a figure, defaults included. Files count by their hashes."""
        return self.model_dump(mode="json", exclude={*FILES, "store", "cluster"})


def read_job(path: Path) -> tuple[Job, str]:
    """The job and the hash of its file."""
    content, sha256 = read_toml(path)
    return validated(Job, content, path), sha256
