"""TOML files."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from riskgrid.errors import InputError, Problem, refusal
from riskgrid.provenance import sha256
from riskgrid.section import explain
from riskgrid.tables import encodings
from riskgrid.tables.source import Reading, TableFile

Model = TypeVar("Model", bound=BaseModel)


class JobSection(BaseModel):
    """A table of a job. Strict, so that no text passes for a number."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def read_text(path: Path) -> tuple[str, str]:
    """Its text, and its hash."""
    reading = Reading(str(path), TableFile(path=""))
    try:
        data = path.read_bytes()
    except OSError as error:
        raise reading.refusal(f"cannot be read: {error.strerror}") from error
    reading.facts["encoding"] = encodings.declared(data, reading)
    return encodings.decoded(data, reading).replace("\r\n", "\n").replace("\r", "\n"), sha256(data)


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """Its content, and its hash."""
    text, digest = read_text(path)
    try:
        return tomllib.loads(text), digest
    except tomllib.TOMLDecodeError as error:
        raise refusal(path, f"is not valid TOML: {error}") from error


def validated(model: type[Model], content: dict[str, Any], source: Path | str) -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise InputError(Problem(str(source), explain(e, model)) for e in error.errors()) from error
