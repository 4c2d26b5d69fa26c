"""What a rule set does not allow a job to ask."""

from collections.abc import Iterator

from riskgrid.rules.blocks import BlockChoices, BlockRules
from riskgrid.rules.model import Rules
from riskgrid.rules.standardised import Discretions
from riskgrid.settings.job import Job
from riskgrid.settings.sections import ShortfallModel, VarModel

ONLY_IN_2019 = (
    "crif",
    "pnl",
    "observations",
    "obligors",
    "previous_trades",
    "scenarios",
    "es",
    "ses",
    "drc",
)


def setting_faults(job: Job, rules: Rules) -> Iterator[str]:
    if rules.blocks:
        foreign = {
            "": ONLY_IN_2019,
            "standardised.": [*Discretions.model_fields],
            "model.": [*ShortfallModel.model_fields],
        }
    else:
        foreign = {
            "": ("positions",),
            "standardised.": [*BlockChoices.model_fields],
            "model.": [*VarModel.model_fields],
        }
    for prefix, keys in foreign.items():
        section = getattr(job, prefix[:-1]) if prefix else job
        given = [
            key
            for key in keys
            if key in section.model_fields_set and getattr(section, key) is not None
        ]
        yield from (f"{job.rules} has no use for {prefix}{key}" for key in given)
    if job.bank_multiplier and rules.total.bank_multiplier is None:
        yield f"{job.rules} has no bank_multiplier on {job.as_of}, with the job's provisions"
    for key in ("method", "fallback_multiple", "tail_parameter"):
        if key in job.ses.model_fields_set and not rules.ses.calibration:
            yield f"{job.rules} has no use for ses.{key}"
    if job.capital and job.capital.tier3 and not (rules.blocks and rules.blocks.tier3_multiple):
        yield f"{job.rules} has no tier 3"
    if rules.blocks:
        yield from _option_faults(job.standardised, rules.blocks)
        yield from _discretion_faults(job, rules.blocks)
        if job.model.var and not (rules.allows_model and rules.blocks.model.is_allowed):
            yield f"{job.rules} has no internal model"


def _option_faults(choices: BlockChoices, rules: BlockRules) -> Iterator[str]:
    least, bands = rules.options, len(rules.ladder.weights)
    if choices.price_points < least.fewest_points:
        yield (
            f"standardised.price_points is {choices.price_points}, but a scenario matrix needs at"
            f" least {least.fewest_points} (A.5.9, MAR40.82)"
        )
    for key in ("price_points", "volatility_points"):
        if getattr(choices, key) not in range(3, 102, 2):
            yield (
                f"standardised.{key} must be odd, from 3 to 101, so"
                " that the grid holds today's level"
            )
    groups = choices.band_groups
    if groups and (
        sum(groups) != bands
        or len(groups) < least.fewest_groups
        or max(groups) > least.most_bands_in_a_group
    ):
        yield (
            f"standardised.band_groups must divide the {bands} time bands into at least"
            f" {least.fewest_groups} groups of at most {least.most_bands_in_a_group} (A.5.8)"
        )


def _discretion_faults(job: Job, rules: BlockRules) -> Iterator[str]:
    if job.standardised.diversified and rules.equity.diversified_specific == rules.equity.specific:
        yield f"{job.rules} has no lower weight for a diversified portfolio (MAR40.43)"
    if job.standardised.fx_exemption and not job.capital:
        yield "standardised.fx_exemption is tested against capital; give capital.tier1"
    if job.model.var and job.positions:
        yield "model.var cannot revalue the table of positions; give them as trades"
    if job.model.var and not {"var", job.model.var} - {"historical", "variance_covariance"} <= {
        *job.measures
    }:
        yield "model.var needs var among the measures, and monte_carlo if it is by Monte Carlo"
