"""Properties of whole random banks: what is lost or renamed never lowers capital in silence."""

import random
import re

import polars as pl
import pytest

import riskgrid
from tests import sample
from tests.random_banks import figures, random_bank, without

MATERIAL = 0.005


def words(found):
    return {
        re.sub(r"row \d+", "", text) for text in found["warnings"] + found["bank"]["incomplete"]
    }


def losses(bank, seed):
    """Each optional table, and a row and two cells of every table but the positions."""
    for name in ("constituents", "obligors", "desks", "backtest", "past"):
        yield name, {key: own for key, own in bank.items() if key != name}
    for name in sorted(bank.keys() - {"trades"}):
        table, rng = bank[name], random.Random(f"{seed} {name}")
        rows = [rng.randrange(len(table)) for _ in range(3)]
        for row, is_cell in zip(rows, (False, True, True), strict=True):
            given = [own.name for own in table if own[row] is not None]
            column = rng.choice(given) if is_cell else None
            yield (name, row, column), bank | {name: without(table, row, column)}


@pytest.mark.parametrize("seed", [2, 4])
def test_a_lost_row_cell_or_table_never_lowers_capital_without_a_word(tmp_path, seed):
    bank = random_bank(seed)
    whole = figures(tmp_path, bank)
    assert whole["bank"]["capital"] > 0
    for loss, damaged in losses(bank, seed):
        try:
            found = figures(tmp_path, damaged)
        except riskgrid.InputError:
            continue
        if (found["bank"]["capital"] or 0) < whole["bank"]["capital"] * (1 - MATERIAL):
            assert words(found) - words(whole), loss


def amounts(found):
    bank = found["bank"]
    return [bank["imcc"], bank["ses"], bank["drc"], bank["sa"]["total"], bank["capital"]]


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_renaming_and_splitting_change_nothing(tmp_path, seed):
    bank = random_bank(seed)
    whole = amounts(figures(tmp_path, bank))
    halves = pl.concat(
        bank["trades"].with_columns(pl.col("trade_id") + str(share), pl.col("quantity") * share)
        for share in (0.3, 0.7)
    )
    assert amounts(figures(tmp_path, bank | {"trades": halves})) == pytest.approx(whole, rel=1e-8)

    desk = pl.col("desk").replace({"A": "Zulu", "C": "Alpha"})
    renamed = {name: bank[name].with_columns(desk) for name in ("trades", "desks", "backtest")}
    assert amounts(figures(tmp_path, bank | renamed)) == pytest.approx(whole, rel=1e-8)


@pytest.mark.parametrize("seed", [1, 3])
def test_an_obligors_curve_in_two_changes_nothing(tmp_path, seed):
    bank = random_bank(seed)
    bonds = pl.DataFrame([sample.bond(trade_id=f"B{i}", desk="A", quantity=3e7) for i in range(2)])
    trades = pl.concat([bank["trades"], bonds], how="diagonal_relaxed")
    # SES is of each factor, and so is not the same for two.
    factors = bank["factors"].with_columns(
        modellable=pl.when(factor="CS/ACME").then(pl.lit("yes")).otherwise("modellable")
    )
    bank |= {"trades": trades, "factors": factors}
    twin = factors.filter(factor="CS/ACME").with_columns(
        factor=pl.lit("CS/TWIN"), obligor=pl.lit("ACME")
    )
    split = {
        "trades": trades.with_columns(
            underlying=pl.when(trade_id="B1").then(pl.lit("TWIN")).otherwise("underlying")
        ),
        "factors": pl.concat([factors, twin], how="diagonal"),
        "history": bank["history"].with_columns(pl.col("^CS/ACME.*$").name.replace("ACME", "TWIN")),
    }
    whole = amounts(figures(tmp_path, bank))
    assert amounts(figures(tmp_path, bank | split)) == pytest.approx(whole, rel=1e-8)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_further_long_bond_never_lowers_a_long_only_default_charge(tmp_path, seed):
    rng, bank, bonds, charges = random.Random(seed), random_bank(seed), [], [(0, 0)]
    for place in range(6):
        terms = {"rate": rng.choice([0, 0.03, 0.16]), "quantity": rng.uniform(1e5, 1e7)}
        terms |= {"maturity": rng.choice(["2024-03-01", "2024-11-30", "2030-01-31", "2064-01-31"])}
        terms |= {"seniority": rng.choice(["senior", "non_senior", "covered"])}
        bonds.append(sample.bond(trade_id=place, underlying=rng.choice(["ACME", "JUNK"]), **terms))
        tables = {key: bank[key] for key in ("factors", "history", "obligors")}
        found = figures(
            tmp_path, tables | {"trades": pl.DataFrame(bonds)}, 'measures = ["drc", "sa"]'
        )["bank"]
        charges.append((found["drc"], found["sa"]["drc"]))
    for each in zip(*charges, strict=True):
        assert list(each) == sorted(each)
        assert each[-1] > 0
