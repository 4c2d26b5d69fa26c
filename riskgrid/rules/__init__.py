"""Regulatory numbers, as data."""

import datetime as dt
import json
import tomllib
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from riskgrid.rules.model import Provision, Rules

FOLDER = Path(__file__).parent
USUAL = "basel-2019"
Data = dict[str, Any]


class RuleSet(NamedTuple):
    """The rules that a job asks for."""

    name: str
    as_of: dt.date | None = None  # none: without any dated provision
    chosen: tuple[str, ...] = ()  # its optional provisions
    own: str | None = None  # a user's file, as the JSON of its `layers`

    @property
    def layers(self) -> list[Data]:
        """The contents of each file, after that of the one it extends."""
        return json.loads(self.own) if self.own else shipped_layers(self.name)

    def provisions(self) -> list[Provision]:
        return [own for layer in self.layers for own in _provisions(layer)]

    def data(self) -> Data:
        data = Data()
        for layer in self.layers:
            changes = {key: own for key, own in layer.items() if key not in STRUCTURE}
            data = _merged(_without(data, layer.get("replaces", ())), changes)
            for own in _provisions(layer):
                if own.holds_on(self.as_of) and own.option in (None, *self.chosen):
                    data = _merged(data, own.model_extra)
        return data


STRUCTURE = ("extends", "replaces", "provisions")


def rule_sets() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def shipped_layers(name: str) -> list[Data]:
    data = _read(name)
    return [*(shipped_layers(data["extends"]) if "extends" in data else ()), data]


@cache
def _read(name: str) -> Data:
    return tomllib.loads((FOLDER / f"{name}.toml").read_text("utf-8"))


def _provisions(layer: Data) -> Sequence[Provision]:
    return [Provision.model_validate(own) for own in layer.get("provisions", ())]


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def _without(data: Data, paths: Iterable[str]) -> Data:
    """With these tables empty, such as `sa.credit.risk_weight`."""
    for first, _, rest in (path.partition(".") for path in paths):
        data = data | {first: _without(data.get(first, {}), [rest]) if rest else {}}
    return data


def stored_rules(wanted: RuleSet, stored: Data) -> Rules:
    """Those that a run used. Any that were added since are as the rule set now has them, except
    that a run from before a model could be barred keeps its model."""
    return Rules.model_validate(_merged(wanted.data() | {"allows_model": True}, stored))


@cache
def load_rules(wanted: RuleSet | str) -> Rules:
    return Rules.model_validate((RuleSet(wanted) if isinstance(wanted, str) else wanted).data())
