"""How each curve is quoted, from the reference data."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields

import numpy as np

from riskgrid.columns import ROW
from riskgrid.dates.centres import WEEKENDS, OwnCalendars, exceptions, why_uncovered
from riskgrid.dates.civil import add_tenor, parse_tenor
from riskgrid.errors import Findings, Problem
from riskgrid.market.history.history import History
from riskgrid.market.reference.factors import Reference
from riskgrid.market.reference.quoting import KINDS_OF, QUOTES
from riskgrid_kernels.conventions import FREQUENCIES

ACT_365 = ("GBP", "JPY", "CAD", "AUD", "NZD", "SGD", "HKD", "ZAR", "INR", "PLN", "THB")
ACT_360 = ("USD", "EUR", "CHF", "SEK", "DKK", "CZK")
# The fixed leg of a swap against a term rate; one against an overnight rate is annual.
AGAINST_TERM = {"USD": ("6M", "30/360"), "EUR": ("1Y", "30/360"), "CHF": ("1Y", "30/360")}


@dataclass(frozen=True)
class Convention:
    """Each field is a column of the reference data."""

    quote: str = "zero"
    interpolation: str = "linear"
    quote_frequency: str = ""
    quote_day_count: str = ""
    quote_float_frequency: str = ""
    quote_calendar: str = ""
    quote_discount_curve: str = ""  # here with its kind; empty where a curve discounts itself
    quote_recovery: float = 0.4
    quote_delta: str = ""
    spot_days: int = 0
    premium_adjusted: str = ""
    futures_volatility: float = 0.0
    futures_mean_reversion: float = 0.0

    @property
    def is_converted(self) -> bool:
        return self.quote != "zero" or self.spot_days > 0


NAMES = [own.name for own in fields(Convention)]
Conventions = Mapping[str, Convention]  # by curve; of those that have any


def read_conventions(
    reference: Reference, history: History, own: OwnCalendars, findings: Findings
) -> Conventions:
    """A curve with a faulty one is left out."""
    giving = [
        name for name, row in reference.rows.items() if any(row[n] is not None for n in NAMES)
    ]
    if not giving:
        return {}
    for name in (name for name in giving if name.count("/") > 1):
        cells, message = (
            reference.rows[name],
            "holds for a whole curve, and this row names one point",
        )
        column = next(n for n in NAMES if cells[n] is not None)
        findings.errors.append(Problem(reference.file, message, cells[ROW], column))
    found = {}
    for curve in history.curves:
        given = reference.look_up(curve)
        if not (terms := {name: given[name][0] for name in NAMES if name in given}):
            continue
        made = Convention(**_usual(curve, terms, reference.values(curve).get("currency")))
        faults = list(_faults(curve, terms, made, history, own))
        row = min(given[name][1] for name in terms)
        findings.errors += (
            Problem(reference.file, f"{curve}: {why}", given.get(name, (0, row))[1], name)
            for name, why in faults
        )
        if not faults:
            found[curve] = made
            findings.warnings += (
                Problem(reference.file, own, row, "quote") for own in _assumed(curve, terms, made)
            )
    for curve, made in list(found.items()):
        if found.get(made.quote_discount_curve, Convention()).quote_discount_curve:
            message = f"the curve that discounts {curve} must discount itself"
            findings.errors.append(Problem(reference.file, message, column="quote_discount_curve"))
            del found[curve]
    return found


def _usual(curve: str, given: dict, currency: str | None) -> dict:
    """With the market's own convention for whatever is not given."""
    kind, _, name = curve.partition("/")
    quote, terms = given.get("quote"), dict(given)
    discount = given.get("quote_discount_curve")
    if quote == "par_yield":
        return {"quote_frequency": "6M", "quote_day_count": "ACT/ACT ICMA"} | terms
    if quote == "par_spread":
        terms["quote_discount_curve"] = f"IR/{discount or currency or ''}"
        return terms | {"interpolation": "log_linear"}
    if quote != "par_swap":
        return ({"quote_calendar": WEEKENDS} if kind == "FX" else {}) | terms
    code, tenor = name[:3], re.search(r"(\d+[MY])$", name)
    fixed = "1Y", "ACT/365F" if code in ACT_365 else "ACT/360"
    if floats := given.get("quote_float_frequency") or (
        tenor and tenor[1] in FREQUENCIES and tenor[1]
    ):
        fixed = AGAINST_TERM.get(code, (floats, fixed[1]))
    discounting = f"IR/{discount or code}"
    terms["quote_discount_curve"] = discounting if discounting != curve else ""
    terms = dict(zip(("quote_frequency", "quote_day_count"), fixed, strict=True)) | terms
    return {"quote_float_frequency": floats or terms["quote_frequency"]} | terms


def _assumed(curve: str, given: dict, made: Convention) -> Iterator[str]:
    """Only the overnight swaps of the larger currencies have one convention."""
    is_given = {"quote_frequency", "quote_day_count"} <= given.keys()
    if made.quote == "par_swap" and not is_given and curve[3:] not in (*ACT_360, *ACT_365):
        yield (
            f"the swaps of {curve} are taken to pay fixed every {made.quote_frequency} on"
            f" {made.quote_day_count}; give quote_frequency and quote_day_count"
        )


def _faults(
    curve: str, given: dict, made: Convention, history: History, own: OwnCalendars
) -> Iterator[tuple[str, str]]:
    kind = curve.partition("/")[0]
    if kind not in QUOTES.get(made.quote, (kind,)):
        yield "quote", f"{made.quote} is for curves of {', '.join(QUOTES[made.quote])}"
        return
    for name in given.keys() & KINDS_OF.keys():
        if not {kind, made.quote} & {*KINDS_OF[name]}:
            yield name, f"is only for {' or '.join(KINDS_OF[name])}"
    if made.quote == "par_spread" and given.get("interpolation") == "linear":
        yield "interpolation", "the ISDA model's is log_linear"
    if (discount := made.quote_discount_curve) == "IR/":
        yield "currency", "is empty, and its par spreads are discounted in it"
    elif discount and discount not in history.curves:
        yield (
            "quote_discount_curve",
            f"its quotes are discounted on {discount}, which is not in the history",
        )
    if kind == "FX" and made.spot_days:
        for rates in {f"IR/{curve[3:6]}", f"IR/{curve[6:]}"} - history.curves.keys():
            yield "spot_days", f"needs {rates}, which is not in the history"
    if not made.quote_calendar and (made.spot_days or made.quote_day_count == "BUS/252"):
        yield "quote_calendar", "is empty, and business days need a calendar"
    try:
        _ = made.quote_calendar and exceptions(made.quote_calendar, own)
    except ValueError as error:
        yield "quote_calendar", str(error)
    if made.quote_calendar and (why := _why_undated(curve, made.quote_calendar, history, own)):
        yield "quote_calendar", why
    for factor in history.curves[curve] if made.quote != "zero" else ():
        months, days = parse_tenor(history.names[factor].tenor)
        if made.quote == "par_spread" and (days or not months or months % 3):
            yield "quote", f"{factor} is no standard contract, whose tenor is in whole quarters"
        elif not (months or days):
            yield "quote", f"{factor} has no length, and so no rate"


def _why_undated(
    curve: str, calendar: str, history: History, bank_calendars: OwnCalendars
) -> str | None:
    """Say which years of a curve's quotes, or of their instruments, its calendar lacks."""
    factors = list(history.curves[curve])
    tenors = [history.names[factor].tenor or "0D" for factor in factors]

    def why(dates: np.ndarray) -> str | None:
        last = max(add_tenor(int(dates.max().astype(int)), tenor) for tenor in tenors)
        years = range(dates.min().item().year, np.datetime64(last, "D").item().year + 1)
        return why_uncovered(calendar, bank_calendars, years)

    if not len(history.dates) or not why(history.dates):
        return None
    quoted = history.dates[~np.isnan(history.levels(factors)).all(axis=0)]
    return why(quoted) if len(quoted) else None
