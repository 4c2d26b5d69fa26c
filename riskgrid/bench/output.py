"""The measurements as a table, as JSON and as a plot."""

import json
from pathlib import Path
from typing import Any

import polars as pl
from plotly import graph_objects as go
from plotly.subplots import make_subplots

from riskgrid.errors import refusal

# Series: its title, and the column along its axis.
PANELS = {
    "strong": ("Strong scaling: the same book", "workers"),
    "weak": ("Weak scaling: the same trades a worker", "workers"),
    "trades": ("By trades", "trades"),
    "factors": ("By risk factors", "factors"),
    "scenarios": ("By scenarios", "scenarios"),
}
LINES = {"seconds": ("Whole run", "#1f4e79"), "revaluation_seconds": ("Revaluation", "#d9822b")}


def write_results(found: dict[str, Any], folder: Path) -> list[str]:
    measured = pl.DataFrame(found["measured"]).drop("stages")
    texts = {
        "measured.csv": measured.write_csv(),
        "projected.csv": pl.DataFrame(found["projected"]).write_csv(),
        "scaling.json": json.dumps(found, indent=1),
        "scaling.html": _plot(measured, found).to_html(config={"displaylogo": False}),
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise refusal(folder, f"cannot be written: {error}") from error
    return [str(folder / name) for name in texts]


def _plot(measured: pl.DataFrame, found: dict[str, Any]) -> go.Figure:
    titles = [*(title for title, _ in PANELS.values()), "Projection, not measured"]
    figure = make_subplots(2, 3, subplot_titles=titles, vertical_spacing=0.18)
    for place, (series, (_, axis)) in enumerate(PANELS.items()):
        own, at = measured.filter(series=series), {"row": place // 3 + 1, "col": place % 3 + 1}
        for column, (name, colour) in LINES.items():
            line = {
                "name": name,
                "line_color": colour,
                "legendgroup": name,
                "showlegend": not place,
            }
            figure.add_scatter(x=own[axis].to_list(), y=own[column].to_list(), **line, **at)
        figure.update_xaxes(title=axis, tickvals=own[axis].to_list(), **at)
    labels = ["{trades:,} on {workers:,}".format(**row) for row in found["projected"]]
    client = [row["client_seconds"] for row in found["projected"]]
    rest = [row["seconds"] - row["client_seconds"] for row in found["projected"]]
    for name, seconds, colour in (
        ("Client alone", client, "#9aa5b1"),
        ("On the grid", rest, "#d9822b"),
    ):
        figure.add_bar(x=labels, y=seconds, name=name, marker_color=colour, row=2, col=3)
    figure.update_xaxes(title="trades on workers", row=2, col=3)
    figure.update_yaxes(title="seconds", rangemode="tozero")
    title = "riskgrid on a synthetic bank: {cluster} cluster; {machine}".format(**found)
    return figure.update_layout(title=title, template="plotly_white", barmode="stack")
