"""The rule set that a job or a command names, which may be a file of the user's own."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from riskgrid.errors import Findings, InputError, Problem, did_you_mean, refusal
from riskgrid.rules import STRUCTURE, RuleSet, load_rules, rule_sets, shipped_layers
from riskgrid.rules.model import Provision, Rules
from riskgrid.section import explain
from riskgrid.settings.job import Basis
from riskgrid.tables.toml_files import read_toml, validated

Settings = TypeVar("Settings", bound=Basis)
MOST_LAYERS = 20


def settled(model: type[Settings], content: dict[str, Any], source: Path | str) -> Settings:
    """With any file of rules read in, and the discretions that the rules force. Paths are relative
    to a `source` that is a file."""
    if "own_rules" in content:
        raise refusal(source, "unknown key own_rules")
    folder = source.parent if isinstance(source, Path) else Path()
    if path := rule_file(str(content.get("rules")), folder):
        if path.stem in rule_sets():
            raise refusal(path, f"has the name of the rule set {path.stem}; give it another")
        layers = json.dumps(_layers(path, ()), default=str)
        _check(RuleSet(path.stem, own=layers), path)
        content = content | {"rules": path.stem, "own_rules": layers}
    basis = validated(model, content, source)
    if faults := [Problem(str(source), message) for message in _faults(basis)]:
        raise InputError(faults)
    if not (forced := load_rules(basis.rule_set).forced):
        return basis
    return basis.model_copy(update={"standardised": basis.standardised.model_copy(update=forced)})


def rule_file(name: str, folder: Path) -> Path | None:
    """None, if the name is a rule set's."""
    return folder / name if name.endswith(".toml") else None


def _layers(path: Path, seen: tuple[Path, ...]) -> list[dict[str, Any]]:
    content, base = (data := read_toml(path)[0]), str(data.get("extends", ""))
    if path.resolve() in seen:
        raise refusal(path, "extends itself")
    if len(seen) >= MOST_LAYERS:
        raise refusal(seen[0], f"extends a chain of over {MOST_LAYERS} files")
    if extended := rule_file(base, path.parent):
        return [*_layers(extended, (*seen, path.resolve())), content]
    if base not in rule_sets():
        raise refusal(path, f"extends must name a .toml file, or one of {', '.join(rule_sets())}")
    return [*shipped_layers(base), content]


def _check(own: RuleSet, path: Path) -> None:
    """With each provision too, so that a slip does not wait for its date."""
    last = own.layers[-1]
    if not all(isinstance(last.get(key, []), list) for key in STRUCTURE[1:]):
        raise refusal(path, "replaces and provisions must be lists")
    for table in last.get("replaces", ()):
        found: Any = own._replace(own=json.dumps(own.layers[:-1])).data()
        for key in str(table).split("."):
            found = found.get(key) if isinstance(found, dict) else None
        if not isinstance(found, dict):
            raise refusal(path, f"replaces: {table} is not a table of the rules that it extends")
    try:
        provisions = own.provisions()
    except ValidationError as error:
        raise refusal(path, f"provisions.{explain(error.errors()[0], Provision)}") from error
    validated(Rules, own.data(), path)
    for each in provisions:
        day, chosen = each.first_day or each.last_day, (each.option or "",)
        validated(Rules, own._replace(as_of=day, chosen=chosen).data(), path)


def _faults(basis: Basis) -> Iterator[str]:
    if not basis.own_rules and basis.rules not in rule_sets():
        known = ", ".join(rule_sets())
        yield f"rules: '{basis.rules}' is not one of {known}, nor a .toml file"
        return
    options = {own.option for own in basis.rule_set.provisions() if own.option}
    for name in sorted({*basis.provisions} - options):
        yield f"provisions: {basis.rules} has no option {name}{did_you_mean(name, options)}"
    for key, value in load_rules(basis.rule_set).forced.items():
        if key in basis.standardised.model_fields_set and getattr(basis.standardised, key) != value:
            yield f"{basis.rules} leaves no choice: standardised.{key} is {json.dumps(value)}"


def note_provisions(basis: Basis, rules: Rules, source: str, findings: Findings) -> None:
    """What the date and the options bring with them."""
    told = []
    if rules.applies_from and basis.as_of < rules.applies_from:
        told.append(f"{basis.rules} applies only from {rules.applies_from}")
    provisions = basis.rule_set.provisions()
    for name in basis.provisions:
        held = [own for own in provisions if own.option == name and own.holds_on(basis.as_of)]
        told += [own.caution for own in held if own.caution]
        told += [f"the option {name} does not hold on {basis.as_of}, and is not applied"] * (
            not held
        )
    findings.warnings += (Problem(source, message) for message in told)
