"""Which products a job can use: the built-in ones, and its plug-ins."""

from collections import ChainMap
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import entry_points
from pathlib import Path

from riskgrid.book.products.plugin_reads import Digests
from riskgrid.book.products.plugins import Plugin, files_read_by, load_plugin
from riskgrid.book.products.product import COMMON_COLUMNS, Product
from riskgrid.book.products.registry import FIRST_TYPES, PRODUCTS
from riskgrid.book.products.regulatory import REGULATORY_COLUMNS
from riskgrid.columns import Rare
from riskgrid.errors import ClusterError, InputError, Problem
from riskgrid.tables.toml_files import read_text

ENTRY_POINTS = "riskgrid.products"
Installed = set[tuple[str, str]]  # each plug-in's name, with the type that it prices
Vet = Callable[[Plugin], None]  # sees a plug-in before it is run, and may raise an InputError


def trust(plugin: Plugin) -> None:
    """Accept any plug-in, as for a job file that the user has asked to run."""


@dataclass
class Catalogue:
    """It travels without its products, and a worker loads them again."""

    plugins: dict[str, Plugin] = field(default_factory=dict)  # by type
    hashes: dict[str, str] = field(default_factory=dict)  # of their code and their versions
    code: dict[str, str] = field(default_factory=dict)  # hashes of their code alone

    def __reduce__(self) -> tuple[type, tuple]:
        return Catalogue, (self.plugins, self.hashes, self.code)

    def __or__(self, other: "Catalogue") -> "Catalogue":
        return Catalogue(
            self.plugins | other.plugins, self.hashes | other.hashes, self.code | other.code
        )

    def only(self, types: Collection[str]) -> "Catalogue":
        kept = [type for type in self.plugins if type in types]
        return Catalogue(
            {type: self.plugins[type] for type in kept},
            {type: self.hashes[type] for type in kept},
            {type: self.code[type] for type in kept},
        )

    def files_read(self) -> Digests:
        """Return what its plug-ins have read in this process, beyond their own code."""
        return dict(ChainMap(*map(files_read_by, self.plugins.values())))

    @cached_property
    def products(self) -> dict[str, Product]:
        return PRODUCTS | {type: self._loaded(type) for type in self.plugins}

    def _loaded(self, type: str) -> Product:
        try:
            loaded = load_plugin(self.plugins[type])
        except Exception as error:  # whatever the plug-in's own code raises
            raise ClusterError(f"a worker cannot load the plug-in for {type}: {error!r}") from None
        if loaded.hash(self.plugins[type]) != self.hashes[type]:
            raise ClusterError(f"a worker has another version of the plug-in for {type}")
        return next(product for product in loaded.products if product.type == type)

    def add(self, plugin: Plugin, only: str | None = None) -> None:
        loaded = load_plugin(plugin)
        for product in loaded.products:
            if only not in (None, product.type):
                continue
            if product.type in self.plugins:
                raise ValueError(f"another plug-in already prices {product.type}")
            others = [
                c for p in self.products.values() if p.type != product.type for c in p.columns
            ]
            _check_product(product, {c.name: c.kind for c in others if not isinstance(c, Rare)})
            self.products[product.type], self.plugins[product.type] = product, plugin
            self.hashes[product.type], self.code[product.type] = loaded.hash(plugin), loaded.code


def find_products(plugins: Sequence[str], job_file: Path, vet: Vet = trust) -> Catalogue:
    """A plug-in named in the job may replace a built-in product."""
    catalogue = Catalogue()
    _add(catalogue, [(name, None) for name in plugins], job_file, vet)
    return catalogue


def installed_plugins() -> Installed:
    return {(own.value, own.name) for own in entry_points(group=ENTRY_POINTS)}


def with_installed(
    catalogue: Catalogue,
    job_file: Path,
    types: list[str],
    on_client: Installed | None = None,
    vet: Vet = trust,
) -> dict[str, Product]:
    """A plug-in that is merely installed is loaded only for a type that nothing else prices, so
    installing it changes no figure; or for a built-in type that is newer than FIRST_TYPES. A worker
    takes those `on_client`, whatever it has itself."""
    if unknown := set(types) - FIRST_TYPES - catalogue.plugins.keys():
        offered = installed_plugins() if on_client is None else on_client
        wanted = sorted((name, type) for name, type in offered if type in unknown)
        if wanted and (lacking := sorted({*wanted} - installed_plugins())):
            message = f"a worker cannot load the plug-in for {lacking[0][1]}: it is not installed"
            raise ClusterError(message)
        _add(catalogue, wanted, job_file, vet)
    return catalogue.products


def _add(
    catalogue: Catalogue, plugins: Sequence[tuple[str, str | None]], job_file: Path, vet: Vet
) -> None:
    problems = []
    for name, only in plugins:
        try:
            vet(plugin := _locate(name, job_file.parent))
            catalogue.add(plugin, only)
        except Exception as error:  # whatever the plug-in's own code raises
            reason = error if isinstance(error, InputError) else repr(error)
            problems.append(
                Problem(str(job_file), f"the plug-in {name} cannot be loaded: {reason}")
            )
    if problems:
        raise InputError(problems)


def _locate(name: str, folder: Path) -> Plugin:
    module, colon, attribute = name.rpartition(":")
    if not colon:
        raise ValueError("write it as module:NAME or file.py:NAME")
    if not module.endswith(".py"):
        return Plugin(module, attribute)
    path = (folder / module).resolve()
    return Plugin(str(path), attribute, read_text(path)[0])


def _check_product(product: Product, kinds: dict[str, str]) -> None:
    if product.type != product.type.lower():
        raise ValueError(f"the type {product.type} must be in lower case")
    reserved = {
        "trade",
        "cap",
        "cost",
        "pv",
        *(column.name for column in (*COMMON_COLUMNS, *REGULATORY_COLUMNS)),
    }
    for column in product.columns:
        if column.name in reserved:
            raise ValueError(f"a product cannot declare the column {column.name}")
        if kinds.get(column.name, column.kind) != column.kind:
            raise ValueError(
                f"the column {column.name} holds {kinds[column.name]} in other products"
            )
