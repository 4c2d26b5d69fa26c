"""The base of every table of settings or rules."""

from typing import Any, get_args

from pydantic import BaseModel, ConfigDict

from riskgrid.errors import did_you_mean


class Section(BaseModel):
    # Built when first used, since most are only ever validated within another.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def explain(error: Any, model: Any) -> str:
    """One of pydantic's errors, in the words of someone editing TOML."""
    *sections, last = error["loc"] or [""]
    key = ".".join(part for part in error["loc"] if isinstance(part, str))
    if error["type"] == "missing":
        return f"the key {key} is missing"
    if error["type"] == "extra_forbidden":
        for section in sections:
            field = getattr(model, "model_fields", {}).get(section)
            model = (
                _section_in(field.annotation) if field else model
            )  # else a list's place, or a name
        return f"unknown key {key}{did_you_mean(last, getattr(model, 'model_fields', []))}"
    if error["type"] == "value_error":
        return f"{key}: {error['ctx']['error']}"
    if key.startswith(("cluster.tls", "cluster.prologue")):  # these may hold a secret
        return f"{key}: {error['msg']}"
    return f"{key}: {error['msg']}, not {error['input']!r}"


def _section_in(annotation: Any) -> Any:
    if hasattr(annotation, "model_fields"):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
