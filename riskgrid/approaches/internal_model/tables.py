"""The tables of desks, obligors and earlier days, checked against the book."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import polars as pl

from riskgrid.approaches.daily_tables import BANK, read_past, read_pnl
from riskgrid.approaches.desks import Desk, is_group, missing_desk, read_desks
from riskgrid.approaches.internal_model.obligors import (
    check_loadings,
    estimated_loadings,
    note_zero_loadings,
    obligors_needed,
    read_obligors,
    with_loadings,
)
from riskgrid.approaches.offsetting import (
    NO_ENTITY,
    Offsetting,
    group_names,
    permission_faults,
    without_entity,
)
from riskgrid.columns import ROW
from riskgrid.dates.civil import add_months, day_number
from riskgrid.errors import Problem, did_you_mean
from riskgrid.market.history.history import History
from riskgrid.market.reference.factors import Reference
from riskgrid.rules.ima import DrcRules
from riskgrid.rules.model import Rules
from riskgrid.settings.files import Files
from riskgrid.tables.table import Table
from riskgrid.wording import of_desks


@dataclass(frozen=True)
class ModelInputs:
    desks: dict[str, Desk]  # every desk with positions, in order
    listed: dict[str, Desk] | None  # the table of desks
    offsetting: Offsetting
    pnl: pl.DataFrame | None  # for backtesting
    past: pl.DataFrame | None
    eligibility: pl.DataFrame | None = None  # by factor; None if nothing says which are modellable
    obligors: pl.DataFrame | None = None  # all that are listed, with their loadings
    region_correlation: float | None = None  # None only if the book has one region


class Obligors(NamedTuple):
    source: Table
    rows: pl.DataFrame  # with their loadings
    region_correlation: float | None


def load_model(
    files: Files, names: list[str], scopes: Mapping[str, str], rules: Rules
) -> ModelInputs:
    job, findings = files.job, files.findings
    listed = files.table("desks", read_desks, None)
    desks = {name: (listed or {}).get(name, Desk()) for name in names}
    for name, scope in scopes.items():
        if name in desks:
            desks[name] = desks[name]._replace(scope=scope, approved="yes")
        else:
            files.fault([f"there is no desk {name}{did_you_mean(name, desks)}"])
    pnl, past = (
        files.table("backtest", partial(read_pnl, rules=rules.backtest), None),
        files.amounts("past", read_past, None),
    )
    for key, table in (("backtest", pnl), ("past", past)):
        if table is not None:
            findings.warnings += _strangers(
                table, [*names, *(listed or {})], files.notes.hashes[key]["path"]
            )
    files.fault(_desk_faults(desks, listed, files, rules))

    _check_tested_on(files, rules)
    offsetting, correlation = _offsetting(files, desks, listed or {}), job.drc.region_correlation
    return ModelInputs(desks, listed, offsetting, pnl, past, region_correlation=correlation)


def _offsetting(files: Files, desks: Mapping[str, Desk], listed: Mapping[str, Desk]) -> Offsetting:
    job, group_of = files.job, group_names(desks, files.job.offsetting)
    # A stored run's settings have been checked, and a table that cannot be read has been reported.
    if "trades" not in files.parsed and (listed or not job.desks):
        files.fault(permission_faults(job.offsetting, listed))
        known = {*group_of.values(), *group_names(listed, job.offsetting).values()}
        for key, section in (("es", job.es), ("ses", job.ses)):
            files.fault(
                f"{key}.stress_start_of: {name} is no offsetting group{did_you_mean(name, known)}"
                for name in sorted(section.stress_start_of.keys() - known)
            )
    if alone := without_entity(desks, job.offsetting):
        message = f"{of_desks(NO_ENTITY, alone)}; give it one, or set offsetting"
        files.findings.omit(Problem(str(files.path), f'{message} = "all"'), NO_ENTITY, alone)
    return Offsetting.of(desks, group_of)


def load_obligors(
    files: Files, history: History, reference: Reference, rules: DrcRules
) -> Obligors | None:
    job = files.job
    if "drc" not in job.measures or not (read := files.table("obligors", read_obligors, None)):
        return None
    source, rows = read
    estimated, correlation = estimated_loadings(
        source, rows, history, reference, rules, job.drc.region_correlation, files.findings
    )
    return Obligors(source, with_loadings(rows, estimated), correlation)


def with_obligors(
    files: Files,
    model: ModelInputs,
    obligors: Obligors,
    issuers: pl.DataFrame,
    history: History,
    rules: DrcRules,
) -> ModelInputs:
    """Checked against the names that the book is exposed to."""
    (source, rows, correlation), findings = obligors, files.findings
    needed = obligors_needed(source, rows, issuers, findings)
    check_loadings(source, needed, history, rules, findings)
    note_zero_loadings(source, needed, findings)
    if correlation is None and needed["region"].n_unique() > 1:
        files.fault(["drc.region_correlation is needed: the equity history cannot estimate it"])
    return replace(model, obligors=rows.drop(ROW), region_correlation=correlation)


def _check_tested_on(files: Files, rules: Rules) -> None:
    job, months = files.job, rules.backtest.months_between_tests
    tested = job.model.tested_on
    # Counted from the day after, so that one quarter's end holds until the next.
    if tested and day_number(job.as_of) >= add_months(day_number(tested) + 1, months):
        cause = (
            f"model.tested_on, {tested}, is over {months} months old; MAR33.44 has desks and"
            " factors tested every quarter"
        )
        files.findings.omit(Problem(str(files.path), cause), cause)


def _strangers(table: pl.DataFrame, desks: list[str], file: str) -> Iterator[Problem]:
    """A closed desk leaves rows behind; so does a misspelt one."""
    for name in sorted(set(table["desk"].unique()) - {BANK, *desks}):
        if not is_group(name):
            message = f"{name} is not a desk, so its rows are ignored{did_you_mean(name, desks)}"
            yield Problem(file, message, column="desk")


def _desk_faults(
    desks: dict[str, Desk], listed: dict[str, Desk] | None, files: Files, rules: Rules
) -> Iterator[str]:
    job = files.job
    for name, desk in desks.items():
        if listed is not None and name not in listed:
            yield missing_desk(name, listed)
        elif (
            "threshold" in rules.left_to_the_job
            and "capital" in job.measures
            and desk.scope != "standardised"
            and not desk.exposure
        ):
            yield f"under {job.rules}, the desk {name} needs an exposure in the table of desks"
        if name.lower() == BANK and (job.backtest or job.past):
            yield f"the desk {name} needs another name: in backtest and past, it means the bank"
