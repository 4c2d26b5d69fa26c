"""What all the shards of a pass have in common, which a worker reads and prepares once."""

import json
from functools import cache, cached_property, lru_cache, partial
from typing import TYPE_CHECKING

from riskgrid.approaches.building_blocks.underlyings import Underlyings
from riskgrid.approaches.standardised.sensitivities import Sensitivities
from riskgrid.approaches.standardised.slopes import Slopes
from riskgrid.rules import load_rules
from riskgrid.rules.blocks import CATEGORIES
from riskgrid.rules.model import Rules
from riskgrid.settings.sections import Standardised
from riskgrid.store.layout import Workspace
from riskgrid.store.shards import (
    read_arrays,
    read_bytes,
    read_market,
    read_table,
    write_bytes,
    write_market,
)

if TYPE_CHECKING:
    from riskgrid.approaches.inputs import Inputs


def write_setting(workspace: Workspace, inputs: "Inputs") -> None:
    write_market(workspace, inputs.market)
    choices = inputs.job.standardised.model_dump(mode="json")
    write_bytes(
        workspace, "rules", json.dumps([inputs.rules.model_dump(mode="json"), choices]).encode()
    )


class Setting:
    def __init__(self, workspace: Workspace) -> None:
        rules, choices = json.loads(read_bytes(workspace, "rules"))
        self.market, self._workspace = read_market(workspace), workspace
        self.rules, self._choices = Rules.model_validate(rules), Standardised(**choices)
        self.carved_out = CATEGORIES if self._choices.options == "scenario-matrix" else ()
        self.arrays = cache(partial(read_arrays, workspace))
        days = self.rules.sa.default.days_of_a_share(self._choices)
        self.slopes = cache(lambda scope: Slopes(read_table(workspace, "slopes"), scope, days))

    @cached_property
    def sensitivities(self) -> Sensitivities:
        return Sensitivities(self.market, read_table(self._workspace, "targets"), self.rules.sa)

    @cached_property
    def underlyings(self) -> Underlyings:
        """Under other rules only the legs' values are used, which no building block changes."""
        rules = self.rules.blocks or load_rules("basel-1996").blocks
        assert rules
        return Underlyings(self.market, rules, self._choices)


setting_of = lru_cache(maxsize=2)(Setting)
