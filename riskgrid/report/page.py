"""The report as one HTML file that needs no network."""

from importlib.resources import files
from itertools import count
from typing import Any

import polars as pl
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from riskgrid.approaches.figures import as_filed, figure
from riskgrid.report import charts, opening
from riskgrid.report.composition import composed
from riskgrid.report.contents import Contents
from riskgrid.report.drill_down import DrillDown
from riskgrid.report.sections import SECTIONS
from riskgrid.report.text import table_html
from riskgrid.wording import amount, sign_off_in_words

MOST_ROWS = 500
TILES = {
    "Risk-weighted assets": "rwa",
    "Modellable factors (IMCC)": "imcc",
    "Non-modellable (SES)": "ses",
    "Default risk (DRC)": "drc",
    "Monte Carlo IMCC": "monte_carlo.imcc",
    "All desks standardised": "sa.total",
    "VaR 99%, one day": "var_99",
}


def page(contents: Contents) -> str:
    numbers, bank = count(), contents.summary["bank"]

    def drawn(body: Figure | pl.DataFrame, *more: Any) -> Markup:
        if isinstance(body, pl.DataFrame):
            return Markup(table_html(body, MOST_ROWS, *more))
        config = {"displayModeBar": False, "responsive": True}
        return Markup(
            body.to_html(
                config=config,
                include_plotlyjs=False,
                full_html=False,
                div_id=f"chart{next(numbers)}",
            )
        )

    name, parts = composed(contents) or ("Capital", None)
    total = figure(bank, {"Capital": "capital", "IMCC": "imcc"}.get(name, "sa.total"))
    sections = {title: list(panels(contents)) for title, panels in SECTIONS.items()}
    folder, events = files("riskgrid.report"), contents.summary.get("sign_offs", [])
    template, script = ((folder / own).read_text("utf-8") for own in ("page.html", "page.js"))
    return (
        Environment(autoescape=True, undefined=StrictUndefined)
        .from_string(template)
        .render(
            run=contents.summary,
            headline={
                "name": name,
                "short": "n/a" if total is None else charts.short(total),
                "exact": amount(total),
            },
            composition=charts.composition(parts, name) if parts else None,
            tiles={
                title: charts.short(own)
                for title, key in TILES.items()
                if (own := as_filed(bank, key)) is not None
            },
            series=contents.results.attrs["settings"].get("series"),
            change=opening.change(contents, name),
            opening=opening.panels(contents),
            sign_offs=[sign_off_in_words(own) for own in events],
            is_signed=bool(events) and events[-1]["action"] == "signed",
            views=DrillDown(contents).views() if "by_desk_and_class" in contents.tables else [],
            script=Markup(script),
            attention=list(contents.attention()),
            sections={title: panels for title, panels in sections.items() if panels},
            drawn=drawn,
            font=Markup(charts.FONT),
            plotly=Markup(get_plotlyjs()),
        )
    )
