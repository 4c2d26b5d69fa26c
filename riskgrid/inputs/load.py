"""Read a job and all that it names, and check the files against each other."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.errors import Findings, InputError, Problem, did_you_mean
from riskgrid.inputs import factors as reference_data
from riskgrid.inputs.calendars import read_holidays, resolve_calendars
from riskgrid.inputs.checked import Inputs
from riskgrid.inputs.fixings import read_fixings
from riskgrid.inputs.history import read_history
from riskgrid.inputs.job import Job, read_job
from riskgrid.inputs.needs import check_needs
from riskgrid.inputs.plugins import Catalogue, find_products
from riskgrid.inputs.proxies import choose_proxies
from riskgrid.inputs.quality import complete_history
from riskgrid.inputs.table import Table, read_table
from riskgrid.inputs.trades import Book, read_book
from riskgrid.inputs.windows import choose_windows
from riskgrid.market.fixings import Fixings
from riskgrid.market.horizons import overridden_by
from riskgrid.market.market import Market
from riskgrid.rules import load_rules
from riskgrid.rules.model import RISK_CLASSES, Rules

Parsed = TypeVar("Parsed")


def load_inputs(path: Path) -> Inputs:
    """Raise one InputError with every problem that can be found."""
    job, job_hash = read_job(path)
    rules, findings = load_rules(job.rules), Findings()
    files = {"job": {"path": str(path.resolve()), "sha256": job_hash}}

    def read(
        key: str, parse: Callable[[Table], Parsed], absent: Parsed | None = None
    ) -> Parsed | None:
        if getattr(job, key) is None:
            return absent
        with findings.collecting():
            table = read_table(path.parent / getattr(job, key))
            files[key] = {"path": str(Path(table.file).resolve()), "sha256": table.sha256}
            return parse(table)
        return None

    def products_and_book(table: Table) -> tuple[Catalogue, Book]:
        catalogue = find_products(job, path, table)
        return catalogue, read_book(table, catalogue.products, findings)

    no_reference = reference_data.Reference(f"{path}, factors", {})
    no_holidays: dict[str, list[int]] = {}
    trades = read("trades", products_and_book)
    history = read("history", lambda table: read_history(table, job.as_of, findings))
    reference = read("factors", lambda t: reference_data.read_reference(t, findings), no_reference)
    fixings = read("fixings", lambda table: read_fixings(table, job.as_of, findings), Fixings())
    holidays = read("holidays", lambda table: read_holidays(table, findings), no_holidays)
    windows = {}
    with findings.collecting():
        windows = choose_windows(job, str(path), history, rules, findings) if history else {}
    if (
        trades is None
        or history is None
        or reference is None
        or fixings is None
        or holidays is None
    ):
        raise InputError(findings.errors)

    catalogue, book = trades
    calendars = resolve_calendars(book, holidays, findings)

    def market(factors: pl.DataFrame, levels: np.ndarray) -> Market:
        today = factors.with_columns(level=levels[:, -1])
        return Market(job.as_of, job.currency, today, fixings, calendars)

    known = reference_data.describe_factors(history.names, reference, job.currency, rules)
    live, curves = check_needs(book, catalogue.products, market(known, history.levels), findings)
    factors = known.filter(pl.col("curve").is_in(curves))
    findings.errors += reference_data.horizon_problems(factors, reference, rules)
    reference_data.check_unmatched(reference, history.names, curves, findings)
    findings.errors += (
        Problem(str(path), text) for text in _override_faults(job, book, known, rules)
    )
    proxies = choose_proxies(factors, known, reference, findings)
    levels, repairs = complete_history(history, factors, proxies, windows.values(), findings)
    findings.raise_errors()

    coords = {"factor": np.array(factors["factor"], dtype=object), "date": history.dates}
    return Inputs(
        job=job,
        rules=rules,
        catalogue=catalogue,
        book=book,
        live=live,
        market=market(factors, levels),
        history=xr.DataArray(levels, dims=("factor", "date"), coords=coords),
        windows=windows,
        files=files,
        repairs=repairs,
        warnings=list(dict.fromkeys(findings.warnings)),
    )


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
