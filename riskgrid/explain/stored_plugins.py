"""Load a stored run's plug-ins, each only after it has been compared with what the run recorded."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from importlib import metadata
from importlib.machinery import PathFinder
from itertools import chain, islice, product
from pathlib import Path
from typing import Any

from riskgrid.book.catalogue import Catalogue, find_products, with_installed
from riskgrid.book.products.plugin_reads import Digests, changed, digest_of, is_library
from riskgrid.book.products.plugins import (
    COMPILED_SUFFIXES,
    Plugin,
    code_hash_of,
    load_plugin,
    package_files,
    versioned_hash,
)
from riskgrid.errors import refusal
from riskgrid.provenance import fingerprint

Record = Mapping[str, Any]  # a run's attributes
MOST_GUESSES = 200_000
NOT_THE_RUNS = "is not the one that priced the run"


def stored_catalogue(names: Sequence[str], record: Record) -> Catalogue:
    """Return the run's products. Raise InputError if a plug-in, or a file it read, has changed."""
    job_file, vet = Path(record["inputs"]["job"]["path"]), partial(_vet, record)
    if files := changed(record.get("plugin_files", {})):
        raise refusal(files[0], f"was read by a plug-in, and {NOT_THE_RUNS}")
    if module := next(_shadowing_modules(record.get("plugin_files", {})), None):
        raise refusal(module, f"would be imported by a plug-in, and {NOT_THE_RUNS}")
    catalogue = find_products(names, job_file, vet)
    with_installed(catalogue, job_file, list(record["plugins"]), vet=vet)
    for type, recorded in record["plugins"].items():
        plugin = catalogue.plugins.get(type)
        if not plugin or _hash_as_recorded(plugin, record) != recorded:
            raise refusal(job_file, f"the plug-in for {type} {NOT_THE_RUNS}")
    return catalogue


def _shadowing_modules(files: Digests) -> Iterator[str]:
    """Yield other code that Python would now import under the name of a module of the run."""
    for file in (Path(name) for name in files if name.endswith(".py") and files[name]):
        module = file.parent if file.name == "__init__.py" else file.with_suffix("")
        if (module.parent / "__init__.py").exists():
            continue  # its package is looked at
        origin = getattr(PathFinder.find_spec(module.name), "origin", None)
        if origin and not is_library(origin) and digest_of(origin) != files[str(file)]:
            yield origin


def _vet(record: Record, plugin: Plugin) -> None:
    code = _code_as_recorded(plugin, record)
    if "plugin_code" in record:
        is_known = code in record["plugin_code"].values()
    else:
        # Such a run hashed the code with its products' versions, which only running it would tell.
        recorded = set(record["plugins"].values())
        guesses = _likely_versions(plugin, len(record["plugins"]))
        is_known = any(versioned_hash(code, plugin, guess) in recorded for guess in guesses)
    if not is_known:
        raise refusal(plugin.module, NOT_THE_RUNS)


def _hash_as_recorded(plugin: Plugin, record: Record) -> str:
    versions = [offered.version for offered in load_plugin(plugin).products]
    return versioned_hash(_code_as_recorded(plugin, record), plugin, versions)


def _code_as_recorded(plugin: Plugin, record: Record) -> str:
    """Hash a plug-in's code. Format 1 hashed only a package's Python and compiled files."""
    if record["format_version"] > 1 or plugin.source is not None:
        return code_hash_of(plugin)
    files = [file for _, file in package_files(plugin, ("",))]
    code = [file for file in files if file.suffix in (".py", *COMPILED_SUFFIXES)]
    return fingerprint([digest_of(str(file)) for file in code])


def _likely_versions(plugin: Plugin, most_products: int) -> Iterator[list[str]]:
    """Yield guesses at its products' versions: none, texts in its code, or a library's version."""
    counts = range(1, most_products + 1)
    yield from ([""] * count for count in counts)
    texts = sorted({"", *_texts_in(plugin)}, key=len)
    libraries = {library.version for library in metadata.distributions()}
    shared = chain(texts, (text + version for text in texts for version in libraries))
    yield from islice(([version] * count for version in shared for count in counts), MOST_GUESSES)
    numbered = [text for text in texts if not text or any(map(str.isdigit, text))]
    mixed = (list(guess) for count in counts for guess in product(numbered, repeat=count))
    yield from islice(mixed, MOST_GUESSES)


def _texts_in(plugin: Plugin) -> Iterator[str]:
    files = [] if plugin.source is not None else [file for _, file in package_files(plugin)]
    sources = [file.read_bytes() for file in files if file.suffix == ".py"]
    for source in sources or [(plugin.source or "").encode()]:
        with suppress(SyntaxError, ValueError):
            for node in ast.walk(ast.parse(source)):
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    yield node.value
