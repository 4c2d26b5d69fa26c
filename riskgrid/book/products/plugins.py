"""Load a bank's own products."""

import importlib
import sys
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from riskgrid.book.products.product import Product
from riskgrid.provenance import fingerprint, sha256

SOURCE_SUFFIXES = (".py", ".so", ".pyd")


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


@cache
def _package_hash(module: str) -> str:
    """The whole top-level package, since a pricer may call anything in it."""
    top = sys.modules[module.partition(".")[0]]
    folders = [Path(folder) for folder in getattr(top, "__path__", [])]
    files = [f for folder in folders for f in sorted(folder.rglob("*"))] or [
        Path(top.__file__ or "")
    ]
    return fingerprint([sha256(f.read_bytes()) for f in files if f.suffix in SOURCE_SUFFIXES])
