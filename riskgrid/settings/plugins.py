"""Which products a job can use: the built-in ones, and its plug-ins."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path

from riskgrid.book.products.plugins import Plugin, load_plugin
from riskgrid.book.products.product import COMMON_COLUMNS, Product
from riskgrid.book.products.registry import PRODUCTS
from riskgrid.book.products.regulatory import REGULATORY_COLUMNS
from riskgrid.errors import InputError, Problem
from riskgrid.settings.job import Job
from riskgrid.tables.toml_files import read_text

ENTRY_POINTS = "riskgrid.products"


@dataclass
class Catalogue:
    products: dict[str, Product] = field(default_factory=lambda: dict(PRODUCTS))
    plugins: dict[str, Plugin] = field(default_factory=dict)  # by type

    def hashes(self) -> dict[str, str]:
        return {type: load_plugin(plugin)[1] for type, plugin in self.plugins.items()}

    def add(self, plugin: Plugin, only: str | None = None) -> None:
        for product in load_plugin(plugin)[0]:
            if only not in (None, product.type):
                continue
            if product.type in self.plugins:
                raise ValueError(f"another plug-in already prices {product.type}")
            others = [
                c for p in self.products.values() if p.type != product.type for c in p.columns
            ]
            _check_product(product, {column.name: column.kind for column in others})
            self.products[product.type], self.plugins[product.type] = product, plugin


def find_products(job: Job, job_file: Path) -> Catalogue:
    """A plug-in named in the job may replace a built-in product."""
    catalogue = Catalogue()
    _add(catalogue, [(name, None) for name in job.plugins], job_file)
    return catalogue


def with_installed(catalogue: Catalogue, job_file: Path, types: list[str]) -> dict[str, Product]:
    """A plug-in that is merely installed is loaded only for a type that nothing else prices, so
    installing it changes no figure."""
    if unknown := set(types) - catalogue.products.keys():
        entries = entry_points(group=ENTRY_POINTS)
        _add(catalogue, [(e.value, e.name) for e in entries if e.name in unknown], job_file)
    return catalogue.products


def _add(catalogue: Catalogue, plugins: Sequence[tuple[str, str | None]], job_file: Path) -> None:
    problems = []
    for name, only in plugins:
        try:
            catalogue.add(_locate(name, job_file.parent), only)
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
