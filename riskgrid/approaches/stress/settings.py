"""The job's keys for stress tests."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from riskgrid.settings.job import Job
from riskgrid.settings.sections import Date
from riskgrid.tables.toml_files import JobSection

SHOCK = re.compile(r"([-+]?\d+(?:\.\d+)?) ?(%|bp|)")


def _is_shock(text: str) -> str:
    if not SHOCK.fullmatch(text):
        raise ValueError(f"'{text}' is not a shock such as -20%, +100bp or +5")
    return text


class StressTest(JobSection):
    shocks: dict[str, Annotated[str, AfterValidator(_is_shock)]] = {}
    start: Date | None = None
    end: Date | None = None
    volatility: float | None = Field(default=None, gt=0)
    correlation: Literal["perfect", "none"] | None = None

    @property
    def is_of_distribution(self) -> bool:
        return bool(self.volatility or self.correlation)

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if bool(self.start) != bool(self.end) or (
            self.start and self.end and self.start >= self.end
        ):
            raise ValueError("a replay needs a start, and a later end")
        if self.is_of_distribution == bool(self.shocks or self.start):
            raise ValueError("give shocks or a replay; or else volatility or correlation")
        return self


class WorstPeriods(JobSection):
    days: int = Field(default=10, ge=1, le=1000)
    count: int = Field(default=5, ge=1, le=100)


class Settings(Job):
    stress_tests: dict[str, StressTest] = {}
    worst_periods: WorstPeriods | None = None

    def limited_figures(self) -> list[str]:
        own = [f"stress.{name}" for name in self.stress_tests if "stress" in self.measures]
        return [*super().limited_figures(), *own]


def settings_of(job: Job) -> Settings:
    assert isinstance(job, Settings)
    return job
