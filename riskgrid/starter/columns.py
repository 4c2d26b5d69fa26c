"""What each table may hold, a sample of each product, and the buckets."""

import tomllib
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import polars as pl

from riskgrid.approaches import daily_tables, desks, registry
from riskgrid.approaches.building_blocks import positions
from riskgrid.approaches.internal_model import obligors, observations, own_scenarios, vectors
from riskgrid.book import calendars
from riskgrid.book.products.product import COMMON_COLUMNS
from riskgrid.book.products.registry import PRODUCTS
from riskgrid.book.products.regulatory import REGULATORY_COLUMNS
from riskgrid.columns import Column
from riskgrid.errors import did_you_mean, refusal
from riskgrid.job import limits
from riskgrid.market import dividends, fixings_table
from riskgrid.market.reference import constituents, factors, funds
from riskgrid.rules import USUAL, load_rules
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.wording import bucket_in_words

BY_FACTOR = Column("(each risk factor)", "number", required=False)
CRIF = (
    *(Column(name, required=False) for name in ("Portfolio ID", "Variant")),
    *map(Column, ("RiskType", "Qualifier", "Bucket", "Label1", "Label2")),
    Column("Amount", "number"),
    Column("AmountCurrency", "currency", required=False),
    Column("AmountUSD", "number", required=False),
    Column("Label3", required=False),
    Column("EndDate", "date", required=False),
    Column("CreditQuality", required=False),
    Column("LongShortInd", required=False, choices=("L", "S")),
    Column("CoveredBondInd", required=False),
)
KINDS = {"CS": "credit spread", "EQ": "equity", "CM": "commodity"}


def tables() -> dict[str, Sequence[Column]]:
    """By job key."""
    day, desk, trades = (
        Column("date", "date"),
        Column("desk"),
        (*COMMON_COLUMNS, *REGULATORY_COLUMNS),
    )
    averaged = (*daily_tables.AVERAGED, *daily_tables.BY_CLASS)
    return {
        "trades": trades,
        "history": (day, BY_FACTOR),
        "factors": factors.COLUMNS,
        "fixings": fixings_table.COLUMNS,
        "dividends": dividends.COLUMNS,
        "holidays": calendars.COLUMNS,
        "constituents": constituents.COLUMNS,
        "mandates": funds.MANDATE_COLUMNS,
        "observations": observations.COLUMNS,
        "obligors": obligors.COLUMNS,
        "desks": desks.COLUMNS,
        "backtest": (
            day,
            desk,
            *(Column(own, "number") for own in daily_tables.PNL),
            *daily_tables.DISREGARD,
            daily_tables.STATIC,
        ),
        "past": (
            day,
            desk.optional(),
            *(Column(name, "number", False) for name in averaged),
            daily_tables.DESKS_AS_OF,
        ),
        "previous_trades": trades,
        "scenarios": (*own_scenarios.KEYS, BY_FACTOR),
        "pnl": vectors.columns(load_rules(USUAL).es.horizons),
        "limits": limits.COLUMNS,
        "positions": positions.COLUMNS,
        "crif": CRIF,
        **{key: own for some in registry.additions().values() for key, own in some.TABLES.items()},
    }


def described(name: str | None) -> dict[str, Any]:
    """A table's or a product's columns; or without a name, what there is."""
    known = tables()
    if name is None:
        return {"tables": list(known), "products": list(PRODUCTS)}
    if name in known:
        return {"columns": [_fields(own) for own in known[name]]}
    if name not in PRODUCTS:
        hint = did_you_mean(name, [*known, *PRODUCTS]) or "; riskgrid columns lists them"
        raise refusal(name, f"is neither a table nor a product{hint}")
    columns = [_fields(own) for own in (*COMMON_COLUMNS, *PRODUCTS[name].columns)]
    return {"columns": columns, "sample": sample(name)}


def _fields(column: Column) -> dict[str, Any]:
    return {key: getattr(column, key) for key in ("name", "kind", "required", "choices")}


def sample(type: str, desk: str = "Trading") -> dict[str, str]:
    terms = tomllib.loads((files(__package__) / "samples.toml").read_text("utf-8"))[type]
    first = {"trade_id": type.upper(), "desk": desk, "type": type, "currency": "USD"}
    return first | {name: str(value) for name, value in terms.items()}


def buckets(rules: StandardisedRules) -> pl.DataFrame:
    rows = [
        (name, bucket, bucket_in_words(row for row in described if row["bucket"] == bucket), weight)
        for kind, name in KINDS.items()
        for described in [[row.model_dump() for row in rules.sorting.rows(kind)]]
        for bucket, weight in sorted(rules.of_kind(kind).risk_weight.items(), key=_in_order)
    ]
    return pl.DataFrame(rows, ["risk_class", "bucket", "holds", "risk_weight"], orient="row")


def _in_order(item: tuple[str, float]) -> tuple[int, str]:
    digits = "".join(filter(str.isdigit, item[0]))
    return int(digits or 99), item[0]
