"""ultibi's side of `benchmarks.standardised`. It runs in ultibi's own environment."""

import json
import sys

import polars as pl
import ultibi

UNUSED = {"BucketCRR2": pl.Utf8, "CreditQuality": pl.Utf8, "COB": pl.Utf8, "MaturityDate": pl.Utf8}
UNUSED |= {"PnL_Up": pl.Float64, "PnL_Down": pl.Float64}
AMOUNTS = [f"Sensitivity_{tenor}" for tenor in ("05Y", "1Y", "3Y", "5Y", "10Y")]
MEASURES = [[f"CSR nonSec DeltaCharge {name}", "scalar"] for name in ("Low", "Medium", "High")]

frame = pl.read_csv(
    sys.argv[1], dtypes={"BucketBCBS": pl.Utf8} | dict.fromkeys(AMOUNTS, pl.Float64)
)
frame = frame.with_columns(pl.lit(None, kind).alias(name) for name, kind in UNUSED.items())
dataset = ultibi.FRTBDataSet.from_frame(frame.with_columns(Bank=pl.lit("bank")))
dataset.prepare()
found = {}
for level in ("Desk", "Bank"):
    request = {"measures": MEASURES, "groupby": [level], "calc_params": {"jurisdiction": "BCBS"}}
    found |= {name: figures for name, *figures in dataset.compute(request).rows()}
print(json.dumps(found))
