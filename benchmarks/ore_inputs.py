"""A book of swaps and FX forwards, as the Open Source Risk Engine reads it."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import polars as pl

CURRENCIES, PILLARS = ("USD", "EUR"), (1, 2, 3, 5, 7, 10, 15, 20, 31)  # years
NO_HOLIDAYS = "NullCalendar"


def element(tag: str, content: object) -> ElementTree.Element:
    """From a dictionary, in which a list repeats its tag, `@name` is an attribute and `#` is
    text."""
    node = ElementTree.Element(tag)
    for name, own in (content if isinstance(content, Mapping) else {"#": content}).items():
        if name == "#":
            node.text = str(own)
        elif name.startswith("@"):
            node.set(name[1:], str(own))
        else:
            node.extend(element(name, one) for one in (own if isinstance(own, list) else [own]))
    return node


def parameters(**values: object) -> dict:
    return {"Parameter": [{"@name": name, "#": value} for name, value in values.items()]}


def index(code: str) -> str:
    return f"{code}-PLAIN-6M"


def trade(terms: dict) -> dict:
    size, is_long = abs(terms["quantity"]), terms["quantity"] > 0
    head = {"@id": terms["trade_id"], "Envelope": {"CounterParty": "C", "NettingSetId": "C"}}
    if terms["type"] == "fx_forward":
        sides = [("EUR", size), ("USD", size * terms["strike"])][:: 1 if is_long else -1]
        data = {"ValueDate": terms["maturity"]}
        for side, (code, amount) in zip(("Bought", "Sold"), sides, strict=True):
            data |= {f"{side}Currency": code, f"{side}Amount": amount}
        return head | {"TradeType": "FxForward", "FxForwardData": data}
    rules = {
        "StartDate": terms["start"],
        "EndDate": terms["maturity"],
        "Tenor": "6M",
        "Rule": "Backward",
        "Calendar": NO_HOLIDAYS,
        "Convention": "U",
        "TermConvention": "U",
    }
    both = {
        "Currency": terms["currency"],
        "Notionals": {"Notional": size},
        "DayCounter": "A360",
        "PaymentConvention": "U",
        "ScheduleData": {"Rules": rules},
    }
    legs = [
        {
            "LegType": "Fixed",
            "Payer": not is_long,
            "FixedLegData": {"Rates": {"Rate": terms["rate"]}},
        },
        {
            "LegType": "Floating",
            "Payer": is_long,
            "FloatingLegData": {"Index": index(terms["currency"]), "FixingDays": 0},
        },
    ]
    return head | {"TradeType": "Swap", "SwapData": {"LegData": [both | leg for leg in legs]}}


def market_documents() -> dict[str, dict]:
    zero = {"Id": "ZERO", "TenorBased": False, "DayCounter": "A365", "Compounding": "Continuous"}
    ibor = {
        "FixingCalendar": NO_HOLIDAYS,
        "DayCounter": "A360",
        "SettlementDays": 0,
        "BusinessDayConvention": "U",
        "EndOfMonth": False,
    }
    fx = {
        "Id": "EUR-USD-FX",
        "SpotDays": 0,
        "SourceCurrency": "EUR",
        "TargetCurrency": "USD",
        "PointsFactor": 1,
        "AdvanceCalendar": NO_HOLIDAYS,
    }
    curves = [
        {
            "CurveId": code,
            "CurveDescription": code,
            "Currency": code,
            "DiscountCurve": "",
            "Segments": {
                "Direct": {
                    "Type": "Zero",
                    "Quotes": {"Quote": f"ZERO/RATE/{code}/{code}/A365/*"},
                    "Conventions": "ZERO",
                }
            },
            "InterpolationVariable": "Zero",
            "InterpolationMethod": "Linear",
            "YieldCurveDayCounter": "A365",
        }
        for code in CURRENCIES
    ]
    default = {"@id": "default"}
    today = {
        "DiscountingCurves": default
        | {"DiscountingCurve": [{"@currency": c, "#": f"Yield/{c}/{c}"} for c in CURRENCIES]},
        "IndexForwardingCurves": default
        | {"Index": [{"@name": index(c), "#": f"Yield/{c}/{c}"} for c in CURRENCIES]},
        "FxSpots": default | {"FxSpot": {"@pair": "EURUSD", "#": "FX/EUR/USD"}},
    }
    grid = {
        "Tenors": ",".join(f"{years}Y" for years in PILLARS),
        "Interpolation": "LinearZero",
        "Extrapolation": "FlatZero",
    }
    simulated = {
        "BaseCurrency": "USD",
        "Currencies": {"Currency": list(CURRENCIES)},
        "YieldCurves": {"Configuration": grid},
        "Indices": {"Index": list(map(index, CURRENCIES))},
        "FxRates": {"CurrencyPairs": {"CurrencyPair": "EURUSD"}},
    }
    engines = [
        {
            "@type": type,
            "Model": "DiscountedCashflows",
            "ModelParameters": "",
            "Engine": engine,
            "EngineParameters": "",
        }
        for type, engine in (
            ("Swap", "DiscountingSwapEngine"),
            ("FxForward", "DiscountingFxForwardEngine"),
        )
    ]
    return {
        "Conventions": {
            "Zero": zero,
            "IborIndex": [{"Id": index(c)} | ibor for c in CURRENCIES],
            "FX": fx,
        },
        "CurveConfiguration": {"YieldCurves": {"YieldCurve": curves}},
        "TodaysMarket": today,
        "Simulation": {"Market": simulated},
        "PricingEngines": {"Product": engines},
    }


def write_inputs(folder: Path, trades: pl.DataFrame, history: pl.DataFrame) -> Path:
    """Every row of `history` but the first is a one-day scenario."""
    folder.mkdir()
    dates, levels = history["date"], history.row(-1, named=True)
    today: dt.date = dates[-1]
    ends = {years: today.replace(year=today.year + years) for years in PILLARS}
    quotes = [
        f"{today} ZERO/RATE/{c}/{c}/A365/{end} {levels[f'IR/{c}/{years}Y']!r}"
        for c in CURRENCIES
        for years, end in ends.items()
    ]
    (folder / "market.txt").write_text(
        "\n".join([*quotes, f"{today} FX/RATE/EUR/USD {levels['FX/EURUSD']!r}\n"])
    )
    (folder / "fixings.txt").write_text("")
    discounts = {
        f"{curve}/{place}": np.exp(
            -history[f"IR/{code}/{years}Y"].to_numpy() * (end - today).days / 365
        )
        for code in CURRENCIES
        for curve in (f"DiscountCurve/{code}", f"IndexCurve/{index(code)}")
        for place, (years, end) in enumerate(ends.items())
    }
    scenarios = {
        "Date": dates,
        "Scenario": 1,
        "Numeraire": 1.0,
        **discounts,
        "FXSpot/EURUSD/0": history["FX/EURUSD"],
    }
    pl.DataFrame(scenarios).write_csv(folder / "scenarios.csv")

    files = {
        "portfolioFile": "Portfolio.xml",
        "conventionsFile": "Conventions.xml",
        "curveConfigFile": "CurveConfiguration.xml",
        "marketConfigFile": "TodaysMarket.xml",
        "pricingEnginesFile": "PricingEngines.xml",
        "marketDataFile": "market.txt",
        "fixingDataFile": "fixings.txt",
    }
    setup = parameters(
        asofDate=today,
        inputPath=folder,
        outputPath=folder,
        baseCurrency="USD",
        logFile="log.txt",
        logMask=7,
        observationModel="Disable",
        implyTodaysFixings="Y",
        **files,
    )
    analytic = parameters(
        active="Y",
        historicalScenarioFile="scenarios.csv",
        simulationConfigFile="Simulation.xml",
        historicalPeriod=f"{dates[1]},{today}",
        mporDays=1,
        mporCalendar="WeekendsOnly",
        mporOverlappingPeriods="true",
        quantiles=0.01,
        outputFile="var.csv",
    )
    documents = market_documents() | {
        "Portfolio": {"Trade": [trade(terms) for terms in trades.to_dicts()]},
        "ORE": {
            "Setup": setup,
            "Analytics": {"Analytic": {"@type": "historicalSimulationVar"} | analytic},
        },
    }
    for name, content in documents.items():
        ElementTree.ElementTree(element(name, content)).write(folder / f"{name}.xml")
    return folder / "ORE.xml"
