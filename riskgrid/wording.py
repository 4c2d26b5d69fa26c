"""Keys and figures in the words that people read."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

WORDS = {
    **{
        name: name.upper()
        for name in (
            "imcc",
            "ses",
            "drc",
            "rrao",
            "rwa",
            "fx",
            "es",
            "sbm",
            "ks",
            "pla",
            "irrbb",
            "pd",
            "cds",
            "cms",
            "ndf",
            "fra",
        )
    },
    **{
        "var": "VaR",
        "pv": "value",
        "sa": "standardised",
        "975": "97.5%",
        "99": "99%",
    },
}
PHRASES = {
    "kb": "Bucket's charge (Kb)",
    "sb": "Net position (Sb)",
    "label1": "Point",
    "label2": "Curve or detail",
    "qualifier": "Name",
    "trade_id": "Trade",
    "pla_zone": "Attribution zone",
    "ks": "KS distance",
    "reduced_ratio": "Reduced set's share of ES",
    "nmrf_capital": "The factor's SES",
    "c_a": "Modelled market risk",
    "c_u": "Outside the model",
    "loss_on_default": "Loss on a default today",
    "cross": "Moving together",
    "imcc_floor": "IMCC added by the current year",
}
FIGURES = {
    **{name: name.upper() for name in ("imcc", "ses")},
    "drc": "default risk",
    "reduced_ratio": "the reduced set's share of ES",
    "var_10d": "ten-day VaR",
    **dict.fromkeys(("sa.total", "sa"), "standardised capital"),
}
REMEDIES = {
    r"the average of \w+ has": "For the averages, run earlier days with --from and --to, or give"
    " their figures as the job's table past",
    r"backtest has \d+ of|days of backtesting": "For a year of backtests, run riskgrid"
    " static-backtest, and name its table as the job's backtest",
    r"is not in the history|the history has none|since it has no row|needs a bucket": "riskgrid"
    " init DIR --trades FILE drafts every table that these trades need, with its rows",
    r"fixing .* is missing": "Give past fixings as the job's table fixings: index, date and value",
    r"is (missing|empty); \w+ needs it": "riskgrid columns TYPE shows a sample row of each product",
    r"needs loadings": "The easiest way is the columns region_loading and sector_loading",
}
SENSITIVITIES = {"DELTA": "delta", "VEGA": "vega", "CURV": "curvature"}
RISK_TYPES = {
    "GIRR": "General interest rate risk",
    "CSR_NS": "Credit spread risk: non-securitisations",
    "CSR_SNC": "Credit spread risk: securitisations",
    "CSR_SC": "Credit spread risk: correlation trading",
    "EQ": "Equity risk",
    "COMM": "Commodity risk",
    "FX": "Foreign exchange risk",
    "DRC_NS": "Default risk: non-securitisations",
    "DRC_SNC": "Default risk: securitisations",
    "DRC_SC": "Default risk: correlation trading",
    "RRAO": "Residual risk add-on",
    "RRAO_1_PERCENT": "Residual risk: exotic underlyings",
    "RRAO_01_PERCENT": "Residual risk: other",
}


def label(key: str) -> str:
    text = PHRASES.get(key) or " ".join(
        WORDS.get(word, word) for word in key.replace(".", "_").split("_")
    )
    return text[:1].upper() + text[1:]


def amount(value: float | None) -> str:
    return format_for([value])(value)


def format_for(amounts: Iterable[float | None]) -> Callable[[float | None], str]:
    """One format for all of these: whole units, unless they are as small as a worked example's."""
    known = [own for own in amounts if own is not None]
    largest = max(map(abs, known), default=0)
    most = (
        0 if largest >= 1e4 or (largest >= 1e3 and len(known) == 1) else 2 if largest >= 1e3 else 4
    )
    places = next(n for n in range(5) if all(round(x, n) == round(x, most) for x in known))
    return lambda value: "n/a" if value is None else f"{round(value, places) + 0:,.{places}f}"


def risk_type_in_words(risk_type: str) -> str:
    of, _, measure = risk_type.rpartition("_")
    if measure in SENSITIVITIES and of in RISK_TYPES:
        return f"{RISK_TYPES[of]}, {SENSITIVITIES[measure]}"
    return RISK_TYPES.get(risk_type, risk_type)


def in_words(message: str) -> str:
    """A message that names figures by their keys in the JSON."""
    pattern = rf"(average of|it needs) ({'|'.join(map(re.escape, FIGURES))})(?=[ :])"
    return re.sub(pattern, lambda found: f"{found[1]} {FIGURES[found[2]]}", message)


def remedies(messages: Iterable[str]) -> list[str]:
    """The easiest way to give each kind of thing that these say is lacking."""
    text = "\n".join(messages)
    return [remedy for sign, remedy in REMEDIES.items() if re.search(sign, text)]


def listed(names: Iterable[object], most: int = 5) -> str:
    """The first few, and how many more there are."""
    every = list(names)
    return ", ".join(map(str, every[:most])) + f" and {len(every) - most:,} more" * (
        len(every) > most
    )


def of_desks(caveat: str, desks: Iterable[str]) -> str:
    return f"{caveat} (desks: {listed(desks, 20)})"


def breach(limit: Mapping[str, Any]) -> str:
    name, allowed = "{measure} of {desk}".format(**limit), amount(limit["limit"])
    if limit["value"] is None:
        return f"{name} was not computed, and so is not shown to be within its limit of {allowed}"
    return f"{name} is {amount(limit['value'])}, over its limit of {allowed}"


def sign_off_in_words(event: Mapping[str, Any]) -> str:
    action = "Signed off" if event["action"] == "signed" else "Reopened"
    note = f": {event['note']}" if event["note"] else ""
    return f"{action} by {event['by']} at {event['at']}, for the run {event['run']}{note}"


def bucket_in_words(rows: Iterable[Mapping[str, Any]], most: int = 99) -> str:
    """From the rows of a rule set's sorting that lead to it."""

    def of(row: Mapping[str, Any]) -> str:
        grade = {"investment": "investment grade", "high_yield": "high yield or unrated"}
        marks = [
            grade.get(row["grade"]),
            row["size"],
            row["economy"] and f"{row['economy']} economy",
        ]
        marks.append(row["countries"] and f"in {listed(row['countries'], 2)}")
        known = ", ".join(filter(None, marks))
        return listed(row["sectors"], most) + f" ({known})" * bool(known)

    return "; ".join(map(of, rows))
