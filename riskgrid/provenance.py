"""Which code and which libraries produced a number."""

import hashlib
import json
import platform
from functools import cache
from importlib import metadata, util
from pathlib import Path

PACKAGES = ("riskgrid", "riskgrid_kernels", "riskgrid_cluster")
LIBRARIES = (
    "riskgrid",
    "numpy",
    "numba",
    "scipy",
    "polars",
    "xarray",
    "zarr",
    "dask",
    "distributed",
    "holidays",
)


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def fingerprint(*parts: object) -> str:
    """A hash of plain data."""
    return sha256(json.dumps(parts, sort_keys=True, default=str).encode())


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {n: metadata.version(n) for n in LIBRARIES}


@cache
def code_hash() -> str:
    """A hash of riskgrid's own source and rule files: a version number can hide an edit."""
    files = [path for folder in package_folders() for path in sorted(folder.rglob("*"))]
    return fingerprint([sha256(f.read_bytes()) for f in files if f.suffix in (".py", ".toml")])


def package_folders() -> list[Path]:
    specs = map(util.find_spec, PACKAGES)
    return [Path(spec.origin).parent for spec in specs if spec and spec.origin]
