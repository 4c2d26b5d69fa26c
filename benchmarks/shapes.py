"""Large inputs in other shapes than the synthetic bank's own, and the longest task that each makes.

No number of workers can finish a run sooner than that task.
"""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.grid import run
from benchmarks.timing import machine
from benchmarks.whole_command import SETTINGS, write_job

MANY_TRADES = {"trades": 1_000_000}
MANY_FACTORS = {"trades": 100_000, "issuers": 5000, "shares": 1000}
DAYS, PLACE = 250, pl.int_range(pl.len())
VAR = 'measures = ["var"]\n'


def change_trades(bank: Path, **columns: pl.Expr) -> None:
    trades = pl.read_csv(bank / "trades.csv", infer_schema=False)
    trades.with_columns(**columns).write_csv(bank / "trades.csv")


def recent_history(bank: Path) -> pl.DataFrame:
    return pl.read_parquet(bank / "history.parquet").tail(DAYS + 50)


def sides(bank: Path, job: str) -> str:
    quantity = pl.col("quantity")
    side = pl.when(quantity.str.starts_with("-")).then(pl.lit("-1")).otherwise(pl.lit("1"))
    change_trades(bank, side=side, quantity=quantity.str.strip_prefix("-"))
    return job + SETTINGS


def counterparties(bank: Path, job: str) -> str:
    names = pl.format("Party {}", PLACE % 5000)
    change_trades(bank, counterparty=names, netting_set=pl.lit("ISDA"))
    parties = pl.DataFrame({"risk_weight": [0.2] * 5000}).with_columns(counterparty=names)
    parties.write_csv(bank / "parties.csv")
    return job + 'counterparties = "parties.csv"\nmeasures = ["credit"]\n'


def banking_book(bank: Path, job: str) -> str:
    is_held = pl.col("type").is_in(["bond", "swap"])
    change_trades(bank, regulatory_book=pl.when(is_held).then(pl.lit("banking")))
    return job + 'measures = ["irrbb"]\n'


def building_blocks(bank: Path, job: str) -> str:
    return job.replace("basel-2019", "basel-1996")


def vectors(bank: Path, job: str) -> str:
    rows = pl.DataFrame({"place": range(3000)}).select(
        trade_id=pl.format("Trade {}", "place"), desk=pl.format("Desk {}", pl.col("place") % 20)
    )
    for column, values in {
        "set": ["full_current", "reduced_current", "reduced_stressed"],
        "risk_class": ["all", "equity"],
        "horizon": [10, 20],
        "date": recent_history(bank)["date"].tail(DAYS),
    }.items():
        rows = rows.join(pl.DataFrame({column: values}), how="cross")
    pnl = np.random.default_rng(1).normal(size=len(rows))
    rows.with_columns(pnl=pnl).write_parquet(bank / "pnl.parquet")
    return f'as_of = {rows["date"][-1]}\ncurrency = "USD"\npnl = "pnl.parquet"\n'


def own_scenarios(bank: Path, job: str) -> str:
    history, sets = recent_history(bank), ["current", "stressed", "one_day"]
    keys = pl.DataFrame({"set": sets}).join(history[["date"]].tail(DAYS), how="cross")
    shocks = np.random.default_rng(1).normal(0, 1e-4, (len(keys), history.width - 1))
    keys.hstack(pl.DataFrame(shocks, history.columns[1:])).write_parquet(bank / "shocks.parquet")
    history.write_parquet(bank / "history.parquet")
    return job + 'scenarios = "shocks.parquet"\nmeasures = ["imcc", "var"]\n'


def daily_files(bank: Path, job: str) -> str:
    (bank / "days").mkdir()
    for day in recent_history(bank).iter_slices(1):
        levels = day.unpivot(index="date", variable_name="factor").drop_nulls()
        levels.write_csv(bank / "days" / f"{day['date'].item()}.csv")
    return job.replace("history.parquet", "days/*.csv") + VAR


def decimal_commas(bank: Path, job: str) -> str:
    file = bank / "history.csv"
    recent_history(bank).write_csv(file, separator=";", decimal_comma=True, float_precision=6)
    return job.replace("history.parquet", file.name) + VAR


# Each alters a copy of its bank, and returns the job.
SHAPES: list[tuple[dict[str, int], list[Callable[[Path, str], str]]]] = [
    (MANY_TRADES, [sides, counterparties, banking_book, building_blocks, vectors]),
    (MANY_FACTORS, [own_scenarios, daily_files, decimal_commas]),
]


def show(name: str, found: dict) -> None:
    task, (*_, longest) = max(found["tasks"].items(), key=lambda own: own[1][2])
    share = longest / (found["client"] + found["workers"])
    print(f"{name:>16} {found['seconds']:8.1f} {longest:8.1f} {share:6.1%}  {task}", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(write_job(folder / "small", 5000, ""), folder / "small" / "store")  # compiles kernels
        print(f"{machine()}; seconds, and the longest task's share of all processor time")
        print(f"{'':>16} {'command':>8} {'longest':>8} {'share':>6}")
        for place, (sizes, shapes) in enumerate(SHAPES):
            job = write_job(folder / str(place), settings="", **sizes)
            for shape in shapes:
                bank = shutil.copytree(job.parent, folder / "shaped")
                (bank / job.name).write_text(shape(bank, job.read_text()))
                show(shape.__name__, run(bank / job.name, bank / "store"))
                shutil.rmtree(bank)


if __name__ == "__main__":
    main()
