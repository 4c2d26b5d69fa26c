"""The job's settings, checked against its rules and its tables."""

from collections.abc import Iterator

import polars as pl

from riskgrid.errors import did_you_mean
from riskgrid.job.foreign_keys import setting_faults
from riskgrid.market.horizons import overridden_by
from riskgrid.rules import load_rules
from riskgrid.rules.model import RISK_CLASSES, Rules
from riskgrid.settings.files import Files, Notes
from riskgrid.settings.job import Job
from riskgrid.settings.overlay import read_overlay
from riskgrid.settings.rule_files import note_provisions


def rules_for(files: Files) -> tuple[Rules, Notes]:
    """For the client to call, since workers may not see the overlay."""
    files = files.fresh()
    return files.parsed.get("rules") or _checked_rules(files), files.notes


def _checked_rules(files: Files) -> Rules:
    job = files.job
    rules = load_rules(job.rule_set)
    if job.overlay:
        with files.findings.collecting():
            path = files.path.parent / job.overlay.replace("{date}", job.as_of.isoformat())
            rules, sha256 = read_overlay(job.rule_set, path)
            files.notes.hashes["overlay"] = {"path": str(path.resolve()), "sha256": sha256}
    files.fault(setting_faults(job, rules))
    note_provisions(job, rules, str(files.path), files.findings)
    if job.bank_multiplier:
        total = rules.total.model_copy(update={"bank_multiplier": job.bank_multiplier})
        rules = rules.model_copy(update={"total": total})
    for key in () if rules.blocks else ("imcc_weight", "threshold"):
        if (getattr(job.model, key) is None) == (key in rules.left_to_the_job):
            verb = (
                "leaves open, and so the job must give"
                if key in rules.left_to_the_job
                else "has no use for"
            )
            files.fault([f"{job.rules} {verb} model.{key}"])
    if job.model.imcc_weight is None:
        return rules
    return rules.model_copy(
        update={"es": rules.es.model_copy(update={"all_classes_weight": job.model.imcc_weight})}
    )


def override_faults(
    job: Job, desks: list[str], factors: pl.DataFrame, rules: Rules
) -> Iterator[str]:
    longer = rules.es.horizons[1:]
    for desk, overrides in job.es.horizons.items():
        if desk not in desks:
            yield f"es.horizons: no trade is on the desk {desk}{did_you_mean(desk, desks)}"
        for key, days in overrides.items():
            floors = factors.filter(overridden_by(key))["horizon"]
            where = f"es.horizons.{desk}.{key}"
            if days not in longer:
                yield f"{where}: {days} is not one of {longer} (MAR33.12(3))"
            elif floors.is_empty() and key not in RISK_CLASSES:
                hint = did_you_mean(key, [*RISK_CLASSES, *factors["curve"].unique()])
                yield f"{where}: this is neither a risk class nor a factor or prefix{hint}"
            elif floors.count() and (floors > days).all():
                yield f"{where}: a desk may raise a horizon, not lower it to {days} (MAR33.12(3))"
