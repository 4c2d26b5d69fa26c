"""Each column of each product changes a figure when it is given, or the trade is refused."""

import polars as pl
import pytest

import riskgrid
from riskgrid.book.products.registry import PRODUCTS
from riskgrid.job.load import load_inputs
from tests.conformance import bank
from tests.conformance.changes import CURVES, NOT_IN_THE_VALUE, change_of
from tests.pricing import portfolio


def values_or_refusals(folder, trades):
    """Return each trade's value by its name, or None if it is refused."""
    values, left = dict.fromkeys(trades), dict(trades)
    while True:
        books = {name: [terms] for name, terms in left.items()}
        job = bank.write_job(folder, books, levels=bank.history(**CURVES), measures=["var"])
        try:
            inputs = load_inputs(job)
        except riskgrid.InputError as refusal:
            names = [*left]
            refused = {names[problem.row - 2] for problem in refusal.problems if problem.row}
            if not refused:
                raise
            left = {name: terms for name, terms in left.items() if name not in refused}
        else:
            live = pl.concat(inputs.book.live().values(), how="diagonal")
            worth = dict(zip(live["desk"], portfolio(inputs, live).pv, strict=True))
            return values | dict.fromkeys(left, 0.0) | worth


def test_each_column_changes_the_value_or_is_refused(tmp_path):
    trades = {}
    for type, product in PRODUCTS.items():
        for column in product.columns:
            before, after = change_of(type, column)
            trades |= {f"{type} {column.name} before": before, f"{type} {column.name}": after}
    values = values_or_refusals(tmp_path, trades)
    pairs = {
        name: (values[f"{name} before"], values[name]) for name in trades if "before" not in name
    }
    assert [name for name, (before, _) in pairs.items() if before is None] == []
    unchanged = {
        name
        for name, (before, after) in pairs.items()
        if after == pytest.approx(before, rel=1e-11, abs=1e-6)
    }
    assert unchanged == NOT_IN_THE_VALUE
