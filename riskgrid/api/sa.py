"""Standardised capital, from a CRIF file or a stored run."""

import datetime as dt
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from riskgrid.approaches.desks import OFFSETTING_GROUPS, Desk, missing_desk, read_desks
from riskgrid.approaches.offsetting import NO_ENTITY, group_names, permission_faults, without_entity
from riskgrid.approaches.standardised.crif import OWN, Terms, read_crif
from riskgrid.approaches.standardised.formulas.export import as_crif
from riskgrid.approaches.standardised.formulas.total import (
    sa_figures,
    standardised_capital,
    totals_by_owner,
)
from riskgrid.book.desk_names import alike_desks
from riskgrid.errors import Findings, InputError, Problem, refusal
from riskgrid.market.fx import prices_in
from riskgrid.market.names import PAIR
from riskgrid.report.text import as_html
from riskgrid.rules import load_rules
from riskgrid.rules.vocabulary import without_categories
from riskgrid.settings.job import Basis
from riskgrid.settings.overlay import read_overlay
from riskgrid.settings.rule_files import note_provisions, settled
from riskgrid.settings.sections import Permission
from riskgrid.tables.controls import files_without_rows
from riskgrid.tables.table import Reader
from riskgrid.wording import of_desks


class Standardised:
    """Standardised capital and all its working."""

    def __init__(self, tables: dict[str, pl.DataFrame], context: dict[str, Any]) -> None:
        self._tables, self._context = tables, context

    def _repr_html_(self) -> str:
        return as_html("Standardised capital", {"totals": self.tables["totals"]})

    @cached_property
    def tables(self) -> dict[str, pl.DataFrame]:
        """Each step as a Polars table, in which a null `desk` is the bank."""
        return {name: without_categories(table) for name, table in self._tables.items()}

    def summary(self) -> dict[str, Any]:
        """The figures as plain data, as `riskgrid sa --json` prints them."""
        rows = totals_by_owner(self._tables["totals"])
        desks = {desk: sa_figures(row) for (desk, _), row in rows.items() if desk is not None}
        groups = {group: sa_figures(row) for (_, group), row in rows.items() if group is not None}
        heading = {key: self._context[key] for key in ("as_of", "currency", "rules")}
        return heading | {
            "bank": sa_figures(rows[None, None]),
            "desks": desks,
            **({OFFSETTING_GROUPS: groups} if groups else {}),
            "warnings": self._context["warnings"],
        }

    def crif(self) -> pl.DataFrame:
        """The net sensitivities of each desk, as CRIF."""
        return as_crif(self.tables, self._context["currency"], self._context["in_usd"])


def standardised(
    crif: Any,
    *,
    as_of: dt.date | str,
    currency: str,
    rules: str = "basel-2019",
    provisions: Sequence[str] = (),
    numbering: str | None = None,
    desks: Any = None,
    offsetting: str | Sequence[Sequence[str]] = (),
    fx: Mapping[str, float] | None = None,
    overlay: str | PathLike[str] | None = None,
    reading: Mapping[str, Any] | None = None,
    **discretions: Any,
) -> Standardised:
    """Standardised capital of each desk and of the bank, from a CRIF file.

    Args:
        crif: The file, or a table in memory; its `Portfolio ID` is the desk.
        as_of: The date from which maturities count.
        currency: The reporting currency.
        rules: A rule set, or a TOML file of one.
        provisions: Its options, such as `relief`.
        numbering: The rule set whose bucket numbers the file has; by default, `rules`.
        desks: A table of desks, with the `legal_entity` of each.
        offsetting: Lists of the legal entities whose positions may offset, or `"all"`.
        fx: Exchange rates for amounts in other currencies, such as `{"EURUSD": 1.08}`.
        overlay: A TOML file of changes to the rules.
        reading: Settings for the file, such as `{"date_order": "dmy"}`.
        discretions: The keys of a job's `[standardised]` table.

    Raises:
        InputError: With every problem in the file.
    """
    given: dict[str, Any] = {"as_of": as_of, "currency": currency, "standardised": discretions}
    given |= {"rules": str(rules), "provisions": [*provisions], "crif_numbering": numbering}
    given["offsetting"] = _as_lists(offsetting)
    basis = settled(Basis, given, "arguments")
    wanted = basis.rule_set
    found = read_overlay(wanted, Path(overlay))[0] if overlay else load_rules(wanted)
    if found.blocks:
        raise refusal("rules", f"{rules} has no use for sensitivities; run a job of positions")
    rates, findings = _rates(fx or {}, currency), Findings()
    note_provisions(basis, found, "rules", findings)
    regime = Terms(
        found.sa,
        basis.standardised,
        currency,
        basis.as_of,
        rates,
        numbering or OWN,
        offsets_all=basis.offsetting == "all",
        has_desks=desks is not None,
    )
    with Reader.of(crif, "crif", basis.as_of, reading).telling(findings) as reader:
        rows = read_crif(reader, regime, findings)
    findings.unsettled += alike_desks(reader.label, rows["desk"].unique(), reader.confirmed)
    findings.unsettled += files_without_rows(reader.readings)
    group_of = _offsetting_groups(rows["desk"].unique().sort(), desks, basis.offsetting, findings)
    findings.raise_errors()
    context = basis.model_dump(mode="json") | {
        "warnings": [str(warning) for warning in findings.told()],
        "in_usd": 1 / rates["USD"] if "USD" in rates else None,
    }
    return Standardised(standardised_capital(rows, [], regime, group_of), context)


def _as_lists(value: Any) -> Any:
    """Return nested tuples as the lists that a job file would give."""
    return [*map(_as_lists, value)] if isinstance(value, list | tuple) else value


def _offsetting_groups(
    names: Iterable[str], table: Any, permission: Permission, findings: Findings
) -> dict[str, str]:
    """Return each desk's offsetting group. Without a table, the desks are one legal entity's."""
    listed = dict.fromkeys(names, Desk())
    if table is not None:
        with Reader.of(table, "desks").telling(findings) as reader:
            listed = read_desks(reader.whole(), findings)
    desks = {name: listed[name] for name in names if name in listed}
    faults = [missing_desk(name, listed) for name in names if name not in listed]
    faults += permission_faults(permission, listed)
    findings.errors += (Problem("desks", fault) for fault in faults)
    if alone := without_entity(desks, permission):
        findings.warnings.append(Problem("desks", of_desks(NO_ENTITY, alone)))
    return group_names(desks, permission)


def _rates(quoted: Mapping[str, float], currency: str) -> dict[str, float]:
    wrong = [
        pair
        for pair, rate in quoted.items()
        if not (re.fullmatch(PAIR, pair) and 0 < rate < math.inf)
    ]
    if wrong:
        raise InputError(
            Problem("fx", f"{pair} is not a pair with a positive rate, such as EURUSD=1.08")
            for pair in wrong
        )
    return prices_in(currency, quoted)
