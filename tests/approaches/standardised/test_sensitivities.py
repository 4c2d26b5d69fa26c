"""A shard that fails as a whole is priced trade by trade, which would hide the fault."""

import polars as pl
import pytest

from riskgrid.approaches.standardised.run import calculator
from riskgrid.approaches.standardised.share_jumps import JOINT
from riskgrid.engine.request import Shard
from riskgrid.job.load import load_inputs
from tests import exotics
from tests.banks import every_product


def rows_of(inputs, trades):
    shard = Shard("Desk", 0, trades, inputs.book.catalogue.products, inputs.labelling)
    return calculator(inputs)(shard).tables["sensitivities"]


def test_each_types_trades_make_a_shard_together(read_job):
    inputs = read_job(every_product(3), more='measures = ["sa"]')
    for type, trades in inputs.book.live().items():
        assert rows_of(inputs, trades)["amount"].abs().sum() > 0, type


@pytest.mark.parametrize("issuer", [{}, {"note_issuer": None}, {"note_issuer": "ACME"}])
def test_so_do_notes_with_or_without_an_issuer(tmp_path, issuer):
    notes = [exotics.autocallable(trade_id=f"T{k}", coupon=k / 100, **issuer) for k in range(3)]
    inputs = load_inputs(exotics.write_job(tmp_path, notes, more='measures = ["sa"]'))
    rows = rows_of(inputs, inputs.book.live()["autocallable"])
    assert rows.filter(risk_type=JOINT)["node"].to_list() == [1, 2, 3]
    assert rows.select((pl.col("group") == "CS/ACME").any()).item() is any(issuer.values())
