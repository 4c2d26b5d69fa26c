"""What a kernel compiled to."""

import re
from collections import Counter
from typing import Any

import numba

from riskgrid_kernels.jit import OPTIONS

LIBRARY_CALL = r"\b(?:exp|exp2|pow|erf|erfc)\b"


def describe(kernel: Any) -> str:
    """The loop with the most vector multiply-adds, and any scalar exponential. For x86-64."""
    uncached = numba.njit(**OPTIONS)(kernel.py_func)  # cached code keeps no assembly
    uncached.compile(kernel.signatures[0])
    code = uncached.inspect_asm(kernel.signatures[0])
    loop = max(
        re.split(r"\n\.?LBB\w+:", code), key=lambda block: len(re.findall(r"vfm\w+pd", block))
    )
    names = Counter(re.findall(r"\n\t([a-z]\w+)", loop))
    packed = sum(n for name, n in names.items() if name.endswith("pd"))
    scalar = sum(
        n for name, n in names.items() if re.fullmatch(r"v?(fn?m.*|add|sub|mul|div)sd", name)
    )
    calls = len(re.findall(rf"(?:call|movabs)q?\s+\$?{LIBRARY_CALL}", code))
    return (
        f"{kernel.__name__}: hottest loop has {packed} packed instructions on"
        f" {'/'.join(sorted(set(re.findall('[yz]mm', loop))))} and {scalar} of scalar arithmetic;"
        f" {calls} calls to exp, pow or erf in the whole kernel"
    )
