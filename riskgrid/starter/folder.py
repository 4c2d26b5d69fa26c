"""A job's folder: the commented job file, and its tables."""

import datetime as dt
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from string import Template

import polars as pl

from riskgrid.errors import refusal
from riskgrid.outputs import Outputs
from riskgrid.report.text import as_csv

OPTIONAL = {
    "obligors": """
# For default risk, each issuer's and share's one-year `pd`, and an issuer's `lgd`, such as 0.6.
# `region` and `sector` are names of your own. Loadings on them, such as 0.45 and 0.25, may be
# left empty where the shares' history can estimate them.
obligors = "obligors.csv"
""",
    "fixings": """
# Past values of the rates and prices that running trades have fixed on.
fixings = "fixings.csv"
""",
}


def write_job(
    folder: Path, tables: Mapping[str, pl.DataFrame], as_of: dt.date, **fields: str
) -> list[Path]:
    """Returns the files, the job's first. It overwrites nothing."""
    template = Template((files(__package__) / "job.toml").read_text("utf-8"))
    optional = {key: text * (key in tables) for key, text in OPTIONAL.items()}
    texts = {folder / "job.toml": template.substitute(fields | optional, as_of=as_of)}
    texts |= {folder / f"{name}.csv": as_csv(table) for name, table in tables.items()}
    if there := [path for path in texts if path.exists()]:
        raise refusal(there[0], "is there already; choose another folder")
    contents = {path.name: text.encode() for path, text in texts.items()}
    return Outputs(folder, "init").write(contents, is_whole_set=False)
