"""The job's keys for the banking book."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from riskgrid.settings.job import Job
from riskgrid.tables.source import Tables
from riskgrid.tables.toml_files import JobSection


class BankingBook(JobSection):
    percentile: bool = False
    equity_method: Literal["standardised", "simple", "pd_lgd", "internal_model"] | None = None
    equity_years: int = Field(default=5, ge=1, le=50)
    counterparty_method: Literal["current_exposure", "standardised"] = "current_exposure"


class Settings(Job):
    equities: Tables | None = None
    counterparties: Tables | None = None
    transfers: Tables | None = None
    banking_book: BankingBook = BankingBook()

    @classmethod
    def files(cls) -> tuple[str, ...]:
        return *super().files(), "equities", "counterparties", "transfers"

    @property
    def needs_all_terms(self) -> bool:
        return self.counterparties is not None

    def contradictions(self) -> Iterator[str]:
        yield from super().contradictions()
        if self.banking_book.equity_method not in (None, "standardised") and not self.equities:
            yield "banking_book.equity_method needs the table of equities"


def settings_of(job: Job) -> Settings:
    assert isinstance(job, Settings)
    return job
