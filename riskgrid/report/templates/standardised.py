"""MR1 and MR3 (DIS50), and C 91.00 (Regulation (EU) 2021/453)."""

from collections.abc import Mapping
from functools import partial
from operator import mul

import polars as pl

from riskgrid.approaches.form import Cell, Form, combined, total
from riskgrid.approaches.standardised.formulas.correlations import SCENARIOS
from riskgrid.approaches.standardised.formulas.total import binding_rows, capital_of_bank
from riskgrid.approaches.standardised.rows import sensitivities
from riskgrid.errors import InputError, refusal
from riskgrid.explain.trades import gross_jumps
from riskgrid.grouping import net
from riskgrid.report.templates.source import Source, incomplete, standardised_total
from riskgrid.rules.vocabulary import KEYS
from riskgrid.wording import RISK_TYPES

AMOUNT, RISK_TYPE, OF_BANK = pl.col("amount"), pl.col("risk_type"), pl.col("desk").is_null()
DEFAULT = ("DRC_NS", "DRC_SNC", "DRC_SC")
MR1 = ("GIRR", "EQ", "COMM", "FX", "CSR_NS", "CSR_SNC", "CSR_SC", *DEFAULT, "RRAO")
SBM = ("GIRR", "CSR_NS", "CSR_SNC", "CSR_SC", "EQ", "COMM", "FX")
C91 = (*SBM, *DEFAULT, "RRAO_1_PERCENT", "RRAO_01_PERCENT")
MR3 = {"interest_rate": "Interest rate risk", "equity": "Equity risk"}
MR3 |= {"commodity": "Commodity risk", "fx": "Foreign exchange risk"}
MR3_PARTS = {
    "a": ("specific", "general"),
    "b": ("purchased_options",),
    "c": ("gamma", "vega"),
    "d": ("scenario_matrix",),
}


def _lacking(source: Source) -> str | None:
    sa, reasons = source.bank["sa"], source.bank["reasons"]
    if sa is None:
        return reasons["sa"]
    return None if "sbm" in sa else f"{source.summary['rules']} has no sensitivities-based method"


def _charge(source: Source, classes: pl.DataFrame, name: str) -> Cell:
    """`classes` are the bank's rows, in one correlation scenario for each offsetting group."""
    if name == "DRC_NS" and (why := source.bank["reasons"].get("sa.drc")):
        return why
    return float(classes.filter(RISK_TYPE.str.contains(f"^{name}(_|$)"))["capital"].sum())


def _by_sign(amounts: pl.Series) -> tuple[float, float]:
    return float(amounts.clip(0).sum()), float(amounts.clip(None, 0).sum())


def mr1(source: Source) -> pl.DataFrame:
    """A bank with a model shows here what is outside it."""
    form = Form({str(n): RISK_TYPES[own] for n, own in enumerate(MR1, 1)} | {"12": "Total"}, ["a"])
    if why := _lacking(source):
        return form.empty(why)
    tables, parts = source.tables, source.bank["capital_parts"]
    if parts and parts["c_u"] != parts["sa_all_desks"]:
        try:
            tables = _outside_the_model(source, parts["c_u"])
        except InputError as error:
            return form.empty(str(error))
        form.note(12, "of the desks outside the model")
    classes = binding_rows(tables["classes"], tables["totals"])
    cells = [_charge(source, classes, name) for name in MR1]
    filed, notes = standardised_total(source.bank, total(*cells))
    for row, cell in enumerate([*cells, filed], 1):
        form.set(row, "a", cell)
    form.note(12, *notes, *incomplete(source.bank))
    return form.table()


def _outside_the_model(source: Source, stored: float) -> Mapping[str, pl.DataFrame]:
    side = source.side()
    inputs, desks = side.run.market_inputs, side.summary["desks"]
    is_modelled = pl.col("has_pnl") & pl.col("desk").is_in(
        [d for d in desks if desks[d]["in_model"]]
    )
    rows = sensitivities(inputs.standardised, side.run.revalued, list(desks)).filter(~is_modelled)
    regime, group_of = inputs.standardised.regime, inputs.offsetting.group_of
    tables = capital_of_bank(net(rows, KEYS, "amount"), regime, group_of)
    if abs((found := tables["totals"]["total"][0]) - stored) > 1e-7 * max(stored, 1):
        message = (
            f"holds {stored:,.0f} outside the model, but as one portfolio that is {found:,.0f}"
        )
        raise refusal("the run", message)
    return tables


def c91(source: Source) -> pl.DataFrame:
    """Of all the bank's positions, whether or not a model covers them."""
    rows = {f"{10 * n:04}": own for n, own in enumerate(C91, 2)}
    items = {"0010": "Total"} | {row: RISK_TYPES[own] for row, own in rows.items()}
    form = Form(items, [f"{10 * n:04}" for n in range(1, 21)])
    if why := _lacking(source):
        return form.empty(why)
    tables, columns = source.tables, dict[str, list[Cell]]()
    classes = binding_rows(tables["classes"], tables["totals"])
    in_rwa = partial(mul, source.attrs["rules"]["total"]["rwa_multiple"])
    for row, name in rows.items():
        if name in SBM:
            cells = _sensitivities_based(source, name)
        elif name in DEFAULT:
            cells = dict(zip((16, 17), _gross_jumps(source, name), strict=True))
        else:
            cells = {18: float(tables["sensitivities"].filter(risk_type=name)["amount"].sum())}
        cells[19] = _charge(source, classes, name)
        cells[20] = combined(in_rwa, cells[19])
        for column, cell in cells.items():
            form.set(row, f"{10 * column:04}", cell)
            columns.setdefault(f"{10 * column:04}", []).append(cell)
    for name, some in columns.items():
        form.set("0010", name, total(*some))
    filed, notes = standardised_total(source.bank, total(*columns["0190"]))
    form.set("0010", "0190", filed)
    form.set("0010", "0200", combined(in_rwa, filed))
    form.note("0010", *notes, *incomplete(source.bank))
    return form.table()


def _sensitivities_based(source: Source, name: str) -> dict[int, Cell]:
    deltas = source.tables["weighted"].filter(OF_BANK, risk_type=f"{name}_DELTA")["amount"]
    cells: list[Cell] = [*_by_sign(deltas), sum(_by_sign(deltas))]
    for scenario in SCENARIOS:
        names = (f"{name}_DELTA", f"{name}_VEGA", f"{name}_CURV", name)
        classes = source.tables["classes"].filter(OF_BANK, scenario=scenario)
        cells += (_charge(source, classes, risk_type) for risk_type in names)
    return dict(enumerate(cells, 1))


def _gross_jumps(source: Source, name: str) -> tuple[Cell, Cell]:
    """Trade by trade. CRIF's rows have been netted where they differ only in amount."""
    if name != "DRC_NS":
        amounts = source.tables["sensitivities"].filter(risk_type=name)["amount"]
    elif why := source.bank["reasons"].get("sa.drc"):
        return why, why
    elif not source.may_reprice:
        return ("it needs the trades to be repriced",) * 2
    else:
        try:
            side = source.side()
            of_trades = gross_jumps(side)
        except InputError as error:
            return str(error), str(error)
        given = side.run.snapshot.crif.filter(name == RISK_TYPE)["amount"]
        amounts = pl.concat([of_trades, given])
    return _by_sign(amounts)


def mr3(source: Source) -> pl.DataFrame:
    """Each amount is after its category's scaling."""
    items = enumerate([*MR3.values(), "Securitisation", "Total"], 1)
    form, sa = Form({str(row): item for row, item in items}, [*MR3_PARTS]), source.bank["sa"]
    if sa is None or "sbm" in sa:
        rules = source.summary["rules"]
        return form.empty(source.bank["reasons"].get("sa") or f"{rules} has no simplified approach")
    for column, parts in MR3_PARTS.items():
        cells = [sa[own]["scaling"] * sum(sa[own][part] for part in parts) for own in MR3]
        for row, cell in enumerate(cells, 1):
            form.set(row, column, cell)
        form.set(5, column, "the positions do not say which are securitisations")
        filed: Cell = sum(cells)
        if column == "a":  # an adjustment names no method, and so goes with outright products
            filed, notes = standardised_total(source.bank, filed)
            form.note(6, *notes)
        form.set(6, column, filed)
    form.note(6, *incomplete(source.bank))
    return form.table()
