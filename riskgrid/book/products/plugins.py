"""Load a bank's own products."""

import hashlib
import importlib
import sys
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from riskgrid.book.products.product import Product
from riskgrid.provenance import fingerprint, sha256

CODE_SUFFIXES = (".py", ".so", ".pyd")
NO_PART = {"__pycache__", ".git"}  # these change while the code does not


class Plugin(NamedTuple):
    """All that a worker needs to load the same code as the client."""

    module: str  # a name to import, or the path of a single file
    attribute: str
    source: str | None = None  # that file's text, which travels with the task


@cache
def load_plugin(plugin: Plugin) -> tuple[tuple[Product, ...], str]:
    """Its products, and a hash of its code as first loaded in this process."""
    if plugin.source is None:
        module, code = importlib.import_module(plugin.module), _package_hash(plugin.module)
    else:
        code = sha256(plugin.source.encode())
        module = _run_source(f"riskgrid_plugin_{code[:16]}", plugin.module, plugin.source)
    found = getattr(module, plugin.attribute)
    products = tuple(found) if isinstance(found, list | tuple) else (found,)
    if not products or not all(isinstance(product, Product) for product in products):
        raise TypeError(f"{plugin.attribute} is not a riskgrid.plugin.Product, or a list of them")
    return products, fingerprint(code, plugin.attribute, [p.version for p in products])


def _run_source(name: str, file: str, source: str) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = file
    exec(compile(source, file, "exec"), module.__dict__)
    return module


def hash_of_code_alone(plugin: Plugin) -> str:
    """As runs of format 1 recorded it."""
    products, whole = load_plugin(plugin)
    if plugin.source is not None:
        return whole
    files = [file for _, file in _files(plugin.module) if file.suffix in CODE_SUFFIXES]
    code = fingerprint([_digest(file) for file in files])
    return fingerprint(code, plugin.attribute, [p.version for p in products])


@cache
def _package_hash(module: str) -> str:
    """Every file of the top-level package, since a pricer may call or read anything in it; and the
    libraries that its wheel has put beside it."""
    return fingerprint([(name, _digest(file)) for name, file in _files(module, "", ".libs")])


def _files(module: str, *endings: str) -> list[tuple[str, Path]]:
    top = sys.modules[module.partition(".")[0]]
    folders = [Path(own + end) for own in getattr(top, "__path__", []) for end in endings or [""]]
    found = [
        (file.relative_to(folder), file) for folder in folders for file in sorted(folder.rglob("*"))
    ]
    return [
        (name.as_posix(), file)
        for name, file in found
        if file.is_file() and NO_PART.isdisjoint(name.parts)
    ] or [("", Path(top.__file__ or ""))]


def _digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
