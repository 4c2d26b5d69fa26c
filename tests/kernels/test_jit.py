import subprocess
import sys

import pytest
from numba.core.codegen import get_host_cpu_features

from riskgrid_kernels.jit import cache_folder

PRICE = """
import numpy as np
from riskgrid_kernels.sums import add_pnl
pnl = np.zeros((1, 1))
add_pnl(np.array([[5.0]]), np.array([2.0]), np.array([7.0]), np.zeros(1, np.int32), pnl)
print(pnl.item(), sum(add_pnl.stats.cache_misses.values()))
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RISKGRID_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_processes_that_start_together_compile_once(cache):
    command = [sys.executable, "-c", PRICE]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    assert sorted(p.communicate()[0] for p in processes) == ["21.0 0\n", "21.0 0\n", "21.0 1\n"]


def test_kernels_run_where_no_cache_can_be_made(cache):
    cache.write_text("a file, not a folder")
    assert subprocess.check_output([sys.executable, "-c", PRICE], text=True) == "21.0 1\n"


def test_a_cache_that_others_can_write_is_not_used(cache):
    folder = cache_folder.__wrapped__()
    assert folder.stat().st_mode & 0o777 == 0o700
    folder.chmod(0o777)
    assert cache_folder.__wrapped__() is None


DISCOUNT = """
import numba, numpy as np
from riskgrid_kernels import jit, linear, quotes
flows = numba.njit(**jit.OPTIONS)(linear.flows.py_func)
levels, out = np.linspace(-3, 3, 64)[None], np.empty((1, 64))
flows(levels, quotes.Quote(np.zeros((1, 2), np.int32), np.array([[1.0, 0.0]])), out)
print("zmm" in flows.inspect_asm(flows.signatures[0]), abs(out / np.exp(levels) - 1).max() < 1e-15)
"""


@pytest.mark.parametrize(
    ("cpu", "wanted"), [("generic", "False True"), ("skylake-avx512", "True True")]
)
def test_vectors_are_as_wide_as_the_processor_has(monkeypatch, cpu, wanted):
    if cpu != "generic" and "+avx512vl" not in get_host_cpu_features():
        pytest.skip("this processor has no 512-bit vectors")
    monkeypatch.setenv("NUMBA_CPU_NAME", cpu)
    assert subprocess.check_output([sys.executable, "-c", DISCOUNT], text=True).strip() == wanted


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_truncated_cache_is_a_miss_and_is_mended(cache, ending):
    command = [sys.executable, "-c", PRICE]
    subprocess.check_output(command)
    (file,) = cache.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:50])
    assert [subprocess.check_output(command) for _ in range(2)] == [b"21.0 1\n", b"21.0 0\n"]


@pytest.mark.parametrize(
    "harm",
    [
        "import os, shutil; shutil.rmtree(os.environ['RISKGRID_CACHE'])",
        "import fcntl; fcntl.flock = lambda *_: (_ for _ in ()).throw(OSError(37, 'No locks'))",
    ],
)
def test_a_cache_that_is_deleted_or_cannot_be_locked_is_a_miss(cache, harm):
    script = PRICE.replace("pnl = np.zeros", f"{harm}\npnl = np.zeros")
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "21.0 1\n"
