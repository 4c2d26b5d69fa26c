"""Read a job and all that it names, and check the files against each other."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.errors import Findings, InputError, Problem, did_you_mean
from riskgrid.inputs import factors as reference_data
from riskgrid.inputs.history import read_history
from riskgrid.inputs.job import Job, read_job
from riskgrid.inputs.quality import fill_gaps
from riskgrid.inputs.table import Table, read_table
from riskgrid.inputs.trades import Book, check_against_market, has_matured, read_book
from riskgrid.inputs.windows import choose_windows
from riskgrid.instruments.product import Product
from riskgrid.instruments.registry import PRODUCTS
from riskgrid.market.horizons import overridden_by
from riskgrid.market.market import Market
from riskgrid.provenance import code_hash, fingerprint, versions
from riskgrid.rules import load_rules
from riskgrid.rules.model import RISK_CLASSES, Rules
from riskgrid.scenarios.historical import Window

BOOK_FILES = ("job", "trades")


@dataclass(frozen=True)
class Inputs:
    """A job that has passed every check."""

    job: Job
    rules: Rules
    products: Mapping[str, Product]
    book: Book
    market: Market  # only the curves that the book reads
    history: xr.DataArray  # (factor, date), for the market's factors
    windows: dict[str, Window]
    files: dict[str, dict[str, str]]  # job key -> its path and sha256
    filled: dict[str, int]  # factor -> empty cells that took the last value
    warnings: list[Problem]

    def dates(self, window: str) -> np.ndarray:
        return self.history["date"].to_numpy()[self.windows[window].rows]

    def report(self) -> dict[str, Any]:
        """What was read, and what is doubtful in it."""
        by_type = self.book.by_type
        matured = [has_matured(trades, self.market).sum() for trades in by_type.values()]
        first = self.history["date"].to_numpy()[0].astype("M8[D]")
        return {
            "as_of": self.job.as_of.isoformat(),
            "currency": self.job.currency,
            "trades": {
                "total": len(self.book.table.cells),
                "matured": sum(matured),
                "by_type": {type: len(trades) for type, trades in by_type.items()},
            },
            "data_quality": {
                "history_start": str(first),
                "history_rows": self.history.sizes["date"],
                "factors_read": self.history.sizes["factor"],
                "filled_cells": sum(self.filled.values()),
                "filled_by_factor": self.filled,
            },
            "warnings": [str(warning) for warning in self.warnings],
        }

    def market_fingerprint(self) -> str:
        """A hash of all that a trade's P&L depends on, apart from the trade and its desk."""
        market = {key: file["sha256"] for key, file in self.files.items() if key not in BOOK_FILES}
        job = self.job
        return fingerprint(
            code_hash(), versions(), market, job.as_of, job.currency, job.rules, self.windows
        )

    def fingerprint(self) -> str:
        """A hash of all that the run's figures depend on."""
        trades = self.files["trades"]["sha256"]
        return fingerprint(self.market_fingerprint(), trades, self.job.settings())


def load_inputs(path: Path) -> Inputs:
    """Raise one InputError with every problem that can be found."""
    job, job_hash = read_job(path)
    rules, products, findings = load_rules(job.rules), PRODUCTS, Findings()
    files = {"job": {"path": str(path.resolve()), "sha256": job_hash}}

    def table(key: str) -> Table:
        read = read_table(path.parent / getattr(job, key))
        files[key] = {"path": str(Path(read.file).resolve()), "sha256": read.sha256}
        return read

    book = history = reference = None
    with _collecting(findings):
        book = read_book(table("trades"), products, findings)
    with _collecting(findings):
        history = read_history(table("history"), job.as_of, findings)
    with _collecting(findings):
        no_table = reference_data.Reference(f"{path}, factors", {})
        reference = (
            reference_data.read_reference(table("factors"), findings) if job.factors else no_table
        )
    windows: dict[str, Window] = {}
    with _collecting(findings):
        windows = choose_windows(job, str(path), history, rules, findings) if history else {}
    if book is None or history is None or reference is None:
        raise InputError(findings.errors)

    known = reference_data.describe_factors(history.names, reference, job.currency, rules)
    whole_market = Market(job.as_of, job.currency, known.with_columns(level=history.levels[:, -1]))
    curves = check_against_market(book, products, whole_market, findings)
    factors = known.filter(pl.col("curve").is_in(curves))
    findings.errors += reference_data.horizon_problems(factors, reference, rules)
    reference_data.check_unmatched(reference, history.names, curves, findings)
    findings.errors += (
        Problem(str(path), text) for text in _override_faults(job, book, known, rules)
    )
    levels, filled = fill_gaps(history, factors, windows.values(), findings)
    findings.raise_errors()

    coords = {"factor": np.array(factors["factor"], dtype=object), "date": history.dates}
    return Inputs(
        job=job,
        rules=rules,
        products=products,
        book=book,
        market=Market(job.as_of, job.currency, factors.with_columns(level=levels[:, -1])),
        history=xr.DataArray(levels, dims=("factor", "date"), coords=coords),
        windows=windows,
        files=files,
        filled=filled,
        warnings=findings.warnings,
    )


@contextmanager
def _collecting(findings: Findings) -> Iterator[None]:
    """Let one unusable file end its own checks, and no others."""
    try:
        yield
    except InputError as error:
        findings.errors += error.problems


def _override_faults(job: Job, book: Book, factors: pl.DataFrame, rules: Rules) -> Iterator[str]:
    cells, longer = book.table.cells, rules.es.horizons[1:]
    desks = set(cells["desk"].unique().drop_nulls().cast(pl.String)) if "desk" in cells else set()
    for desk, overrides in job.es.horizons.items():
        if desk not in desks:
            yield f"es.horizons: no trade is on the desk {desk}{did_you_mean(desk, desks)}"
        for key, days in overrides.items():
            floors = factors.filter(overridden_by(key))["horizon"]
            where = f"es.horizons.{desk}.{key}"
            if days not in longer:
                yield f"{where}: {days} is not one of {longer} (MAR33.12(3))"
            elif floors.is_empty() and key not in RISK_CLASSES:
                hint = did_you_mean(key, [*RISK_CLASSES, *factors["curve"].unique()])
                yield f"{where}: this is neither a risk class nor a factor or prefix{hint}"
            elif floors.count() and (floors > days).all():
                yield f"{where}: a desk may raise a horizon, not lower it to {days} (MAR33.12(3))"
