"""Write a job from a folder of ORE's files."""

import datetime as dt
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from riskgrid.currencies import CURRENCY
from riskgrid.errors import InputError, Problem, abridged, refusal
from riskgrid.ore.conventions import Conventions, FxIndex
from riskgrid.ore.curves import INDEX_COLUMNS, share_of
from riskgrid.ore.fixings import read_fixings
from riskgrid.ore.market import OreMarket, read_market, with_every_day
from riskgrid.ore.schedules import Terms
from riskgrid.ore.trades import Setup, Trade, read_trade
from riskgrid.ore.xml import Element, NotCarried, read_xml
from riskgrid.outputs import Outputs
from riskgrid.wording import listed

HEADING = "# Written by `riskgrid import-ore`."
TABLES = ("trades", "history", "factors", "fixings")
LEFT_OUT = "left-out.csv"
FIRST_COLUMNS = ("trade_id", "desk", "type", "currency", "quantity")


def import_ore(
    folder: Path, out: Path, as_of: dt.date, *, leave_out: bool, calendar: str | None = None
) -> dict[str, Any]:
    """Write a job of ORE's files. A trade that is not carried stops that, unless `leave_out`."""
    portfolio = read_xml(folder / "portfolio.xml", "Portfolio")
    setup = _setup(folder, as_of)
    market, currency = setup.market, setup.currency
    carried, refused = _trades(portfolio, setup)
    fx_indices = _fx_indices(carried)
    refused += _leave_out_other_sources(carried, fx_indices)
    trades = [{"trade_id": id} | trade.terms for id, trade in carried.items()]
    market.keep_shares(_shares(carried))
    history = with_every_day(market.history(), calendar) if calendar else market.history()
    rates = {terms[name] for terms in trades for name in INDEX_COLUMNS if name in terms}
    fixings = read_fixings(folder / "fixings.txt", as_of, rates, set(fx_indices.values()))
    if refused and not (leave_out and trades):
        problems = abridged(problem for _, problem in refused)
        if trades:
            hint = f"{len(trades):,} other trades can be carried; --leave-out writes a job of those"
            problems.append(Problem(portfolio.file, hint))
        raise InputError(problems)

    left_out = [
        {"trade_id": id, "row": problem.row, "term": problem.column, "reason": problem.message}
        for id, problem in refused
    ]
    tables = dict(zip(TABLES, (_as_table(trades), history, market.factors(), fixings), strict=True))
    job = _write(out, as_of, currency, tables, left_out)
    warnings = [f"{problem}; it is left out" for _, problem in refused]
    warnings += _oddities(folder / "scenarios.csv", carried, market, fx_indices)
    return {"job": str(job), "trades": len(trades), "left_out": left_out, "warnings": warnings}


def _setup(folder: Path, as_of: dt.date) -> Setup:
    simulation = read_xml(folder / "simulation.xml", "Simulation")
    conventions = Conventions(folder / "conventions.xml")
    try:
        base = simulation.one("Market/BaseCurrency")
        if not re.fullmatch(CURRENCY, base.text()):
            base.refuse(f"'{base.text()}' is not a currency code")
        market = read_market(folder / "scenarios.csv", simulation, as_of)
    except NotCarried as error:
        raise InputError([error.problem]) from None
    return Setup(as_of, base.text(), market, conventions)


def _trades(portfolio: Element, setup: Setup) -> tuple[dict[str, Trade], list[tuple[str, Problem]]]:
    """Return the trades that are carried, by id; and the id of each other one, with the reason."""
    carried: dict[str, Trade] = {}
    refused: list[tuple[str, Problem]] = []
    ids: Counter[str] = Counter()
    for element in portfolio.children():
        if element.tag != "Trade" or not element.attribute("id"):
            raise InputError([element.problem("is not a trade with an id")])
        ids[element.attribute("id")] += 1
    if not ids:
        raise refusal(portfolio.file, "has no trades")
    for element in portfolio.children():
        id = element.attribute("id")
        try:
            if ids[id] > 1:
                element.refuse("another trade has this id")
            carried[id] = read_trade(element, setup)
        except NotCarried as error:
            refused.append(_of_trade(id, error.problem))
    return carried, refused


def _of_trade(id: str, problem: Problem) -> tuple[str, Problem]:
    return id, replace(problem, message=f"trade {id}: {problem.message}")


def _shares(trades: dict[str, Trade]) -> set[str]:
    return {share for trade in trades.values() if (share := share_of(trade.terms))}


def _fx_indices(trades: dict[str, Trade]) -> dict[tuple[str, ...], FxIndex]:
    """Choose each pair's one source of fixings: that from which most trades need a past one."""
    needs: Counter[FxIndex] = Counter()
    for trade in trades.values():
        if trade.reset:
            needs[trade.reset.fx_index] += trade.reset.has_fixed
    return {index.pair: index for index, _ in reversed(needs.most_common())}


def _leave_out_other_sources(
    trades: dict[str, Trade], fx_indices: dict[tuple[str, ...], FxIndex]
) -> list[tuple[str, Problem]]:
    """Remove the trades that need a past fixing from another source, and say why."""
    refused = []
    for id, (_, reset) in list(trades.items()):
        if (
            reset
            and reset.has_fixed
            and (chosen := fx_indices[reset.fx_index.pair]) != reset.fx_index
        ):
            why = (
                f"it needs a fixing of {reset.element.text()}, and others need the source"
                f" {chosen.source}; a job has one series for a pair, so import them apart"
            )
            refused.append(_of_trade(id, reset.element.problem(why)))
            del trades[id]
    return refused


def _oddities(
    scenarios: Path,
    trades: dict[str, Trade],
    market: OreMarket,
    fx_indices: dict[tuple[str, ...], FxIndex],
) -> list[str]:
    """Return warnings of what is unusual, but leaves every figure as the files decide it."""
    warnings = []
    if passed_over := market.passed_over():
        warnings.append(f"{scenarios}: these are not imported: {listed(passed_over)}")
    if apart := [id for id, trade in trades.items() if "discount_curve" in trade.terms]:
        warnings.append(
            "as in ORE, these trades are discounted on their discount_curve, and not on their"
            f" currency's curve: {listed(apart)}"
        )
    if bare := sorted(share for share in _shares(trades) if f"DIV/{share}" not in market.levels):
        warnings.append(f"{scenarios}: these shares have no dividend yield: {listed(bare)}")
    if later := [
        id
        for id, (_, reset) in trades.items()
        if reset and reset.fx_index not in fx_indices.values()
    ]:
        warnings.append(
            "these trades need no past FX fixing today, but will from another source than the"
            f" job's: {listed(later)}"
        )
    return warnings


def _as_table(trades: list[Terms]) -> pl.DataFrame:
    names = dict.fromkeys([*FIRST_COLUMNS, *(name for terms in trades for name in terms)])
    return pl.DataFrame(
        {name: [str(terms[name]) if name in terms else None for terms in trades] for name in names}
    )


def _write(
    out: Path, as_of: dt.date, currency: str, tables: dict[str, pl.DataFrame], left_out: list[dict]
) -> Path:
    texts = {f"{key}.csv": table.write_csv() for key, table in tables.items() if len(table)}
    settings = [HEADING, f"as_of = {as_of}", f'currency = "{currency}"', ""]
    settings += [f'{Path(name).stem} = "{name}"' for name in texts]
    if left_out:
        settings.insert(1, f"# {len(left_out):,} trades are not in it: see {LEFT_OUT}.")
        texts[LEFT_OUT] = pl.DataFrame(left_out).write_csv()
    texts["job.toml"] = "\n".join(settings) + "\n"
    Outputs(out, "import-ore").write({name: text.encode() for name, text in texts.items()})
    return out / "job.toml"
