"""The one home of the compiler's options and of its cache."""

import hashlib
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import llvmlite
import llvmlite.binding
import locket
import numba
import numpy as np
from numba.core.codegen import get_host_cpu_features
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int32]
# Numba compiles a helper again for each kind of integer, and for each constant, that it is given.
wide: Any = np.int64
Function = TypeVar("Function", bound=Callable[..., Any])

LOCK_SECONDS = 60  # longer than any kernel takes to compile; then its holder has stopped
_SWITCH = threading.RLock()

# Fused multiply-add only: full fastmath would assume NaN away, and NaN is how a failure shows.
OPTIONS = {
    "error_model": "numpy",
    "nogil": True,
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,  # it would compile each function once more
}

# On Intel's processors LLVM keeps to 256 bits unless told, though 512 suit such loops better.
if numba.config.CPU_FEATURES is None and "+avx512f" in (_features := get_host_cpu_features()):
    numba.config.CPU_FEATURES = f"{_features},-prefer-256-bit"


def inline(function: Function) -> Function:
    """Compile a helper into its callers, so that their loops still vectorise."""
    with _compiler_on():
        return numba.njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)(function)


def seldom(function: Function) -> Function:
    """A helper off the usual path, which need not be compiled into each caller."""
    with _compiler_on():
        return numba.njit(no_cpython_wrapper=True, **OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile an entry point on first use, once for all the processes of a user and node.

    Any fault in the cache is a miss.
    """
    with _compiler_on():
        dispatcher = numba.njit(**OPTIONS)(function)
    folder, compile_plainly = _cached(dispatcher), dispatcher.compile
    module, name = function.__module__.rpartition(".")[2], function.__name__

    def compile_locked(folder: Path, signature: Any) -> Any:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # it may have been deleted
        # Numba's cache index is not safe between processes; the waiter then loads the result.
        with locket.lock_file(folder / f"{module}.{name}.lock", timeout=LOCK_SECONDS):
            with suppress(Exception):
                return compile_plainly(signature)
            for damaged in folder.rglob(f"{module}.{name}-*"):
                damaged.unlink()
            return compile_plainly(signature)

    def compile_somehow(signature: Any) -> Any:
        with _compiler_on():
            if folder:
                with suppress(Exception):  # a fault of the kernel's own shows again below
                    return compile_locked(folder, signature)
                dispatcher._cache.disable()  # Numba has no public way to
            return compile_plainly(signature)

    dispatcher.compile = compile_somehow
    return dispatcher


def _cached(dispatcher: Any) -> Path | None:
    if (folder := cache_folder()) is None:
        return None
    users_setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    except (OSError, RuntimeError):
        return None
    finally:
        numba.config.CACHE_DIR = users_setting
    return folder


@contextmanager
def _compiler_on() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for stepping through a plug-in. These kernels cannot run as Python."""
    with _SWITCH:
        users_setting, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = users_setting


@cache
def cache_folder() -> Path | None:
    """A private folder for this exact code and CPU, or None where none can be had."""
    try:
        default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "riskgrid"
        folder = Path(os.environ.get("RISKGRID_CACHE") or default) / _fingerprint()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    # The cache holds machine code, so nobody else may write to it.
    private = os.name != "posix" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)
    return folder if private and os.access(folder, os.W_OK) else None


def _fingerprint() -> str:
    # Numba's own key misses an edit to a helper in another file.
    sources = [path.read_text() for path in sorted(Path(__file__).parent.glob("*.py"))]
    tools = [sys.version, numba.__version__, llvmlite.__version__, np.__version__]
    cpu = [llvmlite.binding.get_host_cpu_name(), numba.config.CPU_NAME, numba.config.CPU_FEATURES]
    return hashlib.sha256(repr([sources, tools, cpu]).encode()).hexdigest()[:16]
