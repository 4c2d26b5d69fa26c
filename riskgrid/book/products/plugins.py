"""Load a bank's own products, and load them again once a file that they have read has changed."""

import ast
import importlib
import sys
import threading
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from riskgrid.book.products import plugin_reads
from riskgrid.book.products.plugin_reads import Digests, Reads, changed, digest_of, is_library
from riskgrid.book.products.product import Product
from riskgrid.provenance import fingerprint, sha256

COMPILED_SUFFIXES = (".so", ".pyd")
NO_PART = {"__pycache__", ".git"}  # these change while the code does not


class Plugin(NamedTuple):
    """All that a worker needs to load the same code as the client."""

    module: str  # a name to import, or the path of a single file
    attribute: str
    source: str | None = None  # that file's text, which travels with the task

    @property
    def origin(self) -> str:
        """The single file, or the top-level package."""
        return self.module if self.source is not None else self.module.partition(".")[0]


class Loaded(NamedTuple):
    products: tuple[Product, ...]
    code: str  # a hash of the code alone, which can be checked without running it

    def hash(self, plugin: Plugin) -> str:
        return versioned_hash(self.code, plugin, [product.version for product in self.products])


@dataclass
class _Origin:
    """A single file or a package, as this process has loaded it."""

    code: str
    reads: Reads
    package: Digests  # empty for a single file
    modules: dict[str, ModuleType] = field(default_factory=dict)

    def changed_files(self) -> list[str]:
        return changed(self.package | self.reads.digests)


_ORIGINS: dict[str, _Origin] = {}
_LOADING = threading.RLock()


def load_plugin(plugin: Plugin) -> Loaded:
    """Run a plug-in's code, unless this process has done so and nothing has changed since."""
    with _LOADING:
        code, origin = code_hash_of(plugin), _ORIGINS.get(plugin.origin)
        if not origin or origin.code != code or origin.changed_files():
            origin = _begin_anew(plugin, code)
        if plugin.module not in origin.modules:
            origin.modules[plugin.module] = _executed(plugin, origin)
    offered = getattr(origin.modules[plugin.module], plugin.attribute)
    products = tuple(offered) if isinstance(offered, list | tuple) else (offered,)
    if not products or not all(isinstance(product, Product) for product in products):
        raise TypeError(f"{plugin.attribute} is not a riskgrid.plugin.Product, or a list of them")
    return Loaded(products, code)


def files_read_by(plugin: Plugin) -> Digests:
    """Return what a plug-in has read in this process, beyond its own code."""
    origin = _ORIGINS.get(plugin.origin)
    return dict(origin.reads.digests) if origin else {}


def code_hash_of(plugin: Plugin) -> str:
    """Hash a plug-in without running it: its single file, or every file of its top-level package
    with the libraries that its wheel has put beside it."""
    if plugin.source is not None:
        return sha256(plugin.source.encode())
    return fingerprint([(name, digest_of(str(file))) for name, file in package_files(plugin)])


def versioned_hash(code: str, plugin: Plugin, versions: list[str]) -> str:
    return fingerprint(code, plugin.attribute, versions)


def package_files(
    plugin: Plugin, endings: tuple[str, ...] = ("", ".libs")
) -> list[tuple[str, Path]]:
    """Return each file of a plug-in's package with its name there, importing nothing."""
    if not (spec := find_spec(plugin.origin)):
        raise ModuleNotFoundError(f"No module named {plugin.origin!r}")
    roots = spec.submodule_search_locations or []
    files = [
        (file.relative_to(folder), file)
        for folder in (Path(root + ending) for root in roots for ending in endings)
        for file in sorted(folder.rglob("*"))
    ]
    return [
        (name.as_posix(), file)
        for name, file in files
        if file.is_file() and NO_PART.isdisjoint(name.parts)
    ] or [("", Path(spec.origin or ""))]


def _begin_anew(plugin: Plugin, code: str) -> _Origin:
    """Forget this plug-in, and any other that is out of date: the two may share a module."""
    for name, origin in list(_ORIGINS.items()):
        if (outdated := origin.changed_files()) or name == plugin.origin:
            _forget(name, outdated, is_needed=name == plugin.origin)
    files = [] if plugin.source is not None else [str(file) for _, file in package_files(plugin)]
    reads = Reads({plugin.module, *files})
    plugin_reads.watch(reads)
    origin = _ORIGINS[plugin.origin] = _Origin(code, reads, {f: digest_of(f) for f in files})
    return origin


def _forget(name: str, outdated: list[str], *, is_needed: bool) -> None:
    if compiled := [file for file in outdated if {*Path(file).suffixes} & {*COMPILED_SUFFIXES}]:
        if is_needed:
            raise RuntimeError(f"{compiled[0]} has changed since it was loaded; restart Python")
        return
    origin = _ORIGINS.pop(name)
    plugin_reads.WATCHED.remove(origin.reads)
    sources = {file for file in (*origin.package, *origin.reads.digests) if file.endswith(".py")}
    for module_name, module in list(sys.modules.items()):
        if module_name != "__main__" and _file_of(module) in sources:
            del sys.modules[module_name]
    importlib.invalidate_caches()


def _executed(plugin: Plugin, origin: _Origin) -> ModuleType:
    if plugin.source is None:
        return importlib.import_module(plugin.module)
    name = f"riskgrid_plugin_{origin.code[:16]}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = plugin.module
    tree = ast.parse(plugin.source, plugin.module)
    exec(compile(tree, plugin.module, "exec"), module.__dict__)
    _note_imports(tree, origin.reads)
    return module


def _note_imports(tree: ast.Module, reads: Reads) -> None:
    """Note the bank's modules that were imported already, and for which no file was opened."""
    nodes = list(ast.walk(tree))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in (node for node in nodes if isinstance(node, ast.ImportFrom)):
        names += [node.module or "", *(f"{node.module}.{alias.name}" for alias in node.names)]
    for file in filter(None, (_file_of(sys.modules.get(name)) for name in names)):
        if not is_library(file):
            for other in [other for other in plugin_reads.WATCHED if file in other.digests]:
                reads.digests |= other.digests
            reads.note(file)


def _file_of(module: object) -> str | None:
    return getattr(module, "__dict__", {}).get("__file__")
