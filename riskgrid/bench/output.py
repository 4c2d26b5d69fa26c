"""The measurements as a table, as JSON and as a plot."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
from plotly import graph_objects as go
from plotly.subplots import make_subplots

from riskgrid.outputs import Outputs

FILES = ("measured.csv", "projected.csv", "scaling.json", "scaling.html")
# Series: its title, and the column along its axis.
PANELS = {
    "strong": ("Strong scaling: the same book", "workers"),
    "weak": ("Weak scaling: the same trades a worker", "workers"),
    "trades": ("By trades", "trades"),
    "factors": ("By risk factors", "factors"),
    "scenarios": ("By scenarios", "scenarios"),
}
LINES = {"seconds": ("Whole run", "#1f4e79"), "revaluation_seconds": ("Revaluation", "#d9822b")}


def writer_for(folder: Path) -> Callable[[dict[str, Any]], list[str]]:
    """Refuse a folder whose files may not be replaced, before anything is measured."""
    outputs = Outputs(folder, "bench")
    outputs.require_replaceable(FILES)
    return partial(_write_results, outputs)


def _write_results(outputs: Outputs, results: dict[str, Any]) -> list[str]:
    measured = pl.DataFrame(results["measured"]).drop("stages")
    texts = (
        measured.write_csv(),
        pl.DataFrame(results["projected"]).write_csv(),
        json.dumps(results, indent=1),
        _plot(measured, results).to_html(config={"displaylogo": False}),
    )
    contents = {name: text.encode() for name, text in zip(FILES, texts, strict=True)}
    return [str(file) for file in outputs.write(contents)]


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
