"""TOML files."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from riskgrid.errors import InputError, Problem, refusal
from riskgrid.provenance import sha256
from riskgrid.section import explain
from riskgrid.tables import encodings, limits
from riskgrid.tables.source import Reading, TableFile

DEEPEST_SETTING = 20
DEEP_KEY = re.compile(
    r"""^[ \t[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+') *+\. *+){21}""", re.MULTILINE
)
Model = TypeVar("Model", bound=BaseModel)


class JobSection(BaseModel):
    """A table of a job. Strict, so that no text passes for a number."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def read_text(path: Path) -> tuple[str, str]:
    """Its text, and its hash."""
    reading = Reading(str(path), TableFile(path=""))
    try:
        with path.open("rb") as file:
            data = file.read(limits.LARGEST_SETTINGS + 1)
    except (OSError, ValueError) as error:
        raise reading.refusal(f"cannot be read: {getattr(error, 'strerror', error)}") from error
    if len(data) > limits.LARGEST_SETTINGS:
        raise reading.refusal(f"is over {limits.LARGEST_SETTINGS:,} bytes, the limit for settings")
    reading.facts["encoding"] = encodings.declared(data, reading)
    return encodings.decoded(data, reading).replace("\r\n", "\n").replace("\r", "\n"), sha256(data)


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """Its content, and its hash."""
    text, digest = read_text(path)
    try:
        if DEEP_KEY.search(text):  # the parser's time grows with the square of a key's depth
            raise RecursionError
        content = tomllib.loads(text)
        _check_values(content, DEEPEST_SETTING)
    except RecursionError:
        raise refusal(path, f"is nested over {DEEPEST_SETTING} deep") from None
    except ValueError as error:
        raise refusal(path, f"is not valid TOML: {error}") from error
    return content, digest


def _check_values(value: object, depth_left: int) -> None:
    """Hold to what TOML promises and Python's parser does not: 64 bits, and a modest depth."""
    if depth_left < 0:
        raise RecursionError
    if isinstance(value, int) and value.bit_length() > 63:
        raise ValueError("a whole number has more than 64 bits")
    if isinstance(value, str) and "\0" in value:
        raise ValueError("a text has a zero byte")
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            _check_values(inner, depth_left - 1)


def validated(model: type[Model], content: dict[str, Any], source: Path | str) -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise InputError(Problem(str(source), explain(e, model)) for e in error.errors()) from error
