"""Read a job and all that it names, and check the files against each other."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.errors import Findings, InputError, Problem, did_you_mean
from riskgrid.inputs import factors as reference_data
from riskgrid.inputs.calendars import read_holidays, resolve_calendars
from riskgrid.inputs.checked import Inputs
from riskgrid.inputs.constituents import kept_whole_faults, read_constituents, why_look_through
from riskgrid.inputs.crif import Terms, read_crif
from riskgrid.inputs.fixings import read_fixings
from riskgrid.inputs.history import read_history
from riskgrid.inputs.issuers import describe_issuers
from riskgrid.inputs.job import Job, read_job
from riskgrid.inputs.needs import check_needs
from riskgrid.inputs.overlay import read_overlay
from riskgrid.inputs.plugins import Catalogue, find_products
from riskgrid.inputs.proxies import choose_proxies
from riskgrid.inputs.quality import complete_history
from riskgrid.inputs.table import Table, read_table
from riskgrid.inputs.trades import Book, read_book
from riskgrid.inputs.windows import choose_windows
from riskgrid.market.fixings import Fixings
from riskgrid.market.fx import prices_in
from riskgrid.market.horizons import overridden_by
from riskgrid.market.market import Market
from riskgrid.rules import load_rules
from riskgrid.rules.model import RISK_CLASSES, Rules
from riskgrid.rules.vocabulary import SCHEMA

Parsed = TypeVar("Parsed")


class _Files:
    """Reads the files that a job names, and keeps their hashes and their problems."""

    def __init__(self, path: Path) -> None:
        self.path, self.findings = path, Findings()
        self.job, sha256 = read_job(path)
        self.hashes = {"job": {"path": str(path.resolve()), "sha256": sha256}}
        self.any_unusable = False

    def read(
        self, key: str, reader: Callable[[Path], tuple[Parsed, str]], absent: Parsed
    ) -> Parsed:
        """`absent` stands in for a file that the job does not name, or that cannot be used."""
        if getattr(self.job, key) is None:
            return absent
        path = self.path.parent / getattr(self.job, key)
        with self.findings.collecting():
            content, sha256 = reader(path)
            self.hashes[key] = {"path": str(path.resolve()), "sha256": sha256}
            return content
        self.any_unusable = True
        return absent

    def table(self, key: str, parse: Callable[[Table, Findings], Parsed], absent: Parsed) -> Parsed:
        def reader(path: Path) -> tuple[Parsed, str]:
            table = read_table(path)
            return parse(table, self.findings), table.sha256

        return self.read(key, reader, absent)

    def fault(self, messages: Iterable[str]) -> None:
        self.findings.errors += (Problem(str(self.path), message) for message in messages)


def load_inputs(path: Path) -> Inputs:
    """Raise one InputError with every problem that can be found."""
    files = _Files(path)
    job, findings = files.job, files.findings

    def products_and_book(table: Table, findings: Findings) -> tuple[Catalogue, Book] | None:
        catalogue = find_products(job, path, table)
        return catalogue, read_book(table, catalogue.products, findings)

    rules = files.read("overlay", partial(read_overlay, job.rules), load_rules(job.rules))
    trades = files.table("trades", products_and_book, None)
    history = files.table(
        "history", lambda table, found: read_history(table, job.as_of, found), None
    )
    reference = files.table(
        "factors", reference_data.read_reference, reference_data.Reference(f"{path}, factors", {})
    )
    fixings = files.table(
        "fixings", lambda table, found: read_fixings(table, job.as_of, found), Fixings()
    )
    holidays = files.table("holidays", read_holidays, dict[str, list[int]]())
    members = files.table("constituents", read_constituents, dict[str, pl.DataFrame]())
    windows = {}
    with findings.collecting():
        windows = choose_windows(job, str(path), history, rules, findings) if history else {}
    if files.any_unusable or trades is None or history is None:
        raise InputError(findings.errors)

    catalogue, book = trades
    calendars = resolve_calendars(book, holidays, findings)

    def market(factors: pl.DataFrame, levels: np.ndarray) -> Market:
        return Market(
            job.as_of, job.currency, factors.with_columns(level=levels[:, -1]), fixings, calendars
        )

    known = reference_data.describe_factors(history.names, reference, job.currency, rules)
    needs = check_needs(book, catalogue.products, market(known, history.levels), findings)
    factors = known.filter(pl.col("curve").is_in(needs.curves))
    findings.errors += reference_data.horizon_problems(factors, reference, rules)
    listed = [name for some in members.values() for name in some["constituent"]]
    reference_data.check_unmatched(reference, [*history.names, *listed], needs.curves, findings)
    files.fault(_override_faults(job, book, known, rules))
    proxies = choose_proxies(factors, known, reference, findings)
    levels, repairs = complete_history(history, factors, proxies, windows.values(), findings)

    indices = {
        index: why_look_through(some, rules.sa.look_through) for index, some in members.items()
    }
    files.fault(kept_whole_faults(job.standardised.keep_whole, indices))

    standardised = factors if "sa" in job.measures else factors.clear()
    issuers = describe_issuers(
        standardised, members, job.standardised.keep_whole, reference, rules.sa, findings
    )
    rates = prices_in(job.currency, history.exchange_rates())
    terms = Terms(job.as_of, job.currency, rules.sa, job.standardised, rates)
    crif = files.read(
        "crif", lambda file: read_crif(file, terms, findings, issuers), SCHEMA.to_frame()
    )
    findings.raise_errors()

    coords = {"factor": np.array(factors["factor"], dtype=object), "date": history.dates}
    return Inputs(
        job=job,
        rules=rules,
        catalogue=catalogue,
        book=book,
        live=needs.live,
        market=market(factors, levels),
        history=xr.DataArray(levels, dims=("factor", "date"), coords=coords),
        windows=windows,
        files=files.hashes,
        repairs=repairs,
        rates=rates,
        issuers=issuers,
        indices=indices,
        crif=crif,
        unknown_default_risk=sorted(needs.unknown_default_risk),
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
