"""The job file."""

import datetime as dt
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator

from riskgrid.errors import InputError, Problem, did_you_mean
from riskgrid.inputs.table import decode, read_bytes
from riskgrid.market.names import CURRENCY
from riskgrid.provenance import sha256
from riskgrid.rules import rule_sets

Measure = Literal["imcc", "var"]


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


class Job(Section):
    as_of: Date
    currency: str
    rules: str = "basel-2019"
    measures: list[Measure] = Field(default=list(get_args(Measure)), min_length=1)
    trades: str
    history: str
    factors: str | None = None
    fixings: str | None = None
    holidays: str | None = None
    plugins: list[str] = []
    store: str | None = None
    es: Shortfall = Shortfall()
    revaluation: Revaluation = Revaluation()
    cluster: Cluster = Cluster()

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

    def settings(self) -> dict[str, Any]:
        """Everything that can change a figure, defaults included."""
        places = {"trades", "history", "factors", "fixings", "holidays", "store", "cluster"}
        return self.model_dump(mode="json", exclude=places)


def read_job(path: Path) -> tuple[Job, str]:
    """The job and the hash of its file."""
    data = read_bytes(path)
    try:
        return Job.model_validate(tomllib.loads(decode(data, str(path)))), sha256(data)
    except tomllib.TOMLDecodeError as error:
        raise InputError([Problem(str(path), f"is not valid TOML: {error}")]) from error
    except ValidationError as error:
        raise InputError(Problem(str(path), _explain(e)) for e in error.errors()) from error


def _explain(error: Any) -> str:
    *sections, last = error["loc"]
    key = ".".join(part for part in error["loc"] if isinstance(part, str))
    if error["type"] == "missing":
        return f"the key {key} is missing"
    if error["type"] == "extra_forbidden":
        model: Any = Job
        for section in sections:
            model = model.model_fields[section].annotation
        return f"unknown key {key}{did_you_mean(last, model.model_fields)}"
    if error["type"] == "value_error":
        return f"{key}: {error['ctx']['error']}"
    return f"{key}: {error['msg']}, not {error['input']!r}"
