"""The approaches that add figures to those of a job's capital rules.

Each is a package with three modules, which are imported only when they are needed:
`settings` (its keys in the job file), `run` (see `Addition`) and `display` (its rows for people,
and any `TEMPLATES`).
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

if TYPE_CHECKING:
    import polars as pl

    from riskgrid.approaches.form import Reported
    from riskgrid.approaches.inputs import Checked, Inputs
    from riskgrid.approaches.outcome import Outcome
    from riskgrid.book.live import LiveBook
    from riskgrid.columns import Column
    from riskgrid.engine.grid import Future
    from riskgrid.engine.reduction import Revalued
    from riskgrid.engine.request import Request
    from riskgrid.engine.revaluation import Engine
    from riskgrid.market.history.history import History
    from riskgrid.market.scenarios.historical import Window
    from riskgrid.rules.model import Rules
    from riskgrid.settings.files import Files

ADDITIONS = ("stress", "banking_book", "adjustments")  # the last reads the final capital


class Addition(Protocol):
    """In the order of a run."""

    TABLES: Mapping[str, Sequence["Column"]]  # by job key

    def windows(self, files: "Files", history: "History", rules: "Rules") -> Mapping[str, "Window"]:
        """The rows of the history that it needs, which are then checked."""

    def read(self, files: "Files", checked: "Checked") -> object:
        """Its own tables, which `Inputs.tables_of` gives back."""

    def requested(self, request: "Request", inputs: "Inputs", engine: "Engine") -> "Request":
        """With its scenarios and calculators."""

    def add_to(
        self, outcome: "Outcome", inputs: "Inputs", revalued: "Revalued", parts: Sequence[Any]
    ) -> None:
        """`parts` are the results of its `ByDesks.aggregate_desks`, if it has that."""


@runtime_checkable
class ByDesks(Protocol):
    """An addition whose work grows with the book does that work a few desks at a time."""

    def read_desks(self, files: "Files", book: "LiveBook", terms: "pl.DataFrame") -> object:
        """From the `trade_terms` of some desks. `Checked.parts` gives the results back."""

    def aggregate_desks(
        self, inputs: "Inputs", revalued: "Future[Revalued] | Revalued", engine: "Engine"
    ) -> "list[Future[Any]]": ...


class Rows(NamedTuple):
    """A small table of the bank's figures, for the terminal."""

    title: str
    figures: Mapping[str, Any] | None
    as_typed: bool = False  # its keys are the user's own names


def additions() -> dict[str, Addition]:
    found: dict[str, Any] = {name: _module(name, "run") for name in ADDITIONS}
    return found


def by_desks() -> dict[str, ByDesks]:
    return {name: own for name, own in additions().items() if isinstance(own, ByDesks)}


def settings() -> tuple[type, ...]:
    return tuple(_module(name, "settings").Settings for name in ADDITIONS)


def rows(bank: Mapping[str, Any]) -> Iterator[Rows]:
    return (own for name in ADDITIONS for own in _module(name, "display").rows(bank))


def panels(bank: Mapping[str, Any]) -> Iterator[Rows]:
    """The same for the report's last section; figures may be nested."""
    return (own for name in ADDITIONS for own in _module(name, "display").panels(bank))


def templates() -> dict[str, Callable[["Reported"], "pl.DataFrame"]]:
    some = (getattr(_module(name, "display"), "TEMPLATES", {}) for name in ADDITIONS)
    return {name: fill for own in some for name, fill in own.items()}


def _module(name: str, part: str) -> Any:
    return import_module(f"riskgrid.approaches.{name}.{part}")
